"""`depthcp watch` reads rotated files oldest first, and says when one is lost."""

import bz2
import gzip
import itertools
import lzma
import os
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from depthcp._cli.watch import files, state
from tests.command.watching import CLOCKS, RESUME, VALUES, rotate, table, warnings, write

clocks = pytest.mark.parametrize("clock", CLOCKS)
PACKERS = {
    ".gz": gzip.compress,
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
    ".zst": files.zstd.compress,
}


@pytest.fixture(autouse=True)
def _no_wait_for_a_rewrite(monkeypatch):
    monkeypatch.setattr("depthcp._cli.watch.following._STILL", 0)


def watching(pattern):
    return RESUME.replace("live.csv", f"'{pattern}'")


@clocks
@pytest.mark.parametrize("name", ["live.csv.{}", "live.{}.csv", "live.csv.{}.gz"])
@pytest.mark.parametrize("has_live", [False, True])
def test_a_pattern_reads_numbered_rotations_oldest_first(run, taken, clock, name, has_live):
    header, lines = table(CLOCKS[clock])
    for count in (11, 12, 14):
        for number in range(1, count + 1):
            content = "".join([header, *lines[30 * (count - number) :][:30]]).encode()
            is_packed = name.endswith("gz")
            Path(name.format(number)).write_bytes(gzip.compress(content) if is_packed else content)
        write(header, *lines[30 * count :][:20])
        done = run(watching("live*" if has_live else name.format("*")))
        assert done.status == 0, done.err
    assert_array_equal(taken(), VALUES[: 420 + 20 * has_live])


@pytest.mark.parametrize(
    ("clock", "name", "seconds"),
    [("dates", "part.{}.csv", 0), ("none", "part.csv.{:03}", 0), ("none", "part.{}.csv", 3600)],
)
def test_numbers_count_up_if_the_files_ages_or_leading_zeros_say_so(
    run, taken, clock, name, seconds
):
    header, lines = table(CLOCKS[clock])
    for number in range(5):
        write(header, *lines[40 * number :][:40], name=name.format(number + 1))
        os.utime(name.format(number + 1), (0, number * seconds))
        if number > 1:
            assert run(watching("part.*")).status == 0
    assert_array_equal(taken(), VALUES[:200])


def working_days(start, count):
    """Each day's date, and its lines from nine to five."""
    days = pd.bdate_range(start, periods=count)
    times = [day + pd.Timedelta(minutes=540 + 6 * k) for day in days for k in range(80)]
    header, lines = table(times)
    return header, {f"{day:%Y%m%d}": lines[80 * k :][:80] for k, day in enumerate(days)}


@pytest.mark.parametrize("is_rotated", [False, True])
def test_each_lost_day_is_reported_and_no_night_or_weekend(run, taken, is_rotated):
    header, days = working_days("2025-05-15", 20)
    lost = {"20250528": "2025-05-29", "20250602": "2025-06-03", "20250606": "2025-06-09"}
    command = RESUME if is_rotated else watching("live-*.csv")
    (first, lines), *later = days.items()
    # The first file shows the nights and a weekend.
    opening = [*lines, *later[0][1], *later[1][1]]
    write(header, *opening, name="live.csv" if is_rotated else f"live-{later[1][0]}.csv")
    assert run(command).status == 0
    first, reported = later[1][0], []
    for day, lines in later[2:]:
        if day in lost:
            continue
        if is_rotated:
            os.rename("live.csv", f"live-{first}.csv")
        write(header, *lines, name="live.csv" if is_rotated else f"live-{day}.csv")
        done, first = run(command), day
        assert done.status == len(warnings(done))
        reported += [line.split("'")[1][:10] for line in warnings(done)]
    assert reported == list(lost.values())
    assert len(taken()) == 80 * 17


def test_a_pause_that_recurs_a_week_later_is_reported_only_at_first(run):
    header, days = working_days("2025-05-12", 16)
    reported = []
    for day, lines in days.items():
        write(header, *lines, name=f"live-{day}.csv")
        reported += [day] * run(watching("live-*.csv")).status
    assert reported == ["20250519"]


