"""How `detect` does on real series: ``python -m benches.recorded``."""
