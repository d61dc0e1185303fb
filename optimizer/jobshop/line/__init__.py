"""Iterated local search, for tardiness on one machine with setups."""
