"""False discoveries, ranked events and shared events."""

import json
import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control, poisson

import depthcp
from benches.fleet import fleets
from benches.fleet.measures import CASES
from depthcp._fleet import coincidence
from depthcp._results.fleet import qvalues


@pytest.fixture(scope="module")
def cube():
    return fleets.doubling(np.random.default_rng(0), series=600, changed=12)


def has_main(result):
    return any(event.main for event in result.events)


def stepped(seed, index, start):
    return pd.Series(np.random.default_rng(seed).normal(size=len(index)) + 6 * start, index)


@pytest.mark.parametrize("seed", range(5))
def test_qvalues_are_those_of_scipy(seed):
    pvalues = np.minimum(1, 2 * np.random.default_rng(seed).random(200).round(2) ** 4)
    np.testing.assert_allclose(qvalues(pvalues, 200), false_discovery_control(pvalues))


def test_the_poisson_bound_is_close():
    counts, means = np.meshgrid(np.arange(1.0, 300), np.geomspace(1e-3, 200, 30))
    exact = poisson.logsf(counts - 1, means)
    rare = np.isfinite(exact) & (exact < -5)
    excess = (coincidence._log_tail(counts, means) - exact)[rare]
    assert -1e-9 < excess.min() <= excess.max() < 0.2


def test_only_discoveries_keep_their_main_events(cube):
    plain = depthcp.detect_many(cube)
    batch = depthcp.detect_many(cube, false_discovery=0.05)
    expected = false_discovery_control([result.pvalue for result in plain])
    assert [result.pvalue < 1 for result in plain] == list(map(has_main, plain))
    assert list(map(has_main, batch)) == (expected <= 0.05).tolist()
    assert 11 <= sum(map(has_main, batch)) < sum(map(has_main, plain))
    for before, after in zip(plain, batch, strict=True):
        if has_main(before) and not has_main(after):
            lesser = {"main": False, "regime": None, "back_to": None}
            assert after.events == tuple(replace(event, **lesser) for event in before.events)
            assert (after.changes, after.level_changes, len(after.segments)) == ((), (), 1)
            assert "false_discovery=0.05" in after.notes[-1]
        else:
            assert after == before
    events = batch.events()
    assert events["importance"].is_monotonic_decreasing
    np.testing.assert_allclose(events["qvalue"], expected[events["series"]])
    every = batch.to_frame("events")
    main = every[every["main"]].sort_values("importance", ascending=False, kind="stable")
    shared_columns = [name for name in events if name != "qvalue"]
    assert events[shared_columns].equals(main[shared_columns].reset_index(drop=True))


def test_every_way_to_run_or_keep_a_batch_gives_one_answer(cube):
    cube = cube.copy()
    cube[20:30, 200:, 0] += 5
    cube[40, 3] = np.nan
    options = {"false_discovery": 0.05, "errors": "collect"}
    batch = depthcp.detect_many(cube, **options)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        remote = depthcp.detect_many(iter(cube), executor=pool, **options)
    others = [remote, depthcp.detect_many(iter(cube), **options), pickle.loads(pickle.dumps(batch))]
    others += [depthcp.from_json(batch.to_json(rows=rows)) for rows in (True, False)]
    others.append(depthcp.from_json(remote.to_json()))
    assert set(batch.shared_events()["series"][0]) >= set(range(20, 30))
    for other in others:
        assert other == batch
        assert other.events().equals(batch.events())
        assert other.shared_events().equals(batch.shared_events())
        assert str(other) == str(batch)


def test_a_depth_function_and_failed_series_keep_their_places(cube):
    series = [cube[0], "text", cube[100], cube[1]]
    for depth in ("spatial", lambda x: -np.abs(x).sum(axis=1)):
        batch = depthcp.detect_many(series, depth=depth, errors="collect", false_discovery=0.05)
        found = batch.events().groupby("series")["qvalue"].first()
        expected = false_discovery_control([batch[k].pvalue for k in (0, 2, 3)])[[0, 2]]
        assert found.index.tolist() == [0, 3]
        np.testing.assert_allclose(found, expected)


