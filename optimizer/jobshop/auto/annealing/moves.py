"""The annealer's moves, each drawn as a few insertions for `reinsert` to carry out.

Which types of move pay depends on the shop and on the temperature, so they are drawn by roulette
wheel. Following Hustin, a type's merit is how far its accepted moves change the cost, for the work
that all its moves take.
"""

import math
from itertools import product
from typing import Any

import numpy as np

from optimizer.compiled.arrays import record
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.jobshop.arrays import NONE, PLAIN, Ints, Records, Shop
from optimizer.jobshop.auto.annealing.reinsertion import FOLLOW, STAY
from optimizer.jobshop.auto.annealing.state import (
    JOB,
    MACHINE,
    TOOL,
    ScheduleState,
    completion,
    last_on_machine,
)

# Whom an operation moves next to; or, for the last two, what moves instead.
OWN_MACHINE, OTHER_MACHINE, SAME_FAMILY, SAME_TOOL, WHOLE_JOB, IDLE_TIME = range(6)
# A move passes up to this many operations.
REACHES = (1, 3, 9, 40)

# A `critical` move takes an operation that delays a costly one. A run is several in a row.
# `change` sums the changes of cost of the type's accepted moves, and `work` the nodes evaluated.
MOVE_TYPE = record(floats="change work", ints="kind reach is_critical is_run is_swap")

WHEEL_SIZE, REWEIGH_EVERY = 1024, 4096
# The share of the wheel that is split evenly, so that no type dies out, and the share of its merit
# that a type keeps at each update.
EVEN_SHARE, MEMORY = 0.1, 0.9


def move_types_for(shop: Shop) -> Records:
    """The types of move that can change a schedule of this shop."""
    size = len(shop.operations)
    applies = {
        OWN_MACHINE: True,
        OTHER_MACHINE: len(shop.options) > size,
        SAME_FAMILY: len(set(shop.options.family.tolist()) - {PLAIN}) < size and shop.setups.any(),
        SAME_TOOL: len(shop.copies) > 0,
        WHOLE_JOB: shop.operations.job[-1] + 1 < size,
        IDLE_TIME: shop.terms.holds_pay,
    }
    both, move_types = (False, True), []
    for kind in filter(applies.__getitem__, applies):
        reaches = REACHES[: {SAME_FAMILY: 2, SAME_TOOL: 1, IDLE_TIME: 1}.get(kind)]
        swaps = both if kind < SAME_TOOL else (False,)
        move_types += [
            (0.0, 0.0, kind, *move_type) for move_type in product(reaches, both, both, swaps)
        ]
    return np.array(move_types, MOVE_TYPE).view(np.recarray)


@no_refcount
def reweigh(move_types: Records, wheel: Ints) -> None:
    """Share out the wheel's slots by the root of each type's merit, with a few for every type."""
    total = 0.0
    for move_type in move_types:
        total += math.sqrt(move_type.change / (1.0 + move_type.work))
    share, slot = 0.0, 0
    for index in range(len(move_types)):
        move_type, even = move_types[index], 1.0 / len(move_types)
        earned = math.sqrt(move_type.change / (1.0 + move_type.work)) / total if total > 0 else even
        share += EVEN_SHARE * even + (1 - EVEN_SHARE) * earned
        while slot < len(wheel) and slot < share * len(wheel):
            wheel[slot] = index
            slot += 1
        move_type.change *= MEMORY
        move_type.work *= MEMORY


MAX_INSERTIONS = 24
MAX_RUN = MAX_INSERTIONS // 2
# How far through the order to look for an operation of the same family, in places a machine.
FAMILY_REACH = 5
COSTLY_DRAWS = 12


@inlined
def _costly(state: ScheduleState, rng: np.random.Generator) -> int:
    """An operation that sets the makespan, or one that has a cost, if that is soon found."""
    if state.shop.terms.makespan_price and rng.random() < 0.9:
        day, latest = below(rng, state.ends.shape[1]), last_on_machine(state, 0)
        for machine in range(1, len(state.shop.machines)):
            last = last_on_machine(state, machine)
            if state.ends[last, day] > state.ends[latest, day]:
                latest = last
        if latest < len(state.order):
            return latest
    index = 0
    for _ in range(COSTLY_DRAWS):
        index = below(rng, len(state.order))
        if state.timings[index].cost > 0:
            break
    return index


