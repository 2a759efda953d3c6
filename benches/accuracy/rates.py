"""How often the tests of the paper and `compare_groups` reject, on rows with no change."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

import depthcp
from depthcp.simulate import Simulation

from .case import Case
from .processes import autoregression, garch
from .series import N

_NOISES: dict[str, Callable[[Generator, tuple[int, int]], np.ndarray]] = {
    "normal": lambda random, shape: random.normal(size=shape),
    "lognormal": lambda random, shape: random.lognormal(size=shape),
    "Poisson counts of mean 0.7": lambda random, shape: random.poisson(0.7, shape),
    "Poisson counts of mean 1.7": lambda random, shape: random.poisson(1.7, shape),
    "AR(1) at 0.85": lambda random, shape: autoregression(random.normal(size=shape), 0.85),
    "GARCH(0.1, 0.8)": lambda random, shape: garch(random.normal(size=shape)),
}


def _groups(data: np.ndarray, **options: str) -> bool:
    thirds = np.arange(len(data)) * 3 // len(data)
    return depthcp.compare_groups(data, thirds, threads=1, **options).pvalue < 0.05


def _single(data: np.ndarray, **options: str) -> bool:
    return depthcp.single_change(data, threads=1, **options).pvalue < 0.05


def _pelt(data: np.ndarray, **options: str) -> bool:
    return len(depthcp.kw_pelt(data, false_alarm=0.05, threads=1, **options).change_points) > 0


# Each test, and the most that it may reject.
_TESTS = {
    "compare_groups": (_groups, 0.08),
    "single_change": (_single, 0.1),
    "a spell": (partial(_single, alternative="epidemic"), 0.1),
    "kw_pelt": (_pelt, 0.1),
}


@dataclass(frozen=True)
class Rate(Case):
    test: str = ""

    def score(self, seed: int) -> dict[str, list[float]]:
        rejects = partial(_TESTS[self.test][0], self.make(seed).data)
        if "rejected" in self.targets:
            return {"rejected": [rejects()]}
        return {"power lost": [rejects(dependence="none") - rejects()]}


def _series(noise: str, width: int, factor: float, seed: int) -> Simulation:
    """The scale of the middle third has this `factor`."""
    data = _NOISES[noise](np.random.default_rng(seed), (N, width)).astype(np.float64)
    data[N // 3 : 2 * N // 3] *= factor
    return Simulation(data, np.array([N // 3, 2 * N // 3]))


def cases() -> Iterator[Case]:
    for test, (_, most) in _TESTS.items():
        for width in (1, 3):
            for noise in _NOISES:
                make = partial(_series, noise, width, 1)
                name = f"rates: {test}, {noise}, d = {width}"
                yield Rate(name, make, {"rejected": (0, most)}, test=test)
            make = partial(_series, "normal", width, 1 + 0.4 / width**0.5)
            name = f"rates: {test}, a weak change, d = {width}"
            yield Rate(name, make, {"power lost": (-1, 0.03)}, test=test)
