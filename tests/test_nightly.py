"""Provisional events, close steps, `min_step` and `known`."""

import numpy as np
import pandas as pd
import pytest

import depthcp
from benches.nightly import CASES, share, timings

COMMITS = pd.Index([f"{k * 2654435761 % 16**7:07x}" for k in range(1, 301)], name="commit")
DAYS = pd.date_range("2024-01-01", periods=300)


def main(result):
    return [(own.position, own.provisional) for own in result.events if own.main]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_the_targets_hold(case):
    assert case.target[0] <= share(case, range(300)) <= case.target[1]


def test_a_provisional_event_lasts_or_goes():
    slower = timings(2, 160, {148: 1.3})
    found = [main(depthcp.detect(slower[:n_rows])) for n_rows in range(149, 155)]
    assert found == [[], *[[(148, True)]] * 3, *[[(148, False)]] * 2]
    assert main(depthcp.detect(timings(2, 160, {148: 1.3, 150: 1 / 1.3}))) == []


def test_a_provisional_event_is_in_every_view():
    result = depthcp.detect(timings(2, 150, {148: 1.3}))
    (event,) = result.level_changes
    assert event.size == pytest.approx(30, abs=4)
    assert "provisional" in event.description
    assert [own.n_rows for own in result.segments] == [148, 2]
    assert result.to_frame()["provisional"].tolist() == [True]
    assert result.pvalue <= 0.05
    assert depthcp.from_json(result.to_json()).events[0].provisional


def test_the_last_rows_are_judged_against_the_series_own_outliers():
    times = timings(2, 150, {148: 1.3})
    times[7:140:9] *= np.linspace(1.2, 1.5, 15)
    assert main(depthcp.detect(times)) == []


def test_earlier_steps_hide_no_provisional_event():
    result = depthcp.detect(timings(2, 200, {40: 5, 80: 0.5, 120: 0.1, 197: 1.3}))
    assert main(result) == [(40, False), (80, False), (120, False), (197, True)]


@pytest.mark.parametrize("gap", [3, 5, 8, 12])
@pytest.mark.parametrize("rows_after", [2, 4, 8, 30])
def test_a_step_soon_after_another(gap, rows_after):
    series = [timings(seed, 60 + gap + rows_after, {60: 1.3, 60 + gap: 1.3}) for seed in range(40)]
    expected = [(60, False), (60 + gap, rows_after < 5)]
    assert np.mean([main(own) == expected for own in depthcp.detect_many(series)]) > 0.75


def test_a_size_that_grows_slowly_and_then_jumps():
    sizes = 1e6 + np.random.default_rng(0).integers(0, 200, (20, 80, 1)).cumsum(axis=1)
    sizes[:, -3:] += 2e5
    assert [main(own) for own in depthcp.detect_many(sizes, min_step=0.05)] == [[(77, True)]] * 20


def test_a_constant_that_moves_at_the_end():
    assert main(depthcp.detect(np.r_[np.full(60, 512.0), 600, 600])) == [(60, True)]


def test_a_small_step_is_a_lesser_event_and_a_change_in_variability_is_not():
    times = timings(2, 300, {100: 1.03})
    times[200:] = 103 + 5 * (times[200:] - 103)
    result = depthcp.detect(times, min_step=0.05)
    assert [(own.kinds, own.main) for own in result.events] == [
        (("level",), False),
        (("variability",), True),
    ]
    assert "min_step=0.05" in result.notes[-1]


@pytest.mark.parametrize(
    ("index", "known"),
    [
        (None, 100),
        (None, np.array([100, 100])),
        (DAYS, 100),
        (DAYS, DAYS[100]),
        (DAYS, "2024-04-09T12:00"),
        (pd.Index(range(1000, 1300)), 1100),
        (COMMITS, [COMMITS[100]]),
        (COMMITS, COMMITS[100][:5]),
        (COMMITS, COMMITS[100].upper() + "0123456789abcdef"),
    ],
)
def test_a_known_change_cuts_and_is_no_finding(index, known):
    result = depthcp.detect(pd.Series(timings(2, 300, {100: 3, 200: 1.2}), index), known=known)
    assert (result.known, main(result)) == ((100,), [(200, False)])
    assert (result.change_points.tolist(), result.breakpoints) == ([200], [100, 200, 300])
    assert result.events[0].columns[0].level_before == pytest.approx(300, rel=0.02)
    assert len(result.statistics) == len(result.to_frame()) == 1
    assert "Known changes" in str(result)
    for rows in (True, False):
        again = depthcp.from_json(result.to_json(rows=rows))
        assert (again.known, again.segments, again.settings) == (
            result.known,
            result.segments,
            result.settings,
        )


@pytest.mark.parametrize("distance", [-8, -3, 3, 8])
def test_a_known_change_hides_nothing_near_it(distance):
    times = timings(2, 300, {100: 3, 100 + distance: 1.3})
    assert main(depthcp.detect(times, known=100)) == [(100 + distance, False)]


def test_a_known_change_in_variability_among_dropped_rows():
    data = depthcp.simulate.series(600, 3, variances=[1, 25]).data.copy()
    data[20:70] = data[295:303] = np.nan
    result = depthcp.detect(data, known=300, missing="drop")
    assert (result.known, result.events) == ((303,), ())
    assert result.segments[1].scale == pytest.approx(5 * result.segments[0].scale, rel=0.25)


@pytest.mark.parametrize(
    ("index", "known", "cause"),
    [
        (None, 300, "a row's number from 0 to 299"),
        (None, -1, "a row's number from 0 to 299"),
        (None, "soon", "a row's number"),
        (DAYS, "soon", "a date such as"),
        (COMMITS, 100, "one of the rows' labels"),
        (pd.Index([f"abcdef{k:03}" for k in range(300)]), "abcdef", "enough digits"),
    ],
)
def test_a_known_change_that_names_no_row(index, known, cause):
    with pytest.raises(ValueError, match=f"known needs {cause}"):
        depthcp.detect(pd.Series(timings(2, 300, {}), index), known=known)


def test_a_known_time_outside_the_series_is_noted():
    result = depthcp.detect(pd.Series(timings(2, 300, {}), DAYS), known="2023-01-01")
    assert result.known == ()
    assert "No cut was made for 1 known change" in result.notes[-1]


def test_a_series_that_lacks_the_known_label_is_cut_at_its_next_row():
    whole = pd.DataFrame({"name": "whole", "time": timings(2, 300, {100: 2})}, COMMITS)
    sparse = whole.assign(name="sparse").drop(COMMITS[95:105])
    batch = depthcp.detect_many(pd.concat([sparse, whole]), by="name", known=COMMITS[100])
    assert [(own.known, own.events) for own in batch.values()] == [((95,), ()), ((100,), ())]


@pytest.mark.parametrize("container", [np.array, list, iter])
def test_each_kind_of_batch_takes_known_changes(container):
    series = [timings(seed, 300, {100: 2, 200: 1.02})[:, None] for seed in range(3)]
    for own in depthcp.detect_many(container(series), known=100, false_discovery=0.001):
        assert [part.start for part in own.segments] == [0, 100, *own.change_points]
