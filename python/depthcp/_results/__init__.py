"""What the methods return. `batch` is left out here, so that it loads on first use."""

from depthcp._contents.adjustment import Adjustment
from depthcp._contents.event import Event
from depthcp._contents.event_columns import EventColumn
from depthcp._contents.series import Segment
from depthcp._results.detection import Detection
from depthcp._results.path import PenaltyPath
from depthcp._results.segmentation import Model, Segmentation, SingleChange

__all__ = [
    "Adjustment",
    "Detection",
    "Event",
    "EventColumn",
    "Model",
    "PenaltyPath",
    "Segment",
    "Segmentation",
    "SingleChange",
]
