"""Annealing for weighted tardiness on one machine with setups, where all jobs are ready.

A move exchanges two stretches of the sequence. That only shifts each stretch in time, so running
sums give a lower bound on the new cost at once, and nearly every move ends there.
"""

from typing import NamedTuple

import numpy as np

from optimizer.jit import kernel
from optimizer.jobshop.arrays import Floats, Ints, Records, record
from optimizer.search import annealing
from optimizer.search.draws import below
from optimizer.search.hooks import implements
from optimizer.search.lean import lean, lean_inlined
from optimizer.search.meter import Meter

# `cost` and `late_weight` are sums up to and with the seat.
SEAT = record(floats="duration due weight end cost late_weight", ints="job family")
SWAP_CHANCE, CHEAP_SETUP_CHANCE = 0.2, 0.7
LONGEST_STRETCH = 16


class Line(NamedTuple):
    seats: Records  # the first stands for the machine as it is, and the last for no job
    spare: Records
    places: Ints  # by job
    cheap: Ints  # by job: the jobs that follow it with the shortest setups
    setups: Floats
    cuts: Ints  # a to b and c to d are the stretches to exchange
    best: Ints


@lean_inlined
def _short(rng: np.random.Generator) -> int:
    return 1 + int(LONGEST_STRETCH * rng.random() ** 4)


@lean_inlined
def _next_cut(line: Line, cut: int, rng: np.random.Generator) -> int:
    """Where the job before a cut goes on: at one with a short setup, or at one nearby."""
    chance, last = rng.random(), len(line.seats) - 1
    if chance < CHEAP_SETUP_CHANCE:
        rank = int((chance / CHEAP_SETUP_CHANCE) ** 2 * line.cheap.shape[1])
        return int(line.places[line.cheap[line.seats[cut - 1].job, rank]])
    side = 2 * (chance - CHEAP_SETUP_CHANCE) / (1 - CHEAP_SETUP_CHANCE) - 1
    return max(1, min(last, cut + int(side**3 * last) + (1 if side > 0 else -1)))


@lean_inlined
def _draw_cuts(line: Line, rng: np.random.Generator) -> tuple[int, int, int, int]:
    """Cuts that are not in rising order make no move."""
    one = 1 + below(rng, len(line.seats) - 1)
    two = _next_cut(line, one, rng)
    if rng.random() < SWAP_CHANCE:
        low, high = min(one, two), max(one, two)
        return low, low + _short(rng), high, min(high + _short(rng), len(line.seats) - 1)
    three = _next_cut(line, two, rng)
    low, high = min(one, two, three), max(one, two, three)
    middle = one + two + three - low - high
    return low, middle, middle, high


@lean_inlined
def _shift(line: Line, last: int, last_shift: float, first: int) -> float:
    """How much later the stretch from `first` runs when it follows seat `last`."""
    before, after = line.seats[last], line.seats[first]
    start = before.end + last_shift + line.setups[before.family, after.family]
    shift: float = start + after.duration - after.end
    return shift


@lean_inlined
def _least_change(seats: Records, first: int, end: int, shift: float) -> float:
    """Tardiness is convex, so the jobs that are late now bound the change from below."""
    before, last = seats[first - 1], seats[end - 1]
    change: float = max(shift * (last.late_weight - before.late_weight), before.cost - last.cost)
    return change


@lean_inlined
def _change(seats: Records, first: int, end: int, shift: float) -> float:
    cost: float = seats[first - 1].cost - seats[end - 1].cost
    for place in range(first, end):
        seat = seats[np.uint32(place)]
        cost += seat.weight * max(0.0, seat.end + shift - seat.due)
    return cost


@implements(annealing.propose, Line)
def _propose(line: Line, rng: np.random.Generator, ceiling: float) -> float:
    seats, closing = line.seats, len(line.seats) - 1
    a, b, c, d = _draw_cuts(line, rng)
    if not a < b <= c < d:
        return np.inf
    second = _shift(line, a - 1, 0.0, c)
    between = _shift(line, d - 1, second, b)
    first = _shift(line, c - 1, between, a) if b < c else _shift(line, d - 1, second, a)
    rest = _shift(line, b - 1, first, d)
    stretches = ((a, b, first), (b, c, between), (c, d, second), (d, closing, rest))
    cost: float = seats[closing].cost
    for begin, end, shift in stretches:
        cost += _least_change(seats, begin, end, shift)
    for begin, end, shift in stretches:
        if cost > ceiling:
            return np.inf
        cost += _change(seats, begin, end, shift) - _least_change(seats, begin, end, shift)
    line.cuts[0], line.cuts[1], line.cuts[2], line.cuts[3] = a, b, c, d
    return cost


@lean
def _retime(line: Line, first: int) -> None:
    for place in range(first, len(line.seats)):
        before, seat = line.seats[place - 1], line.seats[place]
        seat.end = before.end + line.setups[before.family, seat.family] + seat.duration
        late = seat.end - seat.due
        seat.cost = before.cost + seat.weight * max(0.0, late)
        seat.late_weight = before.late_weight + (seat.weight if late > 0 else 0.0)
        line.places[seat.job] = place


@implements(annealing.accept, Line)
def _accept(line: Line) -> None:
    a, b, c, d = line.cuts[0], line.cuts[1], line.cuts[2], line.cuts[3]
    for place in range(a, d):
        line.spare[place] = line.seats[place]
    write = a
    for first, end in ((c, d), (b, c), (a, b)):
        for place in range(first, end):
            line.seats[write] = line.spare[place]
            write += 1
    _retime(line, a)


@implements(annealing.reject, Line)
def _reject(line: Line) -> None:
    """A proposal changes nothing."""


@implements(annealing.keep_best, Line)
def _keep_best(line: Line) -> None:
    for place in range(len(line.best)):
        line.best[place] = line.seats[place + 1].job


_anneal = lean(annealing.anneal)


@kernel
def anneal_line(
    line: Line, hot: float, cold: float, rng: np.random.Generator, meter: Meter
) -> float:
    """Leaves the best sequence in `line.best`, and gives its cost."""
    _retime(line, np.int64(1))
    return _anneal(line, line.seats[len(line.seats) - 1].cost, hot, cold, rng, meter)
