"""Judges each row's time: a single wrong one is skipped, and a clock that was reset is followed.

One row cannot tell the two apart. So a row with a suspect time is held until the next.
"""

import statistics
from itertools import pairwise

import pandas as pd

from depthcp._cli import streams
from depthcp._cli.watch.feed import Feed
from depthcp._cli.watch.parsing import Row
from depthcp._cli.watch.pauses import Gap
from depthcp._cli.watch.text import shown
from depthcp._clocks import is_put_back
from depthcp._reading.dates import HOUR
from depthcp._reading.raw import Cells
from depthcp._storage.layout import Times
from depthcp._text import label_text

# A gap is longer than so many sampling intervals. Two rows that changed places make one of two.
_GAP = 2
# When no next line has come, a row waits for one only beyond so many intervals, so that an alarm is
# not late after a weekend of hourly rows.
_LONG_GAP = 100
# Beyond so many intervals, a row is missing.
_NEXT = 1.5


class Order:
    def __init__(self, feed: Feed, times: Times, held: Row | None) -> None:
        self.held = held
        self._feed = feed
        self._is_local = feed.kind == "dates" and times.zone != "UTC" and not times.has_offsets
        # Whether the rows just before were old ones, and how many in a row went back.
        self._is_repeating = False
        self._behind = 0
        self.refresh()
        if not feed.pauses.sizes:
            feed.pauses.learn(feed.times()[1])

    def refresh(self) -> None:
        """Learn the sampling interval and the gaps from the monitor's latest rows."""
        self.first, times = self._feed.times()
        self.last = times[-1]
        steps = [after - before for before, after in pairwise(times) if after > before]
        self._interval = statistics.median_low(steps) if steps else 1
        gaps = (pair for pair in pairwise(times) if pair[1] - pair[0] > _GAP * self._interval)
        self._gaps = [gap for gap in gaps if gap[1] <= self.last]

    def follows_loss(self, row: Row, gap: Gap) -> bool:
        """Whether rows may be missing before a file's first. A hole that shows it is remembered."""
        last = self.last if self.held is None else self.held.time
        length = self._reading(row, last) - last
        if length <= _NEXT * self._interval:
            return length <= 0 and gap == Gap.LIKELY
        self._feed.flush()
        if gap == Gap.POSSIBLE and self._feed.pauses.is_usual(last, length):
            return False
        self._feed.pauses.add_hole(last, length)
        return True

    def are_in_order(self, times: Cells) -> bool:
        """Whether rows with these times would all be taken, but perhaps for the last."""
        is_settled = self.held is None and not self._is_repeating and not self._behind
        return is_settled and times[0] >= self.last and bool((times[1:] >= times[:-1]).all())

    def offer(self, row: Row, *, is_known: bool) -> None:
        """`is_known` says that a row with the same time and values was read before."""
        if self.held is not None:
            self._decide(self.held, row)
        time = self._reading(row, self.last)
        is_fall_back = not self._is_repeating and self._is_fall_back(self.last, time)
        is_back = time < self.last or (time == self.last and self._is_repeating)
        # A run of old lines ends at the last time, even if their values were written anew.
        ends_run = time == self.last and self._behind > 1
        self._is_repeating = (is_known and is_back and not is_fall_back) or ends_run
        self._behind = self._behind + 1 if time < self.last and not is_fall_back else 0
        if self._is_repeating:
            self._feed.skip(row.line, "it repeats an earlier line")
        elif is_fall_back:
            self._set_back(row, self.last - HOUR, "summer time ends")
        elif 0 <= time - self.last <= _GAP * self._interval:
            self._take(row._replace(time=time))
        elif time > self.last or self._may_be_reset(time):
            self.held = row._replace(time=time)
        else:
            self._skip(row)

    def pause(self) -> None:
        """No next line has come yet."""
        self._release(_LONG_GAP * self._interval)

    def finish(self, *, is_saved: bool) -> None:
        """No next line will come in this run. A gap is believed if the series is longer."""
        self._release(self.last - self.first)
        if self.held is not None and is_saved:
            line = shown(self.held.line)
            streams.say(f"note: the time of {line} looks wrong, so it waits for the next line.")
        elif self.held is not None:
            self._skip(self.held)
            self.held = None

    def _release(self, longest: float) -> None:
        if self.held is not None and 0 <= self.held.time - self.last <= longest:
            self._take(self.held)
            self.held = None

    def _decide(self, held: Row, following: Row) -> None:
        time = self._reading(following, held.time)
        goes_on = time >= held.time or self._is_fall_back(held.time, time)
        if held.time > self.last and time < self.last:
            self._release(self.last - self.first)
        elif held.time > self.last and goes_on:
            self._release(held.time - self.last)
        elif goes_on and time < self.last:
            self._set_back(held, held.time - self._interval, "the time goes back")
            self.held = None
        if self.held is not None:
            self._skip(held)
            self.held = None

    def _reading(self, row: Row, last: float) -> float:
        """Of the two times that a local clock's reading may stand for, the first after `last`."""
        is_past = row.time < last or (row.time == last and self._interval >= HOUR)
        return row.latest if is_past else row.time

    def _may_be_reset(self, time: float) -> bool:
        """A counter may start again anywhere. Dates only return from a jump that was wrong."""
        return self._feed.kind == "numbers" or any(low < time < high for low, high in self._gaps)

    def _is_fall_back(self, before: float, after: float) -> bool:
        """Whether a step back lies in an hour that local clocks show twice."""
        if not self._is_local or not 0 < before - after <= HOUR:
            return False
        local = pd.DatetimeIndex(self._feed.labels([before, after])).tz_localize(None)
        return is_put_back(*local.to_numpy())

    def _take(self, row: Row) -> None:
        if row.time - self.last > _GAP * self._interval:
            self._gaps.append((self.last, row.time))
        self.last = row.time
        self._feed.take(row)

    def _set_back(self, row: Row, before: float, cause: str) -> None:
        streams.say(f"note: {cause} at {shown(row.line)}, and reading continues from there.")
        self.last = min(before, row.time)
        self._behind = 0
        self._feed.set_back(self.last)
        self._gaps = [gap for gap in self._gaps if gap[1] <= self.last]
        self._take(row)

    def _skip(self, row: Row) -> None:
        way = "jumps ahead" if row.time > self.last else "goes back"
        last = label_text(self._feed.labels([self.last])[0])
        self._feed.skip(row.line, f"its time {way} from {last}")
