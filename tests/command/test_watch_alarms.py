"""`depthcp watch`: silence, the exit status after an alarm, and conditions."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from watching import RESUME, VALUES, table, write

import depthcp

QUIET = f"{RESUME} --run-length 1e8 --format json"


def minutes_ago(minutes, rows=100, zone=None):
    """A row each second, up to then. They are local times, in this zone or the machine's."""
    end = pd.Timestamp.now(zone).floor("s") - pd.Timedelta(minutes=minutes)
    return pd.date_range(end=end, periods=rows, freq="s").tz_localize(None)


def alarms(done):
    return [(own["kind"], own["back"]) for own in map(json.loads, done.out.splitlines())]


def test_a_silence_is_told_once_and_so_is_its_end(run):
    header, lines = table([*minutes_ago(30), *minutes_ago(15, 5), *minutes_ago(0, 5)])
    write(header, *lines[:100])
    assert alarms(run(f"{QUIET} --max-silence 1h")) == []
    done = run(f"{QUIET} --max-silence 10min --fail-on-change")
    assert (done.status, alarms(done)) == (3, [("silence", False)])
    assert json.loads(done.out)["position_time"].replace("T", " ") == lines[99].split(",")[0]
    done = run(f"{QUIET} --max-silence 10min --fail-on-change")
    assert (done.status, done.out) == (0, "")
    assert "note: the silence after " in done.err
    # Rows that are old as they come end no silence.
    write(*lines[100:105], mode="a")
    assert run(f"{QUIET} --max-silence 10min").out == ""
    write(*lines[105:], mode="a")
    done = run(f"{RESUME} --max-silence 10min --fail-on-change")
    assert done.status == 0
    assert "back to normal: rows have come again after " in done.out
    assert run(f"{QUIET} --max-silence 10min").out == ""


@pytest.mark.parametrize(("minutes", "expected"), [(1, []), (20, [("silence", False)])])
@pytest.mark.parametrize("spelling", ["zone", "offset", "unix", "machine"])
def test_the_age_of_a_row_allows_for_its_zone(spawn, spelling, minutes, expected):
    if spelling == "machine" and not hasattr(time, "tzset"):
        pytest.skip("the zone of a process cannot be set here")
    local = minutes_ago(minutes, zone="Asia/Tokyo")
    aware = local.tz_localize("Asia/Tokyo")
    times = {"offset": aware, "unix": aware.as_unit("s").asi8}.get(spelling, local)
    header, lines = table(times)
    write(header.replace("x", "time"), *lines[:100])
    zone = "Asia/Tokyo" if spelling == "machine" else "America/Lima"
    flags = "--max-silence 10min" + " --time-zone Asia/Tokyo" * (spelling == "zone")
    assert alarms(spawn(f"{QUIET} {flags}", env=os.environ | {"TZ": zone})) == expected


@pytest.mark.parametrize("file", ["live.csv", "-"])
def test_a_silence_is_told_while_it_waits(frame, file):
    header, lines = table(minutes_ago(0))
    write(header, *lines[:100])
    flags = "--history-rows 60 --run-length 1e8 --max-silence 2s --fail-on-change"
    command = [sys.executable, "-m", "depthcp", "watch", file, *flags.split()]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            # The writer stops in the middle of a line.
            process.stdin.write(Path("live.csv").read_text() + "20")
            process.stdin.flush()
            assert process.wait(60) == 3
            assert "silence: no row since " in process.stdout.read()
            assert process.stderr.read() == "depthcp: note: watching from row 60.\n"
        finally:
            process.kill()


def test_a_silence_needs_dates_and_a_duration(run):
    header, lines = table(None)
    write(header, *lines[:100])
    assert "--max-silence needs rows with dates" in run(f"{QUIET} --max-silence 1h").err
    assert "such as 90s" in run(f"{QUIET} --max-silence 10").failure


def test_rows_from_the_future_are_named(run):
    header, lines = table(minutes_ago(-120))
    write(header, *lines[:100])
    assert "ahead of the clock" in run(f"{QUIET} --max-silence 10min").err


@pytest.mark.parametrize("once", ["--once", ""])
def test_an_alarm_gives_status_3_and_is_saved(run, once):
    header, lines = table(None, VALUES[:400] + 50 * (np.arange(400) >= 300)[:, None])
    write(header, *lines[:300])
    assert run(f"{QUIET} --fail-on-change").status == 0
    write(*lines[300:], mode="a")
    done = run(f"{QUIET.replace('--once', once)} --fail-on-change")
    assert (done.status, alarms(done)) == (3, [("level", False)])
    assert run(f"{QUIET} --fail-on-change")[:2] == (0, "")


def machine():
    """Its noise follows the product and its level the load. The noise triples at row 1,500."""
    random = np.random.default_rng(0)
    rows = np.arange(1800)
    product = np.array(["can", "tin", "jar"])[rows // 50 % 3]
    load = random.uniform(0, 1, len(rows)).round(3)
    scale = np.where(product == "tin", 8, 1) * np.where(rows < 1500, 1, 3)
    flow = (30 * load + scale * random.normal(size=len(rows))).round(4)
    return pd.DataFrame({"product": product, "flow": flow, "load": load})


@pytest.mark.parametrize("history", ["--history-rows 900", "--history first.csv"])
@pytest.mark.parametrize("codes", [False, True])
def test_conditions_are_allowed_for(run, history, codes):
    frame = machine()
    if codes:
        frame["product"] = frame["product"].map({"can": 7, "tin": 3, "jar": 5})
    given = "--given load --categories product" if codes else "--given product,load"
    command = f"watch live.csv {history} --once --state state.json --run-length 1e6 --format json"
    frame[:900].to_csv("first.csv", index=False)
    frame[:1200].to_csv("live.csv", index=False)
    assert run(f"{command} {given}")[:2] == (0, "")
    assert "another --given" in run(f"{command} --given load").failure
    frame.to_csv("live.csv", index=False)
    alarm = json.loads(run(command).out.splitlines()[0])
    assert (alarm["columns"], alarm["direction"]) == (["flow"], "rose")
    assert alarm["position"] == pytest.approx(1500, abs=25)
    assert depthcp.from_json(Path("state.json").read_text()).n_rows == 1800


def test_a_new_category_is_named(run):
    frame = machine()[:1000]
    frame.loc[950:, "product"] = "box"
    frame.to_csv("live.csv", index=False)
    done = run("watch live.csv --history-rows 900 --once --given product load")
    assert done.err.count("note: rows like row 950 are not tested") == 1
