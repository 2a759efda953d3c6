"""``depthcp watch``: a monitor on a growing file or on standard input."""

from depthcp._cli.watch.job import run

__all__ = ["run"]
