"""The coarse numba simulators, and the search that runs on them."""
