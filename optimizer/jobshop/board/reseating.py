"""Carries out a move on a board, and takes it back."""

from typing import Any

import numpy as np

from optimizer.compiled.draws import below
from optimizer.compiled.inlining import inlined
from optimizer.jobshop.board.state import JOB, MACHINE, TOOL, Board, handed_to, touch
from optimizer.jobshop.timing import arrival

# Slots that are not a place in the order: right behind the move's last operation, or as it is.
FOLLOW, STAY = -1, -2


@inlined
def _relink(board: Board, index: int, lane: int, after: int) -> None:
    """Take a node out of its ring, and put it behind `after`. Behind nobody it is on no ring."""
    links = board.links
    link = links[index, lane]
    links[link.prev, lane].next, links[link.next, lane].prev = link.next, link.prev
    link.prev, link.anchor = after, links[after, lane].anchor
    link.next = after if after == len(board.order) else links[after, lane].next
    links[after, lane].next = links[link.next, lane].prev = index


@inlined
def _slide(board: Board, index: int, target: int) -> None:
    """Take a node to a place. Its job's steps on the way go along, with all that hangs on them."""
    nodes, links, order, trial = board.nodes, board.links, board.order, board.trial[0]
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
        board.spare[count] = other
        count += 1
        for lane in range(JOB if other == index else MACHINE, JOB + 1):
            link = links[other, lane]
            nodes[link.next if step > 0 else link.prev].dragged = trial.slide
    for entry in range(count):
        other = board.spare[entry]
        nodes[other].place, order[write] = write, other
        write += step


@inlined
def _last_before(board: Board, index: int, lane: int, anchor: int) -> int:
    """The node of an anchor's ring that the order has last before this one."""
    if anchor != len(board.order):
        for place in range(board.nodes[index].place - 1, -1, -1):
            if board.links[board.order[place], lane].anchor == anchor:
                return int(board.order[place])
    return anchor


@inlined
def _choose_copy(board: Board, option: Any, held: int, rng: np.random.Generator) -> int:
    """The anchor of a copy of the option's tool; more often than not, the one that it holds."""
    nobody, count = len(board.order), option.end_copy - option.first_copy
    if count == 0:
        return nobody
    first: int = nobody + 1 + len(board.shop.machines) + option.first_copy
    if first <= held < first + count and (count == 1 or rng.random() < 0.5):
        return held
    return first + below(rng, count)


@inlined
def _choose_unit(board: Board, index: int, rng: np.random.Generator) -> int:
    """The anchor of the place on its machine where the operation would wait and delay least."""
    nodes, links, way = board.nodes, board.links, board.nodes[index].option
    option, place, nobody = board.shop.options[way], nodes[index].place, len(board.order)
    first: int = nobody + 1 + option.unit
    count = option.end_unit - option.unit
    if count == 1:
        return first
    ready = board.ends[links[index, JOB].prev, 0]
    if board.shop.terms.has_flows:
        passed, rest, pieces = handed_to(board, index, way, 0)
        ready = arrival(board.shop.flows[way], board.luck.waits[way, 0], passed, rest, pieces)
    ready = max(ready, board.shop.operations[index].release)
    length = max(option.duration, board.ends[index, 0] - board.timings[index].start)
    chosen, least, turn = first, np.inf, below(rng, count)
    for unit in range(count):
        anchor = first + (unit + turn) % count
        before, needed = links[anchor, MACHINE].prev, np.inf
        while before != anchor and nodes[before].place >= place:
            needed = needed if before == index else board.timings[before].start
            before = links[before, MACHINE].prev
        start = max(ready, board.ends[before, 0])
        delay = start - ready + max(0.0, start + length - needed)
        if delay < least:
            chosen, least = anchor, delay
            if delay <= 0:
                break
    return chosen


@inlined
def _decide(board: Board, seat: Any) -> None:
    """Exchange the option and the hold of a node with those of its seat."""
    node = board.nodes[seat.node]
    node.option, seat.option = seat.option, node.option
    node.hold, seat.hold = seat.hold, node.hold
    node.family = board.shop.options[node.option].family


@inlined
def reseat(board: Board, rng: np.random.Generator) -> None:
    """Do what the seats ask. Each is left holding what it replaced."""
    nodes, links = board.nodes, board.links
    for entry in range(board.trial[0].moves):
        seat = board.seats[entry]
        index, slot, place = seat.node, seat.slot, nodes[seat.node].place
        if slot < 0:
            slot = nodes[board.seats[entry - 1].node].place + 1 if slot == FOLLOW else place
        _slide(board, index, slot - 1 if slot > place else slot)
        option = board.shop.options[seat.option]
        _decide(board, seat)
        seat.prev, seat.tool_prev = links[index, MACHINE].prev, links[index, TOOL].prev
        seat.next, seat.tool_next = links[index, MACHINE].next, links[index, TOOL].next
        copy = _choose_copy(board, option, links[index, TOOL].anchor, rng)
        unit = _choose_unit(board, index, rng)
        for lane in range(JOB):
            anchor = unit if lane == MACHINE else copy
            _relink(board, index, lane, _last_before(board, index, lane, anchor))


@inlined
def touch_moved(board: Board) -> None:
    """Mark each node that was moved, or that has a new node before it."""
    links, trial = board.links, board.trial[0]
    for entry in range(trial.moves):
        seat = board.seats[entry]
        index = seat.node
        freed = board.ends[index, 0] >= board.timings[seat.tool_next].ready
        for other in (index, seat.next, links[index, MACHINE].next):
            touch(board, other, True)
        touch(board, seat.tool_next, freed)
        touch(board, links[index, TOOL].next, False)
        if board.shop.terms.has_flows:
            # Another machine may hand the job on in other batches, even if at the same times.
            touch(board, links[index, JOB].next, True)


@inlined
def unseat(board: Board) -> None:
    trial = board.trial[0]
    for entry in range(trial.moves - 1, -1, -1):
        seat = board.seats[entry]
        _decide(board, seat)
        _relink(board, seat.node, MACHINE, seat.prev)
        _relink(board, seat.node, TOOL, seat.tool_prev)
    for place in range(trial.low, trial.high + 1):
        index = board.order[place] = board.old_order[place]
        board.nodes[index].place = place
