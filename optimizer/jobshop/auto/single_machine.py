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
from optimizer.jobshop.arrays import PLAIN, Ints, Records, Schedule, records
from optimizer.jobshop.auto.engine import Engine, is_plain
from optimizer.jobshop.model import ShopModel

# A position holds a job. `cost` and `late_weight`, the weight of late jobs, are sums up to it.
POSITION = record(floats="duration due weight setup end cost late_weight", indices="job family")
# A move spans at most so many positions, and the shorter of its stretches so many.
MAX_SPAN, MAX_BLOCK = 100, 12
MAX_KICKS = 2
MIN_GAIN = 1e-9  # of the cost, so that rounding cannot make a descent endless

Cuts = tuple[int, int, int, int]  # the stretches from a to b and from c to d change places


class MachineSequence(NamedTuple):
    """One machine's sequence while it is searched."""

    positions: Records  # the first stands for the machine as it is, and the last for no job
    spare: Records  # scratch space for `_exchange`
    held: Records  # the sequence to go back to
    setups: Floats  # minutes by family before and family
    best: Ints  # the jobs of the best sequence so far
    mean_setup: float


@inlined
def _shift(sequence: MachineSequence, last: int, last_shift: float, first: int) -> float:
    """How much later the stretch from `first` runs when it follows position `last`."""
    before, after = sequence.positions[last], sequence.positions[first]
    start = before.end + last_shift + sequence.setups[before.family, after.family]
    shift: float = start + after.duration - after.end
    return shift


@inlined
def _least_change(positions: Records, first: int, end: int, shift: float) -> float:
    """Tardiness is convex, so the jobs that are late now bound the change from below."""
    before, last = positions[first - 1], positions[end - 1]
    change: float = max(shift * (last.late_weight - before.late_weight), before.cost - last.cost)
    return change


@inlined
def _change(positions: Records, first: int, end: int, shift: float) -> float:
    cost: float = positions[first - 1].cost - positions[end - 1].cost
    for position in positions[first:end]:
        cost += position.weight * max(0.0, position.end + shift - position.due)
    return cost


@inlined
def _improves(sequence: MachineSequence, cuts: Cuts) -> bool:
    positions, closing = sequence.positions, len(sequence.positions) - 1
    a, b, c, d = cuts
    second = _shift(sequence, a - 1, 0.0, c)
    between = _shift(sequence, d - 1, second, b)
    first = _shift(sequence, c - 1, between, a) if b < c else _shift(sequence, d - 1, second, a)
    rest = _shift(sequence, b - 1, first, d)
    stretches = ((a, b, first), (b, c, between), (c, d, second), (d, closing, rest))
    change: float = MIN_GAIN * (1.0 + positions[closing].cost)
    for begin, end, shift in stretches:
        change += _least_change(positions, begin, end, shift)
    for begin, end, shift in stretches:
        if change >= 0:
            return False
        change += _change(positions, begin, end, shift) - _least_change(
            positions, begin, end, shift
        )
    return change < 0


@no_refcount
def _retime(sequence: MachineSequence, first: int) -> None:
    for place in range(first, len(sequence.positions)):
        before, position = sequence.positions[place - 1], sequence.positions[place]
        position.setup = sequence.setups[before.family, position.family]
        position.end = before.end + position.setup + position.duration
        late = position.end - position.due
        position.cost = before.cost + position.weight * max(0.0, late)
        position.late_weight = before.late_weight + (position.weight if late > 0 else 0.0)


@no_refcount
def _copy(source: Records, target: Records, first: int, end: int) -> None:
    for place in range(first, end):
        target[place] = source[place]


@no_refcount
def _exchange(sequence: MachineSequence, cuts: Cuts) -> None:
    a, b, c, d = cuts
    _copy(sequence.positions, sequence.spare, a, d)
    write = a
    for first, end in ((c, d), (b, c), (a, b)):
        for place in range(first, end):
            sequence.positions[write] = sequence.spare[place]
            write += 1
    _retime(sequence, a)


@no_refcount
def _improve_at(sequence: MachineSequence, a: int, max_setup: float) -> tuple[bool, int]:
    """Make the first gaining move from position `a`. Gives whether one did, and the tries."""
    positions, setups, tried = sequence.positions, sequence.setups, 1
    end = min(len(positions), a + MAX_SPAN)
    before, first = positions[a - 1], positions[a]
    for b in range(a + 1, end - 1):
        last, second = positions[b - 1], positions[b]
        allowed = max_setup + first.setup + second.setup - setups[before.family, second.family]
        for d in range(b + 1, end if b - a <= MAX_BLOCK else min(end, b + 1 + MAX_BLOCK)):
            tail, after = positions[np.uint32(d - 1)], positions[np.uint32(d)]
            added = setups[tail.family, first.family] + setups[last.family, after.family]
            is_swap = d == b + 1 and b > a + 1 and added - after.setup > allowed
            # Where one job cannot jump the stretch, it may still change places with its first.
            if is_swap or added - after.setup <= allowed:
                tried += 1
                cuts = (a, a + 1 if is_swap else b, b, d)
                if _improves(sequence, cuts):
                    _exchange(sequence, cuts)
                    return True, tried
    return False, tried


