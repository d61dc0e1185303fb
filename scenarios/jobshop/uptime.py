"""When work can be done on a resource that has downtime."""

from bisect import bisect_right
from collections.abc import Iterable

from scenarios.windows import Window, merged

# Work that overruns a window's start by less than this, through rounding, still fits before it.
SLACK = 1e-6


class Calendar:
    def __init__(self, windows: Iterable[Window], resumable: bool) -> None:
        self.resumable = resumable
        self.stops = merged(windows)
        self._ends = [end for _, end in self.stops]

    def fit(self, ready: float, minutes: float) -> Window:
        """The first start from `ready` of work of this length, and its end."""
        stop = bisect_right(self._ends, ready)
        if stop == len(self.stops) or ready + minutes < self.stops[stop][0]:
            return ready, ready + minutes
        start = self._begin(ready, minutes)
        return start, self.finish(start, minutes)

    def _begin(self, ready: float, minutes: float) -> float:
        if minutes <= 0:
            return ready
        needed = 2 * SLACK if self.resumable else minutes
        for index in range(bisect_right(self._ends, ready), len(self.stops)):
            start, end = self.stops[index]
            if ready + needed <= start + SLACK:
                break
            ready = end
        return ready

    def finish(self, begun: float, minutes: float) -> float:
        """When work ends that pauses in each stop."""
        if minutes <= 0:
            return begun
        for index in range(bisect_right(self._ends, begun), len(self.stops)):
            start, end = self.stops[index]
            if begun + minutes <= start + SLACK:
                break
            minutes -= max(0.0, start - begun)
            begun = end
        return begun + minutes

    def uptimes(self, begun: float, ended: float) -> list[Window]:
        """The stretches between two times that are free of stops."""
        stretches = []
        for index in range(bisect_right(self._ends, begun), len(self.stops)):
            start, end = self.stops[index]
            if start >= ended:
                break
            if start > begun:
                stretches.append((begun, start))
            begun = end
        return [*stretches, (begun, ended)] if ended > begun else stretches

    def minutes_up(self, begun: float, ended: float) -> float:
        return sum(end - start for start, end in self.uptimes(begun, ended))
