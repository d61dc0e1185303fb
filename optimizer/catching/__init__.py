"""The coarse catching simulator, and the methods that search on it."""
