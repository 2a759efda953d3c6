"""`depthcp watch` on files that are rotated, rewritten, truncated or added."""

import gzip
import json
import os
import random
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from depthcp._cli import outputs
from depthcp._storage.migrations.watch import migrated_watch
from tests.command.watching import CLOCKS, RESUME, VALUES, rotate, table, warnings, write

HEADER, LINES = table(CLOCKS["dates"])
PATTERN = "watch 'logs/*.csv' --history-rows 60 --once --state state.json"
clocks = pytest.mark.parametrize("clock", CLOCKS)


@pytest.fixture(autouse=True)
def _no_wait_for_a_rewrite(monkeypatch):
    monkeypatch.setattr("depthcp._cli.watch.following._STILL", 0)


def rotated_twice(run, clock, pack):
    """An old archive, a run on 100 rows, and 300 more rows in three files."""
    header, lines = table(CLOCKS[clock])
    write(header, *lines[1000:1100])
    rotate(pack=pack)
    write(header, *lines[:100])
    run(RESUME)
    write(*lines[100:200], mode="a")
    for start in (200, 300):
        rotate(pack=pack)
        write(header, *lines[start : start + 100])


@clocks
@pytest.mark.parametrize("pack", [False, True])
def test_two_rotations_between_runs_lose_no_row(run, taken, clock, pack):
    rotated_twice(run, clock, pack)
    write("x,a,b\n1,2,3\n", name="live2.csv")
    assert run(RESUME).status == 0
    assert run(RESUME).status == 0
    assert_array_equal(taken(), VALUES[:400])


@pytest.mark.parametrize("name", ["live-2024010{}.csv", "live.csv.2024-01-0{}", "live_{}.csv"])
def test_rotated_files_may_be_dated_or_count_up(run, taken, name):
    header, lines = table(None)
    write(header, *lines[:100])
    run(RESUME)
    for number in (1, 2, 3):
        os.rename("live.csv", name.format(number))
        write(header, *lines[100 * number : 100 * number + 100])
    assert run(RESUME).status == 0
    assert_array_equal(taken(), VALUES[:400])


@clocks
@pytest.mark.parametrize(("gone", "lost"), [(1, range(200, 300)), (2, range(100, 200))])
def test_a_rotated_file_that_is_gone_is_reported_once(run, taken, clock, gone, lost):
    rotated_twice(run, clock, pack=False)
    os.remove(f"live.csv.{gone}")
    done = run(RESUME)
    assert done.status == 1
    assert "rows may be lost" in done.err
    assert run(RESUME).status == 0
    assert_array_equal(taken(), np.delete(VALUES[:400], lost, axis=0))


def test_a_damaged_archive_is_reported(run):
    rotated_twice(run, "dates", pack=True)
    os.truncate("live.csv.1.gz", 900)
    done = run(RESUME)
    assert done.status == 1
    assert "live.csv.1.gz cannot be read" in done.err


@clocks
@pytest.mark.parametrize("values", [VALUES, (VALUES > 0) * 2.5], ids=["distinct", "alike"])
def test_a_rolling_export_is_counted_once(run, taken, clock, values):
    header, lines = table(CLOCKS[clock], values)
    for start, stop in [(0, 100), (1, 101), (1, 101), (50, 150), (120, 1500), (300, 1600)]:
        write(header, *lines[start:stop])
        assert run(RESUME).status == 0
    assert_array_equal(taken(), values[:1600])


@clocks
@pytest.mark.parametrize("row", [5, 1400, 1497])
@pytest.mark.parametrize("is_deleted", [False, True])
def test_an_edited_file_is_counted_once(run, taken, clock, row, is_deleted):
    header, lines = table(CLOCKS[clock])
    write(header, *lines[:1500])
    run(RESUME)
    lines[row] = "" if is_deleted else lines[row].rpartition(",")[0] + ",7\n"
    for stop in (1500, 1600):
        write(header, *lines[:stop])
        assert run(RESUME).status == 0
    assert_array_equal(taken(), VALUES[:1600])


@clocks
def test_a_line_that_is_put_among_old_ones_is_named(run, taken, clock):
    header, lines = table(CLOCKS[clock])
    write(header, *lines[:80], *lines[81:100])
    run(RESUME)
    write(header, *lines[:120])
    done = run(RESUME)
    (warning,) = warnings(done)
    assert (done.status, lines[80].strip() in warning) == (1, True)
    assert_array_equal(taken(), np.delete(VALUES[:120], 80, axis=0))


