"""Reads a plant's own records: bookings, stops, timings and the twin's event log.

`reader.read_history` loads the files (`sources`), pairs the starts and ends of a process-mining log
(`lifecycle`), tells which table of `record` each file holds (`shapes`), and keeps the usable rows
(`rows`). `generator` makes a synthetic history.
"""

from scenarios.history.reader import read_history
from scenarios.history.record import History, Reading

__all__ = ["History", "Reading", "read_history"]
