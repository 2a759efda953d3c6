"""Print the tables of regimes and covariances in docs/accuracy.md."""

import argparse
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from sklearn.covariance import ledoit_wolf
from sklearn.metrics import adjusted_rand_score

import depthcp

from .recorded import files

# A series, and the true regime of each row.
Labelled = tuple[np.ndarray, np.ndarray]
Simulator = Callable[[np.random.Generator], Labelled]

_MONTH = 21
_YEAR = 250


def _lasting(random: np.random.Generator, states: Sequence[int] | np.ndarray) -> np.ndarray:
    return np.repeat(states, random.integers(200, 401, len(states)))


def _states(random: np.random.Generator, count: int = 6) -> np.ndarray:
    """Those of the rows of so many segments, in which each of three appears."""
    while len(set(states := np.cumsum(random.integers(1, 3, count)) % 3)) < 3:
        pass
    return _lasting(random, states)


def of_scale(random: np.random.Generator) -> Labelled:
    states = _states(random)
    return random.standard_t(5, (len(states), 3)) * np.take([1, 2.2, 5], states)[:, None], states


def of_level(random: np.random.Generator) -> Labelled:
    states = _states(random)
    return random.standard_t(5, (len(states), 3)) + np.take([0, 2, 5], states)[:, None], states


def of_prices(random: np.random.Generator) -> Labelled:
    returns, states = of_scale(random)
    return 100 * np.exp(np.cumsum(returns / 200, axis=0)), states


def all_different(random: np.random.Generator) -> Labelled:
    states = _lasting(random, range(4))
    return random.standard_t(5, (len(states), 3)) * np.take([1, 4, 2, 8], states)[:, None], states


def market(random: np.random.Generator) -> np.ndarray:
    """Returns of 20 stocks with one factor, which are more correlated in the wilder regimes."""
    states = _states(random, 8)
    shared = np.take([0.2, 0.5, 0.7], states)[:, None]
    factor = random.normal(size=(len(states), 1)) * random.uniform(0.5, 1.5, 20)
    normal = np.sqrt(shared) * factor + np.sqrt(1 - shared) * random.normal(size=factor.shape)
    sizes = np.take([1, 2.2, 5], states) / np.sqrt(random.chisquare(5, len(states)) / 5)
    return normal * sizes[:, None] * random.lognormal(-5, 0.3, 20)


def rand_indices(series: Sequence[Labelled]) -> list[float]:
    results = depthcp.detect_many([data for data, _ in series], missing="mask")
    pairs = zip(series, results, strict=True)
    return [adjusted_rand_score(states, result.regime_numbers) for (_, states), result in pairs]


def recorded(shared: Path, name: str) -> list[Labelled]:
    return [
        (own.data, np.repeat(own.states, np.diff([0, *own.labels[0], len(own.data)])))
        for own in files.labelled(shared, name)
    ]


ESTIMATES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "`covariance()`": lambda past: depthcp.detect(past).covariance().to_numpy(),
    "the last 250 rows": lambda past: np.cov(past[-_YEAR:].T),
    "Ledoit and Wolf's, from those": lambda past: ledoit_wolf(past[-_YEAR:])[0],
}


def forecasts(
    markets: Iterable[np.ndarray], estimate: Callable[[np.ndarray], np.ndarray], first: int = _YEAR
) -> tuple[float, float]:
    """The yearly risk of the least-variance portfolio, and the log-likelihood of a return."""
    gains = []
    likelihoods = []
    for returns in markets:
        for today in range(first, len(returns) - _MONTH + 1, _MONTH):
            matrix = estimate(returns[:today])
            month = returns[today : today + _MONTH]
            weights = np.linalg.solve(matrix, np.ones(len(matrix)))
            gains.append(month @ weights / weights.sum())
            squares = np.mean(month.T * np.linalg.solve(matrix, month.T))
            spread = np.linalg.slogdet(2 * np.pi * matrix)[1] / len(matrix)
            likelihoods.append(-0.5 * (spread + squares))
    return float(np.std(gains) * np.sqrt(252)), float(np.mean(likelihoods))


def _line(name: str, measure: str, values: Sequence[float], target: float) -> str:
    mean = np.mean(values)
    error = np.std(values) / np.sqrt(len(values))
    return f"| {name} | {measure} | {mean:.3f} ± {error:.3f}{', missed' * int(mean < target)} |"


def _regimes(shared: Path | None, seeds: range) -> Iterator[str]:
    def simulated(simulator: Simulator) -> list[Labelled]:
        return [simulator(np.random.default_rng(seed)) for seed in seeds]

    yield "| series | measure | mean ± standard error |\n|---|---|--:|"
    for name, simulator in [
        ("six segments with scales of 1, 2.2 or 5", of_scale),
        ("prices with those returns", of_prices),
        ("six segments with levels of 0, 2 or 5", of_level),
    ]:
        yield _line(name, "adjusted Rand index", rand_indices(simulated(simulator)), 0.9)
    results = depthcp.detect_many([data for data, _ in simulated(all_different)])
    are_four = [len(own.regimes) == 4 for own in results]
    yield _line("four segments with scales 1, 4, 2, 8", "share with four regimes", are_four, 0.9)
    for name, target in [("mocap", 0.55), ("swim", 0.62)] if shared else []:
        indices = rand_indices(recorded(shared, name))
        yield _line(f"`{name}`", "adjusted Rand index", indices, target)


def _covariances(shared: Path | None, seeds: range) -> Iterator[str]:
    markets = {"simulated, 20 columns": ([market(np.random.default_rng(k)) for k in seeds], _YEAR)}
    if shared:
        stocks = [depthcp.read_table(shared / "data" / "european_stocks.csv").to_numpy()]
        markets["European stocks, from 2008"] = (stocks, _YEAR)
        markets["European stocks, from 2009"] = (stocks, 2 * _YEAR)
    yield f"| risk; log-likelihood | {' | '.join(ESTIMATES)} |\n|---|--:|--:|--:|"
    for name, (returns, first) in markets.items():
        figures = [forecasts(returns, estimate, first) for estimate in ESTIMATES.values()]
        cells = [f"{risk:.1%}; {likelihood:.3f}" for risk, likelihood in figures]
        is_missed = figures[0][0] > figures[1][0] or figures[0][1] < figures[2][1]
        yield f"| {name}{', missed' * is_missed} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.regimes", description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="picks a separate set of series")
    first = parser.parse_args().seed * 10**6
    folder = os.environ.get("DEPTHCP_REFERENCE_DIR")
    shared = Path(folder) if folder else None
    print(*_regimes(shared, range(first, first + 500)), "", sep="\n")
    print(*_covariances(shared, range(first, first + 10)), sep="\n")


if __name__ == "__main__":
    main()