@clocks
def test_a_rewritten_file_may_be_seen_half_written(run, taken, clock):
    header, lines = table(CLOCKS[clock])
    for stop in (2000, 0, 2, 500, 1500, 2100):
        write(header, *lines[:stop])
        assert run(RESUME).status == 0
    assert_array_equal(taken(), VALUES[:2100])


def test_a_rewrite_is_waited_for(run, taken, monkeypatch):
    header, lines = table(None)
    write(header, *lines[:2000])
    run(RESUME)
    write(header, *lines[100:200])
    monkeypatch.setattr("time.sleep", lambda _: write(header, *lines[100:2100]))
    monkeypatch.setattr("depthcp._cli.watch.following._MOST_WAITS", 1)
    assert run(RESUME).status == 0
    assert_array_equal(taken(), VALUES[:2100])


def test_a_file_whose_values_were_all_written_anew_is_counted_once(run, taken):
    write(HEADER, *LINES[:100])
    run(RESUME)
    write(HEADER, *table(CLOCKS["dates"], VALUES.round(2))[1][:150])
    assert len(warnings(run(RESUME))) == 101
    assert list(taken().index) == list(CLOCKS["dates"][:150])


def test_a_loss_is_reported_although_the_next_row_comes_in_a_later_run(run):
    write(HEADER, *LINES[:100])
    run(RESUME)
    write(HEADER[:3])
    run(RESUME)
    write(HEADER, *LINES[150:200])
    assert "rows may be lost" in run(RESUME).err


def test_zeros_after_a_truncation_are_skipped(run, taken):
    write(HEADER, *LINES[:100])
    run(RESUME)
    write(*LINES[100:150], mode="a")
    shutil.copy("live.csv", "live.csv.1")
    write("\0" * 25_000_001, *LINES[150:200])
    assert run(RESUME).status == 0
    write(*LINES[200:250], mode="a")
    assert run(RESUME).status == 0
    assert_array_equal(taken(), VALUES[:250])


def test_the_state_of_another_file_is_refused_and_a_renamed_file_is_not(run, taken):
    write(HEADER, *LINES[:100])
    run(RESUME)
    write(HEADER, *table(CLOCKS["dates"], 95 * VALUES)[1][:200], name="other.csv")
    assert "the state is that of" in run(RESUME.replace("live", "other")).failure
    write(HEADER, *LINES[:200], name="renamed.csv")
    assert run(RESUME.replace("live", "renamed")).status == 0
    assert_array_equal(taken(), VALUES[:200])


@clocks
@pytest.mark.parametrize("is_kept", [True, False])
def test_a_job_may_name_each_days_file_in_turn(run, taken, clock, is_kept):
    header, lines = table(CLOCKS[clock])
    write(header, *lines[:100], name="day9.csv")
    assert run(RESUME.replace("live", "day9")).status == 0
    write(*lines[100:120], name="day9.csv", mode="a")
    write(header, *lines[120:200], name="day10.csv")
    if not is_kept:
        os.remove("day9.csv")
    done = run(RESUME.replace("live", "day10"))
    assert (done.status, "may be lost" in done.err) == (int(not is_kept), not is_kept)
    write(*lines[200:250], name="day10.csv", mode="a")
    assert run(RESUME.replace("live", "day10")).status == 0
    assert_array_equal(taken(), np.delete(VALUES[:250], [] if is_kept else range(100, 120), 0))


def test_a_numbered_file_of_the_same_dates_is_another_series(run):
    write(HEADER, *LINES[:100], name="pump1.csv")
    run(RESUME.replace("live", "pump1"))
    write(HEADER, *table(CLOCKS["dates"], 95 * VALUES)[1][:200], name="pump2.csv")
    assert "the state is that of" in run(RESUME.replace("live", "pump2")).failure


@clocks
@pytest.mark.parametrize("name", ["logs/2024-01-{:02}.csv", "logs/day{}.csv"])
def test_a_pattern_follows_each_file_in_turn(run, taken, clock, name):
    header, lines = table(CLOCKS[clock])
    os.mkdir("logs")
    assert "no file" in run(PATTERN).failure

    def day(number, rows=24):
        start = 24 * (number - 8)
        write(header, *lines[start : start + rows], name=name.format(number))

    for number in (10, 9, 8):
        day(number, 20 if number == 10 else 24)
    assert run(PATTERN).status == 0
    for number, rows in [(10, 24), (11, 24), (12, 0)]:
        day(number, rows)
    last = Path(name.format(10))
    Path(f"{last}.gz").write_bytes(gzip.compress(last.read_bytes()))
    last.unlink()
    assert run(PATTERN).status == 0
    day(12)
    assert run(PATTERN).status == 0
    assert_array_equal(taken(), VALUES[:120])


