"""The twin of a warehouse."""
