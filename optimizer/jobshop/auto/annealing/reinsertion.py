"""Carries out the annealer's moves, which reinsert operations, and takes them back."""

from typing import Any

import numpy as np

from optimizer.compiled.draws import below
from optimizer.compiled.inlining import inlined
from optimizer.jobshop.auto.annealing.state import (
    JOB,
    MACHINE,
    TOOL,
    ScheduleState,
    handed_to,
    mark_stale,
)
from optimizer.jobshop.simulation.decoder import arrival

# Slots that are not a place in the order: right behind the move's last operation, or as it is.
FOLLOW, STAY = -1, -2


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
    """Take a node to a place. Its job's steps on the way go too, with all that depends on them."""
    nodes, links, order, trial = state.nodes, state.links, state.order, state.trial[0]
    write = nodes[index].place
    step = 1 if target > write else -1
    trial.slide += 1
    trial.low, trial.high = min(trial.low, write, target), max(trial.high, write, target)
    nodes[index].dragged = trial.slide
    count = 0
    for read in range(write, target + step, step):
        other = order[read]
        if nodes[other].dragged != trial.slide:
            nodes[other].place, order[write] = write, other
            write += step
            continue
        state.spare[count] = other
        count += 1
        for ring in range(JOB if other == index else MACHINE, JOB + 1):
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
            if state.links[state.order[place], ring].anchor == anchor:
                return int(state.order[place])
    return anchor


@inlined
def _choose_copy(state: ScheduleState, option: Any, held: int, rng: np.random.Generator) -> int:
    """The anchor of a copy of the option's tool; more often than not, the one that it holds."""
    null, count = len(state.order), option.end_copy - option.first_copy
    if count == 0:
        return null
    first: int = null + 1 + len(state.shop.machines) + option.first_copy
    if first <= held < first + count and (count == 1 or rng.random() < 0.5):
        return held
    return first + below(rng, count)


@inlined
def _choose_unit(state: ScheduleState, index: int, rng: np.random.Generator) -> int:
    """The anchor of the place on its machine where the operation would wait and delay least."""
    nodes, links, option_index = state.nodes, state.links, state.nodes[index].option
    option, place, null = state.shop.options[option_index], nodes[index].place, len(state.order)
    first: int = null + 1 + option.unit
    count = option.end_unit - option.unit
    if count == 1:
        return first
    ready = state.ends[links[index, JOB].prev, 0]
    if state.shop.terms.has_flows:
        passed, rest, pieces = handed_to(state, index, option_index, 0)
        ready = arrival(
            state.shop.flows[option_index],
            state.samples.waits[option_index, 0],
            passed,
            rest,
            pieces,
        )
    ready = max(ready, state.shop.operations[index].release)
    length = max(option.duration, state.ends[index, 0] - state.timings[index].start)
    chosen, least, turn = first, np.inf, below(rng, count)
    for unit in range(count):
        anchor = first + (unit + turn) % count
        before, needed = links[anchor, MACHINE].prev, np.inf
        while before != anchor and nodes[before].place >= place:
            needed = needed if before == index else state.timings[before].start
            before = links[before, MACHINE].prev
        start = max(ready, state.ends[before, 0])
        delay = start - ready + max(0.0, start + length - needed)
        if delay < least:
            chosen, least = anchor, delay
            if delay <= 0:
                break
    return chosen


@inlined
def _swap_decisions(state: ScheduleState, insertion: Any) -> None:
    """Exchange the option and the hold of a node with those of its insertion."""
    node = state.nodes[insertion.node]
    node.option, insertion.option = insertion.option, node.option
    node.hold, insertion.hold = insertion.hold, node.hold
    node.family = state.shop.options[node.option].family


@inlined
def reinsert(state: ScheduleState, rng: np.random.Generator) -> None:
    """Carry out the move's insertions. Each is left holding what it replaced."""
    nodes, links = state.nodes, state.links
    for entry in range(state.trial[0].moves):
        insertion = state.insertions[entry]
        index, slot, place = insertion.node, insertion.slot, nodes[insertion.node].place
        if slot < 0:
            slot = nodes[state.insertions[entry - 1].node].place + 1 if slot == FOLLOW else place
        _slide(state, index, slot - 1 if slot > place else slot)
        option = state.shop.options[insertion.option]
        _swap_decisions(state, insertion)
        insertion.prev, insertion.tool_prev = links[index, MACHINE].prev, links[index, TOOL].prev
        insertion.next, insertion.tool_next = links[index, MACHINE].next, links[index, TOOL].next
        copy = _choose_copy(state, option, links[index, TOOL].anchor, rng)
        unit = _choose_unit(state, index, rng)
        for ring in range(JOB):
            anchor = unit if ring == MACHINE else copy
            _relink(state, index, ring, _last_before(state, index, ring, anchor))


@inlined
def mark_moved(state: ScheduleState) -> None:
    """Mark each node that was moved, or that has a new node before it."""
    links, trial = state.links, state.trial[0]
    for entry in range(trial.moves):
        insertion = state.insertions[entry]
        index = insertion.node
        freed = state.ends[index, 0] >= state.timings[insertion.tool_next].ready
        for other in (index, insertion.next, links[index, MACHINE].next):
            mark_stale(state, other, True)
        mark_stale(state, insertion.tool_next, freed)
        mark_stale(state, links[index, TOOL].next, False)
        if state.shop.terms.has_flows:
            # Another machine may hand the job on in other batches, even if at the same times.
            mark_stale(state, links[index, JOB].next, True)


@inlined
def undo_insertions(state: ScheduleState) -> None:
    """Take back the move's insertions, and restore the order."""
    trial = state.trial[0]
    for entry in range(trial.moves - 1, -1, -1):
        insertion = state.insertions[entry]
        _swap_decisions(state, insertion)
        _relink(state, insertion.node, MACHINE, insertion.prev)
        _relink(state, insertion.node, TOOL, insertion.tool_prev)
    for place in range(trial.low, trial.high + 1):
        index = state.order[place] = state.old_order[place]
        state.nodes[index].place = place
