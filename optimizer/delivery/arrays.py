"""The orders that have not started, and their possible starts, as arrays.

An option is one start of one order. A solution, called `chosen`, holds an option or REJECTED for
each order. An option's gain is its profit, less what the change costs in a replan. Capacity is
counted at points in time, and the room at a point is the number of mixers or vehicles free there.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined
from scenarios.delivery.occupancy import mixer_spans, vehicle_spans
from scenarios.delivery.problem import DeliveryProblem, DeliveryTrip

Indexes = NDArray[np.int64]
# The start of each order of `OrderArrays`; NaN for one that is rejected.
Starts = NDArray[np.float64]

# Times that are closer than this are one time. It is far below the rule checker's tolerance.
EPSILON = 1e-7
# Decimals of up to four places, and seconds, are whole multiples of one over this.
PARTS_OF_A_MINUTE = 30_000
# Gains that differ by less than this are equal.
ROUNDING = 1e-6
# The two resources, as indexes.
MIXERS, VEHICLES = 0, 1
# Indexes and counts that kernels read.
Ints = NDArray[np.int32]
# In `chosen`, the option of an order that is not served.
REJECTED = -1
# The columns of `OptionTable.takes`: an option holds the points from each FROM up to its TO.
MIX_FROM, MIX_TO, TRIP_FROM, TRIP_TO = range(4)
# In a move, stands for no order at all.
NO_ORDER = -1


class OrderArrays:
    """The orders that have not started, sorted by their first start.

    Each array has an entry for each order, in minutes or money. `first`, `ideal` and `last` are
    starts of production, not arrivals. `previous` and `pinned` are the starts of the old plan, or
    NaN. An order `is_open` if the search may choose its start.
    """

    def __init__(self, problem: DeliveryProblem) -> None:
        self.problem = problem
        waiting = (order for order in problem.orders.values() if order.name not in problem.started)
        self.records = sorted(waiting, key=problem.window)
        self.index = {order.name: index for index, order in enumerate(self.records)}
        self.production, self.lead, self.away = map(self.column, ("production", "lead", "away"))
        self.value = self.column("value")
        self.early_penalty = self.column("early_penalty")
        self.late_penalty = self.column("late_penalty")
        self.ideal = self.column("ideal") - self.lead
        self.previous = self.starts_of(problem.previous.values())
        self.pinned = self.starts_of(problem.pinned.values())
        self.change_cost = problem.settings.change_cost if problem.is_replan else 0.0
        self.first = np.maximum(problem.opens, self.column("earliest") - self.lead)
        self.last = self.column("latest") - self.lead
        self.is_open = np.isnan(self.pinned) & (self.first <= self.last + EPSILON)
        # What is taken before any choice is made, for the mixers and then the vehicles.
        fixed = list(problem.pinned.values())
        self.taken = tuple(
            np.array(spans(problem, fixed), float).reshape(-1, 2)
            for spans in (mixer_spans, vehicle_spans)
        )
        self.capacity = (problem.settings.plant_capacity, problem.fleet_size)

    def __len__(self) -> int:
        return len(self.records)

    def column(self, name: str) -> Floats:
        """One attribute of every order."""
        return np.array([getattr(order, name) for order in self.records], float)

    def starts_of(self, trips: Iterable[DeliveryTrip]) -> Starts:
        """Each order's start among `trips`, or NaN if it has none."""
        starts = np.full(len(self), np.nan)
        for trip in trips:
            starts[self.index[trip.order.name]] = trip.start
        return starts

    def change_gain(self, order: Indexes, start: Floats) -> Floats:
        """What a start saves in change costs, compared with rejecting the order.

        An order of the old plan saves one change by keeping its start, and a new order costs one.
        """
        stays = np.abs(start - self.previous[order]) <= self.problem.tolerance
        return self.change_cost * (stays * 1.0 - np.isnan(self.previous[order]))

    def gain(self, order: Indexes, start: Floats) -> Floats:
        """What each order gains at its start, compared with rejecting it."""
        off = start - self.ideal[order]
        penalty = np.where(off > 0, self.late_penalty[order], -self.early_penalty[order]) * off
        return self.value[order] - penalty + self.change_gain(order, start)

    def total_gain(self, starts: Starts) -> float:
        """The summed gain of the open orders that have a start."""
        chosen = np.flatnonzero(self.is_open & ~np.isnan(starts))
        return float(self.gain(chosen, starts[chosen]).sum())

    def unit(self) -> float:
        """The longest step of which all times are multiples; 0 if there is none.

        Starts on it lose nothing. With the sequences fixed, the best starts solve a linear program
        of differences, and each of its corners is a sum of these times.
        """
        own = (self.production, self.away, self.first, self.ideal, self.last, self.previous)
        times = np.concatenate([*(t[self.is_open] for t in own), *(t.ravel() for t in self.taken)])
        parts = times[~np.isnan(times)] * PARTS_OF_A_MINUTE
        if np.any(np.abs(parts - parts.round()) > EPSILON * PARTS_OF_A_MINUTE / 10):
            return 0.0
        whole = int(np.gcd.reduce(parts.round().astype(np.int64)))
        return whole / PARTS_OF_A_MINUTE if whole else 1.0

    def paying_windows(self) -> tuple[Floats, Floats]:
        """Each window, cut to where the penalty leaves something of the value."""
        with np.errstate(divide="ignore", invalid="ignore"):
            first = np.fmax(self.first, self.ideal - self.value / self.early_penalty)
            last = np.fmin(self.last, self.ideal + self.value / self.late_penalty)
        return first, np.where(self.is_open, last, first - 1)

    def window_minutes(self) -> float:
        """The summed length of the paying windows, which sets the size of a grid."""
        first, last = self.paying_windows()
        return float(np.maximum(last - first, 0).sum())

    def candidates(self, step: float, phases: Iterable[Floats]) -> tuple[Indexes, Floats, Floats]:
        """Order, start and gain of the starts that gain something, sorted by order and start.

        They are each window's ends, its ideal and old start, and each phase plus whole steps.
        """
        first, last = self.paying_windows()
        everyone = np.arange(len(self))
        orders, starts = [everyone] * 4, [self.first, self.ideal, self.last, self.previous]
        for phase in phases:
            low, high = np.ceil((first - phase) / step), np.floor((last - phase) / step)
            counts = np.maximum(high - low + 1, 0).astype(np.int64)
            order = np.repeat(everyone, counts)
            within = np.arange(len(order)) - (np.cumsum(counts) - counts)[order]
            orders.append(order)
            starts.append(phase[order] + (low[order] + within) * step)
        order, start = np.concatenate(orders), np.concatenate(starts).round(9)
        # An old start has been through a file, and may have been rounded out of its window.
        slack = np.where(start == self.previous[order].round(9), self.problem.tolerance, EPSILON)
        inside = (start >= self.first[order] - slack) & (start <= self.last[order] + slack)
        gain = self.gain(order, start)
        keep = np.flatnonzero(self.is_open[order] & inside & (gain > 0))
        keep = keep[np.lexsort((start[keep], order[keep]))]
        is_new = (np.diff(order[keep], prepend=-1) > 0) | (
            np.diff(start[keep], prepend=0) > EPSILON
        )
        keep = keep[is_new]
        return order[keep], start[keep], gain[keep]


