import csv
import io
import re
import shlex
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import depthcp

METHODS = ["detect", "kw-pelt", "wbs", "single-change"]


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def long_file(frame, keys):
    pd.concat([frame.assign(site=key) for key in keys]).to_csv("long.csv")


def test_the_table_has_dates_notes_and_columns(run, frame):
    frame.assign(remark="text").to_csv("series.csv")
    done = run("kw-pelt series.csv")
    assert done.out.startswith("kw-pelt: 1 change in 200 rows")
    assert "100  2020-04-10" in done.out
    assert "Column 'remark' is text and was not analysed.\nColumns: a, b, c\n" in done.out
    assert (done.status, done.err) == (0, "")


def test_csv_leaves_its_notes_to_standard_error(run):
    done = run("kw-pelt series.csv --format csv")
    assert [(r["change_point"], r["label"]) for r in rows(done.out)] == [("100", "2020-04-10")]
    assert done.err == "depthcp: note: Columns: a, b, c\n"
    assert run("kw-pelt series.csv --format csv --n-changes 0").out.count("\n") == 1


def test_csv_holds_no_formula(run, frame):
    long_file(frame.rename(columns={"a": "=a()"}), ["=1+1", "@x", "-1+2", "+x", "-3", "x"])
    found = rows(run("detect long.csv --by site --format csv").out)
    assert {row["series"] for row in found} == {"'=1+1", "'@x", "'-1+2", "'+x", "-3", "x"}
    assert "'=a()|b|c" in {row["columns"] for row in found}


def test_negative_labels_stay_numbers(run, frame):
    frame.set_axis(pd.Index(range(-500, -300), name="t")).to_csv("timed.csv")
    (row,) = rows(run("kw-pelt timed.csv --time t --format csv").out)
    assert float(row["label"]) == -400


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", ["", "--format csv", "--output x.json", "series.csv"])
def test_dependence_is_one_plain_line(run, frame, options):
    frame.cumsum().to_csv("walk.csv")
    done = run(f"kw-pelt walk.csv {options}")
    assert done.status == 0
    assert (done.out + done.err).count("autocorrelated") == 1
    assert "Use depthcp detect" in done.out + done.err


@pytest.mark.parametrize("method", METHODS)
def test_a_bad_file_does_not_stop_a_batch(run, frame, method):
    frame.mask(frame > 30).to_csv("gaps.csv")
    frame[50:].to_csv("short.csv")
    done = run(f"{method} absent.csv series.csv gaps.csv short.csv --format json")
    assert done.status == 1
    assert [line.split(": ")[2] for line in done.err.splitlines()] == ["absent.csv", "gaps.csv"]
    batch = depthcp.from_json(done.out)
    assert list(batch.errors) == ["absent.csv", "gaps.csv"]
    for name in ("series.csv", "short.csv"):
        assert batch[name] == depthcp.from_json(run(f"{method} {name} --format json").out)


@pytest.mark.parametrize("method", METHODS)
def test_a_batch_table_has_dates_and_columns(run, frame, method):
    long_file(frame, ["x", "y"])
    done = run(f"{method} long.csv --by SITE")
    assert done.out.startswith(f"{method}: 2 results")
    assert done.out.count("2020-04-") >= 2
    assert done.out.count("Columns: a, b, c") == 1
    assert (done.status, done.err) == (0, "")


def test_groups_of_several_files_stay_apart(run, frame):
    long_file(frame, ["x", "y"])
    frame.assign(site="x").reset_index(drop=True).to_csv("b.csv", index=False)
    found = rows(run("kw-pelt long.csv b.csv --by site --format csv").out)
    assert [row["series"] for row in found] == ["long.csv:x", "long.csv:y", "b.csv:x"]
    assert [row["label"] for row in found] == ["2020-04-10", "2020-04-10", ""]


@pytest.mark.parametrize("line", ["kw-pelt long.csv --by site", "wbs series.csv"])
def test_progress_is_only_for_a_terminal(run, frame, monkeypatch, line):
    long_file(frame, ["x", "y"])
    assert run(line).err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "100%" in run(line).err


