"""The page's tables, in Markdown."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from ..estimates import Estimate
from . import errors
from .claims import KW_PELT, Verdict
from .design import DISTRIBUTIONS
from .methods import DEPTHS, METHODS, RIVALS, rival
from .results import Results, shared, where


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _by_method(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for name, method in METHODS.items():
        if len(rows := where(table, method=name)):
            yield method.label, rows


def runs(rows: pd.DataFrame) -> str:
    counts = rows.groupby(["scenario", "n_rows", "n_columns"])["run"].max() + 1
    return " or ".join(str(count) for count in sorted(set(counts), reverse=True))


def _milliseconds(rows: pd.DataFrame) -> str:
    mean = errors.mean(rows, "ms")
    return format(mean, ".2f" if mean.value < 10 else ",.1f")


def _f1(rows: pd.DataFrame) -> str:
    return format(errors.mean(rows, "f1"), ".3f")


def _right_count(rows: pd.DataFrame) -> str:
    return format(errors.mean(rows, "right_count"), ".1%")


def by_distribution(table: pd.DataFrame) -> str:
    header = ["method", "runs", *(f"F1, {label}" for label in DISTRIBUTIONS.values())]
    rows = (
        [
            label,
            runs(rows),
            *(_f1(where(rows, distribution=name)) for name in DISTRIBUTIONS),
            _right_count(rows),
            _milliseconds(rows),
        ]
        for label, rows in _by_method(table)
    )
    return markdown([*header, "right count", "ms"], rows)


def wbs_depths(results: Results) -> str:
    return by_distribution(where(results.typical, method=[f"wbs-{depth}" for depth in DEPTHS]))


def by_length(results: Results) -> str:
    sizes = results.design.sizes
    both = where(results.scores, scenario=["1", "2"])
    longest = set(where(both, n_rows=sizes[-1])["method"])
    rows = (
        [
            label,
            f"{size:,}",
            runs(part),
            *(_f1(where(part, scenario=scenario)) for scenario in ("1", "2")),
            _right_count(part),
            _milliseconds(part),
        ]
        for label, rows in _by_method(where(both, method=list(longest)))
        for size, part in rows.groupby("n_rows")
    )
    header = ["method", "N", "runs", "F1, scenario 1", "F1, scenario 2", "right count", "ms"]
    return markdown(header, rows)


def false_alarms(results: Results) -> str:
    def rate(rows: pd.DataFrame) -> str:
        if rows.empty:
            return ""
        quiet = errors.mean(rows, "right_count")
        return format(Estimate(1 - quiet.value, quiet.error), ".1%")

    first, *longer = results.design.sizes
    header = ["method", "runs", f"N = {first:,}, normal", f"N = {first:,}, Cauchy"]
    rows = (
        [
            label,
            runs(rows),
            *(rate(where(rows, n_rows=first, distribution=name)) for name in ("normal", "cauchy")),
            *(rate(where(rows, n_rows=size)) for size in longer),
        ]
        for label, rows in _by_method(where(results.scores, scenario="none"))
    )
    return markdown([*header, *(f"N = {size:,}, both" for size in longer)], rows)


def wide(results: Results) -> str:
    rows = (
        [label, n_columns, runs(part), _f1(part), _milliseconds(part)]
        for label, rows in _by_method(where(results.scores, scenario="wide"))
        for n_columns, part in rows.groupby("n_columns")
    )
    return markdown(["method", "d", "runs", "F1", "ms"], rows)


def paper_claims(verdicts: Iterable[Verdict]) -> str:
    rows = (
        [own.statement, own.test, measured, "yes" if own.reproduced else f"**No.** {own.instead}"]
        for own, measured in verdicts
    )
    return markdown(["claim", "test", "measured", "reproduced"], rows)


def _groups(results: Results, *, pooled: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    light = where(results.first, distribution=["normal", "skew_normal"])
    for label, table, letter, size in [
        ("normal and skew-normal", light, "d", "n_columns"),
        ("Cauchy", where(results.first, distribution="cauchy"), "d", "n_columns"),
        ("submatrix", where(results.scores, scenario="submatrix"), "b", "block"),
    ]:
        if pooled:
            yield f"{label}, any {letter}", table
        else:
            yield from ((f"{label}, {letter} = {k}", rows) for k, rows in table.groupby(size))


def lead(table: pd.DataFrame, method: str, other: str) -> Estimate:
    """How far `method`'s F1 is above `other`'s on the same series."""
    first, second = shared(table[["method", "series", "run", "f1"]], method, other)
    return errors.mean(first.assign(lead=first["f1"] - second["f1"]), "lead")


def competitor_wins(results: Results, *, pooled: bool) -> str:
    def cell(table: pd.DataFrame, method: str, other: str) -> str:
        found = lead(table, method, other)
        return f"**{found:+.3f}**" if found.value > 2 * found.error else f"{found:+.3f}"

    rows = []
    for label, table in _groups(results, pooled=pooled):
        present = set(table["method"])
        leads = {m: lead(table, m, "detect") for m in METHODS if rival(m) and m in present}
        best = max(leads, key=lambda method: leads[method].value)
        winners = {rival(method) for method, (mean, error) in leads.items() if mean > 2 * error}
        rows.append(
            [
                label,
                METHODS[best].label,
                cell(table, best, "detect"),
                cell(table, best, KW_PELT),
                ", ".join(label for name, label in RIVALS.items() if name in winners) or "none",
            ]
        )
    header = ["series", "best competitor", "lead over `detect`", "lead over KW-PELT"]
    return markdown([*header, "clearly ahead of `detect`"], rows)


def faster_competitors(results: Results) -> str:
    seconds = results.first.groupby("method")["seconds"].mean()
    faster = {rival(method) for method in seconds.index[seconds < seconds["detect"]]}
    return ", ".join(label for name, label in RIVALS.items() if name in faster) or "none"
