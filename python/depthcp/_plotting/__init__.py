"""The pictures behind the results' plot methods. Importing this needs matplotlib."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        "plots need matplotlib, which comes with the plot extra. Run "
        'pip install ".[plot]" in a clone of depthcp.',
        name="matplotlib",
    ) from error

from depthcp._plotting.comparison import plot_comparison
from depthcp._plotting.covariance import plot_covariance
from depthcp._plotting.cusum import plot_cusum
from depthcp._plotting.given import plot_given
from depthcp._plotting.monitor import plot_monitor
from depthcp._plotting.path import plot_path
from depthcp._plotting.season import plot_season
from depthcp._plotting.series import plot_series

__all__ = [
    "plot_comparison",
    "plot_covariance",
    "plot_cusum",
    "plot_given",
    "plot_monitor",
    "plot_path",
    "plot_season",
    "plot_series",
]
