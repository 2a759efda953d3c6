"""Start the command, and turn every way it can end into an exit status."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Sequence
from typing import Any

from depthcp._cli.arguments import parse
from depthcp._cli.messages import UsageError, describe
from depthcp._cli.streams import say
from depthcp._run import DependenceWarning


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"warning: {message}")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command on these arguments, by default the process's, and return its exit status."""
    try:
        args = parse(sys.argv[1:] if argv is None else argv)
        # Imported late, so that --help and --version do not wait for pandas.
        from depthcp._cli.job import run

        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            # The result's notes carry the same warning, and the command prints those.
            warnings.simplefilter("ignore", DependenceWarning)
            return run(args)
    except SystemExit as end:
        return int(end.code or 0)
    except KeyboardInterrupt:
        say("interrupted.")
        return 130
    except BrokenPipeError:
        say("error: the pipe was closed before all the output was written.")
        return 141
    # This catches BaseException because a panic in the core does not derive from Exception.
    except BaseException as error:
        say(f"error: {describe(error)}")
        return 2 if isinstance(error, UsageError) else 1
