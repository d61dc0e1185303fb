"""Tabu search for the makespan of a shop with people, links, lags or outside work."""
