"""Tabu search, for the makespan of a plain or flexible shop."""
