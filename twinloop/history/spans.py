"""Arithmetic on many spans of time at once."""

import numpy as np
from numpy.typing import ArrayLike

from scenarios.distributions import Floats

Spans = tuple[Floats, Floats]  # starts and ends


def covered(starts: ArrayLike, ends: ArrayLike, least: int = 1) -> Spans:
    """The stretches, in order, in which at least `least` of the spans are going on."""
    times, counts = occupancy(starts, ends)
    edges = np.diff(np.concatenate([[0], counts >= least]).astype(int))
    return times[edges > 0], times[edges < 0]


def occupancy(starts: ArrayLike, ends: ArrayLike) -> tuple[Floats, Floats]:
    """The times at which a span starts or ends, and how many are going on after each."""
    begun, ended = np.asarray(starts, float), np.asarray(ends, float)
    times, index = np.unique(np.concatenate([begun, ended]), return_inverse=True)
    changes = np.concatenate([np.ones(len(begun)), -np.ones(len(ended))])
    return times, np.cumsum(np.bincount(index, changes, len(times)))


def merged(spans: Floats) -> Floats:
    """The union of some spans, a row each, as spans that are in order and apart."""
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    reach = np.maximum.accumulate(spans[:, 1])
    first = np.flatnonzero(spans[:, 0] > np.append(-np.inf, reach[:-1]))
    return np.column_stack(
        [spans[first, 0], reach[np.append(first[1:], len(spans))[: len(first)] - 1]]
    )


def minutes_within(spans: Floats, times: Floats) -> Floats:
    """For each time, the minutes before it that lie in the spans, which are in order and apart."""
    if not len(spans):
        return np.zeros(len(times))
    lengths = spans[:, 1] - spans[:, 0]
    totals = np.cumsum(lengths)
    return np.interp(times, spans.ravel(), np.column_stack([totals - lengths, totals]).ravel())


def runs(flags: ArrayLike) -> list[tuple[int, int]]:
    """The half-open ranges of indices in which the flags are set."""
    edges = np.diff(np.concatenate([[0], np.asarray(flags, int), [0]]))
    starts, ends = np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)
    return list(zip(starts.tolist(), ends.tolist(), strict=True))


class WorkingTime:
    """Converts between the wall clock and the working minutes of a machine's past."""

    def __init__(self, opens: Floats, closes: Floats) -> None:
        """The windows are in order, apart from each other, and at least one."""
        self.opens, self.closes = opens, closes
        self._after = np.cumsum(closes - opens)
        self._before = self._after - (closes - opens)

    def window_of(self, times: Floats) -> Floats:
        """How many windows have opened before each time."""
        return np.searchsorted(self.opens, times).astype(float)

    def worked(self, times: Floats) -> Floats:
        """The working minutes up to each time."""
        index = np.maximum(np.searchsorted(self.opens, times, "right") - 1, 0)
        inside = np.clip(times, self.opens[index], self.closes[index]) - self.opens[index]
        return np.asarray(self._before[index] + inside)

    def working_minutes(self, start: Floats, end: Floats) -> Floats:
        """Overtime counts. A booking that runs through a whole closed stretch was paused in it."""
        paused = self.window_of(end) > self.window_of(start + 1e-6)
        worked = self.worked(end) - self.worked(start)
        return np.where(paused & (worked > 0), worked, end - start)

    def earliest(self, worked: Floats) -> Floats:
        """The first time at which so many minutes have been worked."""
        index = np.minimum(np.searchsorted(self._after, worked - 1e-6), len(self.opens) - 1)
        return np.asarray(self.opens[index] + worked - self._before[index])

    def latest(self, worked: Floats) -> Floats:
        """The last such time, which after a whole shift is the start of the next."""
        index = np.maximum(np.searchsorted(self._before, worked + 1e-6, "right") - 1, 0)
        return np.asarray(self.opens[index] + worked - self._before[index])
