"""Simulated annealing for any shop, any objective, and sampled days."""
