"""The disjunctive graph of a shop with people and any precedence arcs.

The operations are the first nodes. Each stands on two rings, that of its machine and that of its
person. After the operations each machine and each person has an anchor, which closes its ring and
ends when the machine or the person is free. The last node is the anchor of work that needs no
machine, or nobody: such work points to it, and its own ring stays empty.
"""

from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import record, signed
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.jobshop.arrays import NONE, Records
from optimizer.jobshop.auto.graph import Indices

# The two sides of an operation, which are the columns of `Graph.rings`.
MACHINE, PERSON = 0, 1

# The longest paths to a node's start and end, and from its end and start, to the makespan, are
# `head`, `end`, `tail` and `rest`, in minutes. `job_head` and `job_tail` are the head and the tail
# by precedence arcs alone, with `release` and `lag`. `place` is its index in `Graph.order`, and
# NONE for an anchor. The `first_` and `end_` pairs are half-open ranges of `Graph.arcs`.
NODE = record(
    floats="duration head end tail rest job_head job_tail release lag",
    ints="place",
    indices="first_before end_before first_after end_after option dragged",
)
# A node's neighbours on a ring. An anchor's `cursor` is where the last search of its ring ended.
RING = record(indices="prev next anchor cursor")


class Graph(NamedTuple):
    """The machines' and the people's sequences, and the precedence arcs."""

    nodes: Records  # a NODE for each operation, then machine, then person, and one for none
    rings: Records  # a RING by node and side
    arcs: Indices  # the operations that come directly before and after each other
    sinks: Indices  # the operations that no arc leaves
    order: Indices  # topological
    spare: Indices  # scratch space for `_mend_order`


@inlined
def head_of(graph: Graph, index: Any) -> float:
    """When an operation can start, from its `job_head` and its two rings."""
    nodes, rings = graph.nodes, graph.rings
    free = max(nodes[rings[index, MACHINE].prev].end, nodes[rings[index, PERSON].prev].end)
    return float(max(nodes[index].job_head, free))


@inlined
def tail_of(graph: Graph, index: Any) -> float:
    """The longest path from an operation's end, from its `job_tail` and its two rings."""
    nodes, rings = graph.nodes, graph.rings
    rest = max(nodes[rings[index, MACHINE].next].rest, nodes[rings[index, PERSON].next].rest)
    return float(max(nodes[index].job_tail, rest))


@no_refcount
def refresh(graph: Graph, low: int, high: int) -> float:
    """Update heads from place `low` on, and tails from `high` back. Gives the makespan."""
    nodes, order, arcs = graph.nodes, graph.order, graph.arcs
    for index in order[low:]:
        node = nodes[index]
        ready = node.release
        for arc in range(node.first_before, node.end_before):
            ready = max(ready, nodes[arcs[arc]].end + nodes[arcs[arc]].lag)
        node.job_head = ready
        node.head = head_of(graph, index)
        node.end = node.head + node.duration
    for place in range(high, -1, -1):
        index = order[np.uint32(place)]
        node, rest = nodes[index], 0.0
        for arc in range(node.first_after, node.end_after):
            rest = max(rest, nodes[arcs[arc]].rest)
        node.job_tail = rest + node.lag
        node.tail = tail_of(graph, index)
        node.rest = node.tail + node.duration
    makespan = 0.0
    for index in graph.sinks:
        makespan = max(makespan, nodes[index].end + nodes[index].lag)
    return makespan


@no_refcount
def critical_path(graph: Graph, makespan: float, path: Indices, rng: np.random.Generator) -> int:
    """Write one, drawn at random, into the end of `path`. Gives where it begins."""
    nodes, size = graph.nodes, len(graph.order)
    index, ties, first = graph.sinks[0], 0, size
    for other in graph.sinks:
        if nodes[other].end + nodes[other].lag == makespan:
            ties += 1
            index = other if ties == 1 or below(rng, ties) == 0 else index
    while ties:
        first -= 1
        path[first] = index
        node, rings, ties = nodes[index], graph.rings[index], 0
        for side in range(2):
            other = rings[side].prev
            if other < size and nodes[other].end == node.head:
                ties += 1
                index = other if ties == 1 or below(rng, ties) == 0 else index
        for other in graph.arcs[node.first_before : node.end_before]:
            if nodes[other].end + nodes[other].lag == node.head:
                ties += 1
                index = other if ties == 1 or below(rng, ties) == 0 else index
    return first


