"""The paper's methods, against SciPy and their definitions."""

import itertools
import math
from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

import depthcp
from depthcp.simulate import series

DATA = series(400, 3, variances=[1, 4, 1.5, 6], seed=5).data


def schwarz(ranks, changes, alpha):
    squares = sum(((part - part.mean()) ** 2).sum() for part in np.split(ranks, changes))
    n = len(ranks)
    return n / 2 * math.log(squares / n) + len(changes) * math.log(n) ** alpha


def cusums(ranks):
    centred = ranks - np.mean(ranks, axis=-1, keepdims=True)
    return np.abs(centred.cumsum(-1)) / np.sqrt((centred**2).sum(-1, keepdims=True))


@pytest.mark.parametrize("data", [DATA, DATA.round()])
def test_the_statistic_is_kruskal_wallis(data):
    result = depthcp.kw_pelt(data)
    changes = result.change_points
    assert result.settings["penalty"] == pytest.approx(0.18 * 20 + 3.74)
    assert result.statistic == pytest.approx(stats.kruskal(*np.split(result.ranks, changes))[0])
    without = stats.kruskal(*np.split(result.ranks, changes[1:]))[0]
    assert result.statistics[0] == pytest.approx(result.statistic - without)


def test_a_fixed_count_is_the_best_of_all():
    result = depthcp.kw_pelt(DATA[90:110], n_changes=2)
    pairs = itertools.combinations(range(1, 20), 2)
    best = max(stats.kruskal(*np.split(result.ranks, pair))[0] for pair in pairs)
    assert (len(result.change_points), result.statistic) == (2, pytest.approx(best))


@pytest.mark.parametrize("level", [0.02, 0.2])
def test_kw_pelt_has_the_false_alarms_asked_for(level):
    noise = series(3000 * 80, 2, distribution="cauchy").data.reshape(3000, 80, 2)
    results = depthcp.detect_many(noise, method="kw_pelt", false_alarm=level)
    rate = np.mean([len(result.change_points) > 0 for result in results])
    assert rate == pytest.approx(level, abs=4 * math.sqrt(level / 3000))


def test_wbs_picks_the_model_with_the_lowest_criterion():
    result = depthcp.wbs(DATA, alpha=0.8)
    criteria = [schwarz(result.ranks, model.change_points, 0.8) for model in result.models]
    assert [model.criterion for model in result.models] == pytest.approx(criteria)
    best = result.models[np.argmin(criteria)]
    assert result.change_points.tolist() == best.change_points.tolist()
    assert result.statistics.tolist() == best.statistics.tolist()
    assert result.settings["intervals"] == 500


@pytest.mark.parametrize("level", [0.01, 0.5])
def test_wbs_selection_by_pvalues(level):
    everything = depthcp.wbs(DATA, select="threshold")
    pvalues = stats.kstwobign.sf(everything.statistics)
    assert everything.statistics.min() > 1
    kept = {
        "bonferroni": pvalues * len(pvalues) <= level,
        "bh": stats.false_discovery_control(pvalues) <= level,
    }
    for select, mask in kept.items():
        result = depthcp.wbs(DATA, select=select, level=level)
        assert result.change_points.tolist() == everything.change_points[mask].tolist()


def test_given_intervals_are_used_as_given():
    result = depthcp.wbs(DATA, "mahalanobis", intervals=[(20, 180)], select="threshold")
    alone = depthcp.single_change(DATA[20:180], "mahalanobis")
    assert result.change_points.tolist() == [20 + alone.change_point]
    assert result.statistics[0] == pytest.approx(alone.statistic)


