"""Alarms as rows arrive."""
