"""The most memory that this process may use."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def _physical() -> float:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        return math.inf


def _limit_files() -> Iterator[Path]:
    """The memory limit files of this process's cgroups, version 2 or 1, and of those above them.

    A container may see its own group as the top one, whatever path the membership gives.
    """
    try:
        lines = _MEMBERSHIP.read_text(encoding="utf-8", errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        group = PurePosixPath(path.lstrip("/"))
        for folder in (group, *group.parents):
            if not controllers:
                yield _GROUPS / folder / "memory.max"
            elif "memory" in controllers.split(","):
                yield _GROUPS / "memory" / folder / "memory.limit_in_bytes"


def limit() -> float:
    """In bytes: the machine's memory, or a container's limit if that is lower."""
    lowest = _physical()
    for file in _limit_files():
        # A group with no limit has no file, or "max" in it.
        with contextlib.suppress(OSError, ValueError):
            lowest = min(lowest, int(file.read_bytes()))
    return lowest