@inlined
def _trace(state: ScheduleState, index: int) -> int:
    """Write into `spare` the chain of operations that made this one wait. Gives its length."""
    length = 0
    while index < len(state.order):
        state.spare[length] = index
        length += 1
        index = state.timings[index].cause
    return length


@inlined
def _add_insertion(state: ScheduleState, index: int, slot: int, machine: int, hold: float) -> None:
    """Add an insertion to the move. An operation that the machine cannot do stays on its own."""
    trial, operation = state.trial[0], state.shop.operations[index]
    insertion = state.insertions[trial.moves]
    trial.moves += 1
    insertion.node, insertion.slot, insertion.option, insertion.hold = (
        index,
        slot,
        state.nodes[index].option,
        hold,
    )
    for option_index in range(operation.first_option, operation.end_option):
        if state.shop.options[option_index].machine == machine:
            insertion.option = option_index


@inlined
def _machine_of(state: ScheduleState, index: int) -> int:
    machine: int = state.shop.options[state.nodes[index].option].machine
    return machine


@inlined
def _other_machine(state: ScheduleState, index: int, rng: np.random.Generator) -> int:
    operation = state.shop.operations[index]
    count = operation.end_option - operation.first_option
    turn = state.nodes[index].option - operation.first_option + 1 + below(rng, count - 1)
    machine: int = state.shop.options[operation.first_option + turn % count].machine
    return machine


@inlined
def _scan(
    state: ScheduleState, index: int, step: int, count: int, machine: int, family: int
) -> int:
    """The count-th operation from this one that has the machine or the family, or the last."""
    size, found = len(state.order), index
    place = state.nodes[index].place + step
    reach = FAMILY_REACH * count * state.shop.terms.machine_count
    for _ in range(size if family == NONE else reach):
        if count == 0 or not 0 <= place < size:
            break
        other = state.order[place]
        if _machine_of(state, other) == machine or state.nodes[other].family == family:
            found, count = other, count - 1
        place += step
    return found


