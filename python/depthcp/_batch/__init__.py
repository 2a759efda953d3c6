"""Many series in one call."""

from depthcp._batch.api import detect_many

__all__ = ["detect_many"]
