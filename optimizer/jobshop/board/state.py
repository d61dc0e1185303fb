"""A schedule that can be changed a little and evaluated again only where that has an effect.

The operations are the first nodes, and each lies on three rings: its machine's, its job's, and
that of a copy of its tool. After them come one node that stands for nobody, then the anchors of
the units' and the copies' rings. `order` is topological, and so is each ring.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, record
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.jobshop.arrays import NONE, Ints, Luck, Records, Schedule, Shop
from optimizer.jobshop.timing import arrival, hand_over, lateness_cost, place_cost, process, set_up

MACHINE, TOOL, JOB = range(3)

LINK = record(ints="prev next anchor")
# A node is `stale` or `dragged` while the field equals the number of the trial or of the slide.
NODE = record(floats="hold", ints="option family place stale dragged stop setup_stop")
# `start` and `cause`, the node that it waited for, are nominal; `ready` is the futures' earliest.
TIMING = record(floats="start ready cost", ints="cause node")
# An operation's decisions: those that a move asks for, or those that it replaced.
SEAT = record(floats="hold", ints="node option slot prev next tool_prev tool_next")
# `cost` is the sum of the nodes' costs, and `total` adds the makespan's.
TRIAL = record(
    floats="cost new_cost total new_total",
    ints="number style slide moves timed low high last_stale last_hope accepted",
)


class Board(NamedTuple):
    shop: Shop
    luck: Luck
    nodes: Records
    links: Records  # by node and lane
    timings: Records
    ends: Floats  # by node and future
    passed: Floats  # the same for the first batch's reaching the next step; only with flows
    last_steps: Ints
    order: Ints
    trial: Records  # one record: the counters of the move under way
    seats: Records
    styles: Records
    deck: Ints
    old_order: Ints
    old_timings: Records
    old_ends: Floats
    old_passed: Floats
    spare: Ints
    best: Schedule


@inlined
def touch(board: Board, index: int, hopeful: bool) -> None:
    """Have a node evaluated again. `hopeful` says that its cost might fall."""
    if index < len(board.order):
        node, trial = board.nodes[index], board.trial[0]
        node.stale = trial.number
        trial.last_stale = max(trial.last_stale, node.place)
        if hopeful:
            trial.last_hope = max(trial.last_hope, node.place)


@inlined
def handed_to(board: Board, index: int, way: int, future: int) -> tuple[float, float, float]:
    """The `Handover` that an operation has from its job's step before, in a shop with flows."""
    step = board.links[index, JOB].prev
    if step == len(board.order):
        flow = board.shop.flows[way]
        return flow.first, flow.rest, flow.pieces
    flow = board.shop.flows[board.nodes[step].option]
    return board.passed[step, future], board.ends[step, future] + flow.lag, flow.last_batch


@inlined
def completion(board: Board, index: int, future: int) -> float:
    """An operation's end, with its lag."""
    end: float = board.ends[index, future] + board.shop.flows[board.nodes[index].option].lag
    return end


