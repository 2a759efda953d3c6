"""Statistics across the series of a batch."""
