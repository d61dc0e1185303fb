"""Annealing for any shop, any objective, and sampled futures."""
