"""Read a table as people save it.

A reader (`delimited`, `workbook`, `arrays`) turns bytes into a `RawTable`. `roles` decides what
each column is, with `numeric` and `dates` reading the cells, and `order` puts the oldest row first.
"""

from depthcp._reading.api import read_table

__all__ = ["read_table"]
