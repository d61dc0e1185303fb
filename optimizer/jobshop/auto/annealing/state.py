"""A schedule that can be changed a little and evaluated again only where that has an effect.

The operations are the first nodes, and each lies on three rings (circular linked lists): its
machine's, its job's, and that of a copy of its tool. After them comes the null node, which a link
holds where it has no neighbour. Then come the anchors (sentinels) of the units' and the copies'
rings. `order` is topological, and so is each ring.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, record
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.jobshop.arrays import NONE, Ints, Records, Schedule, Shop, ShopSamples
from optimizer.jobshop.simulation.decoder import (
    arrival,
    hand_over,
    lateness_cost,
    place_cost,
    process,
    set_up,
)

MACHINE, TOOL, JOB = range(3)

LINK = record(ints="prev next anchor")
# A node is `stale` or `dragged` while the field equals the number of the trial or of the slide.
NODE = record(floats="hold", ints="option family place stale dragged stop setup_stop")
# `start` and `cause`, the node that it waited for, are nominal; `ready` is the earliest of any day.
TIMING = record(floats="start ready cost", ints="cause node")
# An operation's decisions: those that a move asks for, or those that it replaced. `slot` is the
# place in the order to go to. `prev` to `tool_next` are its neighbours before the move.
INSERTION = record(floats="hold", ints="node option slot prev next tool_prev tool_next")
# The move under way. `cost` is the sum of the nodes' costs, and `total` adds the makespan's. It has
# `moves` entries in `insertions`, has reordered the places from `low` to `high`, and has evaluated
# `timed` nodes. `last_stale` is the last place to evaluate, and `last_improvable` the last whose
# cost might fall.
TRIAL = record(
    floats="cost new_cost total new_total",
    ints="number move_type slide moves timed low high last_stale last_improvable accepted",
)


class ScheduleState(NamedTuple):
    """The annealer's current schedule, its times on every day, and what undoes a move."""

    shop: Shop
    samples: ShopSamples
    nodes: Records  # a NODE by node
    links: Records  # a LINK by node and ring: MACHINE, TOOL or JOB
    timings: Records  # a TIMING by node
    ends: Floats  # minutes by node and day; an anchor ends when its unit or copy is free
    passed: Floats  # the same for the first batch's reaching the next step; only with flows
    last_steps: Ints  # by job: its last operation
    order: Ints
    trial: Records  # one TRIAL
    insertions: Records  # the move under way, an INSERTION for each operation that it moves
    move_types: Records  # a MOVE_TYPE for each that suits the shop
    wheel: Ints  # indices of `move_types`, each repeated in proportion to its chance
    old_order: Ints  # `order` before the move
    old_timings: Records  # this and the next two: what was overwritten, in order of evaluation
    old_ends: Floats
    old_passed: Floats
    spare: Ints  # scratch space for a list of nodes
    best: Schedule


@inlined
def mark_stale(state: ScheduleState, index: int, may_improve: bool) -> None:
    """Mark a node to be evaluated again. `may_improve` says that its cost might fall."""
    if index < len(state.order):
        node, trial = state.nodes[index], state.trial[0]
        node.stale = trial.number
        trial.last_stale = max(trial.last_stale, node.place)
        if may_improve:
            trial.last_improvable = max(trial.last_improvable, node.place)


@inlined
def handed_to(
    state: ScheduleState, index: int, option_index: int, day: int
) -> tuple[float, float, float]:
    """The `Handover` that an operation has from its job's step before, in a shop with flows."""
    step = state.links[index, JOB].prev
    if step == len(state.order):
        flow = state.shop.flows[option_index]
        return flow.first, flow.rest, flow.pieces
    flow = state.shop.flows[state.nodes[step].option]
    return state.passed[step, day], state.ends[step, day] + flow.lag, flow.last_batch


@inlined
def completion(state: ScheduleState, index: int, day: int) -> float:
    """An operation's end, with its lag."""
    end: float = state.ends[index, day] + state.shop.flows[state.nodes[index].option].lag
    return end


