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
from optimizer.jobshop.arrays import NONE, Ints, Records, Schedule, records
from optimizer.jobshop.auto.engine import Engine, is_plain, rings
from optimizer.jobshop.auto.graph import (
    NODE,
    Graph,
    Indices,
    critical_path,
    may_reach,
    move,
    refresh,
)
from optimizer.jobshop.model import ShopModel

# These two keep a step short when the critical path is very long.
MAX_JUMP, MAX_REASSIGNED = 48, 64
# Added to the estimate of a tabu move, so that one is taken only when nothing else is left.
TABU = 1e15

# A move within a block goes from one place on the path to another.
CHOICE = record(floats="estimate", ints="ties source target after option")


class Memory(NamedTuple):
    """The tabu lists, and the working memory of a step."""

    arcs: Ints  # hashed by a pair of operations: the step until which that order is tabu
    options: Ints  # the same for going back to a machine
    path: Indices  # its end holds the critical path's operations
    heads: Floats  # by place on the path: estimated starts after a move
    choice: Records  # one CHOICE: the best move of this step so far
    tenure: int  # steps
    first_release: float


class TabuStep(NamedTuple):
    """The number of a step, and the best makespan before it, which a tabu move must beat."""

    number: int
    best: float


@inlined
def _arc(graph: Graph, memory: Memory, first: Any, second: Any) -> Any:
    return np.uint64((signed(first) * len(graph.order) + second) & (len(memory.arcs) - 1))


@inlined
def _is_better(
    choice: Any, estimate: float, is_tabu: bool, step: TabuStep, rng: np.random.Generator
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
    graph: Graph, memory: Memory, source: int, target: int, step: TabuStep, rng: np.random.Generator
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
    graph: Graph, memory: Memory, begins: int, step: TabuStep, rng: np.random.Generator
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
            reach = min(last - first, MAX_JUMP) if wanted else 0
            for jump in range(-reach, reach + 1):
                inner = edge + abs(jump) if edge == first else edge - abs(jump)
                if jump > 0 or jump < -1:  # swapping two neighbours is one move, not two
                    source, target = (inner, edge) if jump > 0 else (edge, inner)
                    _try_shift(graph, memory, source, target, step, rng)
        first = last + 1


@inlined
def _best_insertion(graph: Graph, index: Any, machine: int) -> tuple[float, int]:
    """On another machine, the shortest path round the operation, and the node to go behind."""
    nodes, anchor = graph.nodes, len(graph.order) + machine
    job_prev, job_next = nodes[index].job_prev, nodes[index].job_next
    shortest, behind, after = np.inf, NONE, np.uint32(anchor)
    while not may_reach(nodes, job_next, after):
        before = nodes[after].next
        head = max(nodes[after].end, nodes[job_prev].end)
        length = head + max(nodes[before].rest, nodes[job_next].rest)
        if length < shortest and not may_reach(nodes, before, job_prev):
            shortest, behind = length, signed(after)
        if before == anchor or head + nodes[job_next].rest >= shortest:
            break
        after = before
    return shortest, behind


@no_refcount
def _try_machines(
    graph: Graph,
    memory: Memory,
    operations: Records,
    options: Records,
    begins: int,
    step: TabuStep,
    rng: np.random.Generator,
) -> None:
    nodes, choice, size = graph.nodes, memory.choice[0], len(graph.order)
    stride = 1 + (size - begins) // MAX_REASSIGNED
    for source in range(begins + below(rng, stride), size, stride):
        index = memory.path[source]
        node = nodes[index]
        around = nodes[node.job_prev].end + nodes[node.job_next].rest
        for option_index in range(operations[index].first_option, operations[index].end_option):
            option = options[option_index]
            if option_index == node.option or around + option.duration > choice.estimate:
                continue
            length, behind = _best_insertion(graph, index, option.unit)
            is_tabu = memory.options[option_index] > step.number
            if behind != NONE and _is_better(choice, length + option.duration, is_tabu, step, rng):
                choice.source, choice.after, choice.option = source, behind, option_index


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
    step = TabuStep(0, makespan)
    report(meter, makespan)
    while running(meter):
        spend(meter, 1.0)
        step = TabuStep(step.number + 1, step.best)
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
            step = TabuStep(step.number, makespan)
            _keep(graph, best)
            report(meter, makespan)


STEPS_PER_OPERATION = 60
# Undoing a move is tabu for this many steps, and up to as many again.
TENURE = 5
MAX_HASH_BITS = 17


class TabuEngine(Engine):
    """Tabu search, for the makespan of a plain or flexible shop."""

    @staticmethod
    def suits(model: ShopModel) -> bool:
        """Whether the disjunctive graph holds all of the shop's rules and costs."""
        shop = model.shop
        return bool(shop.terms.makespan_price and is_plain(model) and not shop.setups.any())

    @property
    def effort(self) -> float:
        """Steps of the search."""
        return STEPS_PER_OPERATION * self.model.size

    def improve(
        self, start: Schedule, heat: float, rng: np.random.Generator, meter: Meter
    ) -> Schedule:
        """The best schedule of one run. It has no temperature, and ignores `heat`."""
        model, size = self.model, self.model.size
        memory = Memory(
            arcs=np.zeros(1 << min(MAX_HASH_BITS, (size * size).bit_length()), np.int64),
            options=np.zeros(len(model.options), np.int64),
            path=np.zeros(size, np.uint32),
            heads=np.zeros(size),
            choice=records(1, CHOICE),
            tenure=TENURE,
            first_release=float(model.operations.release.min()),
        )
        best = Schedule(start.order.copy(), start.option.copy(), np.zeros(size), start.person)
        tabu_search(self._graph(start), memory, model.operations, model.options, best, rng, meter)
        return best

    def _graph(self, schedule: Schedule) -> Graph:
        model, machines = self.model, self.model.shop.machines
        size, chosen = model.size, model.options[schedule.option]
        first_job = size + len(machines)
        count = first_job + len(model.last_steps)
        nodes = records(count, NODE)
        nodes.anchor = np.concatenate([size + chosen.unit, np.arange(size, count)])
        nodes.prev, nodes.next = rings(schedule.order, size + chosen.unit, count)
        jobs = first_job + model.operations.job
        nodes.job_prev, nodes.job_next = rings(schedule.order, jobs, count)
        nodes.duration[:size], nodes.option[:size] = chosen.duration, schedule.option
        nodes.place[schedule.order] = np.arange(size)
        nodes.end[size:first_job] = machines.free
        nodes.end[first_job:] = model.operations.release[model.last_steps]
        nodes.head[size:] = nodes.tail[size:] = -1.0  # no path leads to or from an anchor
        order = schedule.order.astype(np.uint32)
        return Graph(nodes, order, np.zeros_like(order), len(machines))
