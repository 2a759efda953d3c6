"""What the methods return."""

from depthcp._results.detection import Change, Detection
from depthcp._results.path import PenaltyPath
from depthcp._results.segmentation import Model, Segmentation, SingleChange
from depthcp._results.series import Segment

__all__ = [
    "Change",
    "Detection",
    "Model",
    "PenaltyPath",
    "Segment",
    "Segmentation",
    "SingleChange",
]