def round_step(least: float) -> float:
    """The shortest step of at least `least` that is a minute times a power of two."""
    return float(2.0 ** math.ceil(math.log2(max(least, 2**-10))))


def typical(minutes: Floats) -> float:
    """The mean of the values above 0, or 0 if there are none."""
    return float(minutes[minutes > 0].mean()) if np.any(minutes > 0) else 0.0


class OptionTable(NamedTuple):
    """All options, and the points at which each takes room. The mixers' points come first."""

    first: Ints  # an order's options are first[order] up to first[order + 1], by start
    start: Floats  # by option: the minute at which production starts
    gain: Floats  # by option, in money
    takes: Ints  # by option and column, MIX_FROM to TRIP_TO: points
    room: Ints  # by point: the mixers or vehicles free before any option is taken


@inlined
def occupy(takes: Ints, room: Ints, option: int, count: int) -> None:
    """Take an option's room with a count of 1, and give it back with -1."""
    for point in range(np.uint32(takes[option, MIX_FROM]), np.uint32(takes[option, MIX_TO])):
        room[point] -= count
    for point in range(np.uint32(takes[option, TRIP_FROM]), np.uint32(takes[option, TRIP_TO])):
        room[point] -= count


def total_gain(table: OptionTable, chosen: Ints) -> float:
    """The summed gain of a solution."""
    return float(table.gain[chosen[chosen != REJECTED]].sum())


def load(ranges: NDArray[np.integer], points: int) -> NDArray[np.int64]:
    """How many ranges hold each point. A row is one or more pairs of from and to."""
    begin, end = (np.bincount(ranges[:, side::2].ravel(), minlength=points + 1) for side in (0, 1))
    return np.cumsum(begin - end)[:-1]


def room_left(table: OptionTable, chosen: Ints) -> Ints:
    """By point: the room that a solution leaves, which is negative where it overloads."""
    used = load(table.takes[chosen[chosen != REJECTED]], len(table.room))
    return (table.room - used).astype(np.int32)
