"""Print the monitor's figures, some of which are in docs/accuracy.md."""

import argparse
import math
import os
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from . import cases, faults, ordinary
from .cases import HAZARDS, HISTORY, LAWS
from .peers import PEERS

RUN_LENGTHS = (1000, 10_000, 100_000)
# Each monitor watches only this many run lengths, so that its first run counts for much.
MULTIPLE = 4
# Each change in scale and its columns, with the target for its mean delay.
DELAYS = {(2, 1): 18, (1.5, 5): 13, (0.7, 5): 21}
RUN_LENGTH = 10_000


def _mean(values: Iterable[float]) -> tuple[float, float]:
    array = np.fromiter(values, np.float64)
    return float(array.mean()), float(array.std(ddof=1) / math.sqrt(len(array)))


def _cell(mean: float, error: float, digits: int, low: float = 0, high: float = math.inf) -> str:
    return f"{mean:,.{digits}f} ± {error:,.{digits}f}{'' if low <= mean <= high else ' **missed**'}"


def _row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def _table(*header: str) -> None:
    print()
    _row(*header)
    print("|---|" + "--:|" * (len(header) - 1))


def _per_alarm(counts: Iterable[float], rows: float) -> tuple[float, float]:
    mean, error = _mean(counts)
    return rows / mean, rows * error / mean**2


def run_lengths(each: Callable[..., Iterable[float]]) -> None:
    _table("series", *(f"`run_length={length:_}`" for length in RUN_LENGTHS))
    for law in LAWS:
        for width in (5,) if "correlated" in law else (1, 5):
            target = (0.5, math.inf) if "cycle" in law else (0.75, 1.5)
            counts = (
                each(partial(cases.false_alarms, law, width, n, MULTIPLE)) for n in RUN_LENGTHS
            )
            _row(
                f"{law}, d = {width}",
                *(_cell(*_per_alarm(own, MULTIPLE), 2, *target) for own in counts),
            )


def hazards(each: Callable[..., Iterable[float]]) -> None:
    _table("series", "alarms over those promised")
    for name, hazard in HAZARDS.items():
        for width in hazard.widths:
            counts = each(partial(cases.hazard_alarms, name, width, RUN_LENGTH, MULTIPLE))
            _row(f"{name}, d = {width}", _cell(*_mean(n / MULTIPLE for n in counts), 2, high=2))


def steady(each: Callable[..., Iterable[float]]) -> None:
    _table("steady series", "alarms over those promised")
    rates = {name: _mean(each(partial(ordinary.steady_alarms, name))) for name in ordinary.STEADY}
    for name, rate in rates.items():
        _row(name, _cell(*rate, 2, high=math.inf if name == ordinary.SLOW else 4))
    others = [rate[0] for name, rate in rates.items() if name != ordinary.SLOW]
    _row(f"the mean, but for {ordinary.SLOW}", _cell(*_mean(others), 2, high=1.5))
    for name in ordinary.SEASONAL:
        _row(name, _cell(*_mean(each(partial(ordinary.seasonal_alarms, name))), 2, high=2))
    _table("the week after summer time starts or ends", "share with too many alarms")
    for name, most in (("times in their zone: any", 0), ("times in UTC: more than one", 1)):
        counts = each(partial(ordinary.summer_time_alarms, not most))
        _row(name, _cell(*_mean(count > most for count in counts), 2, high=0.15))


def small_changes(each: Callable[..., Iterable[float]]) -> None:
    _table("change in independent rows", "median delay")
    for name, (*_, most) in ordinary.SMALL.items():
        delay = np.median(list(each(partial(ordinary.small_delay, name))))
        _row(name, f"{delay:g}{' **missed**' * bool(delay > most)}")


def kinds(each: Callable[..., Iterable[float]]) -> None:
    _table("fault", "first alarm of the right kind and direction")
    for name, (is_told, least) in faults.FAULTS.items():
        _row(name, _cell(*_mean(each(is_told)), 2, low=least))


def recorded() -> None:
    if not (shared := os.environ.get("DEPTHCP_REFERENCE_DIR")):
        print("\nDEPTHCP_REFERENCE_DIR is not set, so the real series are left out.")
        return
    _table("real series", "value")
    for figure in (*faults.recorded(Path(shared)), *ordinary.metrics(Path(shared))):
        _row(figure.name, f"{figure.value:.3g}{'' if figure.meets() else ' **missed**'}")


def _peer_delay(name: str, threshold: float, factor: float, width: int, seed: int) -> int:
    alarms = PEERS[name].alarms(threshold, cases.shifted(factor, width, seed), HISTORY)
    return alarms[0] + 1 - HISTORY if alarms else HISTORY


def _peer_alarms(name: str, threshold: float, law: str, seed: int) -> int:
    data = LAWS[law](np.random.default_rng(seed), HISTORY + RUN_LENGTH, 5)
    return len(PEERS[name].alarms(threshold, data / (3**0.5 if law == "t3" else 1), HISTORY))


def _tuned(runs: int, name: str, width: int) -> float:
    return PEERS[name].tuned(RUN_LENGTH, width, HISTORY, runs)


def beside_peers(pool: Executor, each: Callable[..., Iterable[float]], runs: int) -> None:
    changes = (f"delay, x {factor}, d = {width}" for factor, width in DELAYS)
    _table("detector", *changes, "run length, normal", "run length, t3")
    laws = ("normal", "t3")
    delays = [
        _cell(*_mean(each(partial(cases.delay, *own))), 1, high=DELAYS[own]) for own in DELAYS
    ]
    counts = [each(partial(cases.false_alarms, law, 5, RUN_LENGTH, 1)) for law in laws]
    _row("`Monitor`", *delays, *(_cell(*_per_alarm(own, RUN_LENGTH), 0) for own in counts))
    for name in PEERS:
        tune = partial(_tuned, runs // 2, name)
        thresholds = dict(zip((1, 5), pool.map(tune, (1, 5)), strict=True))
        means = (
            _mean(each(partial(_peer_delay, name, thresholds[own[1]], *own))) for own in DELAYS
        )
        counts = [each(partial(_peer_alarms, name, thresholds[5], law)) for law in laws]
        _row(
            name,
            *(_cell(*own, 1) for own in means),
            *(_cell(*_per_alarm(own, RUN_LENGTH), 0) for own in counts),
        )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.monitor", description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="the series behind each figure")
    parser.add_argument("--seed", type=int, default=0, help="picks a separate set of series")
    parser.add_argument("--alone", action="store_true", help="leave out the other packages")
    options = parser.parse_args()
    seeds = range(options.seed * 10**6, options.seed * 10**6 + options.runs)
    with ProcessPoolExecutor() as pool:

        def each(measure: Callable[[int], float]) -> Iterable[float]:
            return pool.map(measure, seeds, chunksize=5)

        recorded()
        kinds(each)
        steady(each)
        small_changes(each)
        hazards(each)
        run_lengths(each)
        print(f"\nF1 for three changes: {_cell(*_mean(each(cases.three_changes)), 3, low=0.8)}")
        if not options.alone:
            beside_peers(pool, each, options.runs)


if __name__ == "__main__":
    main()
