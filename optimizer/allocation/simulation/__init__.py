"""The kernel that scores a plan in periods whose demand varies."""
