"""Carries out the annealer's moves, which reinsert operations, and takes them back."""

from typing import Any

import numpy as np

from optimizer.compiled.arrays import signed, unsigned
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import inlined
from optimizer.jobshop.arrays import NONE
from optimizer.jobshop.auto.annealing.placement import choose_way, likely_ready, person_anchor
from optimizer.jobshop.auto.annealing.state import (
    MACHINE,
    PERSON,
    TOOL,
    ScheduleState,
    mark_stale,
    rings_of,
)

# Slots that are not a place in the order: right behind the move's last operation, as it is, or
# among the operations that start when this one is ready.
FOLLOW, STAY, WHEN_READY = -1, -2, -3


@inlined
def _relink(state: ScheduleState, index: int, ring: int, after: int) -> None:
    """Take a node out of its ring, and put it behind `after`. The null node leaves it unlinked."""
    links = state.links
    link = links[index, ring]
    links[link.prev, ring].next, links[link.next, ring].prev = link.next, link.prev
    link.prev, link.anchor = after, links[after, ring].anchor
    link.next = after if after == len(state.order) else links[after, ring].next
    links[after, ring].next = links[link.next, ring].prev = index


@inlined
def _slide(state: ScheduleState, index: int, target: int) -> None:
    """Take a node to a place. Its own steps on the way go too, with all that depends on them."""
    nodes, links, order, trial = state.nodes, state.links, state.order, state.trial[0]
    write = nodes[index].place
    step = 1 if target > write else -1
    trial.slide += 1
    trial.low, trial.high = min(trial.low, write, target), max(trial.high, write, target)
    nodes[index].dragged = trial.slide
    count, (first_ring, end_ring) = 0, rings_of(state, state.shop.terms.is_basic)
    for read in range(write, target + step, step):
        other = order[unsigned(read)]
        node = nodes[unsigned(other)]
        if node.dragged != trial.slide:
            node.place, order[unsigned(write)] = write, other
            write += step
            continue
        state.spare[count] = other
        count += 1
        operation = state.shop.operations[other]
        first = operation.first_after if step > 0 else operation.first_before
        for arc in range(first, operation.end_after if step > 0 else operation.end_before):
            nodes[state.shop.arcs[arc]].dragged = trial.slide
        for ring in range(first_ring, first_ring if other == index else end_ring):
            link = links[other, ring]
            nodes[link.next if step > 0 else link.prev].dragged = trial.slide
    for entry in range(count):
        other = state.spare[entry]
        nodes[other].place, order[write] = write, other
        write += step


@inlined
def _last_before(state: ScheduleState, index: int, ring: int, anchor: int) -> int:
    """The node of an anchor's ring that the order has last before this one."""
    if anchor != len(state.order):
        for place in range(state.nodes[index].place - 1, -1, -1):
            if state.links[unsigned(state.order[unsigned(place)]), ring].anchor == anchor:
                return int(state.order[place])
    return anchor


@inlined
def _choose_copy(state: ScheduleState, need: Any, held: int, rng: np.random.Generator) -> int:
    """The anchor of a copy of a tool; more often than not, the one that it holds."""
    null, count = len(state.order), need.end_copy - need.first_copy
    if count == 0:
        return null
    first: int = null + 1 + len(state.shop.machines) + need.first_copy
    if first <= held < first + count and (count == 1 or rng.random() < 0.5):
        return held
    return first + below(rng, count)


@inlined
def _slot_at(state: ScheduleState, place: int, time: float) -> int:
    """The slot among the operations that start at about this time, looked for from a place."""
    order, timings = state.order, state.timings
    while place > 0 and timings[order[place - 1]].start >= time:
        place -= 1
    while place < len(order) and timings[order[place]].start < time:
        place += 1
    return place


@inlined
def _swap_decisions(state: ScheduleState, insertion: Any) -> None:
    """Exchange the option, the crew and the hold of a node with those of its insertion."""
    node = state.nodes[insertion.node]
    node.option, insertion.option = insertion.option, node.option
    node.crew, insertion.crew = insertion.crew, node.crew
    node.hold, insertion.hold = insertion.hold, node.hold
    node.family = state.shop.options[node.option].family


@inlined
def reinsert(state: ScheduleState, rng: np.random.Generator) -> None:
    """Carry out the move's insertions. Each is left holding what it replaced."""
    shop, nodes, links = state.shop, state.nodes, state.links
    first_ring, end_ring = rings_of(state, shop.terms.is_basic)
    follows = signed(NONE)
    for entry in range(state.trial[0].moves):
        insertion = state.insertions[entry]
        index, slot, place = insertion.node, insertion.slot, nodes[insertion.node].place
        ready = 0.0 if shop.terms.is_basic else likely_ready(state, index, follows)
        if slot == WHEN_READY:
            slot = _slot_at(state, place, ready)
        elif slot < 0:
            slot = nodes[follows].place + 1 if slot == FOLLOW else place
        _slide(state, index, slot - 1 if slot > place else slot)
        option = shop.options[insertion.option]
        unit, insertion.crew = len(state.order) + 1 + option.unit, option.first_crew
        if not shop.terms.is_basic:
            unit = choose_way(state, insertion, ready, rng)
            option = shop.options[insertion.option]
        _swap_decisions(state, insertion)
        for ring in range(first_ring, end_ring):
            state.old_links[entry, ring], anchor = links[index, ring], unit
            if ring == PERSON:
                anchor = person_anchor(state, shop.crews[nodes[index].crew].person)
            elif ring >= TOOL:
                need = shop.kits[option.kit, ring - TOOL]
                anchor = _choose_copy(state, need, links[index, ring].anchor, rng)
            _relink(state, index, ring, _last_before(state, index, ring, anchor))
        follows = index


@inlined
def mark_moved(state: ScheduleState) -> None:
    """Mark each node that was moved, or that has a new node before it."""
    first_ring, end_ring = rings_of(state, state.shop.terms.is_basic)
    for entry in range(state.trial[0].moves):
        index = state.insertions[entry].node
        mark_stale(state, index, True)
        for ring in range(first_ring, end_ring):
            # On a machine, a new neighbour can also shorten the setup.
            left = state.old_links[entry, ring].next
            is_freed = ring == MACHINE or state.ends[index, 0] >= state.timings[left].ready
            mark_stale(state, left, is_freed)
            mark_stale(state, state.links[index, ring].next, ring == MACHINE)


@inlined
def undo_insertions(state: ScheduleState) -> None:
    """Take back the move's insertions, and restore the order."""
    trial, (first_ring, end_ring) = state.trial[0], rings_of(state, state.shop.terms.is_basic)
    for entry in range(trial.moves - 1, -1, -1):
        insertion = state.insertions[entry]
        _swap_decisions(state, insertion)
        for ring in range(first_ring, end_ring):
            _relink(state, insertion.node, ring, state.old_links[entry, ring].prev)
    for place in range(trial.low, trial.high + 1):
        index = state.order[place] = state.old_order[place]
        state.nodes[unsigned(index)].place = place
