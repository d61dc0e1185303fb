"""The default search: simulated annealing, on the nominal day and across sampled days."""