@inlined
def unlink(graph: Graph, index: Any) -> None:
    """Take an operation off both its rings. It still points to its old neighbours."""
    rings = graph.rings
    for side in range(2):
        own = rings[index, side]
        rings[own.prev, side].next, rings[own.next, side].prev = own.next, own.prev
        rings[own.anchor, side].cursor = own.prev


@inlined
def link(graph: Graph, index: Any, side: int, after: Any) -> None:
    """Put an operation behind another on one side, or behind an anchor."""
    rings = graph.rings
    own, before = rings[index, side], rings[after, side].next
    own.prev, own.next, own.anchor = after, before, rings[after, side].anchor
    if after != len(graph.nodes) - 1:
        rings[after, side].next = rings[before, side].prev = index


@inlined
def _may_reach(nodes: Records, source: Any, sink: Any) -> bool:
    """False only when there is surely no path from one operation to the other.

    It does not read `end` and `rest`, which are changed while an operation is lifted out.
    """
    one, other = nodes[source], nodes[sink]
    in_time = one.head + one.duration <= other.head and other.tail + other.duration <= one.tail
    return bool(one.place != NONE and (source == sink or (in_time and one.place < other.place)))


@no_refcount
def may_close_cycle(graph: Graph, index: Any, on_machine: Any, on_person: Any) -> bool:
    """False only when an unlinked operation can surely go behind these two nodes."""
    nodes, node = graph.nodes, graph.nodes[index]
    machine_next, person_next = (
        graph.rings[on_machine, MACHINE].next,
        graph.rings[on_person, PERSON].next,
    )
    found = _may_reach(nodes, machine_next, on_person) or _may_reach(nodes, person_next, on_machine)
    for other in graph.arcs[node.first_before : node.end_before]:
        found |= _may_reach(nodes, machine_next, other) or _may_reach(nodes, person_next, other)
    for other in graph.arcs[node.first_after : node.end_after]:
        found |= _may_reach(nodes, other, on_machine) or _may_reach(nodes, other, on_person)
    return found


@no_refcount
def _mend_order(graph: Graph, index: Any, low: int, high: int) -> None:
    """Between two places, put an operation and all that depends on it behind the others."""
    nodes, rings, order, spare = graph.nodes, graph.rings, graph.order, graph.spare
    nodes[index].dragged, spare[0] = 1, index
    write, count = low, 1
    for other in order[low : high + 1]:
        if other == index:
            continue
        node = nodes[other]
        for side in range(2):
            node.dragged |= nodes[rings[other, side].prev].dragged
        for arc in range(node.first_before, node.end_before):
            node.dragged |= nodes[graph.arcs[arc]].dragged
        if node.dragged:
            spare[count] = other
            count += 1
        else:
            node.place, order[write] = write, other
            write += 1
    for other in spare[:count]:
        nodes[other].dragged, nodes[other].place, order[write] = 0, write, other
        write += 1


@no_refcount
def move(graph: Graph, index: Any, on_machine: Any, on_person: Any) -> float:
    """Put an operation behind a node on each side. Gives the new makespan."""
    nodes = graph.nodes
    unlink(graph, index)
    low = high = signed(nodes[index].place)
    for side in range(2):
        link(graph, index, side, on_person if side == PERSON else on_machine)
        own = graph.rings[index, side]
        high = max(high, nodes[own.prev].place)
        if nodes[own.next].place != NONE:
            low = min(low, nodes[own.next].place)
    _mend_order(graph, index, low, high)
    return refresh(graph, low, high)
