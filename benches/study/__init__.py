"""The simulation study of Ramsay and Chenouri (2021), with more competitors and no-change series.

`design` says which series, `methods` what runs on them and `plan` how often. `runner` fills the
cache; `results` scores it; `claims`, `tables` and `figures` make up the `page`.
"""
