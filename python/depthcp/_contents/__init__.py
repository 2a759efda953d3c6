"""What a result holds: its series, segments, events and adjustments."""