def test_a_line_that_is_added_to_an_earlier_file_is_named_once(run, taken):
    os.mkdir("logs")
    write(HEADER, *LINES[:100], name="logs/1.csv")
    write(HEADER, *LINES[101:200], name="logs/2.csv")
    run(PATTERN)
    write(LINES[100], name="logs/1.csv", mode="a")
    done = run(PATTERN)
    (warning,) = warnings(done)
    assert (done.status, LINES[100].strip() in warning) == (1, True)
    assert (run(PATTERN).status, len(taken())) == (0, 199)


@pytest.mark.parametrize("name", ["logs/0.csv", "logs/1.csv"])
def test_an_earlier_file_that_is_added_or_edited_is_reported_and_not_followed(run, taken, name):
    os.mkdir("logs")
    write(HEADER, *LINES[:100], name="logs/1.csv")
    write(HEADER, *LINES[100:200], name="logs/2.csv")
    run(PATTERN)
    write(HEADER, *LINES[1:50], name=name)
    assert "written after a later file" in run(PATTERN).err
    write(*LINES[200:300], name="logs/2.csv", mode="a")
    assert run(PATTERN).status == 0
    assert_array_equal(taken(), VALUES[:300])


@clocks
def test_a_file_of_a_pattern_is_taken_although_it_was_gzipped_between_runs(run, taken, clock):
    header, lines = table(CLOCKS[clock])
    command = RESUME.replace("live.csv", "'day*.csv'")

    def pack(name, some):
        Path(name).write_bytes(gzip.compress("".join([header, *some]).encode()))

    pack("day1.csv.gz", lines[2000:2100])
    write(header, *lines[:100], name="day2.csv")
    assert run(command).status == 0
    Path("day2.csv").unlink()
    pack("day2.csv.gz", lines[:150])
    pack("day3.csv.gz", lines[150:200])
    assert run(command).status == 0
    pack("day4.csv.gz", lines[200:250])
    write(header, *lines[250:300], name="day5.csv")
    assert [run(command).status for _ in range(2)] == [0, 0]
    assert_array_equal(taken(), VALUES[:300])


@clocks
@pytest.mark.parametrize(("aside", "status"), [(slice(150, 200), 1), (slice(80), 0)])
def test_a_file_moved_aside_under_no_number_is_reported_unless_it_is_a_copy(
    run, clock, aside, status
):
    header, lines = table(CLOCKS[clock])
    write(header, *lines[:100])
    run(RESUME)
    write(*lines[100:150], mode="a")
    rotate()
    write(header, *lines[aside], name="live.csv.bak")
    write(header, *lines[max(150, aside.stop) : 300])
    done = run(RESUME)
    assert (done.status, "rows may be lost" in done.err) == (status, bool(status))
    os.rename("live.csv.1", "live.csv.2")
    os.rename("live.csv", "live.csv.1")
    write(header, *lines[300:400])
    assert run(RESUME).status == 0


def as_format_2(header, lines):
    """Put the fields of release 0.2.0 in place of today's."""
    stored = json.loads(Path("state.json").read_text())
    watch = stored["watch"]
    options = watch["layout"]["options"] | {"columns": ["a", "b"]}
    del options["time_zone"]
    old = {
        "offset": watch["offset"],
        "tail": "".join([header, *lines])[: watch["offset"]][-512:],
        "options": options,
        "header": [header.strip()],
        "sample": [lines[row].strip() for row in range(60) if row % 3],
    }
    # The monitor is today's, so only the watch's part can be migrated.
    stored["watch"] = migrated_watch(stored | {"format_version": 2, "watch": old}, None)
    Path("state.json").write_text(json.dumps(stored))


