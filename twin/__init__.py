"""The detailed SimPy twin: parts, and their wiring for each kind."""
