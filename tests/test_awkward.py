"""Random mixtures of every awkward kind of column give a sound result, or a clear refusal."""

import numpy as np
import pandas as pd
import pytest

import depthcp

COLUMNS = [
    lambda x, rows: x,
    lambda x, rows: x.cumsum(),
    lambda x, rows: np.exp(np.clip(x.cumsum(), -700, 700)),
    lambda x, rows: np.round(x),
    lambda x, rows: np.round(x.cumsum() / 9),
    lambda x, rows: x * (x > 1),
    lambda x, rows: 1.0 * (x > 1.5),
    lambda x, rows: x[rows // 5],
    lambda x, rows: np.interp(rows, rows[::6], x[::6]),
    lambda x, rows: np.where(rows > len(x) / 2, 0.3, x),
    lambda x, rows: x * (rows % 12 < 5),
    lambda x, rows: x + 9 * np.sin(rows / 2),
    lambda x, rows: rows % 7 + 0.0,
    lambda x, rows: rows + 0.0,
    lambda x, rows: 0 * x,
    lambda x, rows: x * 1e-305,
    lambda x, rows: np.clip(x.cumsum(), -17, 17) * 1e307,
    lambda x, rows: np.where(rows % 9, x, 1e308 * np.sign(x)),
    lambda x, rows: np.where(x > 0.5, np.nan, x.cumsum()),
    lambda x, rows: np.where(rows < len(x) - 3, np.nan, x),
    lambda x, rows: np.where(rows < len(x) / 3, x, np.inf),
    lambda x, rows: np.nan * x,
]
INTERVALS = [
    lambda random, n: np.ones(n),
    lambda random, n: np.zeros(n),
    lambda random, n: random.integers(0, 2, n),
    lambda random, n: random.exponential(size=n) ** 4,
    lambda random, n: np.where(np.arange(n) == n // 2, 1e5, 1),
]


def draw(seed):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    n = pick(1, 2, 5, 19, 20, 21, 40, 41, 97, 300, 700)
    scale = np.where(np.arange(n) < n * random.random(), 1, pick(1, 5))
    columns = [
        pick(*COLUMNS)(random.normal(size=n) * scale, np.arange(n)) for _ in range(pick(1, 1, 2, 4))
    ]
    frame = pd.DataFrame(np.column_stack(columns))
    if pick(True, False):
        seconds = np.round(3600 * pick(*INTERVALS)(random, n).cumsum())
        frame.index = pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, "s")
    return frame, {
        "missing": pick("mask", "mask", "drop"),
        "season": pick("auto", "auto", "auto", None, 2, [12, 7.5], "1D"),
        "dependence": pick("auto", "auto", "none", "clustered"),
        "correlation": pick(False, True),
        "min_size": pick(1, 3, 10, 10),
        "transform": pick(None, None, None, "diff"),
        "false_alarm": pick(0.05, 0.2),
    }


@pytest.mark.parametrize("first", range(0, 1200, 300))
def test_a_result_is_sound(first):
    results = 0
    for seed in range(first, first + 300):
        frame, options = draw(seed)
        try:
            result = depthcp.detect(frame, **options)
        except ValueError as error:
            if not any(word in str(error) for word in ("season", "missing", "infinite")):
                raise
            continue
        results += 1
        steps = {event.position for event in result.events if "level" in event.kinds}
        for own in result.segments if len(result.segments) > 1 else ():
            is_beside_a_step = steps & {own.start, own.stop}
            least = min(2, options["min_size"]) if is_beside_a_step else options["min_size"]
            assert own.n_rows >= least, seed
        for change in result.changes:
            assert change.interval[0] <= change.position <= change.interval[1], seed
            assert change.pvalue <= options["false_alarm"], seed
            assert not np.isnan(change.factors).any(), seed
        assert depthcp.from_json(result.to_json()) == result, seed
        assert str(result).startswith("detect: "), seed
    assert results > 150


@pytest.mark.parametrize("first", [2000, 2200])
def test_known_changes_cut_any_series(first):
    results = 0
    for seed in range(first, first + 200):
        frame, options = draw(seed)
        frame = frame.reset_index(drop=True)
        known = np.random.default_rng(seed).integers(len(frame), size=1 + seed % 4)
        try:
            result = depthcp.detect(frame, **options, known=known, min_step=0.05)
        except ValueError as error:
            if not any(word in str(error) for word in ("season", "missing", "infinite")):
                raise
            continue
        results += bool(result.known)
        starts = [own.start for own in result.segments]
        assert starts == sorted([0, *result.known, *result.change_points]), seed
        assert all(own.n_rows for own in result.segments), seed
        for event in result.events:
            assert not any(
                event.position <= row <= (event.end or event.position) for row in result.known
            ), seed
        assert depthcp.from_json(result.to_json()) == result, seed
    assert results > 100
