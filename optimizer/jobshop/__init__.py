"""The coarse job shop, and the methods that search it."""
