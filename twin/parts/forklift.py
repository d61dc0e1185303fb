"""A pool of forklifts."""

from heapq import heapreplace

FORKLIFTS = "forklifts"


class Forklifts:
    """A pool of forklifts that serves lifts first come, first served.

    A lift's length is known when it is asked for, so its start can be told at once. That is the
    queue of a `simpy.Resource`, at a third of the events.
    """

    def __init__(self, count: int | None) -> None:
        self._free_at = [0.0] * (count or 0)  # a heap; empty when forklifts are ample

    def book(self, now: float, minutes: float) -> float:
        """Take the next forklift for a lift. Gives the time at which the lift begins."""
        free_at = self._free_at
        if not free_at or not minutes:
            return now
        begin = free_at[0] if free_at[0] > now else now
        heapreplace(free_at, begin + minutes)
        return begin
