"""Many series in one call."""

from depthcp._batch.api import detect_many
from depthcp._batch.results import Batch, KeyedBatch

__all__ = ["Batch", "KeyedBatch", "detect_many"]
