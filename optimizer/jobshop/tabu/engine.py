"""Sets up the tabu search."""

import numpy as np

from optimizer.compiled.meter import Meter
from optimizer.jobshop.arrays import Schedule, records
from optimizer.jobshop.engine import Engine, is_plain, rings
from optimizer.jobshop.model import Model
from optimizer.jobshop.tabu.graph import NODE, Graph
from optimizer.jobshop.tabu.search import CHOICE, Memory, tabu_search

STEPS_PER_OPERATION = 60
# Undoing a move is tabu for this many steps, and up to as many again.
TENURE = 5
MOST_HASH_BITS = 17


class TabuEngine(Engine):
    @staticmethod
    def suits(model: Model) -> bool:
        shop = model.shop
        return bool(shop.terms.makespan_price and is_plain(model) and not shop.setups.any())

    @property
    def effort(self) -> float:
        return STEPS_PER_OPERATION * self.model.size

    def improve(
        self, start: Schedule, heat: float, rng: np.random.Generator, meter: Meter
    ) -> Schedule:
        model, size = self.model, self.model.size
        memory = Memory(
            arcs=np.zeros(1 << min(MOST_HASH_BITS, (size * size).bit_length()), np.int64),
            options=np.zeros(len(model.options), np.int64),
            path=np.zeros(size, np.uint32),
            heads=np.zeros(size),
            choice=records(1, CHOICE),
            tenure=TENURE,
            first_release=float(model.operations.release.min()),
        )
        best = Schedule(start.order.copy(), start.option.copy(), np.zeros(size))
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