@inlined
def _partner(
    state: ScheduleState, move_type: Any, index: int, step: int, rng: np.random.Generator
) -> tuple[int, int]:
    """The operation to go next to, and the machine to go to."""
    machine, family = _machine_of(state, index), NONE
    if move_type.kind == SAME_TOOL:
        tool = state.links[index, TOOL]
        other = tool.next if step > 0 else tool.prev
        return other if other < len(state.order) else index, machine
    if move_type.kind == SAME_FAMILY:
        machine, family = NONE, state.nodes[index].family
    elif move_type.kind == OTHER_MACHINE:
        machine = _other_machine(state, index, rng)
    other = _scan(
        state,
        index,
        step,
        move_type.reach - below(rng, 1 + 2 * move_type.reach // 3),
        machine,
        family,
    )
    return other, _machine_of(state, other) if machine == NONE else machine


@inlined
def _run_length(state: ScheduleState, index: int, rng: np.random.Generator) -> int:
    """The rest of the operation's batch, or a few."""
    chance, family = rng.random(), state.nodes[index].family
    if chance < 0.5 or family == PLAIN:
        return 1 + int(1.0 / (0.1 + 0.9 * rng.random())) if chance < 0.8 else 1
    length, index = 1, state.links[index, MACHINE].next
    while index < len(state.order) and state.nodes[index].family == family and length < MAX_RUN:
        length, index = length + 1, state.links[index, MACHINE].next
    return length


@inlined
def _add_run(
    state: ScheduleState,
    run: tuple[int, int, int],
    slot: int,
    machine: int,
    rng: np.random.Generator,
) -> None:
    """Move a run: its first operation, its length, and an operation before which it must stop."""
    index, length, stop = run
    for _ in range(length):
        hold = state.nodes[index].hold
        if state.shop.terms.holds_pay and rng.random() < 0.5:
            hold = _due_hold(state, index) if rng.random() < 0.3 else 0.0
        _add_insertion(state, index, slot, machine, hold)
        index, slot = state.links[index, MACHINE].next, FOLLOW
        if index >= len(state.order) or index == stop:
            break


@inlined
def _due_hold(state: ScheduleState, index: int) -> float:
    operation = state.shop.operations[index]
    hold: float = operation.due - (completion(state, index, 0) - state.timings[index].start)
    return hold if operation.early_price > 0 else 0.0


@inlined
def _shift_or_swap(
    state: ScheduleState, move_type: Any, index: int, rng: np.random.Generator
) -> None:
    step = 1 if rng.random() < 0.5 else -1
    other, machine = _partner(state, move_type, index, step, rng)
    slot, is_swap = state.nodes[other].place, move_type.is_swap and other != index
    if is_swap and step < 0:
        index, other, machine = other, index, _machine_of(state, index)
        slot = state.nodes[other].place
    elif not is_swap:
        # In a ring that they share it must pass the other operation, or nothing might change.
        must_pass = move_type.kind == OWN_MACHINE or move_type.kind == SAME_TOOL
        slot += (step > 0) if must_pass else (rng.random() < 0.5)
    for _ in range(2 if is_swap else 1):
        length = _run_length(state, index, rng) if move_type.is_run else 1
        if move_type.kind == OWN_MACHINE and length > 1 and step > 0 and not is_swap:
            other = _scan(state, other, step, length - 1, machine, NONE)
            slot = state.nodes[other].place + 1
        _add_run(state, (index, length, other), slot, machine, rng)
        slot, machine = state.nodes[index].place, _machine_of(state, index)
        index, other = other, NONE


@inlined
def _shift_job(state: ScheduleState, move_type: Any, index: int, rng: np.random.Generator) -> None:
    """Shift a step and those after it, or a step and those before it, by the same few places."""
    size = len(state.order)
    reach = 2 * move_type.reach * state.shop.terms.machine_count
    jump = (1 + below(rng, reach)) * (2 * below(rng, 2) - 1)
    while index < size and state.trial[0].moves < MAX_INSERTIONS:
        node = state.nodes[index]
        _add_insertion(state, index, max(0, min(size, node.place + jump)), NONE, node.hold)
        index = state.links[index, JOB].next if move_type.is_run else state.links[index, JOB].prev


@inlined
def _retime(state: ScheduleState, move_type: Any, length: int, rng: np.random.Generator) -> None:
    """Hold back or let go the traced chain, so that its last operation ends when it is due."""
    last = state.spare[0]
    shift = state.shop.operations[last].due - completion(state, last, 0)
    if not move_type.is_run:
        shift = (2 * rng.random() - 1) ** 3 * (state.ends[last, 0] - state.timings[last].start)
    held = length - 1 if shift < 0 or rng.random() < 0.5 else below(rng, length)
    while held > 0 and state.shop.operations[state.spare[held]].early_price == 0:
        held -= 1
    for entry in range(held, -1, -1):
        index = state.spare[entry]
        hold = state.timings[index].start + shift
        is_held = entry == held and state.shop.operations[index].early_price > 0
        if (is_held or state.nodes[index].hold > hold) and state.trial[0].moves < MAX_INSERTIONS:
            _add_insertion(state, index, STAY, NONE, hold if is_held else 0.0)


@inlined
def draw_move(state: ScheduleState, move_type: Any, rng: np.random.Generator) -> None:
    """Write a random move of this type into `insertions`."""
    index = _costly(state, rng) if move_type.is_critical else below(rng, len(state.order))
    if move_type.kind == IDLE_TIME:
        _retime(state, move_type, _trace(state, index), rng)
        return
    if move_type.is_critical:
        index = state.spare[below(rng, _trace(state, index))]
    if move_type.kind == WHOLE_JOB:
        _shift_job(state, move_type, index, rng)
    else:
        _shift_or_swap(state, move_type, index, rng)
