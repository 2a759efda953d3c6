"""`depthcp watch` reads new lines as it read the history, and judges their times."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import depthcp
from tests.command.watching import CLOCKS, RESUME, VALUES, rotate, table, warnings, write

DATES = CLOCKS["dates"]
HEADER, LINES = table(DATES)
PIPE = "watch - --history-rows 60 --state state.json"
HISTORY = "watch live.csv --history past.csv --once"


def in_runs(run, header, lines, stops, flags=""):
    """Let the file grow to each stop in turn, with a run at each."""
    runs = []
    for stop in stops:
        write(header, *lines[:stop])
        runs.append(run(f"{RESUME} {flags}"))
    return runs


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("first", [0, 70, 99, 100])
def test_rows_follow_a_history_file_whatever_their_times(run, taken, clock, first):
    header, lines = table(CLOCKS[clock])
    write(header, *lines[:100], name="past.csv")
    write(header, *lines[first:200])
    assert run(HISTORY).status == 0
    assert_array_equal(taken(), VALUES[:200])


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("first", [0, 1990, 2000])
def test_a_resumed_pipe_may_be_replayed_or_go_on(pipe, taken, clock, first):
    header, lines = table(CLOCKS[clock])
    for some in (lines[:2000], lines[:100], lines[first:2100]):
        assert pipe(PIPE, header, *some).status == 0
    assert_array_equal(taken(), VALUES[:2100])


def test_rows_with_another_separator_are_taken_below_a_header_and_else_named(run, taken):
    write(HEADER, *LINES[:100], name="past.csv")
    header, lines = table(DATES, sep=";")
    write(header, *(line.replace(".", ",") for line in lines[100:200]))
    assert run(HISTORY).status == 0
    assert_array_equal(taken(), VALUES[:200])
    write(*lines[100:200])
    done = run(f"{HISTORY} --missing mask")
    assert (done.status, len(warnings(done))) == (1, 100)


def test_rows_with_an_offset_need_the_zone_of_the_history(run, taken):
    write(HEADER, *LINES[:100], name="past.csv")
    write(HEADER, *table(DATES.tz_localize("Europe/Paris").tz_convert("UTC"))[1][100:200])
    assert run(f"{HISTORY} --time-zone Europe/Paris").status == 0
    assert list(taken().index) == list(DATES[:200].tz_localize("Europe/Paris"))
    done = run(HISTORY)
    assert (done.status, len(warnings(done))) == (1, 100)
    assert "--time-zone" in done.err


@pytest.mark.parametrize(
    ("names", "spelling"),
    [
        ("when", "%d/%m/%Y %H:%M"),
        ("when", "%d %b %Y %I:%M %p"),
        ("when", "%Y-%m-%dT%H:%M:%S+02:00"),
        ("when", "%Y-%m-%d %H:%M CET"),
        ("when", "%Y-%m-%d %H:%M-%H:59"),
        ("when", "%Y%m%d%H%M"),
        ("day,clock", "%d.%m.%Y,%H:%M"),
        ("date,time", "%Y%m%d,%H%M"),
        ("year,month,day,hour,minute", "%y,%b,%d,%H,%M"),
        ("year,doy,time", "%Y,%j,%H.%M"),
        ("timestamp", None),
    ],
)
def test_each_spelling_of_a_time_is_applied_line_by_line(run, taken, names, spelling):
    times = pd.date_range("2024-01-31 06:00", periods=120, freq="20min")
    _, lines = table(times.strftime(spelling) if spelling else times.as_unit("ns").asi8)
    runs = in_runs(run, f"{names},a,b\n", lines, [60, 61, 62, 120])
    assert [done.status for done in runs] == [0] * 4
    assert_array_equal(taken(), VALUES[:120])
    assert list(taken().index) == list(depthcp.read_table("live.csv").index)


@pytest.mark.parametrize("clock", ["dates", "counter"])
@pytest.mark.parametrize("stops", [[200], [100, 101, 102, 200]])
def test_a_line_from_the_future_is_skipped_alone(run, taken, clock, stops):
    header, lines = table(CLOCKS[clock])
    stray = "2042-01-01 00:00:00,1,1\n" if clock == "dates" else "99999999,1,1\n"
    runs = in_runs(run, header, [*lines[:100], stray, *lines[100:]], stops)
    (failed,) = [done for done in runs if done.status]
    (warning,) = warnings(failed)
    assert stray.strip() in warning
    assert_array_equal(taken(), VALUES[:199])


@pytest.mark.parametrize("stops", [[200], [100, 101, 102, 105, 106, 200]])
@pytest.mark.parametrize("stop", [105, 200])
def test_a_clock_that_leaps_is_followed_there_and_back(run, taken, stops, stop):
    times = DATES[:200].to_numpy().copy()
    times[100:stop] += np.timedelta64(6000, "D")
    assert not any(done.status for done in in_runs(run, *table(times), stops))
    assert_array_equal(taken(), VALUES[:200])


@pytest.mark.parametrize("stops", [[200], [100, 101, 102, 150, 200]])
def test_a_counter_that_restarts_carries_on_with_a_note(run, taken, stops):
    counter = [*range(0, 1000, 10), *range(0, 500, 10), *range(0, 500, 10)]
    runs = in_runs(run, *table(counter), stops)
    assert not any(done.status for done in runs)
    assert "".join(done.err for done in runs).count("note: the time goes back") == 2
    assert_array_equal(taken(), VALUES[:200])
    assert list(taken().index) == counter


@pytest.mark.parametrize("flags", ["", "--time-zone America/Chicago"])
@pytest.mark.parametrize("step", ["15min", "1h"])
@pytest.mark.parametrize("before", [30, 58, 80])
@pytest.mark.parametrize("is_cut", [False, True])
def test_all_rows_are_taken_when_summer_time_ends(run, taken, flags, step, before, is_cut):
    turn = pd.Timestamp("2024-11-03 07:00Z").tz_convert("America/Chicago")
    times = pd.date_range(turn - before * pd.Timedelta(step), periods=120, freq=step)
    stops = [*range(max(60, before - 2), max(60, before) + 4)] * is_cut
    runs = in_runs(run, *table(times.tz_localize(None)), [*stops, 120], flags)
    assert not any(done.status for done in runs)
    assert_array_equal(taken(), VALUES[:120])
    assert list(taken().index.tz_localize(None)) == list(times.tz_localize(None))
    assert not flags or list(taken().index) == list(times)


def test_the_order_of_day_and_month_is_asked_for_at_the_start(run, taken):
    times = pd.date_range("2024-03-03", periods=300, freq="10min")
    header, lines = table(times.strftime("%d/%m/%Y %H:%M"))
    write(header, *lines[:100])
    assert "--date-order dmy or --date-order mdy" in run(RESUME).failure
    run(f"{RESUME} --date-order dmy")
    write(header, *lines)
    assert run(RESUME).status == 0
    assert list(taken().index) == list(times)


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("mode", ["w", "a"])
def test_a_new_header_is_matched_by_name(run, taken, clock, mode):
    header, lines = table(CLOCKS[clock])
    in_runs(run, header, lines, [100])
    moved = [",".join(["z", *line.strip().split(",")[::-1]]) + "\n" for line in (header, *lines)]
    Path("live.csv.1").write_text(Path("live.csv").read_text() if mode == "w" else "")
    write(moved[0].upper(), *moved[101:151], mode=mode)
    assert run(RESUME).status == 0
    write(*moved[151:201], header, *lines[200:250], mode="a")
    assert run(RESUME).status == 0
    assert_array_equal(taken(), VALUES[:250])


@pytest.mark.parametrize(("header", "mode"), [("x,a,c\n", "w"), ("t,u,v\n", "w"), ("x,a,c\n", "a")])
def test_a_header_that_lacks_a_column_is_refused_until_it_is_mended(run, taken, header, mode):
    in_runs(run, HEADER, LINES, [100])
    write(header, *LINES[100:200], mode=mode)
    for done in (run(RESUME), run(RESUME)):
        assert done.status == 1
        assert f"the header is now {header.strip()!r}" in done.err
    write(Path("live.csv").read_text().replace(header, HEADER))
    assert run(RESUME).status == 0
    assert_array_equal(taken(), VALUES[:200])


def test_names_that_differ_in_a_digit_are_other_names(run):
    _, lines = table(None)
    write("s1,s2\n", *lines[:100])
    run(RESUME)
    write("s3,s4\n", *lines[100:200])
    assert "the header is now 's3,s4'" in run(RESUME).err


def test_titles_and_units_may_change_with_the_file(run, taken):
    write("Export of 2024-01-01\n", HEADER, "UTC,kg,m/s\n", *LINES[:100])
    run(RESUME)
    write("Made on Tuesday\n", HEADER, "UTC,kg,m/s\n", *LINES[100:200])
    assert run(RESUME).status == 0
    assert_array_equal(taken(), VALUES[:200])


@pytest.mark.parametrize("flags", ["--columns a", "--exclude b", "--time a", "--decimal ,"])
def test_other_reading_flags_on_resuming_are_refused(run, flags):
    in_runs(run, HEADER, LINES, [100])
    assert f"another {flags.split()[0]}" in run(f"{RESUME} {flags}").failure
    assert run(f"{RESUME} --columns B,a --time x --delimiter , --decimal .").status == 0


def test_other_missing_values_on_resuming_are_applied_and_kept(run, taken):
    in_runs(run, HEADER, LINES, [100], "--missing mask")
    write(f"{DATES[100]},-200.0,offline\n", mode="a")
    assert run(f"{RESUME} --missing-values -200,OFFLINE").status == 0
    write(f"{DATES[101]},1.5,-200\n", mode="a")
    assert run(RESUME).status == 0
    assert_array_equal(taken()[100:], [[np.nan, np.nan], [1.5, np.nan]])


@pytest.mark.parametrize("clock", ["dates", "counter"])
def test_old_lines_are_each_named_and_never_reach_the_monitor(run, taken, clock):
    header, lines = table(CLOCKS[clock])
    (done,) = in_runs(run, header, [*lines[:1000], *lines[100:1100]], [None])
    assert (done.status, len(warnings(done))) == (1, 900)
    assert_array_equal(taken(), VALUES[:1100])


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-16-le", "utf-8-sig", "cp1252"])
@pytest.mark.parametrize("end", ["\r", "\r\n"])
def test_encodings_and_line_ends_may_be_cut_anywhere(run, taken, encoding, end):
    content = "".join(["x,°C,b\n", *LINES[:200]]).replace("\n", end).encode(encoding)
    middle = len(content) // 2
    flags = f"--encoding {encoding}" if encoding.endswith(("-be", "-le")) else ""
    for stop in (middle, middle + 31, middle + 62, None):
        Path("live.csv").write_bytes(content[:stop])
        assert run(f"{RESUME} {flags}").status == 0
    assert_array_equal(taken(), VALUES[:200])
    assert list(taken().columns) == ["°C", "b"]


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("row", [316, 600, 999])
@pytest.mark.parametrize(
    "bad", ["", "2042-01-01,1,1", "99999,1,1", "5,1,1", "1,", "-200,1", '"1,1']
)
def test_many_lines_at_once_are_read_as_each_alone(run, monkeypatch, clock, row, bad):
    header, lines = table(CLOCKS[clock])
    write(header, *lines[:row], f"{bad}\n", *lines[row:1000])
    results = []
    for fewest in (200, 10_000):
        monkeypatch.setattr("depthcp._cli.watch.bulk._FEWEST_LINES", fewest)
        results.append((run(f"{RESUME} --missing-values -200"), Path("state.json").read_text()))
        Path("state.json").unlink()
    assert results[0] == results[1]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([HEADER, *LINES[:30], *LINES[10:100]], "The history must be in order"),
        (["[\n", *['{"a": 1.5},\n'] * 100], "JSON Lines"),
    ],
)
def test_a_history_that_cannot_be_followed_is_refused(run, lines, words):
    write(*lines)
    assert words in run(RESUME).failure


def test_json_lines(run, taken):
    rows = zip(DATES[:200], VALUES.tolist(), strict=False)
    records = [{"at": str(time), "a": a, "in": {"b": b}} for time, (a, b) in rows]
    records[150] = dict(reversed(records[150].items())) | {"extra": [1]}
    lines = [f"{json.dumps(record)}\n" for record in records]
    lines[120:120] = ['{"at": "2024-\n', '{"event": "restart"}\n']
    first, second = in_runs(run, "", lines, [100, None])
    assert (first.status, second.status, len(warnings(second))) == (0, 1, 2)
    assert_array_equal(taken(), VALUES[:200])


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(
    "line", ["ERROR,timeout,db", "error, retrying, wait", "pump,stalled,a", "WARN,x,a", "lost,link"]
)
def test_a_stray_line_of_words_is_named_and_skipped(run, taken, clock, line):
    header, lines = table(CLOCKS[clock])
    runs = in_runs(run, header, [*lines[:100], f"{line}\n", *lines[100:200]], [100, 101, 150, 201])
    assert [done.status for done in runs] == [0, 1, 0, 0]
    (warning,) = warnings(runs[1])
    assert line in warning
    assert_array_equal(taken(), VALUES[:200])


@pytest.mark.parametrize(
    "top",
    [
        ["ERROR,timeout,db\n"],
        [HEADER, "no,such,host\n"],
        ["no,such,host\n", "try,it,later\n", HEADER],
    ],
)
def test_stray_lines_may_open_a_new_file(run, taken, top):
    in_runs(run, HEADER, LINES, [100])
    write(*top, *LINES[100:200])
    assert len(warnings(run(RESUME))) == len(set(top) - {HEADER})
    assert_array_equal(taken(), VALUES[:200])


def json_lines(keys):
    """A line for each row, with the keys that the function gives it for time, a and b."""
    rows = enumerate(zip(map(str, DATES[:400]), *VALUES.T.tolist(), strict=False))
    records = (zip(keys(number), row, strict=True) for number, row in rows)
    return [json.dumps({key: value for key, value in own if key}) + "\n" for own in records]


@pytest.mark.parametrize("missing", ["mask", "drop", "raise"])
@pytest.mark.parametrize("new", [("x", "a", "c"), ("t", "a", "b"), ("x", "u", "v")])
def test_a_renamed_key_is_refused_until_it_is_mended(run, taken, missing, new):
    lines = json_lines(lambda row: "xab" if row < 100 else new)
    first, *later = in_runs(run, "", lines, [100, 200, 400], f"--missing {missing}")
    assert first.status == 0
    assert all((done.status, "Give them those names" in done.err) == (1, True) for done in later)
    (done,) = in_runs(run, "", json_lines(lambda _: "xab"), [400])
    assert done.status == 0
    assert_array_equal(taken(), VALUES[:400])


def test_a_renamed_key_is_named_when_one_line_comes_at_a_time(run):
    lines = json_lines(lambda row: "xab" if row < 100 else "xac")
    _, *later = in_runs(run, "", lines, [100, 101, 102], "--missing mask")
    assert all((done.status, "'c' in place of 'b'" in done.err) == (1, True) for done in later)


def test_one_odd_record_at_the_top_of_a_file_is_no_renaming(run, taken):
    lines = json_lines(lambda row: "xac" if row == 100 else "xab")
    in_runs(run, "", lines, [100])
    for part in (lines[100:101], lines[101:200]):
        rotate()
        write(*part)
    (warning,) = warnings(run(RESUME))
    assert "it has the key 'c' in place of 'b'" in warning
    assert_array_equal(taken(), np.delete(VALUES[:200], 100, axis=0))


def test_keys_may_be_left_out_be_added_or_change_their_case(run, taken):
    lines = json_lines(lambda row: ("x", "a" if row < 300 else "A", "b" * (row % 10 == 0)))
    lines[101:] = [line.replace("}", ', "added": 1}') for line in lines[101:]]
    runs = in_runs(run, "", lines, [100, 115, 117, 400], "--missing mask")
    assert [done.status for done in runs] == [0] * 4
    assert_array_equal(taken()["a"], VALUES[:400, 0])
    assert taken()["b"].count() == 40


def test_a_damaged_byte_spoils_only_its_line(run, taken):
    header = "x,°C,b\n".encode()
    rows = [line.encode() for line in LINES[:200]]
    Path("live.csv").write_bytes(b"".join([header, *rows[:99], b"\xff\xfd\n", header, *rows[99:]]))
    assert len(warnings(run(RESUME))) == 1
    assert_array_equal(taken(), VALUES[:200])
