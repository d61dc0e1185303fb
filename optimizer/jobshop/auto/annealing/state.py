"""A schedule that can be changed a little and evaluated again only where that has an effect.

The operations are the first nodes, and each lies on rings (circular linked lists): its person's,
its machine's, and that of a copy of each of its tools. After them comes the null node, which a link
holds where it has no neighbour. Then come the anchors (sentinels) of the units', the copies' and
the people's rings. `order` is topological, and so is each ring.

As in the decoder, functions that take `is_basic` are inlined with a constant for it.
"""

from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, flag, record, unsigned
from optimizer.compiled.inlining import inlined
from optimizer.jobshop.arrays import NONE, Ints, Records, Schedule, Shop, ShopSamples
from optimizer.jobshop.simulation.timing import (
    Handover,
    arrival,
    hand_over,
    join,
    lateness_cost,
    place_cost,
    process,
    set_up,
    setup_of,
)

# The rings. Each slot of a kit has one, from TOOL on.
PERSON, MACHINE, TOOL = range(3)

LINK = record(ints="prev next anchor")
# `crew` is an entry of `Shop.crews`. A node is `stale` or `dragged` while the field equals the
# number of the trial or of the slide. An anchor is `seen` in the same way by a look back along the
# order, which found `latest` on its ring.
NODE = record(
    floats="hold", ints="option crew family place stale dragged seen latest stop setup_stop"
)
# `start` and `cause`, the node that it waited for, are nominal; `ready` is the earliest of any day.
# `lateness` is the part of `cost` that comes from its job's end. Parallel last steps share that.
# `pieces` is that of its `Handover`.
TIMING = record(floats="start ready cost lateness pieces", ints="cause node")
# The other two fields of a `Handover`.
HANDED = record(floats="first rest")
# An operation's decisions: those that a move asks for, or those that it replaced. `slot` is the
# place in the order to go to. A move asks for a `person`, from which `reinsert` finds the `crew`.
INSERTION = record(floats="hold", ints="node option crew person slot")
# The move under way. `cost` is the sum of the nodes' costs, and `total` adds the makespan's. It has
# `moves` entries in `insertions`, has reordered the places from `low` to `high`, and has evaluated
# `timed` nodes. `last_stale` is the last place to evaluate, and `last_improvable` the last whose
# cost might fall. `expected` is when the operation that was placed last is likely to be complete.
TRIAL = record(
    floats="cost new_cost total new_total expected",
    ints="number move_type slide moves timed low high last_stale last_improvable accepted",
)


class ScheduleState(NamedTuple):
    """The annealer's current schedule, its times on every day, and what undoes a move."""

    shop: Shop
    samples: ShopSamples
    nodes: Records  # a NODE by node
    links: Records  # a LINK by node and ring
    timings: Records  # a TIMING by node
    ends: Floats  # minutes by node and day; an anchor ends when its unit, copy or person is free
    handed: Records  # a HANDED by operation and day; it has no rows in a basic shop
    last_steps: Ints  # the operations that end their jobs
    order: Ints
    trial: Records  # one TRIAL
    insertions: Records  # the move under way, an INSERTION for each operation that it moves
    old_links: Records  # a LINK by insertion and ring: the operation's, before it was moved
    move_types: Records  # a MOVE_TYPE for each that suits the shop
    wheel: Ints  # indices of `move_types`, each repeated in proportion to its chance
    old_order: Ints  # `order` before the move
    old_timings: Records  # this and the next two: what was overwritten, in order of evaluation
    old_ends: Floats
    old_handed: Records
    spare: Ints  # scratch space for a list of nodes
    best: Schedule


@inlined
def mark_stale(state: ScheduleState, index: int, may_improve: bool) -> None:
    """Mark a node to be evaluated again. `may_improve` says that its cost might fall."""
    if index < len(state.order):
        node, trial = state.nodes[unsigned(index)], state.trial[0]
        node.stale = trial.number
        trial.last_stale = max(trial.last_stale, node.place)
        if may_improve:
            trial.last_improvable = max(trial.last_improvable, node.place)


@inlined
def rings_of(state: ScheduleState, is_basic: bool) -> tuple[int, int]:
    """The half-open range of the rings that are in use."""
    return (MACHINE, TOOL + 1) if is_basic else (PERSON, state.links.shape[1])


