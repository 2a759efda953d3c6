import inspect
import io
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import depthcp
from depthcp._cli.parser import build

METHODS = ["detect", "kw-pelt", "wbs", "single-change"]


def function(method):
    return getattr(depthcp, method.replace("-", "_"))


@pytest.mark.parametrize("method", METHODS)
def test_every_keyword_has_a_flag(run, method):
    text = run(f"{method} --help").out
    for call in (function(method), depthcp.read_table):
        for name in inspect.signature(call).parameters.keys() - {"data", "source", "progress"}:
            assert f"  --{name.replace('_', '-')} " in text


def test_the_examples_in_the_help_parse():
    for name, parser in build()[1].items():
        for example in parser.epilog.splitlines()[1:]:
            assert parser.parse_args(example.split()[2:]).method == name.replace("-", "_")


@pytest.mark.parametrize(
    ("line", "options"),
    [
        *((method, {}) for method in METHODS),
        (
            "detect --false-alarm 0.01 --dependence none --correlation --min-size 20 --seed 3",
            {"false_alarm": 0.01, "dependence": "none", "correlation": True}
            | {"min_size": 20, "seed": 3},
        ),
        ("kw-pelt --penalty 5 --depth mcd --threads 1", {"penalty": 5, "depth": "mcd"}),
        ("kw-pelt --n-changes 0", {"n_changes": 0}),
        (
            "kw-pelt --standardize none --reference-size 50",
            {"depth": depthcp.Spatial("none", reference_size=50)},
        ),
        (
            "wbs --intervals 20 --threshold 2 --select bh --level 0.1 --alpha 1",
            {"intervals": 20, "threshold": 2, "select": "bh", "level": 0.1, "alpha": 1},
        ),
        (
            "single-change --test permutation --permutations 99",
            {"test": "permutation", "permutations": 99},
        ),
    ],
)
def test_results_equal_the_librarys(run, frame, line, options):
    expected = function(line.split()[0])(frame, **options)
    found = depthcp.from_json(run(f"{line} series.csv --format json").out)
    assert found.settings == expected.settings
    assert found.to_frame().astype(str).equals(expected.to_frame().astype(str))
    assert "=" not in run(f"{line} series.csv").out


@pytest.mark.parametrize(
    "words",
    [
        "series.csv --columns c,a",
        "series.csv --columns 'c, a,'",
        "series.csv --columns c a",
        "series.csv --columns c --columns a",
        "--columns c,a series.csv",
        "--columns c a series.csv",
        "--columns c a plain",
        "--columns c a -- plain",
        "--columns c b a --exclude b series.csv",
        "--columns c a -",
    ],
)
def test_ways_to_name_columns(run, frame, monkeypatch, words):
    frame.to_csv("plain")
    Path("a").touch()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(frame.to_csv().encode("utf-16"))))
    assert run(f"kw-pelt --format json {words}").json["columns"] == ["c", "a"]


@pytest.mark.parametrize(
    ("word", "names"),
    [("a,b", ["a,b"]), ("b,a", ["b", "a"]), ("'x, y,b'", ["x, y", "b"]), ("a b", ["a", "b"])],
)
def test_a_name_may_hold_a_comma(run, frame, word, names):
    frame.assign(**{"a,b": frame.c, "x, y": -frame.c}).to_csv("commas.csv")
    assert run(f"kw-pelt commas.csv --format json --columns {word}").json["columns"] == names


def test_files_may_stand_between_flags(run, frame):
    for name in ("two.csv", "three.csv", "-four.csv"):
        frame.to_csv(name)
    stored = run("kw-pelt series.csv --format json two.csv --exclude a three.csv -- -four.csv").json
    assert len(stored["results"]) == 4


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("", "begin with a method"),
        ("series.csv", "detect, kw-pelt, wbs, single-change"),
        ("detect", "name a FILE"),
        ("kw-pelt series.csv --pen 3", "--pen"),
        ("detect series.csv --penalty 3", "--penalty"),
        ("kw-pelt absent.csv --penalty -1", "--penalty must be"),
        ("kw-pelt series.csv --penalty nan", "--penalty must be"),
        ("kw-pelt series.csv --penalty 1 --n-changes 2", "--penalty, --false-alarm and --n-ch"),
        ("detect series.csv --false-alarm 0.9", "--false-alarm must be"),
        ("detect series.csv --threads 0", "--threads must be"),
        ("detect series.csv --reference-size 1", "--reference-size must be"),
        ("detect series.csv --depth mcd --standardize none", "needs --depth spatial"),
        ("detect series.csv --plot out.jpg", ".png, .svg or .pdf"),
        ("detect series.csv --output out.xlsx", ".csv, .json or .txt"),
    ],
)
def test_usage_errors(run, line, text):
    done = run(line)
    assert text in done.failure
    assert done.status == 2


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("kw-pelt series.csv --n-changes 500", "--n-changes 500 does not fit"),
        ("wbs series.csv --intervals 999999999", "--intervals 500"),
        ("kw-pelt series.csv --columns a,min_size", "series.csv: --columns names 'min_size'"),
        ("kw-pelt absent.csv", "absent.csv: cannot be read: No such file"),
        ("kw-pelt 'two\nlines.csv'", r"two\nlines.csv"),
    ],
)
def test_errors_name_the_file_and_flags(run, line, text):
    assert text in run(line).failure


@pytest.mark.parametrize("name", ["Time (s)", "$x", "-x", "it's", 'in "kg"', "a,b", "depth=x"])
def test_a_suggested_flag_can_be_pasted(run, frame, name):
    frame.assign(**{name: ["oops" if row == 50 else row % 7 for row in range(200)]}).to_csv("x.csv")
    advice = re.search(r"pass (--exclude.*)\.$", run("kw-pelt x.csv").failure)[1]
    assert shlex.split(advice)[-1].endswith(name)
    assert run(f"kw-pelt x.csv --format json {advice}").json["columns"] == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("shape", "line", "advice"),
    [
        ((50, 3000), "detect --correlation", "Name fewer in --columns"),
        ((10, 5000), "kw-pelt --depth mcd", "Use --depth spatial."),
        ((10, 5000), "kw-pelt --standardize moment", "large.npy: --standardize moment takes"),
        ((10, 5000), "kw-pelt --standardize moment", "Use --standardize robust."),
        ((200, 2), "single-change --test permutation --permutations 999999999999", "--test asym"),
    ],
)
def test_the_cores_limits_name_flags(run, shape, line, advice):
    np.save("large.npy", depthcp.simulate.series(*shape).data)
    assert advice in run(f"{line} large.npy").failure


def test_a_batch_names_flags_too(run, frame):
    frame[:5].to_csv("short.csv")
    done = run("kw-pelt series.csv short.csv --n-changes 50")
    assert "short.csv: --n-changes 50 does not fit" in done.err
    assert "with --min-size 1." in done.err


def test_the_readers_notes_name_only_flags(run, frame):
    frame.assign(on=np.arange(200) % 2).to_csv("switch.csv")
    assert "If it is a label, pass --exclude on." in run("kw-pelt switch.csv").out
