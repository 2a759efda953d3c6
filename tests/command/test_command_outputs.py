import errno
import gzip
import io
import json
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import depthcp

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and devices")


def raising(error):
    def fail(*args, **options):
        raise error

    return fail


@pytest.mark.parametrize(
    ("options", "start"),
    [("out.JSON", "{"), ("out.csv", "change_point,"), ("out", "kw-"), ("o.csv --format json", "{")],
)
def test_the_format_follows_the_extension(run, options, start):
    assert run(f"kw-pelt series.csv --output {options}")[:2] == (0, "")
    assert Path(options.split()[0]).read_text().startswith(start)
    assert len(os.listdir()) == 2


@posix
@pytest.mark.parametrize("name", ["series.csv", "./series.csv", "soft.csv", "hard.csv"])
def test_an_input_is_never_written_over(run, monkeypatch, name):
    before = Path("series.csv").read_bytes()
    os.symlink("series.csv", "soft.csv")
    os.link("series.csv", "hard.csv")
    assert "over the input 'series.csv'" in run(f"kw-pelt series.csv --output {name}").failure
    with open("series.csv") as file:
        monkeypatch.setattr("sys.stdin", file)
        assert "standard input" in run(f"kw-pelt - --output {name}").failure
    with open(name, "a") as file, monkeypatch.context() as patch:
        patch.setattr("sys.stdout", file)
        assert "standard output would be" in run("kw-pelt series.csv").failure
    assert Path("series.csv").read_bytes() == before


@posix
def test_a_plot_is_never_written_over_another_file(run, frame):
    os.symlink("out.txt", "out.png")
    assert "over --output" in run("kw-pelt series.csv --output out.txt --plot out.png").failure
    frame.to_csv("p-series.svg")
    assert "over the input" in run("kw-pelt series.csv p-series.svg --plot p.svg").failure


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ("--output absent/out.csv", "folder does not exist"),
        ("--plot absent/out.png", "folder does not exist"),
        ("other.csv --plot absent/out.png", "folder does not exist"),
        ("--output .", "names a folder"),
        ("--output new/", "names a folder"),
        ("--output series.csv/out", "cannot write"),
    ],
)
def test_paths_are_checked_before_reading(run, options, text):
    assert text in run(f"kw-pelt absent.csv {options}").failure


def test_a_read_only_file_is_left_alone(run, monkeypatch):
    Path("out.csv").touch()
    monkeypatch.setattr("os.access", lambda *_: False)
    assert "read-only" in run("kw-pelt series.csv --output out.csv").failure


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file(run, monkeypatch, error):
    Path("out.csv").write_text("old")
    monkeypatch.setattr("os.fsync", raising(error))
    assert run("kw-pelt series.csv --output out.csv").failure.endswith(("left.", "interrupted."))
    assert Path("out.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["out.csv", "series.csv"]


@posix
def test_permissions_and_links_survive(run):
    run("kw-pelt series.csv --output out.txt")
    assert os.stat("out.txt").st_mode == os.stat("series.csv").st_mode
    os.chmod("out.txt", 0o640)
    os.symlink("out.txt", "link.json")
    run("kw-pelt series.csv --output link.json")
    assert os.path.islink("link.json")
    assert json.loads(Path("out.txt").read_text())["change_points"] == [100]
    assert stat.S_IMODE(os.stat("out.txt").st_mode) == 0o640


@posix
def test_a_pipe_is_written_to(run):
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)) as pipe:
        assert run("kw-pelt series.csv --output pipe").status == 0
        assert pipe.read().startswith("kw-pelt: 1 change")
    assert Path("pipe").is_fifo()


@posix
def test_a_descriptor_is_written_to(run):
    Path("log").write_text("before\n")
    with open("log", "a") as log:
        assert run(f"kw-pelt series.csv --output /dev/fd/{log.fileno()}").status == 0
    assert Path("log").read_text().startswith("before\nkw-pelt: 1 change")


@posix
def test_redirected_standard_output_is_not_replaced(spawn):
    Path("log").write_text("before\n")
    with open("log", "a") as log, open("series.csv") as source:
        done = spawn("kw-pelt - --output /dev/stdout", stdout=log, stdin=source)
    assert (done.status, done.err) == (0, "")
    assert Path("log").read_text().startswith("before\nkw-pelt: 1 change")


@posix
def test_a_broken_pipe_is_one_line(spawn):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe:
        done = spawn("kw-pelt series.csv", stdout=pipe)
    assert "pipe was closed" in done.failure
    assert done.status == 141


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_one_line(spawn):
    with open("/dev/full", "w") as full:
        assert "No space left" in spawn("--help", stdout=full).failure


