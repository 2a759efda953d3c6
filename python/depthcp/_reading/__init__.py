"""Read a table as people save it.

`archives` unpacks the bytes, and a reader (`delimited`, `workbook`, `arrays`, `json_tables`) turns
them into a `RawTable`, with `layout` and `ending` finding where the table starts and stops. `axis`
finds the times and `roles` the data, with `numeric` and `dates` reading the cells, and `order` puts
the oldest row first. A guess that changes a value, drops a row or sets a column aside must be right
for every ordinary file. Otherwise it is an error that names the option which settles it.
"""
