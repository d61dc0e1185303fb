"""A schedule that can be changed a little and evaluated again only where that has an effect.

The operations are the first nodes, and each lies on three rings: its machine's, its job's, and
that of a copy of its tool. After them come one node that stands for nobody, then the anchors of
the machines' and the copies' rings. `order` is topological, and so is each ring.
"""

from typing import NamedTuple

import numpy as np

from optimizer.arrays import Floats, record
from optimizer.jobshop.arrays import NONE, Ints, Luck, Records, Schedule, Shop
from optimizer.jobshop.timing import lateness_cost, place_cost, process, set_up
from optimizer.search.lean import lean, lean_inlined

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
    order: Ints
    trial: Records  # one record: the counters of the move under way
    seats: Records
    styles: Records
    deck: Ints
    old_order: Ints
    old_timings: Records
    old_ends: Floats
    spare: Ints
    best: Schedule


@lean_inlined
def touch(board: Board, index: int, hopeful: bool) -> None:
    """Have a node evaluated again. `hopeful` says that its cost might fall."""
    if index < len(board.order):
        node, trial = board.nodes[index], board.trial[0]
        node.stale = trial.number
        trial.last_stale = max(trial.last_stale, node.place)
        if hopeful:
            trial.last_hope = max(trial.last_hope, node.place)


@lean_inlined
def _evaluate(board: Board, index: int, entry: int) -> tuple[float, bool]:
    """Gives the latest of the ends that changed, old or new, and whether any is earlier now."""
    shop, luck, ends, links = board.shop, board.luck, board.ends, board.links
    node, timing, operation = board.nodes[index], board.timings[index], shop.operations[index]
    option = shop.options[node.option]
    machine = shop.machines[option.machine]
    before, holder, step = (
        links[index, MACHINE].prev,
        links[index, TOOL].prev,
        links[index, JOB].prev,
    )
    setup = shop.setups[machine.matrix, board.nodes[before].family, option.family]
    floor = max(operation.release, node.hold)
    reach, is_earlier, lateness, factors, soonest = -np.inf, False, 0.0, 0.0, np.inf
    for future in range(ends.shape[1]):
        free = max(ends[before, future], option.setup_from)
        factor = luck.setup_factors[index, future]
        free = set_up(shop.stops, shop.terms, machine, node, free, setup, factor)
        ready = max(floor, free, ends[holder, future], ends[step, future])
        minutes = luck.minutes[node.option, future]
        start, end = process(shop.stops, shop.terms, option, node, ready, minutes)
        if future == 0:
            timing.start = start
            cause = before if ready == free else holder if ready == ends[holder, 0] else step
            timing.cause = len(board.order) if ready == floor else cause
        old = board.old_ends[entry, future] = ends[index, future]
        if end != old:
            ends[index, future], reach = end, max(reach, end, old)
            is_earlier |= end < old
        lateness += lateness_cost(operation, end)
        factors += factor
        soonest = min(soonest, ready)
    after = before if before < len(board.order) else NONE
    setup *= factors / ends.shape[1]
    timing.cost = place_cost(shop.terms, operation, option.machine, after, setup, timing.start)
    timing.cost += lateness / ends.shape[1]
    timing.ready = soonest
    return reach, is_earlier


@lean_inlined
def last_on_machine(board: Board, machine: int) -> int:
    last: int = board.links[len(board.order) + 1 + machine, MACHINE].prev
    return last


@lean_inlined
def _mean_makespan(board: Board) -> float:
    total, futures = 0.0, board.ends.shape[1]
    for future in range(futures):
        makespan = board.shop.terms.past_makespan
        for machine in range(len(board.shop.machines)):
            makespan = max(makespan, board.ends[last_on_machine(board, machine), future])
        total += makespan
    return float(total / futures)


@lean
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
            if lane == MACHINE or reach >= timings[follower].ready:
                touch(board, follower, is_earlier or terms.holds_pay)
    total = cost + terms.makespan_price * _mean_makespan(board) if terms.makespan_price else cost
    trial.new_cost, trial.new_total = cost, total
    return total


@lean_inlined
def restore_times(board: Board) -> None:
    for entry in range(board.trial[0].timed):
        index = board.old_timings[entry].node
        board.timings[index] = board.old_timings[entry]
        for future in range(board.ends.shape[1]):
            board.ends[index, future] = board.old_ends[entry, future]
