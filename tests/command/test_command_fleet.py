"""The flags for fleets and scheduled jobs."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import depthcp

DAYS = pd.date_range("2024-01-01", periods=400, name="day")


@pytest.fixture
def history(frame):
    """Its variability falls at row 100, and its level rises at row 300."""
    values = np.random.default_rng(0).normal(size=400)
    values[:100] *= 6
    values[300:] += 10
    history = pd.DataFrame({"x": values}, DAYS)
    history.to_csv("history.csv")
    return history


@pytest.fixture
def fleet(frame):
    """Hosts 0 to 4 step up at row 100, and hosts 5 to 9 each on a late day of its own."""
    cube = np.random.default_rng(1).standard_t(5, (200, 400, 2))
    cube[:5, 100:] += 8
    cube[50:] = cube[50:].cumsum(axis=1)
    for host in range(5, 10):
        cube[host, 300 + 9 * host :] -= 12
    hosts = {f"h{k}": pd.DataFrame(own, DAYS, ["a", "b"]) for k, own in enumerate(cube)}
    pd.concat(hosts, names=["host"]).to_csv("fleet.csv")


def main_rows(run):
    return [round(event["position"], -1) for event in run.json["events"] if event["main"]]


@pytest.mark.parametrize(
    ("flags", "rows"),
    [
        ("", [100, 300]),
        ("--since 2024-10-27", [300]),
        ("--since 2024-10-27T00:01", []),
        ("--since 2030", []),
        ("--direction rose", [300]),
        ("--direction fell", [100]),
        ("--direction fell --since 2024-06-01", []),
    ],
)
def test_what_is_reported_decides_the_status(run, history, flags, rows):
    line = f"detect history.csv {flags}"
    done = run(f"{line} --format json")
    assert main_rows(done) == rows
    result = depthcp.from_json(done.out)
    assert (len(result.changes), len(result.level_changes)) == (100 in rows, 300 in rows)
    assert (result.pvalue < 1) == bool(rows)
    assert any(flags.split()[0] in note for note in result.notes) if flags else result.statistic > 0
    assert len(run(f"{line} --format csv").out.splitlines()) == 1 + len(rows)
    assert run(f"{line} --fail-on-change").status == (3 if rows else 0)


def test_the_segments_and_statistic_are_those_of_the_changes_that_are_left(run, history):
    history.loc[DAYS[200] :] *= [10]
    history[:300].to_csv("history.csv")
    result = depthcp.from_json(run("detect history.csv --direction rose --format json").out)
    (row,) = result.change_points
    ranks = depthcp.detect(history[:300]).ranks
    between = sum(len(part) * (part.mean() - ranks.mean()) ** 2 for part in np.split(ranks, [row]))
    assert result.statistic == pytest.approx(between / ranks.var(ddof=1))
    assert [segment.start for segment in result.segments] == [0, row]


@pytest.mark.parametrize(
    ("labels", "before", "after"),
    [
        (None, "300", "301"),
        (pd.Index(np.arange(400) / 2 + 7, name="time"), "157", "157.2"),
        (DAYS.tz_localize("Etc/GMT-9"), "2024-10-27", "2024-10-26T15:01Z"),
    ],
)
def test_since_takes_the_kind_of_the_labels(run, history, labels, before, after):
    (history if labels is None else history.set_axis(labels)).to_csv(
        "x.csv", index=labels is not None
    )
    assert main_rows(run(f"detect x.csv --since {before} --format json")) == [300]
    assert main_rows(run(f"detect x.csv --since {after} --format json")) == []


@pytest.mark.parametrize(
    ("flags", "status", "said"),
    [
        ("--since 01/02/2024", 1, "needs a date such as"),
        ("--since ''", 1, "needs a date such as"),
        ("--since 2024-03-01T00:00Z", 1, "has a time zone"),
        ("--false-discovery 5", 2, "--false-discovery must be from"),
        ("--report a.pdf", 2, "needs a name that ends in .html"),
        ("--report a.html --output a.html --format csv", 1, "would be written over --output"),
        ("--report nowhere/a.html", 1, "folder does not exist"),
    ],
)
def test_refusals(run, history, flags, status, said):
    done = run(f"detect history.csv --fail-on-change {flags}")
    assert done.status == status
    assert said in done.failure


def test_a_fleet_gives_its_discoveries_in_every_format(run, fleet):
    line = "detect fleet.csv --by host --false-discovery 0.01"
    changed = {f"h{k}" for k in range(10)}
    listed = pd.read_csv(io.StringIO(run(f"{line} --format csv").out))
    assert set(listed["series"]) == changed
    assert listed["qvalue"].max() <= 0.01
    batch = depthcp.from_json(run(f"{line} --format json").out)
    assert batch.events()["series"].tolist() == listed["series"].tolist()
    assert any("--false-discovery 0.01" in note for own in batch.values() for note in own.notes)
    text = run(f"{line} --report out.html").out
    assert "200 results; 10 changed" in text
    assert "Shared by 5 series at 2024-04-10 (level rose in 5" in text
    assert "h150" not in text
    assert "2024-04-10: 5 series" in Path("out.html").read_text()


def test_late_events_do_not_seem_shared_for_being_late(run, fleet):
    line = "detect fleet.csv --by host --false-discovery 0.01 --format json"
    late = depthcp.from_json(run(f"{line} --since 2024-12-01").out)
    assert set(late.events()["series"]) == {f"h{k}" for k in range(5, 10)}
    assert late.shared_events().empty
    assert (
        depthcp.from_json(run(f"{line} --direction rose").out).shared_events()["n_series"][0] == 5
    )


def test_nothing_is_left_out_in_silence(run, history):
    assert "it ends at 2025-02-03, before --since" in run("detect history.csv --since 2030").err
    assert ",level," in run("detect history.csv --fail-on-change --format csv").out
    assert "level rose" in run("detect history.csv --false-discovery 0.05 --format csv").out
    run("detect history.csv --direction fell --report out.html")
    assert "history.csv, with --direction fell</h1>" in Path("out.html").read_text()


def test_a_report_is_written_over_no_input(run, history):
    Path("link.html").symlink_to("history.csv")
    assert "written over the input" in run("detect history.csv --report link.html").failure


def test_an_event_goes_the_way_of_its_level_and_a_ramp_counts_while_it_lasts(run, frame):
    noise = np.random.default_rng(0).normal(size=1000)
    pd.DataFrame({"x": np.r_[noise[:500] * 5, noise[500:] + 50]}).to_csv("step.csv", index=False)
    assert run("detect step.csv --direction rose --fail-on-change").status == 3
    assert run("detect step.csv --direction fell --fail-on-change").status == 0
    ramp = noise + 0.05 * (np.arange(1000) - 400).clip(min=0)
    pd.DataFrame({"x": ramp}).to_csv("ramp.csv", index=False)
    assert run("detect ramp.csv --since 900 --fail-on-change").status == 3


def test_a_change_outranks_a_failed_file(run, history):
    assert run("detect history.csv absent.csv --fail-on-change").status == 3
    assert run("detect history.csv absent.csv --fail-on-change --since 2030").status == 1


@pytest.mark.parametrize("method", ["detect", "kw-pelt", "single-change"])
def test_a_report_names_its_file_and_the_readers_notes(run, method):
    assert run(f"{method} series.csv --transform diff --report out.html").status == 0
    page = Path("out.html").read_text()
    assert "<title>What changed in series.csv</title>" in page
    assert "--transform diff" in page
