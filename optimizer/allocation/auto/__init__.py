"""The default method. It begins in `search`, which calls on annealing, a sweep and HiGHS."""
