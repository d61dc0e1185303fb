"""Iterated local search for weighted tardiness on one machine, where all jobs are ready.

A move exchanges two stretches of the sequence. Most moves add so much setup that they are passed
over, as Subramanian and Farias do. The rest only shift each stretch in time, so running sums give
a lower bound on the new cost at once, and few moves are evaluated job by job.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, record, signed
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, report, running, spend
from optimizer.jobshop.arrays import Ints, Records

# `cost` and `late_weight` are sums up to and with the seat.
SEAT = record(floats="duration due weight setup end cost late_weight", indices="job family")
# A move spans at most so many seats, and the shorter of its stretches so many.
WIDEST_MOVE, LONGEST_BLOCK = 100, 12
MOST_KICKS = 2
LEAST_GAIN = 1e-9  # of the cost, so that rounding cannot make a descent endless

Cuts = tuple[int, int, int, int]  # the stretches from a to b and from c to d change places


class Line(NamedTuple):
    seats: Records  # the first stands for the machine as it is, and the last for no job
    spare: Records
    held: Records  # the sequence to go back to
    setups: Floats
    best: Ints
    mean_setup: float


@inlined
def _shift(line: Line, last: int, last_shift: float, first: int) -> float:
    """How much later the stretch from `first` runs when it follows seat `last`."""
    before, after = line.seats[last], line.seats[first]
    start = before.end + last_shift + line.setups[before.family, after.family]
    shift: float = start + after.duration - after.end
    return shift


@inlined
def _least_change(seats: Records, first: int, end: int, shift: float) -> float:
    """Tardiness is convex, so the jobs that are late now bound the change from below."""
    before, last = seats[first - 1], seats[end - 1]
    change: float = max(shift * (last.late_weight - before.late_weight), before.cost - last.cost)
    return change


@inlined
def _change(seats: Records, first: int, end: int, shift: float) -> float:
    cost: float = seats[first - 1].cost - seats[end - 1].cost
    for seat in seats[first:end]:
        cost += seat.weight * max(0.0, seat.end + shift - seat.due)
    return cost


@inlined
def _improves(line: Line, cuts: Cuts) -> bool:
    seats, closing = line.seats, len(line.seats) - 1
    a, b, c, d = cuts
    second = _shift(line, a - 1, 0.0, c)
    between = _shift(line, d - 1, second, b)
    first = _shift(line, c - 1, between, a) if b < c else _shift(line, d - 1, second, a)
    rest = _shift(line, b - 1, first, d)
    stretches = ((a, b, first), (b, c, between), (c, d, second), (d, closing, rest))
    change: float = LEAST_GAIN * (1.0 + seats[closing].cost)
    for begin, end, shift in stretches:
        change += _least_change(seats, begin, end, shift)
    for begin, end, shift in stretches:
        if change >= 0:
            return False
        change += _change(seats, begin, end, shift) - _least_change(seats, begin, end, shift)
    return change < 0


@no_refcount
def _retime(line: Line, first: int) -> None:
    for place in range(first, len(line.seats)):
        before, seat = line.seats[place - 1], line.seats[place]
        seat.setup = line.setups[before.family, seat.family]
        seat.end = before.end + seat.setup + seat.duration
        late = seat.end - seat.due
        seat.cost = before.cost + seat.weight * max(0.0, late)
        seat.late_weight = before.late_weight + (seat.weight if late > 0 else 0.0)


@no_refcount
def _copy(source: Records, target: Records, first: int, end: int) -> None:
    for place in range(first, end):
        target[place] = source[place]


@no_refcount
def _exchange(line: Line, cuts: Cuts) -> None:
    a, b, c, d = cuts
    _copy(line.seats, line.spare, a, d)
    write = a
    for first, end in ((c, d), (b, c), (a, b)):
        for place in range(first, end):
            line.seats[write] = line.spare[place]
            write += 1
    _retime(line, a)


@no_refcount
def _improve_at(line: Line, a: int, most_setup: float) -> tuple[bool, int]:
    """Make the first move from seat `a` that gains. Gives whether one did, and the moves tried."""
    seats, setups, tried = line.seats, line.setups, 1
    end = min(len(seats), a + WIDEST_MOVE)
    before, first = seats[a - 1], seats[a]
    for b in range(a + 1, end - 1):
        last, second = seats[b - 1], seats[b]
        allowed = most_setup + first.setup + second.setup - setups[before.family, second.family]
        for d in range(b + 1, end if b - a <= LONGEST_BLOCK else min(end, b + 1 + LONGEST_BLOCK)):
            tail, after = seats[np.uint32(d - 1)], seats[np.uint32(d)]
            added = setups[tail.family, first.family] + setups[last.family, after.family]
            is_swap = d == b + 1 and b > a + 1 and added - after.setup > allowed
            # Where one job cannot jump the stretch, it may still change places with its first.
            if is_swap or added - after.setup <= allowed:
                tried += 1
                cuts = (a, a + 1 if is_swap else b, b, d)
                if _improves(line, cuts):
                    _exchange(line, cuts)
                    return True, tried
    return False, tried


@no_refcount
def _descend(line: Line, rng: np.random.Generator, meter: Meter) -> None:
    size = len(line.best)
    most_setup = line.mean_setup * (0.1 + 0.9 * rng.random() ** 2)
    seat, fruitless = below(rng, size), 0
    while fruitless < size and running(meter):
        improved, tried = _improve_at(line, seat + 1, most_setup)
        spend(meter, float(tried))
        seat, fruitless = (seat, 0) if improved else ((seat + 1) % size, fruitless + 1)


@no_refcount
def _kick(line: Line, rng: np.random.Generator) -> None:
    """Exchange two short stretches at random, which no one move undoes."""
    closing = len(line.seats) - 1
    for _ in range(1 + below(rng, MOST_KICKS) if closing > 2 else 0):
        a = 1 + below(rng, closing - 2)
        c = a + 1 + below(rng, min(closing - a - 1, WIDEST_MOVE))
        b = a + 1 + below(rng, min(c - a, LONGEST_BLOCK))
        _exchange(line, (a, b, c, c + 1 + below(rng, min(closing - c, LONGEST_BLOCK))))


@kernel
def search_line(line: Line, tolerance: float, rng: np.random.Generator, meter: Meter) -> None:
    """Leaves the best sequence in `line.best`. One worse by the share `tolerance` may be held."""
    seats, count = line.seats, len(line.seats)
    _retime(line, signed(1))
    best = held = np.inf
    while True:
        _descend(line, rng, meter)
        cost = seats[count - 1].cost
        if cost < best:
            best = cost
            report(meter, best)
            for place in range(len(line.best)):
                line.best[place] = seats[place + 1].job
        if not running(meter):
            return
        is_held = cost <= held * (1.0 - tolerance * math.log(1.0 - rng.random()))
        held = cost if is_held else held
        source, target = (seats, line.held) if is_held else (line.held, seats)
        _copy(source, target, signed(0), count)
        _kick(line, rng)
