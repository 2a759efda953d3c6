"""Known groups of rows and of curves, and series of curves."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numpy.random import Generator

import depthcp
from depthcp.simulate import Simulation

from .case import Case

GRID = np.linspace(0, 1, 100)
WIDTH = 0.05


@dataclass(frozen=True)
class Groups(Case):
    """The segments of the series are the groups. If one differs, it is the second."""

    def score(self, seed: int) -> dict[str, list[float]]:
        truth = self.make(seed)
        data, changes = truth.data, truth.change_points
        groups = np.searchsorted(changes, np.arange(len(data)), side="right")
        result = depthcp.compare_groups(data, groups, threads=1, **self.options)
        are_right = ((p < 0.05) == (1 in pair) for pair, p in result.pairwise_pvalues.items())
        rejected = result.pvalue < 0.05
        return {
            "rejected": [rejected],
            "rejected, with the right pairs": [rejected and all(are_right)],
        }


def _t3(random: Generator, n_rows: int, width: int) -> np.ndarray:
    return random.normal(size=(n_rows, width)) / np.sqrt(random.chisquare(3, (n_rows, 1)) / 3)


NOISES: dict[str, Callable[[Generator, int], np.ndarray]] = {
    "t3, d = 4": lambda random, n_rows: _t3(random, n_rows, 4),
    "exponential, d = 1": lambda random, n_rows: random.exponential(size=(n_rows, 1)),
    "Poisson counts, d = 2": lambda random, n_rows: random.poisson(2.7, (n_rows, 2)),
}


def three(noise: str, factor: float, seed: int) -> Simulation:
    random = np.random.default_rng(seed)
    sizes = random.integers(80, 121, 3)
    each = zip(sizes, (1, factor, 1), (0, 5, -20), strict=True)
    parts = [level + scale * NOISES[noise](random, size) for size, scale, level in each]
    return Simulation(np.concatenate(parts), sizes.cumsum()[:-1])


@cache
def _root(width: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(np.exp(-((GRID[:, None] - GRID) ** 2) / (2 * width**2)))
    return vectors * np.sqrt(values.clip(min=0))


def curves(rows: int, is_heavy: bool, variance: float, widening: float, seed: int) -> Simulation:
    """So many on each side of the change, with a squared exponential kernel."""
    random = np.random.default_rng(seed)
    shocks = (
        _t3(random, 2 * rows, len(GRID)) if is_heavy else random.normal(size=(2 * rows, len(GRID)))
    )
    after = np.sqrt(variance) * shocks[rows:] @ _root(WIDTH * widening).T
    data = np.concatenate([shocks[:rows] @ _root(WIDTH).T, after]) + 5 * np.sin(6 * GRID)
    return Simulation(data, np.array([rows]))


def dependent_curves(seed: int) -> Simulation:
    """Each follows the one before, with a weight of 0.7."""
    data = curves(150, False, 1, 1, seed).data
    for row in range(1, len(data)):
        data[row] = 0.7 * data[row - 1] + np.sqrt(1 - 0.7**2) * data[row]
    return Simulation(data[50:], np.array([], np.int64))


def cases() -> list[Case]:
    options = {"depth": "functional"}
    found: list[Case] = [
        Groups(
            f"three groups at other levels, {noise}",
            partial(three, noise, 1),
            {"rejected": (0, most)},
            1000,
        )
        for noise, most in zip(NOISES, (0.07, 0.08, 0.08), strict=True)
    ]
    targets = {"rejected": (0.85, 1), "rejected, with the right pairs": (0.85, 1)}
    found.append(
        Groups("one of three groups x 1.5, t3, d = 4", partial(three, "t3, d = 4", 1.5), targets)
    )
    for law, is_heavy, least in [("normal", False, 0.95), ("t3", True, 0.37)]:
        for change, variance, widening, target in [
            ("no difference", 1, 1, (0, 0.06)),
            ("variance x 1.5", 1.5, 1, (least, 1)),
            ("kernel width x 1.5", 1, 1.5, (least, 1)),
        ]:
            make = partial(curves, 50, is_heavy, variance, widening)
            name = f"50 + 50 {law} curves, {change}"
            # It takes this many runs to tell a rate of 5% from one of 6%.
            runs = 2000 if change == "no difference" else 400
            found.append(Groups(name, make, {"rejected": target}, runs, options))
    calm = {"false alarms": (0, 0.08)}
    for name, make, own in [
        ("no change, 300 t3 curves", partial(curves, 150, True, 1, 1), calm),
        ("no change, 250 curves that follow each other", dependent_curves, calm),
        (
            "variance x 1.5, 300 normal curves",
            partial(curves, 150, False, 1.5, 1),
            {"F1": (0.9, 1)},
        ),
        (
            "kernel width x 1.5, 300 normal curves",
            partial(curves, 150, False, 1, 1.5),
            {"F1": (0.9, 1)},
        ),
    ]:
        found.append(Case(name, make, own, 200, options))
    return found
