"""Tabu search for makespan, on the blocks of a critical path.

A move takes an operation to or from an end of its block (Zhang's N7), or to another machine.
Moves are ranked by Balas and Vazacopoulos's estimate, and only the chosen one is evaluated.
"""

from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, record, signed
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, report, running, spend
from optimizer.jobshop.arrays import NONE, Ints, Records, Schedule
from optimizer.jobshop.tabu.graph import Graph, Indices, critical_path, may_reach, move, refresh

# These two keep a step short when the critical path is very long.
LONGEST_JUMP, MOST_REASSIGNED = 48, 64
# Added to the estimate of a tabu move, so that one is taken only when nothing else is left.
TABU = 1e15

# A move within a block goes from one place on the path to another.
CHOICE = record(floats="estimate", ints="ties source target after option")


class Memory(NamedTuple):
    arcs: Ints  # hashed by a pair of operations: the step until which that order is tabu
    options: Ints  # the same for going back to a machine
    path: Indices
    heads: Floats
    choice: Records
    tenure: int
    first_release: float


class Step(NamedTuple):
    number: int
    best: float


@inlined
def _arc(graph: Graph, memory: Memory, first: Any, second: Any) -> Any:
    return np.uint64((signed(first) * len(graph.order) + second) & (len(memory.arcs) - 1))


@inlined
def _is_better(
    choice: Any, estimate: float, is_tabu: bool, step: Step, rng: np.random.Generator
) -> bool:
    """Whether to prefer a move to the one that is held. Equal ones have equal chances."""
    if is_tabu and estimate >= step.best:
        estimate = TABU
    if estimate > choice.estimate:
        return False
    choice.ties = choice.ties + 1 if estimate == choice.estimate else 1
    choice.estimate = estimate
    return bool(choice.ties == 1 or rng.random() * choice.ties < 1)


@inlined
def _estimate(graph: Graph, memory: Memory, source: int, target: int) -> float:
    """The longest path through the stretch of the block that the move reorders."""
    nodes, path, heads = graph.nodes, memory.path, memory.heads
    low, high = min(source, target), max(source, target)
    shift = 1 if source < target else -1
    end = nodes[nodes[path[low]].prev].end
    for place in range(low, high + 1):
        node = nodes[path[np.uint32(source if place == target else place + shift)]]
        heads[np.uint32(place)] = head = max(end, nodes[node.job_prev].end)
        end = head + node.duration
    rest, longest = nodes[nodes[path[high]].next].rest, 0.0
    for place in range(high, low - 1, -1):
        node = nodes[path[np.uint32(source if place == target else place + shift)]]
        rest = max(rest, nodes[node.job_next].rest) + node.duration
        longest = max(longest, heads[np.uint32(place)] + rest)
    return longest


@inlined
def _try_shift(
    graph: Graph, memory: Memory, source: int, target: int, step: Step, rng: np.random.Generator
) -> None:
    nodes, path, choice = graph.nodes, memory.path, memory.choice[0]
    index, other = path[source], path[target]
    is_tabu = False
    if source < target:
        if may_reach(nodes, nodes[index].job_next, other):
            return
        for passed in path[source + 1 : target + 1]:
            is_tabu |= memory.arcs[_arc(graph, memory, passed, index)] > step.number
    else:
        if may_reach(nodes, other, nodes[index].job_prev):
            return
        for passed in path[target:source]:
            is_tabu |= memory.arcs[_arc(graph, memory, index, passed)] > step.number
    if _is_better(choice, _estimate(graph, memory, source, target), is_tabu, step, rng):
        choice.source, choice.target, choice.option = source, target, NONE
        choice.after = other if source < target else nodes[other].prev


@no_refcount
def _try_blocks(
    graph: Graph, memory: Memory, begins: int, step: Step, rng: np.random.Generator
) -> None:
    nodes, path, size = graph.nodes, memory.path, len(graph.order)
    first = begins
    while first < size:
        last = first
        while last + 1 < size and nodes[path[last]].next == path[last + 1]:
            last += 1
        # A new front cannot help a block that starts at once, nor a new back the last block.
        front = nodes[path[first]].head > memory.first_release
        back = last + 1 < size
        for edge, wanted in ((first, front), (last, back)):
            reach = min(last - first, LONGEST_JUMP) if wanted else 0
            for jump in range(-reach, reach + 1):
                inner = edge + abs(jump) if edge == first else edge - abs(jump)
                if jump > 0 or jump < -1:  # swapping two neighbours is one move, not two
                    source, target = (inner, edge) if jump > 0 else (edge, inner)
                    _try_shift(graph, memory, source, target, step, rng)
        first = last + 1


