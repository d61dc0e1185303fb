"""One pass of annealing along the day, with each move judged only where it changes the queue."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, running, spend
from optimizer.warehouse.bundle import Bundles, copy_state, walk
from optimizer.warehouse.plant import CHANGES, Indices, Records, record
from optimizer.warehouse.tally import count_changes

SWAP, LATER, EARLIER = range(3)
# Between a slot and one that is `distance` movable slots on. It may cost up to `threshold`.
MOVE = record(kind=np.int32, distance=np.int32, threshold=float)
# A bundle that moves are judged on. Its state is that before `step`, and the costs of the queue as
# it stands are known up to `known`. `until` is where the last move's window ended.
JUDGE = record(bundle=np.int64, step=np.int64, known=np.int64, until=np.int64)
# `place` is the slot's index in `Queue.movable`, and `room` counts those after it: none if pinned.
SLOT = record(place=np.int32, room=np.int32, done=np.bool_)


class Queue(NamedTuple):
    """The waiting orders, mode by mode."""

    orders: Indices
    tried: Indices  # the same, but for the move under test
    slots: Records
    movable: Indices
    ranks: Records  # the plant's orders, for their old ranks
    spare: Indices


class Panel(NamedTuple):
    judges: Records
    steps: Records  # by judge
    step_of: Indices  # by judge and slot
    costs: Floats  # by judge and step
    tried_costs: Floats


@kernel
def sweep(
    model: Bundles, panel: Panel, queue: Queue, moves: Records, tail: int, meter: Meter
) -> None:
    """Try `moves[slot]` at each slot in turn. A move is judged up to `tail` steps past its end."""
    changes, spare = _changes(model, queue), len(panel.judges)
    for index in range(len(panel.judges)):
        copy_state(model, index, spare)
        judge, steps = panel.judges[index], panel.steps[index]
        walk(model, spare, judge.bundle, steps, queue.orders, panel.costs[index])
        judge.known = len(steps)
    for step in panel.steps[0]:
        if step.slot < 0:
            continue
        slot = queue.slots[step.slot]
        _catch_up(model, panel, queue)
        for index in range(moves.shape[1] if slot.room > 0 else 0):
            if not running(meter):
                return
            spend(meter, 1.0)
            move = moves[step.slot, index]
            last = queue.movable[slot.place + move.distance]
            _move(queue, move.kind, slot.place, slot.place + move.distance)
            tried_changes = _changes(model, queue)
            threshold = move.threshold - (tried_changes - changes) * model.costs[CHANGES]
            passed = _passes(model, panel, queue, last, tail, threshold)
            if passed:
                changes = tried_changes
                _keep_costs(panel)
            for place in range(step.slot, last + 1):
                order = queue.tried[place] if passed else queue.orders[place]
                queue.orders[place] = queue.tried[place] = order
        slot.done = True


@inlined
def _changes(model: Bundles, queue: Queue) -> int:
    if model.costs[CHANGES] == 0:
        return 0
    return count_changes(queue.ranks, len(model.rows) - 1, queue.tried, queue.spare)


@inlined
def _catch_up(model: Bundles, panel: Panel, queue: Queue) -> None:
    """Take each judge past the slots that this pass has settled."""
    for index in range(len(panel.judges)):
        judge, steps = panel.judges[index], panel.steps[index]
        stop = judge.step
        while stop < len(steps) and (steps[stop].slot < 0 or queue.slots[steps[stop].slot].done):
            stop += 1
        costs = panel.costs[index, judge.step :]
        walk(model, index, judge.bundle, steps[judge.step : stop], queue.orders, costs)
        judge.step, judge.known = stop, max(judge.known, stop)


@inlined
def _move(queue: Queue, kind: int, first: int, last: int) -> None:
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
def _passes(
    model: Bundles, panel: Panel, queue: Queue, last: int, tail: int, threshold: float
) -> bool:
    """Whether the tried queue costs at most `threshold` more, by the judges' mean after each."""
    total, spare = 0.0, len(panel.judges)
    for index in range(len(panel.judges)):
        judge = panel.judges[index]
        judge.until = min(panel.step_of[index, last] + 1 + tail, panel.steps.shape[1])
        steps, costs = (
            panel.steps[index, judge.step : judge.until],
            panel.costs[index, judge.step :],
        )
        if judge.known < judge.until:
            copy_state(model, index, spare)
            walk(model, spare, judge.bundle, steps, queue.orders, costs)
            judge.known = judge.until
        copy_state(model, index, spare)
        tried_costs = panel.tried_costs[index, judge.step :]
        total += walk(model, spare, judge.bundle, steps, queue.tried, tried_costs)
        for step in range(len(steps)):
            total -= costs[step]
        if total > threshold * (index + 1):
            return False
    return True


@inlined
def _keep_costs(panel: Panel) -> None:
    for index in range(len(panel.judges)):
        judge = panel.judges[index]
        judge.known = judge.until
        for step in range(judge.step, judge.until):
            panel.costs[index, step] = panel.tried_costs[index, step]
