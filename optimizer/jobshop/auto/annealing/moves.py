"""The annealer's moves, each drawn as a few insertions for `reinsert` to carry out.

Which types of move pay depends on the shop and on the temperature, so they are drawn by roulette
wheel. Following Hustin, a type's merit is how far its accepted moves change the cost, for the work
that all its moves take.
"""

import math
from itertools import product
from typing import Any

import numpy as np

from optimizer.compiled.arrays import record, signed, unsigned
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.jobshop.arrays import NONE, PLAIN, Ints, Records, Shop
from optimizer.jobshop.auto.annealing.placement import ANY_WAY, ANYBODY
from optimizer.jobshop.auto.annealing.reinsertion import FOLLOW, STAY, WHEN_READY
from optimizer.jobshop.auto.annealing.state import (
    MACHINE,
    PERSON,
    TOOL,
    ScheduleState,
    completion,
    last_on_machine,
)

# Whom an operation moves next to; or, for the last three, what moves instead.
OWN_MACHINE, OTHER_MACHINE, SAME_FAMILY, OWN_PERSON, OTHER_PERSON, SAME_TOOL = range(6)
ANYWHERE, WHOLE_JOB, RUSHED_JOB, IDLE_TIME = range(6, 10)
# In place of a machine, a family or a person: none in particular.
UNSET = -4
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
        OWN_PERSON: shop.terms.has_people,
        OTHER_PERSON: shop.terms.has_people,
        SAME_TOOL: len(shop.copies) > 0,
        ANYWHERE: not shop.terms.is_basic,
        WHOLE_JOB: len(shop.arcs) > 0,
        RUSHED_JOB: len(shop.arcs) > 0 and not shop.terms.is_basic,
        IDLE_TIME: shop.terms.holds_pay,
    }
    both, move_types = (False, True), []
    for kind in filter(applies.__getitem__, applies):
        reaches = REACHES[: {SAME_FAMILY: 2, SAME_TOOL: 1, RUSHED_JOB: 3, IDLE_TIME: 1}.get(kind)]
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
def _machine_of(state: ScheduleState, index: int) -> int:
    machine: int = state.shop.options[unsigned(state.nodes[unsigned(index)].option)].machine
    return machine


@inlined
def _person_of(state: ScheduleState, index: int) -> int:
    person: int = state.shop.crews[state.nodes[index].crew].person
    return person


@inlined
def _add_insertion(
    state: ScheduleState, index: int, slot: int, way: tuple[int, int], hold: float
) -> None:
    """Add an insertion to the move. `way` is the machine and the person to ask for.

    An operation that the machine cannot do stays on its own, and with UNSET it keeps its person.
    """
    trial, operation, (machine, person) = state.trial[0], state.shop.operations[index], way
    insertion = state.insertions[trial.moves]
    trial.moves += 1
    insertion.node, insertion.slot, insertion.hold = index, slot, hold
    insertion.option = state.nodes[index].option
    insertion.person = _person_of(state, index) if person == UNSET else person
    for option_index in range(operation.first_option, operation.end_option):
        if state.shop.options[option_index].machine == machine:
            insertion.option = option_index


@inlined
def _unchanged() -> tuple[int, int]:
    return signed(UNSET), signed(UNSET)


@inlined
def _other_machine(state: ScheduleState, index: int, rng: np.random.Generator) -> int:
    operation = state.shop.operations[index]
    count = operation.end_option - operation.first_option
    turn = state.nodes[index].option - operation.first_option + 1 + below(rng, count - 1)
    machine: int = state.shop.options[operation.first_option + turn % count].machine
    return machine


@inlined
def _other_person(state: ScheduleState, index: int, rng: np.random.Generator) -> int:
    """Anybody who may do the operation, on any machine."""
    operation = state.shop.operations[index]
    count = operation.end_option - operation.first_option
    option = state.shop.options[operation.first_option + below(rng, count)]
    crew = state.shop.crews[option.first_crew + below(rng, option.end_crew - option.first_crew)]
    return int(crew.person)


@inlined
def _scan(
    state: ScheduleState, index: int, step: int, count: int, wanted: tuple[int, int, int]
) -> int:
    """The count-th from this one that has the `wanted` machine, family or person, or the last."""
    size, found, (machine, family, person) = len(state.order), index, wanted
    place = state.nodes[index].place + step
    reach = FAMILY_REACH * count * state.shop.terms.machine_count
    for _ in range(size if family == UNSET else reach):
        if count == 0 or not 0 <= place < size:
            break
        other = state.order[unsigned(place)]
        if (
            _machine_of(state, other) == machine or state.nodes[unsigned(other)].family == family
            if person == UNSET
            else _person_of(state, other) == person
        ):
            found, count = other, count - 1
        place += step
    return found


