"""The twin of a chain: every stage's parts in one SimPy environment."""
