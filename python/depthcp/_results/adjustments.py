"""What `detect` did to the columns and what conditions explained, as objects and sentences."""

from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache

from depthcp import _seasons
from depthcp._contents import adjustment as public
from depthcp._contents.series import Series
from depthcp._core import Adjustment, Detection
from depthcp._messages import Message, Option
from depthcp._results.wording import capitalised, columns
from depthcp._text import counted, grouped, label_text, listed

# By whether logarithms were taken, and whether differences were.
_TRANSFORMS = {
    (False, True): "behaves like a random walk, so its differences were analysed",
    (True, True): "behaves like a geometric random walk, so its log returns were analysed",
    (True, False): "grows or shrinks by a percentage, so its logarithms were analysed",
}
_REPEATS = {
    "held": "has values that are held for several rows, so its repeats were masked",
    "interpolated": "is interpolated between its readings, so the rows between them were masked",
    "coarse": "is coarsely rounded, so only a lasting change in it could be found",
}


# A frozen class with so many fields is slow to make, and the same few recur from series to series.
_adjustment = lru_cache(maxsize=4096, typed=True)(public.Adjustment)

# The columns that get a sentence each: those of which the conditions explain most.
_NAMED = 5
# Scales that differ by less are much the same. It is the usual limit of equivalence for a ratio.
_SAME_SCALE = 1.25


def built(
    done: Sequence[Adjustment],
    names: Sequence[Hashable],
    seasons: tuple[_seasons.Period, ...],
    transform: str | None,
) -> tuple[public.Adjustment, ...]:
    """One for each column. The core lists only the columns that it did something to."""
    logarithm = transform == "log-returns"
    differenced = transform is not None

    def converted(name: Hashable, record: Adjustment | None) -> public.Adjustment:
        if record is None:
            return _adjustment(name, seasons, logarithm=logarithm, differenced=differenced)
        return _adjustment(
            column=name,
            seasons=seasons,
            seasonal_level=record.seasonal,
            logarithm=logarithm or record.logarithm,
            differenced=differenced or record.differenced,
            trend=record.trend,
            steps=tuple(record.steps),
            autoregression=record.order,
            masked=record.masked,
            repeats=record.habit,
            usual_value=record.usual_value,
            stuck=tuple(record.stuck),
            paced=record.paced,
        )

    by_column = {record.column: record for record in done}
    return tuple(converted(name, by_column.get(number)) for number, name in enumerate(names))


def _level(adjustment: Adjustment) -> str:
    removed = ["a seasonal component"] if adjustment.seasonal else []
    if adjustment.trend:
        removed.append("a linear trend")
    if adjustment.steps:
        removed.append("shifts in level")
    if adjustment.order:
        removed.append(f"autocorrelation (order {adjustment.order})")
    transform = _TRANSFORMS.get((adjustment.logarithm, adjustment.differenced))
    actions = [transform] if transform else []
    if removed:
        *others, last = removed
        parts = f"{', '.join(others)} and {last}" if others else last
        actions.append(f"had {parts} removed to measure its variability")
    return ", and it ".join(actions)


def _predicates(record: Adjustment) -> list[str]:
    """What there is to say of a column on each topic, which may be nothing."""
    repeats = _REPEATS.get(record.habit or "", "")
    if record.usual_value is not None:
        repeats = (
            f"is mostly constant, at {record.usual_value:g}, so how often it leaves that value "
            "and by how much were analysed separately"
        )
    stuck = [f"{first} to {last}" for first, last in record.stuck]
    return [
        "has missing values, which were masked" if record.missing else "",
        repeats,
        f"is stuck at one value in rows {listed(stuck)}" if stuck else "",
        _level(record),
        "had its increments scaled for uneven sampling intervals" if record.paced else "",
    ]


def notes(
    details: Detection, seasons: Sequence[_seasons.Period], names: Sequence[Hashable]
) -> Iterator[str]:
    """On each topic, one sentence for each group of columns that share a predicate."""
    if seasons:
        lengths = " and one of ".join(map(_seasons.in_words, seasons))
        yield (
            f"Allowed for a season of {lengths}: each row was ranked among those at the same phase."
        )
    done = details.adjustments
    for topic in zip(*map(_predicates, done), strict=True):
        said = ((text, record.column) for text, record in zip(topic, done, strict=True) if text)
        for text, numbers in grouped(said).items():
            each = "each of " if len(numbers) > 1 else ""
            yield capitalised(f"{each}{columns(numbers, names)} {text}.")


def _explained(record: Adjustment) -> list[str]:
    parts = []
    if record.explained_share >= 0.01:
        share = f"{record.explained_share:.0%}".replace("100%", "over 99%")
        parts.append(f"they explain {share} of its variance")
    if record.explained_range >= _SAME_SCALE:
        parts.append(f"its scale varies x{record.explained_range:.2g} between them")
    return parts


def condition_notes(details: Detection, series: Series, transform: str | None) -> Iterator[str]:
    if details.conditions is None or series.given is None:
        return
    strata, unjudged, confounded = details.conditions
    given = series.given.in_words
    yield (
        f"Allowed for {given}: each row was compared with those in similar conditions "
        f"({strata} {'stratum' if strata == 1 else 'strata'})."
    )
    if transform:
        yield Message("The conditions were taken as they are, with no ", Option("transform"), ".")
    most = sorted(details.adjustments, key=lambda r: (-r.explained_share, -r.explained_range))
    explained = [record for record in most if _explained(record)]
    for record in explained[:_NAMED]:
        name = series.columns[record.column]
        yield f"Column {name!r} depends on the conditions: {', and '.join(_explained(record))}."
    if rest := explained[_NAMED:]:
        others = listed(repr(series.columns[record.column]) for record in rest)
        yield f"The conditions also affect {others}."
    if unjudged:
        rows = counted(unjudged, "row")
        yield f"{rows} could not be tested, since the condition is missing or too rare."
    if confounded:
        labels = series.labels(confounded)
        places = list(map(str, confounded))
        if labels is not None:
            places = [f"{row} ({label_text(x)})" for row, x in zip(confounded, labels, strict=True)]
        yield (
            f"The conditions after row {listed(places, 3)} are new, or those before it never "
            "return. So a change there is confounded with their effect."
        )