@inlined
def handed_to(state: ScheduleState, index: int, flow: Any, day: int) -> tuple[Handover, int]:
    """The `Handover` that an operation has, and the predecessor that is complete last."""
    shop, operation = state.shop, state.shop.operations[index]
    given, latest = (flow.first, flow.rest, flow.pieces), len(state.order)
    for arc in range(operation.first_before, operation.end_before):
        step = shop.arcs[arc]
        handed, is_link = state.handed[step, day], shop.operations[step].job != operation.job
        if handed.rest >= given[1]:
            latest = step
        given = join(given, (handed.first, handed.rest, state.timings[step].pieces), is_link)
    return given, latest


@inlined
def completion(state: ScheduleState, index: int, day: int) -> float:
    """An operation's end, with its lag."""
    end: float = state.ends[index, day] + state.shop.flows[state.nodes[index].option].lag
    return end


@inlined
def _added_lateness(state: ScheduleState, index: int, day: int, old: float, new: float) -> float:
    """What it adds to its job's cost that a last step is complete at `new`, and not at `old`."""
    operation = state.shop.operations[index]
    others = operation.past_end
    for last in range(operation.first_last, operation.end_last):
        if last != index:
            others = max(others, state.handed[last, day].rest)
    return lateness_cost(operation, max(others, new)) - lateness_cost(operation, max(others, old))


@inlined
def _evaluate(state: ScheduleState, index: int, entry: int, is_basic: bool) -> tuple[float, bool]:
    """Gives the latest of the ends that changed, old or new, and whether any is earlier now."""
    shop, samples, ends, links = state.shop, state.samples, state.ends, state.links
    own, null = unsigned(index), len(state.order)
    node, timing, operation = state.nodes[own], state.timings[own], shop.operations[own]
    way, before = unsigned(node.option), links[own, MACHINE].prev
    option, crew, flow = shop.options[way], shop.crews[unsigned(node.crew)], shop.flows[way]
    machine = shop.machines[unsigned(option.unit)]
    setup = setup_of(shop, machine, state.nodes[unsigned(before)].family, option)
    earliest = max(operation.release, node.hold)
    step = null if operation.before == NONE else operation.before
    is_shared = not is_basic and operation.end_last > operation.first_last + 1
    reach, is_earlier, lateness, factors, soonest = -np.inf, False, 0.0, 0.0, np.inf
    for day in range(ends.shape[1]):
        free = max(ends[unsigned(before), day], option.setup_from)
        factor = samples.setup_factors[own, day]
        free = set_up(shop, machine, node, free, setup, factor, is_basic)
        holder, arrives, given = links[own, TOOL].prev, ends[unsigned(step), day], (0.0, 0.0, 0.0)
        if not is_basic:
            for ring in range(links.shape[1]):
                other = links[own, ring].prev
                if ring != MACHINE and ends[unsigned(other), day] > ends[unsigned(holder), day]:
                    holder = other
            given, step = handed_to(state, index, flow, day)
            arrives = arrival(flow, samples.waits[way, day], given)
        ready = max(earliest, free, ends[unsigned(holder), day], arrives)
        minutes = samples.minutes[way, day]
        start, end = span = process(shop.hours, option, crew, node, ready, minutes, is_basic)
        rest = end
        if not is_basic:
            end, first = hand_over(shop.hours, option, crew, flow, span, minutes, given)
            handed, rest = state.handed[own, day], end + flow.lag
            state.old_handed[entry, day] = handed
            if is_shared:
                lateness += _added_lateness(state, index, day, handed.rest, rest)
            if first != handed.first or rest != handed.rest or flow.last_batch != timing.pieces:
                is_earlier |= first < handed.first or rest < handed.rest
                is_earlier |= flow.last_batch != timing.pieces
                handed.first, handed.rest, reach = first, rest, max(reach, end)
        if day == 0:
            timing.start = start
            cause = before if ready == free else holder if ready == ends[holder, 0] else step
            timing.cause = step if end > span[1] else null if ready == earliest else cause
        old = state.old_ends[unsigned(entry), day] = ends[own, day]
        if end != old:
            ends[own, day], reach = end, max(reach, end, old)
            is_earlier |= end < old
        if not is_shared:
            lateness += lateness_cost(
                operation, rest if is_basic else max(rest, operation.past_end)
            )
        factors += factor
        soonest = min(soonest, ready)
    after = before if before < null else NONE
    setup *= factors / ends.shape[1]
    lateness = lateness / ends.shape[1] + (timing.lateness if is_shared else 0.0)
    timing.cost = place_cost(shop.terms, operation, option, crew.person, after, setup, timing.start)
    timing.cost += lateness
    timing.ready = soonest
    if not is_basic:
        timing.lateness, timing.pieces = lateness, flow.last_batch
    return reach, is_earlier


