"""Alarms as rows arrive."""

from depthcp._monitor.alarm import Alarm
from depthcp._monitor.monitor import Monitor

__all__ = ["Alarm", "Monitor"]
