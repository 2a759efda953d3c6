"""Reports as single HTML pages, with no script and nothing to fetch."""

from depthcp._report.fleet import of_fleet
from depthcp._report.series import of_series

__all__ = ["of_fleet", "of_series"]
