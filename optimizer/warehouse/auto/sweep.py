"""The kernels of a pass: annealing along the queue, and the probes that price dock time.

A move is simulated only where it changes the queue. Prices stand for the rest of the day.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, signed
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, running, spend
from optimizer.compiled.simd import larger, load, mean, store
from optimizer.warehouse.arrays import CHANGES, Indices, Records, record
from optimizer.warehouse.simulation.metrics import count_changes
from optimizer.warehouse.simulation.vectorized import VectorModel, copy_state, walk

SWAP, LATER, EARLIER = range(3)
# A move between a slot and the one `distance` movable slots on. It is accepted if it costs at most
# `threshold`. An exponential threshold with the temperature as its mean is the Metropolis rule.
MOVE = record(kind=np.int32, distance=np.int32, threshold=float)
# How far a pass has got on one batch of days. Cursor n has state n of the model, which is that
# before `step`. The costs of the current queue are known up to `known`, and the last move was
# simulated up to `until`.
CURSOR = record(batch=np.int64, step=np.int64, known=np.int64, until=np.int64)
# `place` is the slot's index in `CallInQueue.movable`. `room` counts the movable slots of its mode
# after it, and is 0 if it is pinned. `done` says that this pass has settled it.
SLOT = record(place=np.int32, room=np.int32, done=np.bool_)


class CallInQueue(NamedTuple):
    """The waiting orders, mode by mode."""

    orders: Indices  # by slot
    tried: Indices  # the same, but for the move under test
    slots: Records  # SLOT by slot
    movable: Indices  # the slots that are not pinned
    ranks: Records  # the plant's orders, for their old ranks
    spare: Indices  # working space for `count_changes`


class PassState(NamedTuple):
    """The batches that one pass evaluates moves on. The model's state after theirs is a spare."""

    cursors: Records  # CURSOR by batch
    steps: Records  # STEP by cursor and step
    step_of: Indices  # by cursor and slot: the step at which it docks
    costs: Floats  # by cursor and step, for `CallInQueue.orders`
    tried_costs: Floats  # the same, for `CallInQueue.tried`


@kernel
def sweep(
    model: VectorModel,
    pass_state: PassState,
    queue: CallInQueue,
    moves: Records,
    tail: int,
    meter: Meter,
) -> None:
    """Try `moves[slot]` at each slot in turn, each simulated up to `tail` steps past its end."""
    changes, spare = _changes(model, queue), len(pass_state.cursors)
    for index in range(len(pass_state.cursors)):
        copy_state(model, index, spare)
        cursor, steps = pass_state.cursors[index], pass_state.steps[index]
        walk(model, spare, cursor.batch, steps, queue.orders, pass_state.costs[index])
        cursor.known = len(steps)
    for step in pass_state.steps[0]:
        if step.slot < 0:
            continue
        slot = queue.slots[step.slot]
        _catch_up(model, pass_state, queue)
        for index in range(moves.shape[1] if slot.room > 0 else 0):
            if not running(meter):
                return
            spend(meter, 1.0)
            move = moves[step.slot, index]
            last = queue.movable[slot.place + move.distance]
            _move(queue, move.kind, slot.place, slot.place + move.distance)
            tried_changes = _changes(model, queue)
            threshold = move.threshold - (tried_changes - changes) * model.costs[CHANGES]
            is_accepted = _is_accepted(model, pass_state, queue, last, tail, threshold)
            if is_accepted:
                changes = tried_changes
                _keep_costs(pass_state)
            for place in range(step.slot, last + 1):
                order = queue.tried[place] if is_accepted else queue.orders[place]
                queue.orders[place] = queue.tried[place] = order
        slot.done = True


@inlined
def _changes(model: VectorModel, queue: CallInQueue) -> int:
    if model.costs[CHANGES] == 0:
        return 0
    return count_changes(queue.ranks, len(model.rows) - 1, queue.tried, queue.spare)


@inlined
def _catch_up(model: VectorModel, pass_state: PassState, queue: CallInQueue) -> None:
    """Take each cursor past the slots that this pass has settled."""
    for index in range(len(pass_state.cursors)):
        cursor, steps = pass_state.cursors[index], pass_state.steps[index]
        stop = cursor.step
        while stop < len(steps) and (steps[stop].slot < 0 or queue.slots[steps[stop].slot].done):
            stop += 1
        costs = pass_state.costs[index, cursor.step :]
        walk(model, index, cursor.batch, steps[cursor.step : stop], queue.orders, costs)
        cursor.step, cursor.known = stop, max(cursor.known, stop)


