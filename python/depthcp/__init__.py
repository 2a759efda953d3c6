"""Find when the variability of a multivariate series changed, from the ranks of data depth."""

from importlib import import_module as _import_module

# Every name is loaded on first use. That keeps `import depthcp` quick, and lets the command handle
# Ctrl-C before NumPy loads.
_PARTS = {
    "_batch.api": ["detect_many"],
    "_compare": ["compare_groups"],
    "_contents.adjustment": ["Adjustment"],
    "_contents.event": ["Event"],
    "_contents.event_columns": ["EventColumn"],
    "_contents.regime": ["Regime"],
    "_contents.series": ["Segment"],
    "_core": ["__version__"],
    "_depths": ["MCD", "Functional", "Halfspace", "Mahalanobis", "Spatial"],
    "_estimator": ["Segmenter"],
    "_loading": ["from_json"],
    "_methods": ["detect", "kw_pelt", "penalty_path", "single_change", "wbs"],
    "_monitor.alarm": ["Alarm"],
    "_monitor.monitor": ["Monitor"],
    "_ranking": ["depth_ranks", "depth_values"],
    "_reading.api": ["read_table"],
    "_results.batch": ["Batch", "KeyedBatch"],
    "_results.comparison": ["Comparison"],
    "_results.detection": ["Detection"],
    "_results.path": ["PenaltyPath"],
    "_results.segmentation": ["SingleChange", "Segmentation", "Model"],
    "_run": ["DependenceWarning"],
    "metrics": ["metrics"],
    "simulate": ["simulate"],
}
_LAZY = {name: part for part, names in _PARTS.items() for name in names}

# Type checkers take this name as true. Importing it from `typing` would delay the command's start.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from depthcp import metrics as metrics, simulate as simulate
    from depthcp._batch.api import detect_many as detect_many
    from depthcp._compare import compare_groups as compare_groups
    from depthcp._contents.adjustment import Adjustment as Adjustment
    from depthcp._contents.event import Event as Event
    from depthcp._contents.event_columns import EventColumn as EventColumn
    from depthcp._contents.regime import Regime as Regime
    from depthcp._contents.series import Segment as Segment
    from depthcp._core import __version__ as __version__
    from depthcp._depths import (
        MCD as MCD,
        Functional as Functional,
        Halfspace as Halfspace,
        Mahalanobis as Mahalanobis,
        Spatial as Spatial,
    )
    from depthcp._estimator import Segmenter as Segmenter
    from depthcp._loading import from_json as from_json
    from depthcp._methods import (
        detect as detect,
        kw_pelt as kw_pelt,
        penalty_path as penalty_path,
        single_change as single_change,
        wbs as wbs,
    )
    from depthcp._monitor.alarm import Alarm as Alarm
    from depthcp._monitor.monitor import Monitor as Monitor
    from depthcp._ranking import depth_ranks as depth_ranks, depth_values as depth_values
    from depthcp._reading.api import read_table as read_table
    from depthcp._results.batch import Batch as Batch, KeyedBatch as KeyedBatch
    from depthcp._results.comparison import Comparison as Comparison
    from depthcp._results.detection import Detection as Detection
    from depthcp._results.path import PenaltyPath as PenaltyPath
    from depthcp._results.segmentation import (
        Model as Model,
        Segmentation as Segmentation,
        SingleChange as SingleChange,
    )
    from depthcp._run import DependenceWarning as DependenceWarning
else:
    del TYPE_CHECKING
    __all__ = sorted(_LAZY)

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'depthcp' has no attribute {name!r}")
        module = _import_module(f"depthcp.{_LAZY[name]}")
        globals()[name] = module if _LAZY[name] == name else getattr(module, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
