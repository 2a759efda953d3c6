"""From the words of the command line to checked arguments."""

import glob
import os
import re
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from depthcp import _checks, _methods, _seasons, _settings
from depthcp._cli.flags import COMPARISON, LISTS
from depthcp._cli.messages import UsageError, as_usage
from depthcp._cli.outputs import is_plain_file
from depthcp._cli.parser import build
from depthcp._depths import Spatial
from depthcp._messages import flag
from depthcp._monitor.history import FEWEST_ROWS
from depthcp._monitor.monitor import Monitor

_TABLE_FILE = re.compile(r"\.(csv|tsv|txt|xlsx?|ods|parquet|npy|gz|zip|js|(nd)?jsonl?)$", re.I)
_UNWRITTEN = (".xlsx", ".xls", ".parquet", ".npy", ".tsv", ".gz", ".html", ".png", ".svg", ".pdf")


def parse(argv: Sequence[str]) -> Namespace:
    """The flags, with `files`, `format`, `method` and that method's `options` settled."""
    top, parsers = build()
    words = list(argv)
    if not words or words[0] not in parsers:
        top.parse_known_args([word for word in words if word in ("-h", "--help", "--version")])
        top.error(f"begin with a method: {', '.join(parsers)}")
    parser = parsers[words[0]]
    # Some versions of argparse lose the meaning of "--" when files and flags are intermixed.
    end = words.index("--") if "--" in words else len(words)
    args = parser.parse_intermixed_args(words[1:end])
    args.files = [*args.files, *words[end + 1 :]]
    _separate_files(args)
    if not args.files:
        parser.error("name a FILE, or - for standard input")
    args.files = list(dict.fromkeys(args.files))
    if args.method == "watch":
        return _for_watch(args)
    args.files = list(dict.fromkeys(name for word in args.files for name in _expanded(word)))
    args.format = args.format or _format(args.output)
    if args.method == "compare" and args.by is None:
        raise UsageError("compare needs --by, the column that holds each row's group.")
    if args.method == "compare" and len(args.files) > 1:
        raise UsageError(f"compare takes one file with a column of groups, not {len(args.files)}.")
    if args.report is not None and not _is_page(args.report):
        raise UsageError(f"--report needs a name that ends in .html, not {args.report!r}.")
    with as_usage():
        args.options = _options(args)
    return args


def _expanded(word: str) -> list[str]:
    """The files that match a pattern which the shell left alone, as those of Windows do."""
    is_pattern = {"*", "?"} & set(word) and not os.path.exists(word)
    return (is_pattern and sorted(glob.glob(os.path.expanduser(word)))) or [word]


def _is_page(name: str) -> bool:
    """Whether it is named as a web page, or is a pipe or a device, whose name says nothing."""
    return name.lower().endswith((".html", ".htm")) or not is_plain_file(os.path.expanduser(name))


def _is_file(word: str) -> bool:
    if word == "-" or _TABLE_FILE.search(word):
        return True
    # A file with a plain name such as "price" must not hide the column of that name.
    return bool({".", "/", os.sep} & set(word)) and os.path.exists(word)


def _separate_files(args: Namespace) -> None:
    """Move to `files` any file names that argparse took as values of a flag like --columns."""
    lists = [words for name in LISTS for words in getattr(args, name, None) or ()]
    for words in lists:
        first = next((k for k in range(1, len(words)) if _is_file(words[k])), len(words))
        args.files += words[first:]
        del words[first:]
    for words in reversed(lists):
        if not args.files and len(words) > 1:
            args.files.append(words.pop())
    for name in LISTS:
        if given := getattr(args, name, None):
            setattr(args, name, [word for words in given for word in words])


def _format(output: str | None) -> str:
    extension = os.path.splitext(output or "")[1].lower()
    if extension in _UNWRITTEN:
        raise UsageError(
            f"--output does not write {extension} files. End the name in .csv, .json or .txt, "
            "or use --plot or --report."
        )
    return extension[1:] if extension in (".json", ".csv") else "table"


def _options(args: Namespace) -> dict[str, Any]:
    """The method's keywords, checked before any file is read."""
    options = {"depth": _depth_of(args), "threads": _checks.threads(args.threads)}
    if args.method == "compare":
        _checks.seed(args.seed)
        return {name: getattr(args, name) for name in COMPARISON} | options
    if args.method == "detect" and args.known:
        args.known = [place.strip() for word in args.known for place in word.split(",")]
    function = getattr(_methods, args.method)
    options = {name: getattr(args, name) for name in _settings.defaults(function)} | options
    _settings.checked(function, options)
    _settings.false_discovery(args.false_discovery, args.method)
    return options


def _depth_of(args: Namespace) -> Spatial | str:
    spatial = {name: getattr(args, name) for name in ("standardize", "reference_size")}
    spatial = {name: value for name, value in spatial.items() if value is not None}
    if spatial and args.depth != "spatial":
        raise UsageError(f"{flag(next(iter(spatial)))} needs --depth spatial, not {args.depth}.")
    return Spatial(**spatial) if spatial else str(args.depth)


def _for_watch(args: Namespace) -> Namespace:
    """With `file`, the monitor's `options`, and those that were `passed`."""
    if len(args.files) > 1:
        raise UsageError(
            "watch follows one FILE. Start it once for each, or put a pattern in quotes if they "
            "follow each other."
        )
    if args.history == "-":
        raise UsageError("--history takes a file. For the first rows, pass --history-rows.")
    (args.file,) = args.files
    if (text := args.max_silence) is not None:
        args.max_silence = _seasons.seconds(text)
        if not args.max_silence:
            raise UsageError(
                f"--max-silence takes a duration such as 90s, 10min or 2h, not {text!r}."
            )
    defaults = _settings.defaults(Monitor.__init__)
    args.passed = {name: own for name in defaults if (own := getattr(args, name)) is not None}
    with as_usage():
        _checks.integer("history_rows", args.history_rows, FEWEST_ROWS)
        args.options = _settings.checked(Monitor.__init__, defaults | args.passed)
    return args