@inlined
def _move(queue: CallInQueue, kind: int, first: int, last: int) -> None:
    """Apply a move between two places of `movable` to `queue.tried`."""
    orders, tried, slots = queue.orders, queue.tried, queue.movable
    if kind != LATER:
        tried[slots[first]] = orders[slots[last]]
    if kind != EARLIER:
        tried[slots[last]] = orders[slots[first]]
    for place in range(first, last if kind != SWAP else first):
        if kind == LATER:
            tried[slots[place]] = orders[slots[place + 1]]
        else:
            tried[slots[place + 1]] = orders[slots[place]]


@no_refcount
def _is_accepted(
    model: VectorModel,
    pass_state: PassState,
    queue: CallInQueue,
    last: int,
    tail: int,
    threshold: float,
) -> bool:
    """Whether the tried queue costs at most `threshold` more than the current one.

    The mean is tested after each batch, so a bad move is rejected early.
    """
    total, spare = 0.0, len(pass_state.cursors)
    for index in range(len(pass_state.cursors)):
        cursor = pass_state.cursors[index]
        cursor.until = min(pass_state.step_of[index, last] + 1 + tail, pass_state.steps.shape[1])
        steps = pass_state.steps[index, cursor.step : cursor.until]
        costs = pass_state.costs[index, cursor.step :]
        if cursor.known < cursor.until:
            copy_state(model, index, spare)
            walk(model, spare, cursor.batch, steps, queue.orders, costs)
            cursor.known = cursor.until
        copy_state(model, index, spare)
        tried_costs = pass_state.tried_costs[index, cursor.step :]
        total += walk(model, spare, cursor.batch, steps, queue.tried, tried_costs)
        for step in range(len(steps)):
            total -= costs[step]
        if total > threshold * (index + 1):
            return False
    return True


@inlined
def _keep_costs(pass_state: PassState) -> None:
    """Take over an accepted move's costs. Those of later steps are then no longer known."""
    for index in range(len(pass_state.cursors)):
        cursor = pass_state.cursors[index]
        cursor.known = cursor.until
        for step in range(cursor.step, cursor.until):
            pass_state.costs[index, step] = pass_state.tried_costs[index, step]


@kernel
def probe_docks(
    model: VectorModel, pass_state: PassState, orders: Indices, shift: float, found: Floats
) -> None:
    """Find the price of a dock minute, by letting a mode's docks come free sooner and later.

    It takes central differences at even points of the first cursor's day, which uses up its state.
    `found[mode, point]` is the docks' mean free time, and the cost of a minute at one of them.
    """
    steps, batch, spare = pass_state.steps[0], pass_state.cursors[0].batch, len(pass_state.cursors)
    costs, points = pass_state.tried_costs[0], found.shape[1]
    next_step = np.zeros(len(found), np.int64)  # by mode
    for point in range(points):
        step, stop = point * len(steps) // points, (point + 1) * len(steps) // points
        for mode in range(len(found)):
            docks = model.rows[mode + 1] - model.rows[mode] - 2
            minutes = cost = middle = 0.0
            for sign in (-1.0, 1.0):
                copy_state(model, signed(0), spare)
                free = _shift(model, spare, mode, sign * shift)
                cost += sign * _finish(model, spare, batch, steps[step:], orders, next_step, costs)
                minutes += sign * free
                middle += free / (2 * docks)
            found[mode, point, 0], found[mode, point, 1] = middle, cost / max(minutes, shift)
        walk(model, signed(0), batch, steps[step:stop], orders, costs)


@inlined
def _shift(model: VectorModel, state: int, mode: int, minutes: float) -> float:
    """Put off the free times of a mode's docks. Gives the sum of the new ones."""
    base, total = state * model.rows[-1], 0.0
    for row in range(base + model.rows[mode] + 1, base + model.rows[mode + 1] - 1):
        free = larger(load(model.states, row) + minutes, 0.0)
        store(model.states, row, free)
        total += mean(free)
    return total


@no_refcount
def _finish(
    model: VectorModel,
    state: int,
    batch: int,
    steps: Records,
    orders: Indices,
    next_step: np.ndarray,
    costs: Floats,
) -> float:
    """The cost of the steps, with the modes merged anew: one that is early claims more first."""
    for mode in range(len(next_step)):
        next_step[mode] = 0
    total = 0.0
    for _ in range(len(steps)):
        first, earliest = 0, math.inf
        for mode in range(len(next_step)):
            while next_step[mode] < len(steps) and steps[next_step[mode]].mode != mode:
                next_step[mode] += 1
            if next_step[mode] == len(steps):
                continue
            slot = steps[next_step[mode]].slot
            time = mean(load(model.states, state * model.rows[-1] + model.rows[mode] + 1))
            time = max(time, model.shipments[orders[slot]].release) if slot >= 0 else time
            if time < earliest or (time == earliest and next_step[mode] < next_step[first]):
                first, earliest = mode, time
        total += walk(
            model, state, batch, steps[next_step[first] : next_step[first] + 1], orders, costs
        )
        next_step[first] += 1
    return total