@clocks
@pytest.mark.parametrize("is_rolling", [False, True])
def test_a_state_in_format_2_resumes_after_rotations_or_a_rewrite(run, taken, clock, is_rolling):
    rotated_twice(run, clock, pack=True)
    header, lines = table(CLOCKS[clock])
    as_format_2(header, lines)
    if is_rolling:
        for archive in Path().glob("*.gz"):
            archive.unlink()
        write(header, *lines[50:400])
    assert run(RESUME).status == 0
    assert_array_equal(taken(), VALUES[:400])


@pytest.mark.parametrize("clock", ["dates", "counter"])
def test_a_pipe_is_replayed_to_a_state_in_format_2(pipe, taken, clock):
    header, lines = table(CLOCKS[clock])
    pipe(RESUME.replace("live.csv", "-"), header, *lines[:100])
    as_format_2(header, lines)
    assert pipe(RESUME.replace("live.csv", "-"), header, *lines[:200]).status == 0
    assert_array_equal(taken(), VALUES[:200])


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_no_draft_of_the_state_is_left(run, name):
    write(HEADER, *LINES[:100])
    stop = f"import os, signal; os.fsync = lambda _: signal.raise_signal(signal.{name})"
    program = f"{stop}; from depthcp._cli import main; main({RESUME.split()})"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True)
    assert done.returncode == -getattr(signal, name)
    if name == "SIGKILL":
        assert list(Path().glob(".depthcp*"))
        run(RESUME)
    assert sorted(os.listdir()) == ["live.csv", "series.csv", "state.json"]


class Logger:
    """Writes lines in random pieces, and now and then rotates or rewrites its file."""

    def __init__(self, header, lines, chance):
        self.header = header
        self.rest = "".join(lines[100:])
        self.chance = chance
        write(header, *lines[:100])

    def append(self, size):
        write(self.rest[:size], mode="a")
        self.rest = self.rest[size:]

    def step(self):
        self.append(self.chance.choice([0, 1, 30, 300, 1000]))
        action = self.chance.choice(["wait", "wait", "move", "pack", "copy", "roll"])
        if action != "wait":
            self.append(self.rest.find("\n") + 1)
        return action

    def rotate(self, action):
        if action == "copy":
            os.link("live.csv", "kept")
            rotate()
            os.remove("live.csv.1")
            shutil.copy("kept", "live.csv.1")
            os.rename("kept", "live.csv")
        else:
            rotate(pack=action == "pack")
        write(self.header)

    def roll(self):
        """Drop the first rows, which the caller has seen read, and keep at least 30."""
        _, *lines = Path("live.csv").read_text().splitlines(keepends=True)
        write(self.header, *lines[self.chance.randint(0, max(0, len(lines) - 30)) :])


@clocks
@pytest.mark.parametrize("is_stopped", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_each_line_is_taken_once_or_named(run, taken, monkeypatch, clock, is_stopped, seed):
    chance = random.Random(seed)
    monkeypatch.setattr("depthcp._cli.watch.following.BLOCK", chance.choice([700, 1 << 22]))
    monkeypatch.setattr(outputs.os, "fsync", lambda _: None)
    header, lines = table(CLOCKS[clock], VALUES[:400])
    future = {"dates": "2042-01-01,{},1\n", "counter": "99999999,{},1\n", "none": "1,2,{}\n"}[clock]
    bad = [chance.choice([future, "offline {}\n", "1;2;{}\n"]).format(k) for k in range(5)]
    for line, row in zip(bad, sorted(chance.sample(range(100, 390, 3), 5))[::-1], strict=True):
        lines.insert(row, line)
    logger = Logger(header, lines, chance)

    def steps():
        """Stops wherever the watch is to look."""
        while logger.rest:
            action = logger.step()
            if action == "roll" or chance.random() < 0.5:
                yield
            if action == "roll":
                logger.roll()
            elif action != "wait":
                logger.rotate(action)
        yield

    runs = [run(RESUME)]
    if is_stopped:
        runs += [run(RESUME) for _ in steps()]
    else:
        looks = steps()

        def sleep(seconds):
            if seconds and next(looks, "end") == "end":
                raise KeyboardInterrupt

        monkeypatch.setattr("depthcp._cli.watch.following.time.sleep", sleep)
        runs.append(run(RESUME.replace(" --once", "")))
    assert_array_equal(taken(), VALUES[:400])
    named = [warning for done in runs for warning in warnings(done)]
    assert sorted(warning.split("'")[1] for warning in named) == sorted(map(str.strip, bad))
    assert all(bool(done.status) == bool(warnings(done)) for done in runs if done.status != 130)