@inlined
def _partner(
    state: ScheduleState, move_type: Any, index: int, step: int, rng: np.random.Generator
) -> tuple[int, int, int]:
    """The operation to go next to, and the machine and the person to go to."""
    machine, family, person = _machine_of(state, index), signed(UNSET), signed(UNSET)
    if move_type.kind == SAME_TOOL:
        slots = state.shop.kits.shape[1]
        tool = state.links[index, TOOL + (below(rng, slots) if slots > 1 else 0)]
        other = tool.next if step > 0 else tool.prev
        return other if other < len(state.order) else index, machine, person
    if move_type.kind == SAME_FAMILY:
        machine, family = UNSET, state.nodes[index].family
    elif move_type.kind == OTHER_MACHINE:
        machine = _other_machine(state, index, rng)
    elif move_type.kind == OWN_PERSON:
        person = _person_of(state, index)
    elif move_type.kind == OTHER_PERSON:
        person = _other_person(state, index, rng)
    count = move_type.reach - below(rng, 1 + 2 * move_type.reach // 3)
    other = _scan(state, index, step, count, (machine, family, person))
    if move_type.kind == SAME_FAMILY or (person != UNSET and rng.random() < 0.5):
        machine = _machine_of(state, other)
    return other, machine, person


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
    way: tuple[int, int],
    rng: np.random.Generator,
) -> None:
    """Move a run: its first operation, its length, and an operation before which it must stop."""
    index, length, stop = run
    ring = MACHINE if way[1] < 0 else PERSON
    for _ in range(length):
        hold = state.nodes[index].hold
        if state.shop.terms.holds_pay and rng.random() < 0.5:
            hold = _due_hold(state, index) if rng.random() < 0.3 else 0.0
        _add_insertion(state, index, slot, way, hold)
        index, slot = state.links[index, ring].next, FOLLOW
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
    other, machine, person = _partner(state, move_type, index, step, rng)
    slot, is_swap = state.nodes[other].place, move_type.is_swap and other != index
    trades_people = person != UNSET
    if not trades_people and state.shop.terms.has_people:
        chance = rng.random()
        trades_people, person = is_swap and chance < 0.4, ANYBODY if chance > 0.6 else UNSET
    trades_machines = machine == _machine_of(state, other) or not trades_people
    if is_swap and step < 0:
        index, other = other, index
        machine = _machine_of(state, other if trades_machines else index)
        slot = state.nodes[other].place
    elif not is_swap:
        # In a ring that they share it must pass the other operation, or nothing might change.
        must_pass = move_type.kind in (OWN_MACHINE, OWN_PERSON, SAME_TOOL)
        slot += (step > 0) if must_pass else (rng.random() < 0.5)
    for _ in range(2 if is_swap else 1):
        length = _run_length(state, index, rng) if move_type.is_run else 1
        if move_type.kind == OWN_MACHINE and length > 1 and step > 0 and not is_swap:
            other = _scan(state, other, step, length - 1, (machine, *_unchanged()))
            slot = state.nodes[other].place + 1
        if is_swap and trades_people and other != NONE:
            person = _person_of(state, other)
        _add_run(state, (index, length, other), slot, (machine, person), rng)
        slot = state.nodes[index].place
        machine = _machine_of(state, index) if trades_machines else UNSET
        person = _person_of(state, index) if trades_people else person
        index, other = other, NONE


@inlined
def _neighbour_step(
    state: ScheduleState, index: int, is_forward: bool, rng: np.random.Generator
) -> int:
    """One of an operation's direct successors or predecessors, or NONE."""
    operation = state.shop.operations[index]
    first = signed(operation.first_after if is_forward else operation.first_before)
    count = signed(operation.end_after if is_forward else operation.end_before) - first
    if count == 0:
        return NONE
    return int(state.shop.arcs[first + (below(rng, count) if count > 1 else 0)])


@inlined
def _shift_job(state: ScheduleState, move_type: Any, index: int, rng: np.random.Generator) -> None:
    """Shift a step and those after it, or a step and those before it, by the same few places."""
    size, kind = len(state.order), move_type.kind
    reach = 2 * move_type.reach * state.shop.terms.machine_count
    if kind == ANYWHERE:
        reach = 1 + reach // 4
    jump = (1 + below(rng, reach)) * (2 * below(rng, 2) - 1)
    way = signed(UNSET), signed(UNSET if state.shop.terms.is_basic else ANY_WAY)
    count = (1 + move_type.is_run) if kind == ANYWHERE else MAX_INSERTIONS
    if kind == RUSHED_JOB:
        count = 1 + move_type.reach
    while index != NONE and state.trial[0].moves < count:
        node = state.nodes[index]
        slot = max(0, min(size, node.place + jump))
        if kind == RUSHED_JOB and (state.trial[0].moves or move_type.is_run):
            slot = WHEN_READY
        _add_insertion(state, index, slot, way, node.hold)
        if kind == ANYWHERE:
            # The one that it leaves behind, or goes before, chooses again too.
            ring = PERSON if rng.random() < 0.5 else MACHINE
            link = state.links[index, ring]
            index = link.next if rng.random() < 0.5 else link.prev
            index, jump = index if index < size else NONE, 0
        else:
            index = _neighbour_step(state, index, move_type.is_run or kind == RUSHED_JOB, rng)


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
            _add_insertion(state, index, STAY, _unchanged(), hold if is_held else 0.0)


@inlined
def draw_move(state: ScheduleState, move_type: Any, rng: np.random.Generator) -> None:
    """Write a random move of this type into `insertions`."""
    index = _costly(state, rng) if move_type.is_critical else below(rng, len(state.order))
    if move_type.kind == IDLE_TIME:
        _retime(state, move_type, _trace(state, index), rng)
        return
    if move_type.is_critical:
        index = state.spare[below(rng, _trace(state, index))]
    if move_type.kind >= ANYWHERE:
        _shift_job(state, move_type, index, rng)
    else:
        _shift_or_swap(state, move_type, index, rng)