def test_pvalues_hold_in_the_tail():
    """The limits are 2.5 standard errors above the counts that exact p-values would give."""
    cube = fleets.NOISES["walk with t5 moves"](np.random.default_rng(0), (12_000, 400, 2))
    pvalues = depthcp.detect_many(cube)._pvalues
    assert 20 < (pvalues <= 1e-2).sum() <= 147
    assert (pvalues <= 1e-3).sum() <= 20


def test_skewed_persistent_series_are_seldom_false_discoveries():
    cube = fleets.latencies(np.random.default_rng(0), series=1500, changed=60)
    found = depthcp.detect_many(cube, false_discovery=0.05).events()["series"].unique()
    assert (found < 60).sum() >= 20
    assert (found >= 60).sum() <= 6


def test_a_chance_run_of_equal_counts_is_no_discovery():
    counts = np.random.default_rng(0).poisson(0.7, (3000, 1000, 1))
    assert depthcp.detect_many(counts)._pvalues.min() > 1e-5


@pytest.mark.parametrize("row", [200, 385])
def test_one_plain_step_is_discovered_among_thousands(row):
    cube = np.random.default_rng(0).standard_t(5, (200, 400, 1))
    cube[:, row:] += 20
    assert (depthcp.detect_many(cube)._pvalues < 0.05 / 10_000).mean() > 0.97


def test_a_walk_that_stays_positive_is_no_price_that_changed():
    for seed, place in [(13, 963), (26, 3661), (27, 962)]:
        walks = fleets.NOISES["walk with t5 moves"](np.random.default_rng(seed), (5000, 400, 2))
        assert walks[place].min(axis=0).max() > 0
        assert depthcp.detect(walks[place]).pvalue > 1e-4


@pytest.mark.parametrize(
    "case", [CASES[0], CASES[2], CASES[4], CASES[5]], ids=lambda case: case.name
)
def test_simulated_fleets(case):
    figures = np.mean([case.measure(np.random.default_rng(seed)) for seed in range(10)], axis=0)
    for figure, (low, high) in zip(figures, case.targets.values(), strict=True):
        assert low <= figure <= high


HOURS = pd.date_range("2024-03-01", periods=1200, freq="h")
LABELS = {
    "dates": lambda k, times: times.as_unit(["s", "ms", "us", "ns"][k % 4]),
    "zones": lambda k, times: times.tz_localize("UTC").tz_convert(["UTC", "Asia/Tokyo"][k % 2]),
    "periods": lambda k, times: times.to_period("h"),
    "durations": lambda k, times: times - HOURS[0],
    "numbers": lambda k, times: HOURS.get_indexer(times) + 0.5,
    "groups": lambda k, times: pd.MultiIndex.from_product([[k], times]),
    "hashes": lambda k, times: [f"{n * 7919 % 10007:x}" for n in HOURS.get_indexer(times)],
}


@pytest.mark.parametrize("kind", LABELS)
def test_events_are_matched_by_time_and_not_by_row(kind):
    def fleet(is_after):
        parts = (HOURS[40 * k :: 1 + k % 3] for k in range(8))
        labelled = ((k, own, LABELS[kind](k, own)) for k, own in enumerate(parts))
        return {f"s{k}": stepped(k, labels, is_after(own)) for k, own, labels in labelled}

    (shared,) = (
        depthcp.detect_many(fleet(lambda own: own >= HOURS[700])).shared_events().itertuples()
    )
    assert sorted(shared.series) == [f"s{k}" for k in range(8)]
    assert shared.n_series == 8
    assert shared.description.startswith("level rose in 8")
    assert any(shared.time in LABELS[kind](k, HOURS[700:703]) for k in range(8))
    at_one_row = depthcp.detect_many(fleet(lambda own: np.arange(len(own)) >= 150))
    assert len(at_one_row.events()) >= 8
    assert at_one_row.shared_events().empty


def test_vague_events_make_one_shared_event():
    cube = np.random.default_rng(0).standard_t(5, (300, 400, 2))
    cube[:150, 250:] *= 2
    (shared,) = depthcp.detect_many(cube).shared_events().itertuples()
    assert abs(shared.time - 250) <= 2
    assert len(set(shared.series) ^ set(range(150))) <= 8


