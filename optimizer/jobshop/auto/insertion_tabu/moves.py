"""The best way to put one critical operation somewhere else, on a machine and with a person.

The operation is lifted out of the graph. For each machine and person that can do it, the search
walks along both their sequences at once, and estimates the longest path through the operation at
each pair of places. This carries the insertion of Mastrolilli and Gambardella over to two
resources.
"""

from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import record
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.jobshop.arrays import NONE, Records
from optimizer.jobshop.auto.graph import Indices
from optimizer.jobshop.auto.insertion_tabu.graph import (
    MACHINE,
    PERSON,
    Graph,
    head_of,
    link,
    may_close_cycle,
    tail_of,
    unlink,
)

# An option of the shop, with its machine's anchor, and its people as a range of `Moves.people`.
MODE = record(floats="duration", indices="machine first_person end_person")
# The best move so far: the operation goes behind the nodes `on_machine` and `on_person`.
CHOICE = record(floats="score", ints="ties", indices="operation option on_machine on_person")
# For one side of the lifted operation. Going behind a node whose place is from `first` up to
# `last` leaves it inside its critical block. `holds_start` says that the node before it decides
# its head, and `holds_end` that the one after it decides its tail. Lifting it out has changed the
# ends on its ring up to the node `ends_until`, and the rests back to `rests_until`.
SIDE = record(ints="first last", indices="ends_until rests_until", flags="holds_start holds_end")


class Moves(NamedTuple):
    """The alternatives of the operations, and the working memory of a step."""

    first_modes: Indices  # by operation, and one more: where its modes begin
    modes: Records  # a MODE by option
    people: Indices  # anchors
    sides: Records  # two of SIDE
    choice: Records  # one CHOICE
    work_price: float  # added to a move's score for each minute that it adds to the operation
    first_release: float


@inlined
def _find_block(graph: Graph, moves: Moves, index: Any, side: int) -> None:
    """Fill in what a SIDE says of the operations that run without a gap before and after it."""
    nodes, rings, size, found = graph.nodes, graph.rings, len(graph.order), moves.sides[side]
    node, own = nodes[index], rings[index, side]
    found.holds_start = nodes[own.prev].end == node.head
    found.holds_end = nodes[own.next].rest == node.tail
    first, before, last, after = index, own.prev, index, own.next
    while before < size and nodes[before].end == nodes[first].head:
        first, before = before, rings[before, side].prev
    while after < size and nodes[after].rest == nodes[last].tail:
        last, after = after, rings[after, side].next
    # A new front cannot help a block that starts at once, nor a new back one that ends the plan.
    at_once = nodes[first].head <= max(moves.first_release, nodes[own.anchor].end)
    found.first = NONE if at_once else nodes[first].place
    found.last = size if nodes[last].tail == 0 else nodes[last].place
    if not found.first < node.place < found.last:
        found.last = NONE  # it is at an edge of the block, from where any move can help


@no_refcount
def _lift(graph: Graph, moves: Moves, index: Any) -> None:
    """Unlink an operation, and close the gap in the ends and rests along its two rings."""
    nodes, rings, size = graph.nodes, graph.rings, len(graph.order)
    for side in range(2):
        _find_block(graph, moves, index, side)
    unlink(graph, index)
    for side in range(2):
        other = rings[index, side].next
        while other < size and head_of(graph, other) < nodes[other].head:
            nodes[other].end = head_of(graph, other) + nodes[other].duration
            other = rings[other, side].next
        moves.sides[side].ends_until = other
        other = rings[index, side].prev
        while other < size and tail_of(graph, other) < nodes[other].tail:
            nodes[other].rest = tail_of(graph, other) + nodes[other].duration
            other = rings[other, side].prev
        moves.sides[side].rests_until = other


@no_refcount
def _put_back(graph: Graph, moves: Moves, index: Any) -> None:
    """Undo `_lift`."""
    nodes, rings = graph.nodes, graph.rings
    for side in range(2):
        other = rings[index, side].next
        while other != moves.sides[side].ends_until:
            nodes[other].end = nodes[other].head + nodes[other].duration
            other = rings[other, side].next
        other = rings[index, side].prev
        while other != moves.sides[side].rests_until:
            nodes[other].rest = nodes[other].tail + nodes[other].duration
            other = rings[other, side].prev
        link(graph, index, side, rings[index, side].prev)