def test_the_seed_picks_the_intervals():
    first, again, other = (depthcp.wbs(DATA, seed=seed).statistics for seed in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()


@pytest.mark.parametrize("rows", [slice(0, 100), slice(50, 150), slice(0, 400)])
def test_single_change_is_the_largest_cusum(rows):
    result = depthcp.single_change(DATA[rows])
    curve = cusums(result.ranks)
    assert (result.change_point, result.statistic) == (
        curve.argmax() + 1,
        pytest.approx(curve.max()),
    )
    assert result.pvalue == pytest.approx(stats.kstwobign.sf(result.statistic))


@pytest.mark.parametrize("data", [DATA[96:104], DATA[96:104, 0].round()])
def test_the_exact_pvalue_counts_every_order(data):
    result = depthcp.single_change(data, test="permutation")
    peaks = cusums(np.array(list(itertools.permutations(result.ranks)))).max(axis=1)
    assert result.pvalue == pytest.approx(np.mean(peaks >= result.statistic - 1e-12))


def test_random_permutations_approach_the_exact_pvalue():
    result = depthcp.single_change(DATA[:40], test="permutation")
    orders = np.random.default_rng(0).permuted(np.tile(result.ranks, (20_000, 1)), axis=1)
    expected = np.mean(cusums(orders).max(axis=1) >= result.statistic - 1e-12)
    assert result.pvalue == pytest.approx(expected, abs=0.025)


def test_the_path_equals_single_runs():
    path = depthcp.penalty_path(DATA, penalty_range=(3, 80), min_size=3)
    for penalty in np.linspace(3, 80, 100):
        single = depthcp.kw_pelt(DATA, penalty=penalty, min_size=3)
        assert path.at(penalty).change_points.tolist() == single.change_points.tolist()
    with pytest.raises(ValueError, match="from 3 to 80"):
        path.at(81)
    assert depthcp.penalty_path(DATA).settings["penalty_range"] == pytest.approx((6.74, 8.74))


def test_selecting_from_the_path():
    path = depthcp.penalty_path(DATA, penalty_range=(2, 200))
    assert path.select() is min(path, key=lambda s: schwarz(path.ranks, s.change_points, 0.9))
    counts = [depthcp.kw_pelt(DATA, n_changes=count) for count in range(20)]
    best = max(counts, key=lambda s: s.statistic - 30 * math.sqrt(len(s.change_points)))
    chosen = path.select(lambda count: 30 * math.sqrt(count))
    assert chosen.change_points.tolist() == best.change_points.tolist()


@pytest.mark.parametrize("method", [depthcp.kw_pelt, depthcp.wbs])
def test_autocorrelated_input_gets_a_warning(method):
    with pytest.warns(depthcp.DependenceWarning, match="Use detect") as caught:
        method(DATA.cumsum(axis=0))
    assert caught[0].filename == __file__


TESTS = [
    partial(depthcp.kw_pelt, false_alarm=0.05),
    depthcp.single_change,
    partial(depthcp.single_change, test="permutation", permutations=199),
    partial(depthcp.single_change, alternative="epidemic"),
    partial(depthcp.single_change, alternative="epidemic", test="permutation", permutations=199),
]


def answer(result):
    return result.change_points.tolist(), result.statistic, getattr(result, "pvalue", None)


@pytest.mark.parametrize("test", TESTS)
def test_independent_rows_get_the_answer_of_the_paper(test):
    samples = [series(400, 2, variances=[1, 3, 1], seed=seed).data for seed in range(40)]
    assert sum(answer(test(own)) == answer(test(own, dependence="none")) for own in samples) >= 37


def rejects(result):
    return (
        result.pvalue < 0.05 if result.method == "single_change" else len(result.change_points) > 0
    )


@pytest.mark.parametrize("test", TESTS[:2])
@pytest.mark.parametrize("kind", ["short", "bursts among zeros"])
def test_dependence_that_segments_could_take_up_is_allowed_for(test, kind):
    random = np.random.default_rng(0)
    samples = (
        lfilter([1], [1, -0.9], random.normal(size=(100, 200)))[:, 100:]
        if kind == "short"
        else np.repeat(random.random((100, 100)) < 0.1, 10, 1) * random.lognormal(size=(100, 1000))
    )
    assert sum(rejects(test(own)) for own in samples) <= 15


@pytest.mark.parametrize("test", TESTS)
def test_a_constant_needs_no_allowance(test):
    result = test(np.ones(100))
    assert not rejects(result)
    assert not any("dependent" in note for note in result.notes)
    assert depthcp.from_json(result.to_json()) == result


@pytest.mark.parametrize("test", TESTS)
def test_dependent_rows_are_allowed_for_unless_that_is_declined(test):
    slow = lfilter([1], [1, -0.98], np.random.default_rng(0).normal(size=1000))
    with pytest.warns(depthcp.DependenceWarning):
        plain = test(slow, dependence="none")
    allowed = test(slow)
    assert "successive rows are dependent" in allowed.notes[-1]
    assert depthcp.from_json(allowed.to_json()) == allowed
    if allowed.method == "kw_pelt":
        assert len(allowed.change_points) == 0 < len(plain.change_points)
    else:
        assert allowed.pvalue > 0.05 > 0.01 > plain.pvalue


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("kw_pelt", {"penalty": -1}, "penalty must be finite and at least 0"),
        ("kw_pelt", {"penalty": math.nan}, "penalty must be"),
        ("kw_pelt", {"penalty": 3, "n_changes": 1}, "only one"),
        ("kw_pelt", {"false_alarm": 0.5}, "from 0.001 to 0.2"),
        ("kw_pelt", {"n_changes": 4, "min_size": 100}, "at most 3 changes"),
        ("wbs", {"intervals": [(0, 401)]}, "the data has 400 rows"),
        ("wbs", {"intervals": [(0, 9), (5, 5)]}, "interval 1"),
        ("wbs", {"intervals": [1, 2, 3]}, "pairs"),
        ("wbs", {"select": "bic"}, "select must be one of"),
        ("penalty_path", {"penalty_range": (9, 3)}, "at least 9"),
        ("single_change", {"test": "exact"}, '"permutation"'),
        ("detect", {"dependence": "garch"}, '"clustered"'),
    ],
)
def test_bad_options(method, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(depthcp, method)(DATA, **options)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("wbs", {"intervals": [[0, 9], [3]]}, "differ in length"),
        ("wbs", {"intervals": [[0, 9.5]]}, "whole numbers"),
        ("penalty_path", {"penalty_range": 4}, "must be a pair"),
    ],
)
def test_options_of_the_wrong_shape(method, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        getattr(depthcp, method)(DATA, **options)
