"""Annealing for tardiness on one machine with setups."""
