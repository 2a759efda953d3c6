import itertools
import math

import numpy as np
import pytest

from depthcp import metrics

N_ROWS = 25


def random_lists(count=200):
    generator = np.random.default_rng(0)
    for _ in range(count):
        yield [
            generator.choice(np.arange(1, N_ROWS), generator.integers(1, 6), replace=False)
            for _ in range(2)
        ]


def most_matches(true, found, margin):
    shorter, longer = sorted((true, found), key=len)
    return max(
        sum(abs(a - b) <= margin for a, b in zip(shorter, chosen, strict=True))
        for chosen in itertools.permutations(longer, len(shorter))
    )


@pytest.mark.parametrize("margin", [0, 1, 2.5, 6, math.inf])
def test_matching_against_every_assignment(margin):
    for true, found in random_lists():
        matches = most_matches(true, found, margin)
        precision, recall = matches / len(found), matches / len(true)
        f1 = 2 * precision * recall / (precision + recall) if matches else 0
        assert metrics.precision(true, found, margin=margin) == precision
        assert metrics.recall(true, found, margin=margin) == recall
        assert metrics.f1_score(true, found, margin=margin) == pytest.approx(f1)


def test_nearest_neighbours_do_not_steal_a_match():
    assert metrics.f1_score([10, 15], [14, 19], margin=4) == 1


def test_hausdorff_against_all_distances():
    for true, found in random_lists():
        distances = np.abs(true[:, None] - found)
        expected = max(distances.min(axis=0).max(), distances.min(axis=1).max())
        assert metrics.hausdorff(true, found) == expected


def test_rand_index_against_all_pairs():
    for lists in random_lists():
        labels = [(np.arange(N_ROWS)[:, None] >= points).sum(axis=1) for points in lists]
        first, second = (label[:, None] == label for label in labels)
        expected = (first == second)[np.triu_indices(N_ROWS, 1)].mean()
        assert metrics.rand_index(*lists, N_ROWS) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("true", "found", "expected"),
    [
        ([], [], (0, 1, 1, 1, 0, 1)),
        ([2], [], (-1, 1, 0, 0, math.inf, 0.4)),
        ([], [2], (1, 0, 1, 0, math.inf, 0.4)),
    ],
)
def test_empty_lists(true, found, expected):
    assert expected == (
        metrics.count_error(true, found),
        metrics.precision(true, found, margin=1),
        metrics.recall(true, found, margin=1),
        metrics.f1_score(true, found, margin=1),
        metrics.hausdorff(true, found),
        metrics.rand_index(true, found, 5),
    )


@pytest.mark.parametrize("n_rows", [10**7, 10**12])
def test_rand_index_of_long_series(n_rows):
    half = n_rows // 2
    assert metrics.rand_index([half], [], n_rows) == (half - 1) / (n_rows - 1)
    # Moving a change by one row alters only the pairs that hold that row.
    assert metrics.rand_index([half], [half + 1], n_rows) == (n_rows - 2) / n_rows


def test_rand_index_of_one_row():
    assert metrics.rand_index([], [], 1) == 1


def test_many_unsigned_points():
    true = np.arange(100, 10**7, 100, dtype=np.uint32)
    assert metrics.hausdorff(true, true - 3) == 3
    assert metrics.f1_score(true, true - 3, margin=3) == 1
    assert metrics.f1_score(true, true - 3, margin=2) == 0


@pytest.mark.parametrize(
    ("found", "error", "message"),
    [
        ([1.5], TypeError, "integer row positions"),
        ([[1]], TypeError, "integer row positions"),
        (3, TypeError, "integer row positions"),
        ([0, 3], ValueError, "at least 1"),
        ([3, 1, 3], ValueError, "3 more than once"),
    ],
)
def test_bad_lists(found, error, message):
    with pytest.raises(error, match=message):
        metrics.count_error([1], found)


@pytest.mark.parametrize("margin", [-1, math.nan])
def test_bad_margin(margin):
    with pytest.raises(ValueError, match="margin"):
        metrics.f1_score([1], [1], margin=margin)


@pytest.mark.parametrize(
    ("n_rows", "error", "message"),
    [(10, ValueError, "end of the series"), (0, ValueError, "at least 1"), (1e2, TypeError, "int")],
)
def test_bad_length(n_rows, error, message):
    with pytest.raises(error, match=message):
        metrics.rand_index([5], [5, 10], n_rows)
