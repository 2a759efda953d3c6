"""Functions from one format's JSON to the next, so that all other code knows only today's.

`results` has those for results and monitors. `watch` has those for what the command saves beside a
monitor, which only the command opens.
"""