@inlined
def _last_done(graph: Graph, anchor: Any, side: int, time: float) -> Any:
    """The last operation on a ring that ends by `time`, or else the ring's anchor."""
    nodes, rings = graph.nodes, graph.rings
    found = rings[anchor, side].cursor
    while found != anchor and nodes[found].end > time:
        found = rings[found, side].prev
    while rings[found, side].next != anchor and nodes[rings[found, side].next].end <= time:
        found = rings[found, side].next
    rings[anchor, side].cursor = found
    return found


@inlined
def _on_machine_alone(graph: Graph, index: Any, after: Any) -> float:
    """The least head plus tail at any place from `after` on, if no person had to be free."""
    nodes, node, least = graph.nodes, graph.nodes[index], np.inf
    while True:
        before = graph.rings[after, MACHINE].next
        head, rest = max(node.job_head, nodes[after].end), nodes[before].rest
        least = min(least, head + max(node.job_tail, rest))
        if rest <= node.job_tail:
            return float(least)
        after = before


@no_refcount
def _stays_critical(
    graph: Graph, moves: Moves, index: Any, on_machine: Any, on_person: Any
) -> bool:
    """Whether a critical path through the operation survives a move that makes it no shorter.

    Such moves are many, and their scores are good. A search that took them would go nowhere.
    """
    node = graph.nodes[index]
    start_held, end_held = node.job_head == node.head, node.job_tail == node.tail
    for side in range(2):
        after = on_person if side == PERSON else on_machine
        own, block = graph.rings[index, side], moves.sides[side]
        if graph.rings[after, side].anchor == own.anchor:
            if block.first <= graph.nodes[after].place < block.last:
                return True
            start_held |= after == own.prev and block.holds_start
            end_held |= after == own.prev and block.holds_end
    return bool(start_held and end_held)


@inlined
def _try_places(
    graph: Graph,
    moves: Moves,
    index: Any,
    option: Any,
    on_machine: Any,
    on_person: Any,
    rng: np.random.Generator,
) -> None:
    """From these two places on, always pass the operation that makes the tail the longest."""
    nodes, rings, node, choice = graph.nodes, graph.rings, graph.nodes[index], moves.choice[0]
    duration = moves.modes[option].duration
    cost = duration + moves.work_price * (duration - node.duration)
    while True:
        head = max(node.job_head, max(nodes[on_machine].end, nodes[on_person].end))
        if head + node.job_tail + cost > choice.score:
            return
        machine_next, person_next = rings[on_machine, MACHINE].next, rings[on_person, PERSON].next
        machine_rest, person_rest = nodes[machine_next].rest, nodes[person_next].rest
        score = head + max(node.job_tail, max(machine_rest, person_rest)) + cost
        if (
            score <= choice.score
            and not (
                duration >= node.duration
                and _stays_critical(graph, moves, index, on_machine, on_person)
            )
            and not may_close_cycle(graph, index, on_machine, on_person)
        ):
            choice.ties = choice.ties + 1 if score == choice.score else 1
            choice.score = score
            if choice.ties == 1 or rng.random() * choice.ties < 1:
                choice.operation, choice.option = index, option
                choice.on_machine, choice.on_person = on_machine, on_person
        # Both rings are at their anchors, or only work of no length is left to pass.
        if machine_rest == person_rest == 0:
            return
        if machine_rest >= person_rest:
            on_machine = machine_next
        else:
            on_person = person_next


@no_refcount
def try_operation(graph: Graph, moves: Moves, index: Any, rng: np.random.Generator) -> None:
    """Put its best move into `moves.choice`, unless that holds a better one. Ties are drawn."""
    node, choice = graph.nodes[index], moves.choice[0]
    _lift(graph, moves, index)
    machine, on_machine, least = index, index, 0.0  # no machine has been looked at yet
    for option in range(moves.first_modes[index], moves.first_modes[index + 1]):
        mode = moves.modes[option]
        cost = mode.duration + moves.work_price * (mode.duration - node.duration)
        if node.job_head + node.job_tail + cost > choice.score:
            continue
        if mode.machine != machine:
            machine = mode.machine
            on_machine = _last_done(graph, machine, MACHINE, node.job_head)
            least = _on_machine_alone(graph, index, on_machine)
        for person in moves.people[mode.first_person : mode.end_person]:
            if least + cost > choice.score:
                break
            on_person = _last_done(graph, person, PERSON, node.job_head)
            _try_places(graph, moves, index, option, on_machine, on_person, rng)
    _put_back(graph, moves, index)
