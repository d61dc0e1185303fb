"""Reads a plant's own records: bookings, stops, timings and the twin's event log."""

from scenarios.history.reader import read_history
from scenarios.history.record import History, Reading

__all__ = ["History", "Reading", "read_history"]
