"""How often the monitor is right, and how soon: ``python -m benches.monitor``."""