@pytest.mark.parametrize("clock", ["dates", "counter"])
def test_a_hole_is_reported_although_the_next_file_had_no_rows_at_first(run, clock):
    header, lines = table(CLOCKS[clock])
    write(header, *lines[:100], name="log-20250601.csv")
    run(watching("log-*.csv"))
    write(header, name="log-20250603.csv")
    assert run(watching("log-*.csv")).status == 0
    write(*lines[200:300], name="log-20250603.csv", mode="a")
    assert [run(watching("log-*.csv")).status for _ in range(2)] == [1, 0]


@clocks
@pytest.mark.parametrize(("number", "status"), [(2, 0), (3, 1)])
def test_a_number_that_is_skipped_is_reported_and_a_pause_is_not(run, clock, number, status):
    header, lines = table(CLOCKS[clock])
    write(header, *lines[:100], name="day1.csv")
    run(watching("day*.csv"))
    write(header, *lines[200:300], name=f"day{number}.csv")
    assert run(watching("day*.csv")).status == status


@clocks
@pytest.mark.parametrize("command", [RESUME, watching("live.csv*")])
@pytest.mark.parametrize(
    ("ending", "packer"), [*zip(PACKERS, PACKERS, strict=True), (".gz", ".zst")]
)
def test_rotations_are_unpacked(run, taken, clock, command, ending, packer):
    header, lines = table(CLOCKS[clock])
    write(header, *lines[:100])
    run(command)
    for number, some in [(2, lines[:150]), (1, lines[150:200])]:
        content = "".join([header, *some]).encode()
        Path(f"live.csv.{number}{ending}").write_bytes(PACKERS[packer](content))
    write(header, *lines[200:300])
    assert [run(command).status for _ in range(2)] == [0, 0]
    assert_array_equal(taken(), VALUES[:300])


def test_a_rotation_that_cannot_be_unpacked_is_named(run):
    header, lines = table(None)
    write(header, *lines[:100])
    run(RESUME)
    os.rename("live.csv", "live.csv.2")
    Path("live.csv.1.lz4").write_bytes(b'\x04"M\x18' + bytes(range(256)))
    write(header, *lines[200:300])
    (warning,) = warnings(run(RESUME))
    assert "live.csv.1.lz4 cannot be read" in warning


@clocks
@pytest.mark.parametrize("names", [("2", "1"), ("20250601", "20250602")])
@pytest.mark.parametrize("folder", ["old", "archive/2025"])
@pytest.mark.parametrize("first", [RESUME, watching("**/live.csv*")])
def test_rotations_in_another_folder_are_found_through_a_pattern(
    run, taken, clock, names, folder, first
):
    header, lines = table(CLOCKS[clock])
    os.makedirs(folder)
    write(header, *lines[:100])
    run(first)
    for name, some in zip(names, (lines[:150], lines[150:200]), strict=True):
        write(header, *some, name=f"{folder}/live.csv.{name}")
    write(header, *lines[200:300])
    assert [run(watching("**/live.csv*")).status for _ in range(2)] == [0, 0]
    assert_array_equal(taken(), VALUES[:300])


@clocks
def test_rotations_in_another_folder_are_otherwise_named_as_lost(run, clock):
    header, lines = table(CLOCKS[clock])
    os.mkdir("old")
    write(header, *lines[:100])
    run(RESUME)
    write(header, *lines[:150], name="old/live.csv.1")
    write(header, *lines[150:200])
    done = run(RESUME)
    assert (done.status, "rows may be lost" in done.err) == (1, True)


@pytest.mark.parametrize("rows", [100, 1000])
def test_a_line_that_is_added_to_a_rotated_file_is_named(run, rows):
    header, lines = table(None)
    write(header, *lines[:rows])
    run(RESUME)
    rotate()
    write(header, *lines[rows + 1 : rows + 50])
    run(RESUME)
    write(lines[rows], name="live.csv.1", mode="a")
    (warning,) = warnings(run(RESUME))
    assert lines[rows].strip() in warning
    assert run(RESUME).status == 0


