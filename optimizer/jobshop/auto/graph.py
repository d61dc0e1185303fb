"""The disjunctive graph of a plain shop: heads, tails, a critical path, and moving a node.

The operations are the first nodes. After them each machine and each job has an anchor, which
closes its ring of operations and ends when the machine or the job is ready.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import record, signed
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.jobshop.arrays import Records

Indices = NDArray[np.uint32]

# The longest paths to a node's start and end, and from its end and start, to the makespan, are
# `head`, `end`, `tail` and `rest`, in minutes. `prev` and `next` are its neighbours on its machine,
# `anchor` is that machine's node, and `place` is its index in `Graph.order`.
NODE = record(
    floats="duration head end tail rest",
    indices="prev next job_prev job_next place option anchor dragged",
)


class Graph(NamedTuple):
    """The machines' and the jobs' sequences, as rings of nodes."""

    nodes: Records  # a NODE for each operation, then machine, then job
    order: Indices  # topological
    spare: Indices  # scratch space for `_drag`
    machines: int


@no_refcount
def refresh(graph: Graph, low: int, high: int) -> float:
    """Update heads from place `low` on, and tails from `high` back. Gives the makespan."""
    nodes, order = graph.nodes, graph.order
    for index in order[low:]:
        node = nodes[index]
        node.head = max(nodes[node.prev].end, nodes[node.job_prev].end)
        node.end = node.head + node.duration
    for place in range(high, -1, -1):
        node = nodes[order[np.uint32(place)]]
        node.tail = max(nodes[node.next].rest, nodes[node.job_next].rest)
        node.rest = node.tail + node.duration
    makespan = 0.0
    for anchor in range(len(order), len(order) + graph.machines):
        makespan = max(makespan, nodes[nodes[anchor].prev].end)
    return makespan


@inlined
def may_reach(nodes: Records, source: Any, sink: Any) -> bool:
    """False only when there is surely no path from one node to the other."""
    one, other = nodes[source], nodes[sink]
    on_the_way = one.end <= other.head and other.rest <= one.tail and one.place < other.place
    return bool(on_the_way or source == sink)


@no_refcount
def critical_path(graph: Graph, makespan: float, path: Indices, rng: np.random.Generator) -> int:
    """Write one, drawn at random, into the end of `path`. Gives where it begins."""
    nodes, size = graph.nodes, len(graph.order)
    index, ties = nodes[size].prev, 0
    for anchor in range(size, size + graph.machines):
        if nodes[nodes[anchor].prev].end == makespan:
            ties += 1
            if ties == 1 or below(rng, ties) == 0:
                index = nodes[anchor].prev
    first = size
    while index < size:
        first -= 1
        path[first] = index
        node = nodes[index]
        by_machine, by_job = nodes[node.prev].end, nodes[node.job_prev].end
        follows_job = by_job > by_machine or (by_job == by_machine and rng.random() < 0.5)
        index = node.job_prev if follows_job else node.prev
    return first


@no_refcount
def _drag(graph: Graph, index: int, target: int) -> None:
    """Mend the order: take the node past place `target`, with all between that depends on it."""
    nodes, order, spare = graph.nodes, graph.order, graph.spare
    write = signed(nodes[index].place)
    step = 1 if target > write else -1
    count = 0
    for read in range(write, target + step, step):
        other = order[read]
        node = nodes[other]
        if step > 0:
            depends = nodes[node.prev].dragged or nodes[node.job_prev].dragged
        else:
            depends = nodes[node.next].dragged or nodes[node.job_next].dragged
        if depends or other == index:
            node.dragged, spare[count] = 1, other
            count += 1
        else:
            node.place, order[write] = write, other
            write += step
    for other in spare[:count]:
        nodes[other].dragged, nodes[other].place, order[write] = 0, write, other
        write += step


@no_refcount
def move(graph: Graph, index: int, after: int) -> float:
    """Put a node behind another, or behind a machine's anchor. Gives the new makespan."""
    nodes, size = graph.nodes, len(graph.order)
    node = nodes[index]
    old_prev, old_next = node.prev, node.next
    nodes[old_prev].next, nodes[old_next].prev = old_next, old_prev
    before = nodes[after].next
    node.prev, node.next, node.anchor = after, before, nodes[after].anchor
    nodes[after].next = nodes[before].prev = index
    low = high = target = signed(node.place)
    if after < size and nodes[after].place > node.place:
        high = target = signed(nodes[after].place)
    elif before < size and nodes[before].place < node.place:
        low = target = signed(nodes[before].place)
    _drag(graph, index, target)
    return refresh(graph, low, high)
