"""The coarse model of an allocation, and the search for its front of cost and time."""