@no_refcount
def _descend(sequence: MachineSequence, rng: np.random.Generator, meter: Meter) -> None:
    size = len(sequence.best)
    max_setup = sequence.mean_setup * (0.1 + 0.9 * rng.random() ** 2)
    position, fruitless = below(rng, size), 0
    while fruitless < size and running(meter):
        improved, tried = _improve_at(sequence, position + 1, max_setup)
        spend(meter, float(tried))
        position, fruitless = (position, 0) if improved else ((position + 1) % size, fruitless + 1)


@no_refcount
def _kick(sequence: MachineSequence, rng: np.random.Generator) -> None:
    """Exchange two short stretches at random, which no one move undoes."""
    closing = len(sequence.positions) - 1
    for _ in range(1 + below(rng, MAX_KICKS) if closing > 2 else 0):
        a = 1 + below(rng, closing - 2)
        c = a + 1 + below(rng, min(closing - a - 1, MAX_SPAN))
        b = a + 1 + below(rng, min(c - a, MAX_BLOCK))
        _exchange(sequence, (a, b, c, c + 1 + below(rng, min(closing - c, MAX_BLOCK))))


@kernel
def search_sequence(
    sequence: MachineSequence, tolerance: float, rng: np.random.Generator, meter: Meter
) -> None:
    """Leaves the best order in `sequence.best`. It may go on from one that is `tolerance` worse."""
    positions, count = sequence.positions, len(sequence.positions)
    _retime(sequence, signed(1))
    best = held = np.inf
    while True:
        _descend(sequence, rng, meter)
        cost = positions[count - 1].cost
        if cost < best:
            best = cost
            report(meter, best)
            for place in range(len(sequence.best)):
                sequence.best[place] = positions[place + 1].job
        if not running(meter):
            return
        is_held = cost <= held * (1.0 - tolerance * math.log(1.0 - rng.random()))
        held = cost if is_held else held
        source, target = (positions, sequence.held) if is_held else (sequence.held, positions)
        _copy(source, target, signed(0), count)
        _kick(sequence, rng)


# With more jobs, a descent takes too long for the search to iterate.
MAX_JOBS = 250
MOVES_PER_PAIR = 300
# The mean share by which an accepted local optimum may be worse. More roams further.
TOLERANCE = 0.005


class SingleMachineEngine(Engine):
    """Iterated local search, for tardiness on one machine with setups."""

    @staticmethod
    def suits(model: ShopModel) -> bool:
        """Whether the shop is one machine, with jobs of one step that are all ready."""
        shop = model.shop
        is_single = len(shop.machines) == 1 and len(model.last_steps) == model.size <= MAX_JOBS
        all_ready = model.operations.release.max() <= _free(model)
        is_tardiness = not (shop.terms.makespan_price or shop.terms.holds_pay)
        return bool(is_single and all_ready and is_tardiness and is_plain(model))

    @property
    def effort(self) -> float:
        """Moves tried."""
        return MOVES_PER_PAIR * self.model.size**2

    def improve(
        self, start: Schedule, heat: float, rng: np.random.Generator, meter: Meter
    ) -> Schedule:
        """The best sequence of one run. `heat` scales how much worse an accepted one may be."""
        model = self.model
        if heat >= 1 and rng.random() < 0.5:  # kicks alone seldom change which jobs are late
            start = start._replace(order=rng.permutation(start.order))
        positions, setups = self._positions(start), model.shop.setups[model.shop.machines.matrix[0]]
        sequence = MachineSequence(
            positions,
            positions.copy(),
            positions.copy(),
            setups,
            start.order.copy(),
            model.mean_setup,
        )
        search_sequence(sequence, heat * TOLERANCE, rng, meter)
        return Schedule(sequence.best, start.option, np.zeros(model.size), start.person)

    def cross(self, one: Schedule, other: Schedule, rng: np.random.Generator) -> Schedule:
        """Linear order crossover, which keeps most neighbours and so most setups."""
        low, high = np.sort(rng.integers(self.model.size + 1, size=2))
        kept = one.order[low:high]
        rest = other.order[~np.isin(other.order, kept)]
        return one._replace(order=np.concatenate([rest[:low], kept, rest[low:]]))

    def _positions(self, schedule: Schedule) -> Records:
        model, size = self.model, self.model.size
        positions = records(size + 2, POSITION)
        positions.job = np.concatenate([[size], schedule.order, [size + 1]])
        families = np.concatenate([model.options.family, model.shop.machines.family, [PLAIN]])
        positions.family = families[positions.job]
        jobs, operations = positions[1:-1], model.operations[schedule.order]
        jobs.due, jobs.weight = operations.due, operations.late_price
        jobs.duration = model.options.duration[schedule.order]
        positions.end[0], positions.cost[0] = _free(model), model.shop.terms.past_cost
        return positions


def _free(model: ShopModel) -> float:
    return float(max(model.shop.machines.free[0], model.options.setup_from.min()))
