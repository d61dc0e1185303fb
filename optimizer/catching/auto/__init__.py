"""The default catching search: simulated annealing in rounds."""
