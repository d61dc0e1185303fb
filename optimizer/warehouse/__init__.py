"""The coarse simulators of a warehouse, and the searches for its call-in order."""