@pytest.mark.parametrize("command", [RESUME, watching("live.csv*")])
@pytest.mark.parametrize("name", ["live.csv.1", "live.csv.bak"])
def test_a_copy_of_the_log_is_left_alone(run, taken, command, name):
    header, lines = table(None)
    write(header, *lines[:100])
    run(command)
    write(header, *lines[:150], name=name)
    for stop in (150, 200):
        write(header, *lines[:stop])
        assert run(command).status == 0
    assert_array_equal(taken(), VALUES[:200])


def test_the_work_grows_with_the_number_of_files_and_no_faster(run, taken, monkeypatch):
    header, lines = table(CLOCKS["dates"])
    work = []

    def counting(owner, name, cost):
        function = getattr(owner, name)

        def counted(*args, **options):
            work.append(cost(*args))
            return function(*args, **options)

        monkeypatch.setattr(owner, name, counted)

    counting(os, "stat", lambda *_: 1)
    counting(os, "scandir", lambda folder: len(os.listdir(folder)))
    counting(files, "opened", lambda _: 1)
    counting(state, "save", lambda _, saved: len(saved.position.seen))
    totals = []
    for count in (100, 400):
        os.mkdir(str(count))
        for number in range(count):
            write(header, *lines[2 * number :][:2], name=f"{count}/day{number}.csv")
        work.clear()
        assert run(f"{watching(f'{count}/*.csv')}.{count}").status == 0
        totals.append(sum(work))
    assert len(taken()) == 1000
    assert totals[1] < 5 * totals[0]


@pytest.mark.parametrize("name", ["live.csv", "'live*.csv'"])
def test_a_last_line_with_no_end_is_taken_if_no_state_could_wait_for_it(run, taken, name):
    header, lines = table(CLOCKS["dates"])
    write(header, *lines[:99], lines[99].strip())
    assert run(f"watch {name} --history-rows 60 --once").status == 0
    assert_array_equal(taken(), VALUES[:100])
    write(header, *lines[:99], lines[99][:15])
    (warning,) = warnings(run(f"watch {name} --history-rows 60 --once"))
    assert lines[99][:15] in warning


@clocks
@pytest.mark.parametrize("pattern", ["live.csv", "live.csv*", "live.csv.*"])
@pytest.mark.parametrize("pack", [False, True])
def test_rotations_of_idle_days_are_all_alike_and_lose_nothing(run, taken, clock, pattern, pack):
    header, lines = table(CLOCKS[clock])
    write(header, *lines[:100])
    stop = 100
    run(watching(pattern))
    for counts in [[0], [0, 0], [5, 0, 0], [0], [0, 1, 0], [20], [0, 0, 3], [0]]:
        for count in counts:
            rotate(pack=pack)
            write(header, *lines[stop : stop + count])
            stop += count
        done = run(watching(pattern))
        assert done.status == 0, done.err
    assert_array_equal(taken(), VALUES[:stop])


@pytest.mark.parametrize("moment", range(1, 30, 2))
def test_a_rotation_may_come_at_any_moment_of_a_run(run, taken, monkeypatch, moment):
    header, lines = table(None)
    command = watching("live.csv*")
    for start in (0, 100, 200, 300):
        write(header, *lines[start : start + 100])
        assert start > 100 or run(command).status == 0
        rotate(pack=True)
    write(header, *lines[400:500])
    opened, calls = files.opened, itertools.count(1)

    def rotating(name):
        if next(calls) == moment:
            rotate(pack=True)
            write(header, *lines[500:600])
        return opened(name)

    monkeypatch.setattr(files, "opened", rotating)
    assert [run(command).status for _ in range(3)] == [0, 0, 0]
    assert_array_equal(taken(), VALUES[:600])


@pytest.mark.parametrize("pattern", ["live.csv.gz", "live*.gz", "live*"])
def test_a_file_that_is_there_both_packed_and_plain_is_read_once(run, taken, pattern):
    header, lines = table(None)
    write(header, *lines[:100])
    Path("live.csv.gz").write_bytes(gzip.compress(Path("live.csv").read_bytes()))
    assert run(watching(pattern)).status == 0
    assert_array_equal(taken(), VALUES[:100])
