"""What the state of `depthcp watch` holds, who may read it, and the states of earlier releases."""

import json
import os
import stat
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import depthcp
from depthcp._storage.migrations.watch import migrated_watch
from tests.command.watching import CLOCKS, RESUME, VALUES, warnings, write

STORED = Path(__file__).parents[1] / "stored" / "3" / "watch"
STRAY = "2042-01-01 00:00:00"


def private_log(kind, times):
    """A title, a header and lines, in which all that is not chosen says secret."""
    rows = [
        {"x": str(time), "secret_name": f"secret{row}", "a": a, "secret_count": 987654321, "b": b}
        for row, (time, (a, b)) in enumerate(zip(times, VALUES.tolist(), strict=False))
    ]
    if kind == "json":
        return [f"{json.dumps(row)}\n" for row in rows]
    lines = [",".join(map(str, cells)) + "\n" for cells in (rows[0], *map(dict.values, rows))]
    return ["The secret ward\n", *lines]


@pytest.mark.parametrize("kind", ["csv", "json"])
@pytest.mark.parametrize("flags", ["--columns a,b", "--exclude secret_count,secret_name"])
def test_the_state_has_nothing_that_was_not_chosen(run, kind, flags):
    *lines, following = private_log(kind, [*CLOCKS["dates"][:100], STRAY, CLOCKS["dates"][100]])
    write(*lines)
    assert "waits for the next line" in run(f"{RESUME} {flags}").err
    saved = Path("state.json").read_text()
    assert ("secret" in saved, "987654321" in saved, STRAY in saved) == (False, False, True)
    write(following, mode="a")
    (warning,) = warnings(run(f"{RESUME} {flags}"))
    assert STRAY in warning


@pytest.mark.skipif(os.name != "posix", reason="needs modes")
def test_a_new_state_is_its_owners_alone_and_an_old_one_keeps_its_mode(run):
    lines = private_log("csv", CLOCKS["dates"][:200])
    for stop, mode in [(100, 0o600), (200, 0o640)]:
        write(*lines[:stop])
        assert run(f"{RESUME} --columns a,b").status == 0
        assert stat.S_IMODE(os.stat("state.json").st_mode) == mode
        os.chmod("state.json", 0o640)


def write_days(kind):
    """The files on which release 0.3.0 saved the states in stored/3/watch, and the lines to come.

    It followed 'day*.log' with --missing mask and --exclude secret_count,secret_name.
    """
    times = [*CLOCKS["dates"][:100], STRAY, *CLOCKS["dates"][100:200]]
    lines = private_log(kind, times)
    heading, lines = lines[: -len(times)], lines[-len(times) :]
    write(*heading, *lines[:70], name="day1.log")
    write(*heading, *lines[70:101], name="day2.log")
    return heading, lines[101:]


@pytest.mark.parametrize("kind", ["csv", "json"])
def test_a_state_of_format_3_resumes_and_loses_its_text(run, taken, kind):
    stored = STORED / f"waiting_{kind}.json"
    assert "secret100" in stored.read_text()
    Path("state.json").write_bytes(stored.read_bytes())
    heading, lines = write_days(kind)
    write(*lines[:20], name="day2.log", mode="a")
    write(*heading, *lines[20:], name="day3.log")
    done = run("watch 'day*.log' --once --state state.json --exclude secret_count,secret_name")
    (warning,) = warnings(done)
    assert STRAY in warning
    assert_array_equal(taken(), VALUES[101:201])
    assert "secret" not in Path("state.json").read_text()
    assert depthcp.from_json(Path("state.json").read_text()).n_rows == 200


@pytest.mark.parametrize("damage", [{"offset": -1}, {"layout": None}, {"gap": 7}, {"pauses": 1}])
def test_a_damaged_state_is_refused_and_kept(run, damage):
    write(*private_log("csv", CLOCKS["dates"][:100]))
    run(f"{RESUME} --columns a,b")
    stored = json.loads(Path("state.json").read_text())
    write(text := json.dumps(stored | {"watch": stored["watch"] | damage}), name="state.json")
    assert "state.json" in run(RESUME).failure
    assert Path("state.json").read_text() == text


def test_an_encoding_that_format_3_guessed_holds_for_later_files():
    stored = json.loads((STORED / "state.json").read_text())
    stored["watch"]["encoding"] = "utf-16-le"
    assert migrated_watch(stored, None)["layout"]["options"]["encoding"] == "utf-16-le"
