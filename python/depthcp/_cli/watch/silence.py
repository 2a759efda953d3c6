"""Raises an alarm when the newest row has grown old, and says when rows come back."""

import queue
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timezone

import pandas as pd

from depthcp._cli import streams
from depthcp._cli.messages import CommandError
from depthcp._cli.watch.feed import Feed
from depthcp._cli.watch.sources import Lines
from depthcp._monitor.alarm import Alarm
from depthcp._storage.layout import Times
from depthcp._text import label_text

# The seconds with no lines after which the clock is looked at. A pipe's writer may pause for less.
_TICK = 0.5


def with_ticks(source: Iterator[Lines]) -> Iterator[Lines | None]:
    """The same, with None whenever it has paused and nothing comes."""
    arrived: queue.Queue[Lines | BaseException] = queue.Queue()

    def read() -> None:
        try:
            while True:
                arrived.put(next(source))
                arrived.join()
        except BaseException as end:
            arrived.put(end)

    # A thread, since Windows cannot wait on a pipe for a limited time.
    threading.Thread(target=read, daemon=True).start()
    has_paused = True
    while True:
        try:
            lines = arrived.get(timeout=_TICK)
        except queue.Empty:
            if has_paused:
                yield None
            continue
        if isinstance(lines, StopIteration):
            return
        if isinstance(lines, BaseException):
            raise lines
        has_paused = lines.is_pause
        yield lines
        arrived.task_done()


class Silence:
    """Times are in microseconds, as those of rows are."""

    def __init__(self, feed: Feed, times: Times, seconds: float, since: float | None) -> None:
        if feed.kind != "dates":
            raise CommandError("--max-silence needs rows with dates. Name their column in --time.")
        self.since = since
        """The time of the last row before a silence that has been reported."""
        self._feed = feed
        self._longest = 1e6 * seconds
        self._is_local = times.zone is None and not times.has_offsets
        self._started = time.monotonic()
        self._is_ahead = False

    def _now(self) -> float:
        """On the rows' own clock, which is the machine's if they have no zone."""
        now = datetime.now() if self._is_local else datetime.now(timezone.utc)
        return 1_000_000 * int(now.replace(tzinfo=timezone.utc).timestamp())

    def _age(self, newest: float) -> float:
        if not self._is_local:
            return 1e6 * time.time() - newest
        # Of a time that the clock shows twice, the later that has passed counts.
        local = datetime.fromtimestamp(newest / 1e6, timezone.utc).replace(tzinfo=None)
        ages = [time.time() - local.replace(fold=fold).timestamp() for fold in (0, 1)]
        return 1e6 * min((age for age in ages if age >= 0), default=max(ages))

    def _report(self, now: float, since: float, *, back: bool) -> None:
        labels = pd.DatetimeIndex(self._feed.labels([int(now), int(since)]))
        row = self._feed.n_rows - 1
        alarm = Alarm(row, row, labels[0], labels[1], "fell", (), (), "silence")
        self._feed.report(replace(alarm, direction="rose", back=True) if back else alarm)

    def remind(self, since: float | None) -> None:
        """At the end of a run that began in the silence with this `since`."""
        if since is not None and since == self.since:
            streams.say(
                f"note: the silence after {label_text(self._feed.labels([since])[0])} goes on."
            )

    def is_ripe(self) -> bool:
        """Whether the run has lasted as long as a silence."""
        return 1e6 * (time.monotonic() - self._started) > self._longest

    def look(self, *, is_idle: bool) -> None:
        """`is_idle` says that no rows are waiting to be read."""
        newest = self._feed.newest()
        age = self._age(newest)
        if self.since is not None and newest != self.since and age <= self._longest:
            self._report(newest, self.since, back=True)
            self.since = None
        elif self.since is None and is_idle and age > self._longest:
            self._report(self._now(), newest, back=False)
            self.since = newest
        if age < -self._longest and not self._is_ahead:
            self._is_ahead = True
            streams.say(
                "note: the newest row is ahead of the clock, so a silence would show late. "
                "If its times are in another zone, start afresh with --time-zone."
            )
