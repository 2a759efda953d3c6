"""The ``depthcp`` command."""

from depthcp._cli.entry import main

__all__ = ["main"]
