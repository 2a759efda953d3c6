"""Find when the variability of a multivariate series changed, from the ranks of data depth."""

from importlib import import_module as _import_module

__all__ = [
    "MCD",
    "Adjustment",
    "Alarm",
    "Batch",
    "Comparison",
    "DependenceWarning",
    "Detection",
    "Event",
    "EventColumn",
    "Functional",
    "Halfspace",
    "KeyedBatch",
    "Mahalanobis",
    "Model",
    "Monitor",
    "PenaltyPath",
    "Segment",
    "Segmentation",
    "Segmenter",
    "SingleChange",
    "Spatial",
    "__version__",
    "compare_groups",
    "depth_ranks",
    "depth_values",
    "detect",
    "detect_many",
    "from_json",
    "kw_pelt",
    "metrics",
    "penalty_path",
    "read_table",
    "simulate",
    "single_change",
    "wbs",
]

# Every name is loaded on first use. That keeps `import depthcp` quick, and lets the command handle
# Ctrl-C before NumPy loads.
_LAZY = {
    **dict.fromkeys(("MCD", "Functional", "Halfspace", "Mahalanobis", "Spatial"), "_depths"),
    **dict.fromkeys(("detect", "kw_pelt", "penalty_path", "single_change", "wbs"), "_methods"),
    **dict.fromkeys(("Detection", "Model", "PenaltyPath"), "_results"),
    **dict.fromkeys(("Segment", "Segmentation", "SingleChange"), "_results"),
    **dict.fromkeys(("Adjustment", "Event", "EventColumn"), "_results"),
    **dict.fromkeys(("Alarm", "Monitor"), "_monitor"),
    "DependenceWarning": "_run",
    "__version__": "_core",
    "Batch": "_results.batch",
    "KeyedBatch": "_results.batch",
    "Comparison": "_results.comparison",
    "Segmenter": "_estimator",
    "compare_groups": "_compare",
    "depth_ranks": "_ranking",
    "depth_values": "_ranking",
    "detect_many": "_batch",
    "from_json": "_loading",
    "metrics": "metrics",
    "read_table": "_reading.api",
    "simulate": "simulate",
}

# Type checkers take this name as true. Importing it from `typing` would delay the command's start.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from depthcp import metrics, simulate
    from depthcp._batch import detect_many
    from depthcp._compare import compare_groups
    from depthcp._core import __version__
    from depthcp._depths import MCD, Functional, Halfspace, Mahalanobis, Spatial
    from depthcp._estimator import Segmenter
    from depthcp._loading import from_json
    from depthcp._methods import detect, kw_pelt, penalty_path, single_change, wbs
    from depthcp._monitor import Alarm, Monitor
    from depthcp._ranking import depth_ranks, depth_values
    from depthcp._reading.api import read_table
    from depthcp._results import (
        Adjustment,
        Detection,
        Event,
        EventColumn,
        Model,
        PenaltyPath,
        Segment,
        Segmentation,
        SingleChange,
    )
    from depthcp._results.batch import Batch, KeyedBatch
    from depthcp._results.comparison import Comparison
    from depthcp._run import DependenceWarning
else:
    del TYPE_CHECKING

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'depthcp' has no attribute {name!r}")
        module = _import_module(f"depthcp.{_LAZY[name]}")
        globals()[name] = module if _LAZY[name] == name else getattr(module, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
