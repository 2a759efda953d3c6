"""Benchmarks and the simulation study. Run them as modules from the repository's root."""
