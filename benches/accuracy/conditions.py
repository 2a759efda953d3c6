"""Series whose level and scale follow a condition, with or without a change of their own."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter

from depthcp.simulate import Simulation

from .case import Case

N = 2000
# The condition of each row, its level and its scale.
Effect = tuple[np.ndarray, np.ndarray, np.ndarray]


def slow_load(random: Generator, n_rows: int = N) -> Effect:
    load = lfilter([np.sqrt(1 - 0.98**2)], [1, -0.98], random.normal(size=n_rows + 200))[200:]
    return load, 4 * np.sin(1.5 * load) + 2 * load**2, np.exp(0.5 * load)


def products(random: Generator, n_rows: int = N) -> Effect:
    codes = random.integers(3, size=-(-n_rows // 40)).repeat(40)[:n_rows]
    return np.array(list("ABC"))[codes], np.array([0, 5, -3])[codes], np.array([1, 2.5, 0.5])[codes]


def coded_products(random: Generator, n_rows: int = N) -> Effect:
    """A hundred, each with a whole number, in runs of four rows."""
    codes = random.integers(100, size=-(-n_rows // 4)).repeat(4)[:n_rows]
    return codes, random.normal(0, 5, 100)[codes], random.lognormal(0, 0.5, 100)[codes]


def series(
    effect: Callable[[Generator], Effect], width: int, seed: int, factor: float = 1, step: float = 0
) -> Simulation:
    """The noise is t5, and any change lies in the middle two fifths."""
    random = np.random.default_rng(seed)
    condition, level, scale = effect(random)
    change = int(len(level) * random.uniform(0.3, 0.7))
    after = (np.arange(len(level)) >= change)[:, None]
    noise = random.standard_t(5, (len(level), width)) * np.where(after, factor, 1)
    values = level[:, None] * np.arange(1, width + 1) + scale[:, None] * noise + step * after
    changes = [change] * (factor != 1 or step != 0)
    return Simulation(pd.DataFrame(values).assign(condition=condition), np.array(changes, np.int64))


def cases() -> list[Case]:
    found = []
    case = partial(Case, options={"given": "condition"}, margin=40)
    for name, effect, alone in [
        ("a slow load", slow_load, 0.934),
        ("three products", products, 0.941),
        ("100 products by number", coded_products, 0.9),
    ]:
        for width, least in [(1, alone), (3, 0.8)]:
            make = partial(series, effect, width)
            where = f"given {name}, d = {width}"
            calm = {"false alarms": (0, 0.1)}
            found.append(case(f"no change, {where}", make, calm))
            found.append(case(f"scale x 2, {where}", partial(make, factor=2), {"F1": (least, 1)}))
        step = partial(series, effect, 1, step=8)
        targets = {"F1 of steps": (0.8, 1), "false changes": (0, 0.1)}
        found.append(case(f"a step of 8, given {name}, d = 1", step, targets))
    return found
