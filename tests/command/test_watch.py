"""`depthcp watch`."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import depthcp

DATA = depthcp.simulate.series(1200, 2, variances=[1, 25, 1, 25]).data.round(5)
# The reader keeps microseconds, while pandas 2 would give these dates nanoseconds.
DAYS = pd.date_range("2024-01-01", periods=1200, name="day", unit="us")
FRAME = pd.DataFrame(DATA, DAYS, ["a", "b"])
HEADER, *LINES = FRAME.to_csv(lineterminator="\n").splitlines(keepends=True)
MONITOR = depthcp.Monitor(FRAME[:200])
EXPECTED = [alarm.row for alarm in MONITOR.update(FRAME[200:])]
WATCH = "watch live.csv --history-rows 200 --format json"
RESUME = f"{WATCH} --once --state state.json"


def write(*lines, name="live.csv", mode="w"):
    with open(name, mode, newline="") as file:
        file.writelines(lines)


def rows(text):
    return [json.loads(line)["row"] for line in text.splitlines()]


def saved():
    return depthcp.from_json(Path("state.json").read_text())


def wait_for(n_rows):
    deadline = time.monotonic() + 60
    while not (Path("state.json").exists() and saved().n_rows >= n_rows):
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def start(frame):
    processes = []

    def start(line):
        command = [sys.executable, "-m", "depthcp", *line.split()]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        processes.append(subprocess.Popen(command, text=True, **pipes))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


def test_it_gives_the_alarms_of_the_library(run):
    write(HEADER, *LINES)
    done = run(f"{WATCH} --once")
    assert (done.status, rows(done.out)) == (0, EXPECTED)
    assert len(EXPECTED) >= 3
    first = run("watch live.csv --history-rows 200 --once").out.splitlines()[0]
    assert first.startswith(f"row {EXPECTED[0]} ({FRAME.index[EXPECTED[0]].date()}): ")
    assert "variability rose" in first


def test_the_flags_that_keep_few_alarms(run):
    write(HEADER, *LINES)
    done = run(f"{WATCH} --once --direction fell --min-factor 2 --dependence clustered")
    (alarm,) = map(json.loads, done.out.splitlines())
    assert (alarm["kind"], alarm["direction"], alarm["back"]) == ("variability", "fell", False)
    assert alarm["after"] == pytest.approx([1, 1], abs=0.6)
    assert run(f"{WATCH} --once --min-factor 50").out == ""
    assert "--min-factor" in run(f"{WATCH} --once --min-factor 0.5").failure


def test_new_lines_are_read_in_the_layout_of_the_history(run):
    text = FRAME.assign(site="north").to_csv(sep=";", decimal=",", date_format="%d/%m/%Y")
    lines = ["Exported by the logger\r\n", "\r\n", *(f"{line}\r\n" for line in text.splitlines())]
    found = []
    write()
    for start, stop in [(0, 218), (218, 219), (219, 400), (400, None)]:
        write(*lines[start:stop], mode="a")
        found += rows(run(RESUME).out)
    assert found == EXPECTED


@pytest.mark.parametrize("name", ["past.csv", "past.parquet"])
@pytest.mark.parametrize("first", [200, 150])
def test_the_history_may_be_another_file(run, name, first):
    getattr(FRAME[:200], f"to_{name[5:]}")(name)
    write(HEADER, *LINES[first:])
    done = run(f"watch live.csv --history {name} --once --format json")
    assert (done.status, rows(done.out)) == (0, EXPECTED)


def test_rows_with_no_times_and_no_header(run):
    write(*(line.partition(",")[2] for line in LINES[:500]))
    found = rows(run(RESUME).out)
    write(*(line.partition(",")[2] for line in LINES[500:]), mode="a")
    assert found + rows(run(RESUME).out) == EXPECTED


def test_a_half_written_line_waits(run):
    write(HEADER, *LINES[:250], LINES[250][:15])
    run(RESUME)
    assert saved().n_rows == 250
    write(LINES[250][15:], *LINES[251:], mode="a")
    assert rows(run(RESUME).out) == EXPECTED
    assert saved().to_json() == MONITOR.to_json()


@pytest.mark.parametrize("how", ["moved", "copied", "rewritten"])
def test_a_rotation_while_it_was_stopped_loses_no_row(run, how):
    write(HEADER, *LINES[:250])
    run(RESUME)
    write(*LINES[250:280], mode="a")
    if how == "moved":
        os.rename("live.csv", "live.csv.1")
    elif how == "copied":
        Path("live-old.csv").write_bytes(Path("live.csv").read_bytes())
    write(HEADER, *LINES[0 if how == "rewritten" else 280 :])
    assert rows(run(RESUME).out) == EXPECTED
    assert saved().to_json() == MONITOR.to_json()


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be renamed")
def test_it_follows_a_file_through_rotation_truncation_and_a_kill(start):
    write(HEADER, *LINES[:100])
    process = start(f"{WATCH} --state state.json")
    write(*LINES[100:350], mode="a")
    assert rows(process.stdout.readline()) == EXPECTED[:1]
    write(*LINES[350:399], LINES[399].strip(), mode="a")
    os.rename("live.csv", "gone")
    write(HEADER, *LINES[400:500])
    wait_for(500)
    write(HEADER, *LINES[500:700])
    wait_for(700)
    write(*LINES[700:800], mode="a")
    process.kill()
    found = EXPECTED[:1] + rows(process.stdout.read())
    write(*LINES[800:], mode="a")
    found += rows(start(RESUME).communicate()[0])
    assert sorted(set(found)) == EXPECTED
    assert saved().to_json() == MONITOR.to_json()


def test_standard_input_is_answered_at_once_and_may_be_replayed(start):
    line = "watch - --history-rows 200 --format json --state state.json"
    process = start(line)
    process.stdin.writelines([HEADER, *LINES[:350]])
    process.stdin.flush()
    assert rows(process.stdout.readline()) == EXPECTED[:1]
    process.communicate()
    again = start(line)
    out, _ = again.communicate("".join([HEADER, *LINES]).strip())
    assert (again.returncode, rows(out)) == (0, EXPECTED[1:])
    assert saved().n_rows == 1200


@pytest.mark.parametrize(
    "bad", ["sensor offline\n", "2024-09-07,oops,1\n", "2024-09-07,,1\n", "2020-01-01,1,1\n"]
)
@pytest.mark.parametrize("stop", [250, 1200])
def test_a_bad_line_is_named_and_skipped(run, bad, stop):
    write(HEADER, *LINES[:250], bad, *LINES[250:stop])
    done = run(RESUME)
    (warning,) = [line for line in done.err.splitlines() if "warning" in line]
    assert bad.strip() in warning
    assert (done.status, saved().n_rows) == (1, stop)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("watch series.csv --once", "within the 1,000 rows of history"),
        ("watch series.csv --history-rows 5", "--history-rows must be at least 50"),
        ("watch series.csv --run-length 3", "--run-length must be from 100"),
        ("watch series.csv --state series.csv", "would be written over"),
        ("watch series.csv other.csv", "one FILE"),
        ("watch . --once", "is a folder"),
        ("watch series.csv --encoding hex", "--encoding hex is not known"),
        ("watch absent.csv", "cannot read 'absent.csv'"),
        ("watch series.csv --history absent.csv", "absent.csv"),
    ],
)
def test_errors(run, line, words):
    assert words in run(line).failure


def test_a_file_that_is_no_state_is_kept(run):
    for text in ("my notes", depthcp.detect(DATA).to_json()):
        write(text, name="state.json")
        assert "start afresh" in run("watch series.csv --once --state state.json").failure
        assert Path("state.json").read_text() == text


def test_a_resumed_monitor_keeps_its_settings(run):
    write(HEADER, *LINES[:250])
    run(f"{RESUME} --run-length 500")
    assert run(RESUME).status == 0
    assert "another --run-length" in run(f"{RESUME} --run-length 900").failure


def test_a_file_that_is_newest_first_is_refused(run):
    write(HEADER, *reversed(LINES))
    assert "oldest first" in run(f"{WATCH} --once").failure


@pytest.mark.parametrize("version", ["2", "3"])
def test_a_stored_state_resumes(run, version):
    stored = Path(__file__).parents[1] / "stored" / version / "watch" / "state.json"
    Path("state.json").write_bytes(stored.read_bytes())
    write(HEADER, *LINES)
    alarms = [json.loads(line) for line in run(RESUME).out.splitlines()]
    assert [alarm["position"] for alarm in alarms] == pytest.approx([300, 600, 900], abs=10)
    assert saved().n_rows == 1200