@inlined
def last_on_machine(state: ScheduleState, machine: int) -> int:
    """A unit's last operation, or its anchor if it has none."""
    last: int = state.links[len(state.order) + 1 + machine, MACHINE].prev
    return last


@inlined
def _mean_makespan(state: ScheduleState, is_basic: bool) -> float:
    total, days = 0.0, state.ends.shape[1]
    for day in range(days):
        makespan = state.shop.terms.past_makespan
        for machine in range(len(state.shop.machines) if is_basic else 0):
            makespan = max(makespan, state.ends[last_on_machine(state, machine), day])
        for job in range(0 if is_basic else len(state.last_steps)):
            makespan = max(makespan, state.handed[state.last_steps[job], day].rest)
        total += makespan
    return float(total / days)


@inlined
def _propagate(state: ScheduleState, ceiling: float, is_basic: bool) -> float:
    trial, terms, timings = state.trial[0], state.shop.terms, state.timings
    first_ring, end_ring = rings_of(state, is_basic)
    cost: float = trial.cost
    longest = 0.0
    place = trial.low - 1
    while place < trial.last_stale:
        place += 1
        index = state.order[unsigned(place)]
        own = unsigned(index)
        if state.nodes[own].stale != trial.number:
            continue
        # Past `last_improvable` there are only delays left, and those never lower the cost.
        if place > trial.last_improvable and cost + terms.makespan_price * longest > ceiling:
            return np.inf
        state.old_timings[unsigned(trial.timed)], old_cost = timings[own], timings[own].cost
        reach, is_earlier = _evaluate(state, index, trial.timed, is_basic)
        cost += timings[own].cost - old_cost
        longest = max(longest, state.ends[own, 0])
        trial.timed += 1
        if reach == -np.inf:
            continue
        may_improve, operation = is_earlier or terms.holds_pay, state.shop.operations[own]
        for ring in range(first_ring, end_ring):
            follower = state.links[own, ring].next
            # A setup can hold up the next on the machine from before it is ready.
            if ring == MACHINE or reach >= timings[unsigned(follower)].ready:
                mark_stale(state, follower, may_improve)
        if is_basic:
            if operation.after != NONE and reach >= timings[operation.after].ready:
                mark_stale(state, operation.after, may_improve)
        else:
            # So can a wait, a lag or a last batch hold up a successor.
            for arc in range(operation.first_after, operation.end_after):
                mark_stale(state, state.shop.arcs[arc], may_improve)
    total = cost
    if terms.makespan_price:
        total += terms.makespan_price * _mean_makespan(state, is_basic)
    trial.new_cost, trial.new_total = cost, total
    return total


@inlined
def propagate(state: ScheduleState, ceiling: float) -> float:
    """Evaluate the stale nodes and all that they affect. Gives the cost, or inf past `ceiling`."""
    if state.shop.terms.is_basic:
        return _propagate(state, ceiling, flag(True))
    return _propagate(state, ceiling, flag(False))


@inlined
def restore_times(state: ScheduleState) -> None:
    """Put back the times that the rejected move's evaluation overwrote."""
    for entry in range(state.trial[0].timed):
        index = unsigned(state.old_timings[entry].node)
        state.timings[index] = state.old_timings[entry]
        for day in range(state.ends.shape[1]):
            state.ends[index, day] = state.old_ends[entry, day]
        for day in range(0 if state.shop.terms.is_basic else state.ends.shape[1]):
            state.handed[index, day] = state.old_handed[entry, day]