@pytest.mark.parametrize(
    ("error", "status", "text"),
    [
        (KeyboardInterrupt(), 130, "interrupted"),
        (MemoryError(), 1, "out of memory"),
        (BaseException("a\npanic"), 1, "Please report"),
    ],
)
def test_no_failure_gives_a_traceback(run, monkeypatch, error, status, text):
    monkeypatch.setattr("depthcp._run.analyse_one", raising(error))
    done = run("kw-pelt series.csv")
    assert (done.status, done.out, done.err.count("\n")) == (status, "", 1)
    assert text in done.err


def test_a_name_that_the_terminal_cannot_show(run, frame, monkeypatch):
    frame.rename(columns={"a": "温"}).to_csv("names.csv")
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(shown := io.BytesIO(), "ascii"))
    assert run("kw-pelt names.csv").status == 0
    assert rb"Columns: \u6e29, b, c" in shown.getvalue()


def test_closed_streams(run, monkeypatch):
    monkeypatch.setattr("sys.stdin", None)
    assert "closed" in run("kw-pelt -").failure
    monkeypatch.setattr("sys.stdout", None)
    assert "closed" in run("kw-pelt series.csv").failure


def test_help_and_version_do_not_import_pandas():
    code = (
        "import sys; from depthcp._cli import main;"
        "assert main(['--version']) == main(['--help']) == main(['wbs', '-h']) == 0;"
        "assert 'pandas' not in sys.modules"
    )
    shown = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert shown.startswith(f"depthcp {depthcp.__version__}\nusage:")


DATA_FILES = {
    "clean": b"date,a\n2020-01-01,1.5\n2020-01-02,2.5\n",
    "unclear dates": b"day,a\n01/02/03,1\n02/02/03,2\n",
    "words": b"name,town\nAda,Leeds\n",
    "one line": b'[{"a": 1}, {"a": 2}, {"a": 3}]',
    "wide": "a,b\n1,2\n".encode("utf-16"),
    "packed": gzip.compress(b"a\n1\n", mtime=0),
    "true changes": b"series,change_point\nx,10\ny,20\nz,30\n",
    "monitor": depthcp.Monitor(depthcp.simulate.series(60, 1).data).to_json().encode(),
}


@pytest.mark.parametrize("kind", DATA_FILES)
@pytest.mark.parametrize(
    "line",
    [
        "detect --output first.csv series.csv",
        "kw-pelt --format json --output first.csv series.csv",
        "detect --report first.html series.csv",
        "detect --plot first.png series.csv",
        "compare --output first.csv series.csv --by a",
        "compare --plot first.png series.csv --by a",
        "watch --state first.csv series.csv --once",
    ],
)
def test_a_file_of_data_that_the_shell_put_first_is_kept(run, line, kind):
    (name,) = [word for word in line.split() if word.startswith("first")]
    Path(name).write_bytes(DATA_FILES[kind])
    assert name in run(line).failure
    assert Path(name).read_bytes() == DATA_FILES[kind]


@pytest.mark.parametrize("name", ["first.csv", "first", "first.json", "first.pdf", "-"])
def test_a_report_is_named_as_a_web_page(run, name):
    done = run(f"detect --report {name} series.csv")
    assert (done.status, "ends in .html" in done.failure) == (2, True)
    assert os.listdir() == ["series.csv"]


@pytest.mark.parametrize(
    "line",
    [
        *(f"detect series.csv --output out.{kind}" for kind in ("csv", "json", "txt")),
        "detect plain.csv --columns a --output out.csv",
        "detect plain.csv --columns a --events --output out.csv",
        "detect series.csv plain.csv --output out.csv",
        "detect series.csv plain.csv --events --output out.csv",
        "detect series.csv plain.csv --false-discovery 0.1 --output out.csv",
        "single-change series.csv plain.csv --output out.csv",
        "wbs plain.csv --output out.csv",
        "kw-pelt series.csv plain.csv --output out.txt --report out.HTM",
        *(f"kw-pelt series.csv --plot out.{kind}" for kind in ("png", "svg", "pdf")),
        *(f"compare plain.csv --by site --output out.{kind}" for kind in ("csv", "json", "txt")),
    ],
)
def test_an_earlier_output_is_replaced(run, frame, line):
    frame.assign(site=["x"] * 100 + ["y"] * 100).to_csv("plain.csv", index=False)
    assert [run(line).status for _ in range(2)] == [0, 0]


def test_a_text_that_is_no_data_is_replaced(run):
    Path("out.txt").write_text("To be run again in 2031.\nAsk Ada, then.\n")
    assert run("kw-pelt series.csv --output out.txt").status == 0