def test_a_large_shared_event_hides_no_small_one_nor_does_the_last_row():
    cube = np.random.default_rng(0).normal(size=(505, 400, 1))
    cube[:500, 150:] += 8
    cube[500:, 390:] += 20
    large, small = depthcp.detect_many(cube, false_discovery=0.05).shared_events().itertuples()
    assert (large.time, large.n_series) == (150, 500)
    assert (small.time, sorted(small.series)) == (390, list(range(500, 505)))


def test_two_deploys_stay_apart_and_a_rollout_stays_whole():
    def sizes(rows):
        fleet = [stepped(k, HOURS[:600], 3 * (np.arange(600) >= row)) for k, row in enumerate(rows)]
        return depthcp.detect_many(fleet).shared_events()["n_series"].tolist()

    assert sizes([400] * 8 + [412] * 8) == [8, 8]
    assert sizes(range(400, 424)) == [24]


def test_series_that_change_in_a_gap_share_the_event():
    gapped = HOURS.delete(slice(650, 750))
    fleet = [stepped(k, own, own >= HOURS[700]) for k, own in enumerate([HOURS] * 4 + [gapped] * 4)]
    assert depthcp.detect_many(fleet).shared_events()["n_series"].tolist() == [8]


def test_a_series_with_no_labels_is_timed_by_its_rows_beside_numbers():
    whole = [stepped(k, pd.RangeIndex(600), np.arange(600) >= 300) for k in range(5)]
    batch = depthcp.detect_many([own[10 * k :] for k, own in enumerate(whole)])
    assert batch.events()["time"].tolist() == [300] * 5
    assert batch.shared_events()[["earliest", "time", "latest"]].values.tolist() == [[300] * 3]


def test_many_rows_of_one_date_are_no_coincidence():
    days = pd.date_range("2024-01-01", periods=20).repeat(50)
    rows = np.random.default_rng(0).integers(100, 900, 60)
    fleet = [stepped(k, days, np.arange(1000) >= row) for k, row in enumerate(rows)]
    assert depthcp.detect_many(fleet).shared_events().empty


def test_labels_of_two_kinds_are_named():
    dated = stepped(0, HOURS, np.arange(1200) > 600)
    batch = depthcp.detect_many({"dated": dated, "plain": dated.to_numpy()})
    with pytest.raises(ValueError, match="'dated' have dates and those of series 'plain' have num"):
        batch.shared_events()
    assert batch.events()["time"].isna().tolist() == [False, True]
    assert "cannot be matched" in str(batch)
    assert depthcp.from_json(batch.to_json()) == batch


def test_frames_without_rows_have_their_columns():
    def frames(start):
        batch = depthcp.detect_many([stepped(k, HOURS, start) for k in range(5)])
        return batch.events(), batch.shared_events()

    for empty, full in zip(frames(0), frames(np.arange(1200) > 600), strict=True):
        assert (len(empty), len(full) > 0) == (0, True)
        assert list(empty) == list(full)
        assert empty["time"].dtype == full["time"].dtype
    assert depthcp.detect_many([], false_discovery=0.1).events().empty


def test_refusals(cube):
    with pytest.raises(ValueError, match="false_discovery must be from"):
        depthcp.detect_many(cube, false_discovery=5)
    with pytest.raises(ValueError, match="which kw_pelt does not find"):
        depthcp.detect_many(cube, method="kw_pelt", false_discovery=0.05)
    batch = depthcp.detect_many(cube[:3], method="kw_pelt")
    for call in (batch.events, batch.shared_events):
        with pytest.raises(ValueError, match="only detect finds events"):
            call()
    stored = json.loads(depthcp.detect_many(cube[:3]).to_json(rows=False))
    with pytest.raises(ValueError, match=r"damaged: shared_events\[0\] has no 'members'"):
        depthcp.from_json(json.dumps(stored | {"shared_events": [{"pvalue": 0.1}]}))


def test_the_thousandfold_slowdown_leads(shared):
    table = pd.read_csv(shared / "cases" / "benchmark_times.csv", parse_dates=["time"])
    batch = depthcp.detect_many(table, by="benchmark", false_discovery=0.05)
    assert batch.events()["series"][0] == "http2_consecutive_x1_req_10b"
    assert batch.shared_events()["series"][0][0] == "http2_consecutive_x1_req_10b"
