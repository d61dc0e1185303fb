"""Chooses the machine, the place on it and the person for an operation that a move has shifted.

The choice looks only at the nominal times of the operation's new neighbours, as they were before
the move. It takes the way in which the operation would end soonest and delay them least.
"""

from typing import Any

import numpy as np

from optimizer.compiled.arrays import signed, unsigned
from optimizer.compiled.calendar import finish
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.jobshop.arrays import NONE
from optimizer.jobshop.auto.annealing.state import MACHINE, PERSON, ScheduleState

# What a move may ask for in place of a person: anybody at its machine, or any machine as well.
ANYBODY, ANY_WAY = -2, -3
# The look back along the order goes this many places for each machine and person.
LOOK_BACK = 3
# A score is blurred by up to this share of the operation's duration, so that a move can vary.
NOISE = 0.3
# In minutes. It outweighs any delay, so a way that the move did not ask for is the last resort.
UNASKED = 1e9


@inlined
def person_anchor(state: ScheduleState, person: int) -> int:
    """The anchor of a person's ring. People are the last nodes, and nobody has the null node."""
    return (
        len(state.order) if person == NONE else len(state.nodes) - len(state.shop.people) + person
    )


@inlined
def likely_ready(state: ScheduleState, index: int, follows: int) -> float:
    """When an operation is ready. `follows` is the one that the same move placed before it."""
    option_index, operation = state.nodes[index].option, state.shop.operations[index]
    flow, ready = state.shop.flows[option_index], operation.release
    for arc in range(operation.first_before, operation.end_before):
        step = state.shop.arcs[arc]
        rest = state.trial[0].expected if step == follows else state.handed[step, 0].first
        ready = max(ready, rest + flow.wait)
    return float(ready)


@inlined
def _look_back(state: ScheduleState, index: int) -> None:
    """Note, at the anchor of each machine and person, its last operation before this one."""
    nodes, place, number = state.nodes, state.nodes[index].place, state.trial[0].slide
    reach = LOOK_BACK * (state.shop.terms.machine_count + len(state.shop.people))
    for earlier in range(max(0, place - reach), place):
        other = state.order[unsigned(earlier)]
        for ring in (PERSON, MACHINE):
            anchor = nodes[unsigned(state.links[unsigned(other), ring].anchor)]
            anchor.seen, anchor.latest = number, other


@inlined
def _gap(state: ScheduleState, index: int, ring: int, anchor: int) -> tuple[float, float]:
    """From when a machine or a person is free at the operation's place, and until when."""
    null, before = len(state.order), anchor
    if anchor == null:
        return 0.0, np.inf
    if state.nodes[anchor].seen == state.trial[0].slide:
        before = state.nodes[anchor].latest
    after = state.links[before, ring].next
    if after == index:
        after = state.links[index, ring].next
    is_known = after < null and state.nodes[after].place > state.nodes[index].place
    return state.ends[before, 0], state.timings[after].start if is_known else np.inf


@no_refcount
def choose_way(state: ScheduleState, insertion: Any, ready: float, rng: np.random.Generator) -> int:
    """Settle an insertion's option and crew. Gives the anchor of its unit."""
    shop, index, null = state.shop, insertion.node, len(state.order)
    operation, asked = shop.operations[index], shop.options[insertion.option].machine
    _look_back(state, index)
    chosen, least, caution = null, np.inf, 2 * rng.random()
    for option_index in range(operation.first_option, operation.end_option):
        option = shop.options[option_index]
        if option.machine != asked and insertion.person != ANY_WAY:
            continue
        for unit in range(option.unit, option.end_unit):
            anchor = null + 1 + unit if option.holds_unit else null
            free, needed = _gap(state, index, signed(MACHINE), anchor)
            free = max(ready, free + option.setup)
            for entry in range(option.first_crew, option.end_crew):
                crew = shop.crews[entry]
                score = UNASKED if NONE <= insertion.person != crew.person else 0.0
                there, called = _gap(
                    state, index, signed(PERSON), person_anchor(state, crew.person)
                )
                if score + max(free, there) + option.duration >= least:
                    continue
                end = finish(shop.hours, crew, max(free, there), option.duration)
                score += end + caution * (max(0.0, end - needed) + max(0.0, end - called))
                score += NOISE * option.duration * rng.random()
                if score < least:
                    chosen, least, insertion.option, insertion.crew = (
                        anchor,
                        score,
                        option_index,
                        entry,
                    )
                    state.trial[0].expected = end + shop.flows[option_index].lag
    return chosen
