"""Calibrate, search, select, validate: written once for every kind."""
