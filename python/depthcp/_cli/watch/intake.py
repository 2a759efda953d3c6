"""Takes lines through each stage, so that each is taken once or is named."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from depthcp._cli import streams
from depthcp._cli.watch.bulk import Block, clean_block
from depthcp._cli.watch.feed import Feed
from depthcp._cli.watch.order import Order
from depthcp._cli.watch.overlap import FIRST, RECENT, Overlap
from depthcp._cli.watch.parsing import Parser, Row
from depthcp._cli.watch.pauses import Gap
from depthcp._cli.watch.sources import Lines
from depthcp._cli.watch.state import State
from depthcp._cli.watch.text import shown
from depthcp._text import counted

# One bad line sends so many the slow way. The first are few, since a header may be among them.
_FIRST_CHUNK = 256
_CHUNK = 1 << 17


def _chunks(lines: list[str]) -> Iterator[list[str]]:
    bounds = [0, *range(_FIRST_CHUNK, len(lines), _CHUNK), len(lines)]
    return (lines[start:stop] for start, stop in pairwise(bounds) if stop > start)


class Intake:
    """The first rows of a file are kept in a backlog until it is known which of them are new."""

    def __init__(self, state: State, style: str) -> None:
        self.feed = Feed(state.monitor, state.layout, state.pauses, style)
        self._state = state
        self._position = state.position
        self._memory = state.memory
        self._parser = Parser(state.layout, state.arrangement, state.names)
        self._order = Order(self.feed, state.layout.times, state.held) if self.feed.kind else None
        self._refuses_gaps = state.monitor._settings["missing"] == "raise"
        self._backlog: list[Row] | None = None
        self._keys: list[str] = []
        self._gap = Gap.NONE
        self._was_late = False

    @property
    def state(self) -> State:
        """From before the backlog, which a later run must read again."""
        position = self._state.position
        position = position._replace(gap=max(self._gap, position.gap))
        held = self._order.held if self._order else None
        return self._state._replace(position=position, held=held)

    def _flush(self) -> None:
        self.feed.flush()
        if self._backlog is None:
            arrangement = self._parser.arrangement
            self._state = self._state._replace(position=self._position, arrangement=arrangement)

    def _end_file(self) -> None:
        """No more will come of the current file."""
        if self._backlog is not None:
            self._add(self._parser.rest())
        # A place just below a header would fit every file, so none is saved until a row has come.
        if self._backlog:
            self._settle(is_final=True)
            self._flush()

    def take(self, lines: Lines) -> None:
        if lines.is_start:
            self._end_file()
            self._parser.begin()
            self._backlog, self._keys = [], []
            self._gap = max(self._gap, lines.gap)
        if lines.fault is None:
            self._parser.keys.block = lines.lines
            for chunk in _chunks(lines.lines):
                self._take_lines(chunk)
        elif lines.lines:
            for line in lines.lines:
                self.feed.skip(line, lines.fault)
        else:
            self.feed.warn(lines.fault)
        self._position = lines.position
        if self._backlog and lines.is_pause:
            self._settle(is_final=False)
        if self._order and lines.is_pause:
            self._order.pause()
        self._flush()

    def finish(self, *, is_saved: bool, can_read_again: bool) -> None:
        """The run ends."""
        can_wait = self._backlog is not None and is_saved and can_read_again
        if can_wait and (
            not self._backlog or self._are_all_old(self._memory.overlap(self._keys), surely=True)
        ):
            streams.say("note: the file has no new rows yet.")
            return
        self._end_file()
        if self._order:
            self._order.finish(is_saved=is_saved)
        self.feed.flush()

    def _take_lines(self, lines: list[str]) -> None:
        if self._order:
            self._order.refresh()
        block = clean_block(lines, self._state.layout, self._parser.arrangement)
        rows: list[Row] = []
        try:
            if block is None or self._parser.is_at_top:
                rows += self._parser.rows(lines)
            elif self._is_plain(block):
                # The last row's time has no next one to vouch for it.
                self._take_block(block.part(slice(-1)))
                rows = block.part(slice(-1, None)).rows()
            else:
                rows = block.rows()
        finally:
            # The rows above a header that is refused still raise their alarms.
            self._add(rows)
            self.feed.flush()
        if self._backlog and self._is_past(self._backlog):
            self._settle(is_final=False)
            self.feed.flush()

    def _is_plain(self, block: Block) -> bool:
        """Whether no row of it needs to be judged alone."""
        if self._backlog is not None or (
            self._refuses_gaps and not np.isfinite(block.values).all()
        ):
            return False
        return self._order is None or self._order.are_in_order(block.times)

    def _take_block(self, block: Block) -> None:
        self.feed.take_block(block)
        latest = slice(max(FIRST, len(block.lines) - RECENT), None)
        remembered = block.part(slice(FIRST)).rows() + block.part(latest).rows()
        for row in remembered:
            self._memory.add(row.key)
        self._memory.count += len(block.lines) - len(remembered)
        if self._order:
            self._order.refresh()

    def _add(self, rows: list[Row]) -> None:
        if self._backlog is None:
            for row in rows:
                self._offer(row, row.key)
        else:
            self._backlog += rows
            self._keys += (row.key for row in rows)

    def _offer(self, row: Row, key: str) -> None:
        is_late = False
        if row.fault is not None:
            self.feed.skip(row.line, row.fault)
        elif self._refuses_gaps and not all(map(math.isfinite, row.values)):
            reason = "a value is missing. To take such lines, start with --missing mask"
            self.feed.skip(row.line, reason)
        elif self._order is None:
            self.feed.take(row)
        else:
            is_known = row.time <= self._order.last and key in self._memory.recent
            self._order.offer(row, is_known=is_known)
            is_late = row.latest < self._order.last and self._order.held is None
        # A long run of old lines must not push the rows that were taken out of the memory.
        if not (is_late and self._was_late):
            self._memory.add(key)
        self._was_late = is_late

    def _is_past(self, rows: list[Row]) -> bool:
        """Whether the dates have passed the last that was taken, in more than one row."""
        if self._order is None or self.feed.kind != "dates" or len(rows) < 2:
            return False
        return all(row.fault is None and row.time > self._order.last for row in rows[-2:])

    def _are_all_old(self, overlap: Overlap | None, *, surely: bool) -> bool:
        if overlap is not None:
            return overlap.is_partial
        if self._memory.may_all_be_old(self._keys, surely=surely):
            return True
        if surely or self._order is None or self.feed.kind != "dates" or not self._backlog:
            return False
        return self._order.first <= self._backlog[-1].time < self._order.last

    def _by_time(self, rows: list[Row]) -> Overlap | None:
        """With no count of the rows that were read, their times must serve."""
        if self._order is None or self._memory.count:
            return None
        # The file's tail would have shown an overlap, so such a counter has started again.
        if self.feed.kind == "numbers" and self._memory.recent:
            return None
        old = [n for n, row in enumerate(rows, 1) if not row.fault and row.time == self._order.last]
        return Overlap(old[-1]) if old else None

    def _check_gap(self, first: Row) -> None:
        is_likely = self._gap == Gap.LIKELY
        if self._order.follows_loss(first, self._gap) if self._order else is_likely:
            cause = "a file before it is gone, was truncated, or has an unexpected name"
            hole = "" if is_likely else "the pause is unlike the log's earlier ones, as when "
            self.feed.warn(f"rows may be lost before the line {shown(first.line)}: {hole}{cause}")

    def _settle(self, *, is_final: bool) -> None:
        """Drop the backlog's old rows and take the others, unless more must be seen first."""
        rows, keys = self._backlog or [], self._keys
        overlap = self._memory.overlap(keys) or self._by_time(rows)
        are_all_old = self._are_all_old(overlap, surely=is_final)
        if are_all_old and not is_final:
            return
        self._backlog, self._keys = None, []
        size, inserted, _ = overlap or Overlap(len(rows) if are_all_old else 0)
        first = next((row for row in rows if row.fault is None), None)
        if size:
            streams.say(f"note: skipped {counted(size, 'line')} that had already been read.")
        elif self._gap and first:
            self._check_gap(first)
        if size or first:
            self._gap = Gap.NONE
        for row in (rows[index] for index in inserted):
            self.feed.skip(row.line, row.fault or "it was inserted among lines already read")
        if not are_all_old:
            self._memory.begin(keys[:size])
        for row, key in zip(rows[size:], keys[size:], strict=True):
            self._offer(row, key)