@inlined
def _best_seat(graph: Graph, index: Any, machine: int) -> tuple[float, int]:
    """On another machine, the shortest path round the operation, and the node to go behind."""
    nodes, anchor = graph.nodes, len(graph.order) + machine
    job_prev, job_next = nodes[index].job_prev, nodes[index].job_next
    shortest, seat, after = np.inf, NONE, np.uint32(anchor)
    while not may_reach(nodes, job_next, after):
        before = nodes[after].next
        head = max(nodes[after].end, nodes[job_prev].end)
        length = head + max(nodes[before].rest, nodes[job_next].rest)
        if length < shortest and not may_reach(nodes, before, job_prev):
            shortest, seat = length, signed(after)
        if before == anchor or head + nodes[job_next].rest >= shortest:
            break
        after = before
    return shortest, seat


@no_refcount
def _try_machines(
    graph: Graph,
    memory: Memory,
    operations: Records,
    options: Records,
    begins: int,
    step: Step,
    rng: np.random.Generator,
) -> None:
    nodes, choice, size = graph.nodes, memory.choice[0], len(graph.order)
    stride = 1 + (size - begins) // MOST_REASSIGNED
    for source in range(begins + below(rng, stride), size, stride):
        index = memory.path[source]
        node = nodes[index]
        around = nodes[node.job_prev].end + nodes[node.job_next].rest
        for way in range(operations[index].first_option, operations[index].end_option):
            option = options[way]
            if way == node.option or around + option.duration > choice.estimate:
                continue
            length, seat = _best_seat(graph, index, option.unit)
            is_tabu = memory.options[way] > step.number
            if seat != NONE and _is_better(choice, length + option.duration, is_tabu, step, rng):
                choice.source, choice.after, choice.option = source, seat, way


@no_refcount
def _forbid_return(graph: Graph, memory: Memory, until: int) -> None:
    choice, path = memory.choice[0], memory.path
    index = path[choice.source]
    if choice.option != NONE:
        memory.options[graph.nodes[index].option] = until
        return
    for passed in path[choice.source + 1 : choice.target + 1]:
        memory.arcs[_arc(graph, memory, index, passed)] = until
    for passed in path[choice.target : choice.source]:
        memory.arcs[_arc(graph, memory, passed, index)] = until


@no_refcount
def _keep(graph: Graph, best: Schedule) -> None:
    for index in range(len(graph.order)):
        best.order[index], best.option[index] = graph.order[index], graph.nodes[index].option


@kernel
def tabu_search(
    graph: Graph,
    memory: Memory,
    operations: Records,
    options: Records,
    best: Schedule,
    rng: np.random.Generator,
    meter: Meter,
) -> None:
    """Leaves the best schedule that it meets in `best`, which starts as the graph's own."""
    choice, size = memory.choice[0], len(graph.order)
    makespan = refresh(graph, signed(0), size - 1)
    step = Step(0, makespan)
    report(meter, makespan)
    while running(meter):
        spend(meter, 1.0)
        step = Step(step.number + 1, step.best)
        choice.estimate = np.inf
        begins = critical_path(graph, makespan, memory.path, rng)
        _try_blocks(graph, memory, begins, step, rng)
        if len(options) > size:
            _try_machines(graph, memory, operations, options, begins, step, rng)
        if choice.estimate == np.inf:
            continue
        _forbid_return(graph, memory, step.number + memory.tenure + below(rng, memory.tenure + 1))
        index = signed(memory.path[choice.source])
        if choice.option != NONE:
            node = graph.nodes[index]
            node.option, node.duration = choice.option, options[choice.option].duration
        makespan = move(graph, index, choice.after)
        if makespan < step.best:
            step = Step(step.number, makespan)
            _keep(graph, best)
            report(meter, makespan)
