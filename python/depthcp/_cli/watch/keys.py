"""The cells of JSON records, whose keys may be left out, be added, or be renamed."""

import itertools
from typing import Any

from depthcp._cli.messages import CommandError
from depthcp._reading.arrays import cell_text
from depthcp._reading.layout import cell_kind
from depthcp._storage.layout import Layout, checksum, json_record, name_marks

# A log with more names makes up its keys as it goes, so a new one is no sign of a renaming.
_MOST_NAMES = 10_000


class RenamedError(CommandError):
    """A column has another name from here on, so no later line can be read."""

    def __init__(self, cause: str, needed: list[str]) -> None:
        super().__init__(
            f"{cause}, and the history's columns are {', '.join(map(repr, needed))}. "
            "Give them those names, or start afresh."
        )


def is_value(cell: str) -> bool:
    return cell_kind(cell) in ("number", "date") and not cell.endswith("%")


class Keys:
    """`known` are the checksums of the names that the log has had."""

    def __init__(self, layout: Layout, known: set[str]) -> None:
        self.block: list[str] = []
        """The lines that came at once, among which a key that is left out may come back."""
        self._known = known
        self._columns = layout.columns
        self._needed = layout.needed
        self._spellings = {name.casefold(): name for name in self._needed}
        self._met = set(self._needed)
        self._doubted: set[str] = set()

    def cells(self, line: str) -> list[str]:
        record = json_record(line)
        if not record.keys() <= self._met and len(self._known) < _MOST_NAMES:
            self._meet(line, record)
        if record.keys().isdisjoint(self._columns):
            raise CommandError("it is not a JSON record with the history's keys")
        return [cell_text(record.get(name)) for name in self._needed]

    def _meet(self, line: str, record: dict[str, Any]) -> None:
        """Learn the new keys, unless they stand in for a column's that does not come back."""
        self._met.update([key for key in record.keys() - self._met if checksum(key) in self._known])
        for key in record.keys() - self._met:
            # As in a header, the letters' case may change.
            if (name := self._spellings.get(key.casefold())) and name not in record:
                record[name] = record.pop(key)
        new = record.keys() - self._met
        if lacking := [name for name in self._needed if name not in record]:
            new = {key for key in new if is_value(cell_text(record[key]))}
            if new:
                self._check(line, new, lacking)
        self._known |= name_marks(new)

    def _check(self, line: str, new: set[str], lacking: list[str]) -> None:
        """One record with a new key in place of another may be a message. Two are a renaming."""
        is_repeated = not new.isdisjoint(self._doubted)
        following = itertools.islice(itertools.dropwhile(line.__ne__, self.block), 1, None)
        for later in map(json_record, following):
            is_repeated = is_repeated or not new.isdisjoint(later)
            if not (lacking := [name for name in lacking if name not in later]):
                return
        cause = f"the key {min(new)!r} in place of {lacking[0]!r}"
        if is_repeated:
            raise RenamedError(f"the records now have {cause}", self._needed)
        self._doubted |= new
        raise CommandError(f"it has {cause}")
