"""False discoveries and shared events in simulated fleets."""
