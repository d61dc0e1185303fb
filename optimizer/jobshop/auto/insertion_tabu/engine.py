"""Tabu search that reinserts critical operations, each on a machine and with a person.

A step looks at a sample of one critical path, and makes the move with the best estimate. The
operation that it moved must then stay where it is for a few steps.
"""

import numpy as np

from optimizer.compiled.arrays import signed
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, report, running, spend
from optimizer.jobshop.arrays import NONE, Ints, Schedule, ShopSamples, copy_of, records
from optimizer.jobshop.auto.engine import Engine, rings
from optimizer.jobshop.auto.graph import Indices
from optimizer.jobshop.auto.insertion_tabu.graph import (
    MACHINE,
    NODE,
    PERSON,
    RING,
    Graph,
    critical_path,
    move,
    refresh,
)
from optimizer.jobshop.auto.insertion_tabu.moves import CHOICE, MODE, SIDE, Moves, try_operation
from optimizer.jobshop.model import ShopModel

STEPS_PER_OPERATION = 60
# An operation stays for this many steps after a move, and up to as many again.
TENURE = 2
# A step tries about so many operations of the path, and one more for each 500 in the shop.
# Trying them all is slower, and also keeps the search in one place for longer.
SAMPLE = 12
# Each run draws its `Moves.work_price` below this. A high one suits a shop whose machines are all
# full, where only less work in all can shorten the plan. A low one suits a shop of long routes.
MAX_WORK_PRICE = 1.6


@no_refcount
def _keep(graph: Graph, best: Schedule) -> None:
    for index in range(len(graph.order)):
        best.order[index], best.option[index] = graph.order[index], graph.nodes[index].option
        best.person[index] = graph.rings[index, PERSON].anchor


@kernel
def insertion_search(
    graph: Graph,
    moves: Moves,
    path: Indices,
    tabu_until: Ints,
    best: Schedule,
    rng: np.random.Generator,
    meter: Meter,
) -> None:
    """Leaves the best schedule that it meets in `best`, with anchors for its people."""
    choice, size, step = moves.choice[0], len(graph.order), 0
    shortest = makespan = refresh(graph, signed(0), size - 1)
    _keep(graph, best)
    report(meter, makespan)
    while running(meter):
        spend(meter, 1.0)
        step += 1
        choice.score = np.inf
        begins = critical_path(graph, makespan, path, rng)
        stride = 1 + (size - begins) // (SAMPLE + size // 500)
        for place in range(begins + below(rng, stride), size, stride):
            if tabu_until[path[place]] < step:
                try_operation(graph, moves, path[place], rng)
        if choice.score == np.inf:
            continue
        tabu_until[choice.operation] = step + TENURE + below(rng, TENURE + 1)
        node = graph.nodes[choice.operation]
        node.option, node.duration = choice.option, moves.modes[choice.option].duration
        makespan = move(graph, choice.operation, choice.on_machine, choice.on_person)
        if makespan < shortest:
            shortest = makespan
            _keep(graph, best)
            report(meter, makespan)


class InsertionTabuEngine(Engine):
    """Tabu search, for the makespan of a shop with people, links, lags or outside work."""

    def __init__(self, model: ShopModel, samples: ShopSamples) -> None:
        super().__init__(model, samples)
        shop, options, size = model.shop, model.options, model.size
        self._first_person = size + len(shop.machines)
        self._none = self._first_person + len(shop.people)
        self._modes = modes = records(len(options), MODE)
        modes.duration = options.duration
        modes.machine = np.where(options.holds_unit, size + options.unit, self._none)
        modes.first_person, modes.end_person = options.first_crew, options.end_crew
        self._people = self._anchors(shop.crews.person).astype(np.uint32)
        self._first_modes = np.append(model.operations.first_option, len(modes)).astype(np.uint32)

    @staticmethod
    def suits(model: ShopModel) -> bool:
        """Whether the graph holds all of the shop's rules and costs."""
        shop, terms, flows = model.shop, model.shop.terms, model.shop.flows
        # A lag belongs to the operation in the graph, so its alternatives must agree on it.
        first_options = model.operations.first_option[model.options.operation]
        extras = [
            *(len(shop.hours.stops), terms.has_shifts, len(shop.copies), terms.has_places),
            *(shop.setups.any(), shop.options.setup.any()),
            *(flows.wait.any(), flows.last_batch.any(), flows.pieces.any()),
            *(terms.change_price, model.is_pinned.any()),
            np.any(flows.lag != flows.lag[first_options]),
        ]
        return bool(terms.makespan_price) and not any(extras)

    @property
    def effort(self) -> float:
        """Steps of the search."""
        return STEPS_PER_OPERATION * self.model.size

    def improve(
        self, start: Schedule, heat: float, rng: np.random.Generator, meter: Meter
    ) -> Schedule:
        """The best schedule of one run. It has no temperature, and ignores `heat`."""
        graph, size = self._graph(start), self.model.size
        moves = Moves(
            self._first_modes,
            self._modes,
            self._people,
            sides=records(2, SIDE),
            choice=records(1, CHOICE),
            work_price=rng.uniform(0, MAX_WORK_PRICE),
            first_release=float(graph.nodes.release[:size].min()),
        )
        best = copy_of(start)._replace(hold=np.zeros(size))
        path, tabu_until = np.zeros(size, np.uint32), np.zeros(size, np.int64)
        insertion_search(graph, moves, path, tabu_until, best, rng, meter)
        people = np.where(best.person == self._none, NONE, best.person - self._first_person)
        return best._replace(person=people)

    def _anchors(self, people: Ints) -> Ints:
        return np.where(people == NONE, self._none, self._first_person + people)

    def _graph(self, schedule: Schedule) -> Graph:
        model, shop, size, count = self.model, self.model.shop, self.model.size, self._none + 1
        operations, flows = model.operations, shop.flows[schedule.option]
        nodes, links = records(count, NODE), records((count, 2), RING)
        own = nodes[:size]
        own.option, own.duration = schedule.option, self._modes.duration[schedule.option]
        own.release, own.lag = np.maximum(operations.release, flows.rest), flows.lag
        for name in ("first_before", "end_before", "first_after", "end_after"):
            own[name] = operations[name]
        nodes.place[schedule.order], nodes.place[size:] = np.arange(size), NONE
        nodes.end[size : self._none] = np.concatenate([shop.machines.free, shop.people])
        # The decoder chooses a person wherever the schedule names none who may do the work.
        people = self._anchors(model.times(schedule).person)
        machines = self._modes.machine[schedule.option].astype(np.int64)
        for side, anchors in ((MACHINE, machines), (PERSON, people)):
            ring = links[:, side]
            ring.anchor = ring.cursor = np.concatenate([anchors, np.arange(size, count)])
            ring.prev, ring.next = rings(schedule.order, anchors, count)
            ring.prev[ring.anchor == self._none] = ring.next[ring.anchor == self._none] = self._none
        arcs, sinks, order = (
            indices.astype(np.uint32)
            for indices in (shop.arcs, np.flatnonzero(operations.after == NONE), schedule.order)
        )
        return Graph(nodes, links, arcs, sinks, order, np.zeros_like(order))
