"""`compare_groups`."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.stats import chi2, kruskal, norm

import depthcp
from depthcp import compare_groups

DATA = depthcp.simulate.series(300, 3, variances=[1, 4, 1], distribution="t").data
KEYS = np.repeat(["A", "B", "C"], 100)


def test_against_scipy():
    result = compare_groups(DATA, KEYS)
    centred = np.concatenate([part - np.median(part, axis=0) for part in np.split(DATA, 3)])
    parts = np.split(depthcp.depth_ranks(centred), 3)
    inflation = kruskal(*parts).statistic / result.statistic
    assert 1 - 1e-9 < inflation < 1.1
    assert result.pvalue == pytest.approx(chi2.sf(result.statistic, 2), rel=1e-6, abs=0)
    np.testing.assert_allclose(result.mean_ranks, np.mean(parts, axis=1))
    error = np.sqrt(inflation * 300 * 301 / 12 * 2 / 100)
    raw = [
        2 * norm.sf(abs(parts[a].mean() - parts[b].mean()) / error)
        for a, b in [(0, 1), (0, 2), (1, 2)]
    ]
    holm = np.maximum.accumulate(np.sort(raw) * [3, 2, 1]).clip(max=1)[np.argsort(np.argsort(raw))]
    assert list(result.pairwise_pvalues) == [("A", "B"), ("A", "C"), ("B", "C")]
    np.testing.assert_allclose(list(result.pairwise_pvalues.values()), holm, rtol=1e-6)
    np.testing.assert_allclose(result.to_frame("pairs")["factor"], [2, 1, 0.5], rtol=0.2)
    np.testing.assert_allclose(result.scales[1] / result.scales[0], 2, rtol=0.3)


def test_levels_and_the_form_of_the_input_do_not_matter():
    expected = compare_groups(DATA, KEYS)
    moved = DATA + 64 * np.repeat([0, 1, -2], 100)[:, None]
    frame = pd.DataFrame(moved, columns=list("xyz")).assign(machine=KEYS)
    dated = frame.set_axis(np.tile(pd.date_range("2024", periods=100), 3))
    for data, groups in [
        (frame, "machine"),
        (dated, "machine"),
        (pl.from_pandas(frame), "machine"),
        (moved, list(KEYS)),
    ]:
        np.testing.assert_allclose(compare_groups(data, groups).mean_ranks, expected.mean_ranks)


@pytest.mark.parametrize(
    "depth", ["halfspace", "mahalanobis", "mcd", "functional", lambda x: -np.abs(x).sum(axis=1)]
)
def test_any_depth_and_saving(depth):
    result = compare_groups(DATA, KEYS, depth)
    assert result.pvalue < 1e-6
    assert result.mean_ranks.argmin() == 1
    for copy in (depthcp.from_json(result.to_json()), pickle.loads(pickle.dumps(result))):
        assert (copy, str(copy)) == (result, str(result))
        assert not copy.scales.flags.writeable
        assert copy.plot().lines[-1].get_ydata().tolist() == result.mean_ranks.tolist()


def test_constant_groups_do_not_differ():
    assert compare_groups(np.ones(400), np.arange(400) // 200).pvalue == 1


def test_small_independent_groups_are_not_taken_for_dependent():
    groups = np.arange(350) // 7
    samples = np.random.default_rng(0).normal(size=(30, 350)) * np.where(groups % 2, 10, 1)
    results = [compare_groups(own, groups) for own in samples]
    assert sum(any("dependent" in note for note in own.notes) for own in results) <= 2
    assert max(own.pvalue for own in results) < 0.01


def test_dependence_is_allowed_for_even_if_the_groups_take_turns():
    pvalues = []
    for seed in range(40):
        walks = np.random.default_rng(seed).normal(size=(200, 2)).cumsum(axis=0)
        allowed = compare_groups(walks.ravel(), [1, 2] * 200)
        plain = compare_groups(walks.ravel(), [1, 2] * 200, dependence="none")
        assert "successive rows are dependent" in allowed.notes[0]
        pvalues.append([allowed.pvalue, plain.pvalue])
    rejected = (np.array(pvalues) < 0.05).sum(axis=0)
    assert rejected[0] <= 4 < 20 <= rejected[1]


def test_missing_values():
    data = DATA.copy()
    data[7, 1] = np.nan
    keys = pd.Series(KEYS).mask(np.arange(300) == 250)
    with pytest.raises(ValueError, match="column 1 has 1 missing value, at row 7"):
        compare_groups(data, KEYS)
    with pytest.raises(ValueError, match="row 250 has no group"):
        compare_groups(DATA, keys)
    result = compare_groups(data, keys, missing="drop")
    assert (result.sizes.tolist(), result.notes[0][:14]) == ([99, 100, 99], "Dropped 2 rows")


@pytest.mark.parametrize(
    ("groups", "said"),
    [
        (["A"] * 300, "there must be 2 to 1,000 groups, not 1"),
        (["A"] * 297 + ["B"] * 3, "group 'B' has 3 usable rows"),
        (["A", "B"] * 10, "groups has 20 rows, and data has 300"),
        ("machine", "groups names 'machine'"),
        (np.zeros((300, 2)), "groups must be one column"),
    ],
)
def test_refusals(groups, said):
    with pytest.raises(ValueError, match=said):
        compare_groups(DATA, groups)


def test_constant_and_huge_values():
    result = compare_groups(np.ones(20), [0, 1] * 10)
    assert (result.pvalue, result.pairwise_pvalues) == (1, {(0, 1): 1})
    assert "No difference could have been found" in str(result)
    assert compare_groups(DATA / np.abs(DATA).max() * 1.7e308, KEYS).pvalue < 1e-6


def test_a_rise_in_scale_that_correlation_hides_is_noted():
    random = np.random.default_rng(0)
    calm = random.normal(size=(300, 2))
    noisy = random.multivariate_normal([0, 0], [[2, 1.7], [1.7, 2]], 300)
    result = depthcp.compare_groups(np.vstack([calm, noisy]), np.repeat(["A", "B"], 300))
    assert result.pvalue > 0.05
    assert "more variable in group 'B' than in 'A'" in result.notes[0]
    for other in (random.normal(size=(300, 2)), 2 * calm):
        assert not depthcp.compare_groups(np.vstack([calm, other]), np.repeat([0, 1], 300)).notes


def test_groups_that_are_a_column_of_the_data_are_not_analysed_and_keep_their_order():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(90, 2)), columns=["a", "b"])
    order = ["low", "mid", "high"]
    frame["load"] = pd.Categorical(np.repeat(order[::-1], 30), order, ordered=True)
    result = depthcp.compare_groups(frame, frame["load"])
    assert (result.columns, list(result.groups)) == (("a", "b"), order)


def test_the_frame_of_groups():
    data = np.random.default_rng(0).normal(size=300) * np.repeat([1, 4], [100, 200])
    frame = depthcp.compare_groups(data, np.repeat(["A", "B"], [100, 200])).to_frame()
    assert frame[["group", "n_rows"]].to_numpy().tolist() == [["A", 100], ["B", 200]]
    assert frame["scale_0"].tolist() == pytest.approx([1, 4], rel=0.2)