@inlined
def _evaluate(state: ScheduleState, index: int, entry: int) -> tuple[float, bool]:
    """Gives the latest of the ends that changed, old or new, and whether any is earlier now."""
    shop, samples, ends, links = state.shop, state.samples, state.ends, state.links
    node, timing, operation = state.nodes[index], state.timings[index], shop.operations[index]
    option = shop.options[node.option]
    machine = shop.machines[option.unit]
    before, holder, step = (
        links[index, MACHINE].prev,
        links[index, TOOL].prev,
        links[index, JOB].prev,
    )
    setup = option.setup + shop.setups[machine.matrix, state.nodes[before].family, option.family]
    earliest = max(operation.release, node.hold)
    reach, is_earlier, lateness, factors, soonest = -np.inf, False, 0.0, 0.0, np.inf
    for day in range(ends.shape[1]):
        free = max(ends[before, day], option.setup_from)
        factor = samples.setup_factors[index, day]
        free = set_up(shop.hours, shop.terms, machine, node, free, setup, factor)
        arrives, rest, pieces = ends[step, day], 0.0, 0.0
        if shop.terms.has_flows:
            first, rest, pieces = handed_to(state, index, node.option, day)
            wait = samples.waits[node.option, day]
            arrives = arrival(shop.flows[node.option], wait, first, rest, pieces)
        ready = max(earliest, free, ends[holder, day], arrives)
        minutes = samples.minutes[node.option, day]
        start, end = span = process(shop.hours, option, node, ready, minutes)
        lag = 0.0
        if shop.terms.has_flows:
            flow = shop.flows[node.option]
            end, passed = hand_over(shop.hours, option, flow, span, minutes, rest, pieces)
            old = state.old_passed[entry, day] = state.passed[index, day]
            if passed != old:
                state.passed[index, day], reach = passed, max(reach, end)
                is_earlier |= passed < old
            lag = flow.lag
        if day == 0:
            timing.start = start
            cause = before if ready == free else holder if ready == ends[holder, 0] else step
            timing.cause = (
                step if end > span[1] else len(state.order) if ready == earliest else cause
            )
        old = state.old_ends[entry, day] = ends[index, day]
        if end != old:
            ends[index, day], reach = end, max(reach, end, old)
            is_earlier |= end < old
        lateness += lateness_cost(operation, end + lag)
        factors += factor
        soonest = min(soonest, ready)
    after = before if before < len(state.order) else NONE
    setup *= factors / ends.shape[1]
    timing.cost = place_cost(shop.terms, operation, option, after, setup, timing.start)
    timing.cost += lateness / ends.shape[1]
    timing.ready = soonest
    return reach, is_earlier


@inlined
def last_on_machine(state: ScheduleState, machine: int) -> int:
    """A unit's last operation, or its anchor if it has none."""
    last: int = state.links[len(state.order) + 1 + machine, MACHINE].prev
    return last


@inlined
def _mean_makespan(state: ScheduleState) -> float:
    total, days = 0.0, state.ends.shape[1]
    for day in range(days):
        makespan = state.shop.terms.past_makespan
        for machine in range(len(state.shop.machines)):
            makespan = max(makespan, state.ends[last_on_machine(state, machine), day])
        for job in range(len(state.last_steps) if state.shop.terms.has_flows else 0):
            makespan = max(makespan, completion(state, state.last_steps[job], day))
        total += makespan
    return float(total / days)


@no_refcount
def propagate(state: ScheduleState, ceiling: float) -> float:
    """Evaluate the stale nodes and all that they affect. Gives the cost, or inf past `ceiling`."""
    trial, terms, timings = state.trial[0], state.shop.terms, state.timings
    cost: float = trial.cost
    longest = 0.0
    place = trial.low - 1
    while place < trial.last_stale:
        place += 1
        index = state.order[place]
        if state.nodes[index].stale != trial.number:
            continue
        # Past `last_improvable` there are only delays left, and those never lower the cost.
        if place > trial.last_improvable and cost + terms.makespan_price * longest > ceiling:
            return np.inf
        state.old_timings[trial.timed] = timings[index]
        reach, is_earlier = _evaluate(state, index, trial.timed)
        cost += timings[index].cost - state.old_timings[trial.timed].cost
        longest = max(longest, state.ends[index, 0])
        trial.timed += 1
        for ring in range(JOB + 1 if reach > -np.inf else 0):
            follower = state.links[index, ring].next
            # A wait, a lag or a last batch can hold up the next step from before it is ready.
            follows = ring == MACHINE or (ring == JOB and terms.has_flows)
            if follows or reach >= timings[follower].ready:
                mark_stale(state, follower, is_earlier or terms.holds_pay)
    total = cost + terms.makespan_price * _mean_makespan(state) if terms.makespan_price else cost
    trial.new_cost, trial.new_total = cost, total
    return total


@inlined
def restore_times(state: ScheduleState) -> None:
    """Put back the times that the rejected move's evaluation overwrote."""
    for entry in range(state.trial[0].timed):
        index = state.old_timings[entry].node
        state.timings[index] = state.old_timings[entry]
        for day in range(state.ends.shape[1]):
            state.ends[index, day] = state.old_ends[entry, day]
            if state.shop.terms.has_flows:
                state.passed[index, day] = state.old_passed[entry, day]