@pytest.mark.parametrize(("kind", "mark"), [("PNG", b"PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_plots(run, frame, kind, mark):
    frame.rename(columns={"a": r"$\bad$", "b": "温度"}).to_csv("names.csv")
    done = run(f"kw-pelt names.csv --format json --plot out.{kind}")
    assert (done.json["change_points"], done.err) == ([100], "")
    assert mark in Path(f"out.{kind}").read_bytes()[:8]


def test_a_batch_has_a_safe_picture_for_each_series(run, frame):
    long_file(frame[["a"]], ["../x", r"$\X", "y" * 300])
    assert run("kw-pelt long.csv --by site --plot out.svg").status == 0
    names = {path.name for path in Path().glob("*.svg")}
    assert names == {"out-_x.svg", "out-_X-2.svg", f"out-{'y' * 80}.svg"}


def test_a_plot_without_matplotlib_names_the_extra(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert 'pip install ".[plot]"' in run("kw-pelt series.csv --plot out.png").failure


def test_the_papers_stocks(run, shared):
    path = shlex.quote(str(shared / "data" / "european_stocks.csv"))
    table = run(f"kw-pelt {path} --penalty 12.256").out
    found = re.findall(r"^ *(\d+)  \d{4}-\d\d-\d\d", table, re.MULTILINE)
    assert list(map(int, found)) == pytest.approx([121, 437, 488, 599, 895, 1149], abs=1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "name", ["european_stocks", "index_prices", "pump_sensors", "sanofi_download"]
)
def test_real_files_need_only_suggested_flags(run, shared, method, name):
    line = f"{method} {shlex.quote(str(shared / 'data' / name))}.csv --format json"
    if (done := run(line)).status:
        done = run(f"{line} {re.search(r'--[a-z]+ [a-z]+', done.failure)[0]}")
    assert done.json["columns"]
    assert not {"date", "Date", "datetime", "rownames"} & set(done.json["columns"])


def test_detect_leads_with_the_main_events(run):
    line = run("detect series.csv").out.splitlines()[2]
    assert re.match(r"2020-04-10  variability rose x\d\d in all 3 columns", line)


def test_events_can_be_listed_or_had_as_csv(run, frame):
    assert "\nmain    2020-04-10  variability rose" in run("detect series.csv --events").out
    long_file(frame.rename(columns={"a": "=a()"}), ["x", "y"])
    first, second = rows(run("detect long.csv --by site --events --format csv").out)
    assert (first["series"], second["series"]) == ("x", "y")
    assert (first["time"], first["kinds"], first["main"]) == ("2020-04-10", "variability", "True")
    assert first["columns"] == "'=a()|b|c"
    assert [round(float(x), -1) for x in first["factor"].split("|")] == [20] * 3
    assert run("detect series.csv --format json").json["events"][0]["position"] == 100
    assert "unrecognized" in run("kw-pelt series.csv --events").failure


def private_files(frame, *names):
    """The whole paths, for a command line, of files in a folder that must not be shown."""
    paths = [Path("private", name).absolute() for name in names]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        frame.assign(site="north").to_csv(path)
    return shlex.join(map(str, paths))


def test_a_report_names_its_file_and_no_folder(run, frame):
    assert run(f"detect {private_files(frame, 'pump.csv')} --report out.html").status == 0
    page = Path("out.html").read_text()
    assert "<h1>What changed in pump.csv</h1>" in page
    assert "private" not in page


@pytest.mark.parametrize(("flags", "group"), [("", ""), ("--by site", ":north")])
def test_a_batchs_report_and_plots_have_only_the_folders_that_tell_files_apart(
    run, frame, flags, group
):
    names = ["east/raw/pump.csv", "west/raw/pump.csv", "fan.csv"]
    files = private_files(frame[["a"]], *names[:2], "east/fan.csv")
    run(f"detect {files} private/absent.csv {flags} --report out.html --plot out.svg")
    page = Path("out.html").read_text()
    plots = "".join(path.read_text(encoding="utf-8") for path in Path().glob("*.svg"))
    assert all(f">{name}{group}<" in page and f" {name}{group} " in plots for name in names)
    assert ">absent.csv<" in page
    assert "private" not in page + plots


@pytest.mark.parametrize("below", ["Signed by secret", "\nsecret,name\n1,2\n3,4\n"])
@pytest.mark.parametrize("others", ["", "series.csv"])
def test_a_report_quotes_no_text_from_around_the_table(run, frame, below, others):
    header, *lines = frame.assign(who="secret").to_csv().splitlines()
    with zipfile.ZipFile("ward.zip", "w") as archive:
        text = "\n".join(["The secret ward", header, "day,kg,kg,kg,secret", *lines, below])
        archive.writestr("secret/ward.csv", text)
    assert run(f"detect ward.zip {others} --report out.html").out.count("secret") == 4
    page = Path("out.html").read_text()
    assert "Text above line 2 was skipped." in page
    assert "secret" not in page