@inlined
def _evaluate(board: Board, index: int, entry: int) -> tuple[float, bool]:
    """Gives the latest of the ends that changed, old or new, and whether any is earlier now."""
    shop, luck, ends, links = board.shop, board.luck, board.ends, board.links
    node, timing, operation = board.nodes[index], board.timings[index], shop.operations[index]
    option = shop.options[node.option]
    machine = shop.machines[option.unit]
    before, holder, step = (
        links[index, MACHINE].prev,
        links[index, TOOL].prev,
        links[index, JOB].prev,
    )
    setup = option.setup + shop.setups[machine.matrix, board.nodes[before].family, option.family]
    floor = max(operation.release, node.hold)
    reach, is_earlier, lateness, factors, soonest = -np.inf, False, 0.0, 0.0, np.inf
    for future in range(ends.shape[1]):
        free = max(ends[before, future], option.setup_from)
        factor = luck.setup_factors[index, future]
        free = set_up(shop.hours, shop.terms, machine, node, free, setup, factor)
        arrives, rest, pieces = ends[step, future], 0.0, 0.0
        if shop.terms.has_flows:
            first, rest, pieces = handed_to(board, index, node.option, future)
            wait = luck.waits[node.option, future]
            arrives = arrival(shop.flows[node.option], wait, first, rest, pieces)
        ready = max(floor, free, ends[holder, future], arrives)
        minutes = luck.minutes[node.option, future]
        start, end = span = process(shop.hours, option, node, ready, minutes)
        lag = 0.0
        if shop.terms.has_flows:
            flow = shop.flows[node.option]
            end, passed = hand_over(shop.hours, option, flow, span, minutes, rest, pieces)
            old = board.old_passed[entry, future] = board.passed[index, future]
            if passed != old:
                board.passed[index, future], reach = passed, max(reach, end)
                is_earlier |= passed < old
            lag = flow.lag
        if future == 0:
            timing.start = start
            cause = before if ready == free else holder if ready == ends[holder, 0] else step
            timing.cause = step if end > span[1] else len(board.order) if ready == floor else cause
        old = board.old_ends[entry, future] = ends[index, future]
        if end != old:
            ends[index, future], reach = end, max(reach, end, old)
            is_earlier |= end < old
        lateness += lateness_cost(operation, end + lag)
        factors += factor
        soonest = min(soonest, ready)
    after = before if before < len(board.order) else NONE
    setup *= factors / ends.shape[1]
    timing.cost = place_cost(shop.terms, operation, option, after, setup, timing.start)
    timing.cost += lateness / ends.shape[1]
    timing.ready = soonest
    return reach, is_earlier


@inlined
def last_on_machine(board: Board, machine: int) -> int:
    last: int = board.links[len(board.order) + 1 + machine, MACHINE].prev
    return last


@inlined
def _mean_makespan(board: Board) -> float:
    total, futures = 0.0, board.ends.shape[1]
    for future in range(futures):
        makespan = board.shop.terms.past_makespan
        for machine in range(len(board.shop.machines)):
            makespan = max(makespan, board.ends[last_on_machine(board, machine), future])
        for job in range(len(board.last_steps) if board.shop.terms.has_flows else 0):
            makespan = max(makespan, completion(board, board.last_steps[job], future))
        total += makespan
    return float(total / futures)


@no_refcount
def propagate(board: Board, ceiling: float) -> float:
    """Evaluate the stale nodes and all that they affect. Gives the cost, or inf past `ceiling`."""
    trial, terms, timings = board.trial[0], board.shop.terms, board.timings
    cost: float = trial.cost
    longest = 0.0
    place = trial.low - 1
    while place < trial.last_stale:
        place += 1
        index = board.order[place]
        if board.nodes[index].stale != trial.number:
            continue
        # Past the last hope there are only delays left, and those never lower the cost.
        if place > trial.last_hope and cost + terms.makespan_price * longest > ceiling:
            return np.inf
        board.old_timings[trial.timed] = timings[index]
        reach, is_earlier = _evaluate(board, index, trial.timed)
        cost += timings[index].cost - board.old_timings[trial.timed].cost
        longest = max(longest, board.ends[index, 0])
        trial.timed += 1
        for lane in range(JOB + 1 if reach > -np.inf else 0):
            follower = board.links[index, lane].next
            # A wait, a lag or a last batch can hold up the next step from before it is ready.
            follows = lane == MACHINE or (lane == JOB and terms.has_flows)
            if follows or reach >= timings[follower].ready:
                touch(board, follower, is_earlier or terms.holds_pay)
    total = cost + terms.makespan_price * _mean_makespan(board) if terms.makespan_price else cost
    trial.new_cost, trial.new_total = cost, total
    return total


@inlined
def restore_times(board: Board) -> None:
    for entry in range(board.trial[0].timed):
        index = board.old_timings[entry].node
        board.timings[index] = board.old_timings[entry]
        for future in range(board.ends.shape[1]):
            board.ends[index, future] = board.old_ends[entry, future]
            if board.shop.terms.has_flows:
                board.passed[index, future] = board.old_passed[entry, future]
