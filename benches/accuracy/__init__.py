"""How often `detect` is right: ``python -m benches.accuracy``."""
