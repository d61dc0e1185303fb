"""Annealing of the lines, the docks and the deliveries together, on the chain's own objective."""

import math
from itertools import pairwise

import numpy as np

from optimizer.chain.flow import Days, Draft, Flow, Timetable
from optimizer.chain.moves import Moves
from optimizer.compiled.arrays import Floats
from optimizer.compiled.meter import Meter, progress, running, spend

# A move is tried on a few days first, and on more only while it may still be taken.
FIRST_DAYS, GROWTH = 4, 3
DOUBT = 1.0  # in standard errors


class Annealer:
    """With a single day it anneals the nominal model; otherwise the mean over the other days."""

    def __init__(self, flow: Flow, days: Days, draft: Draft, rng: np.random.Generator) -> None:
        self.flow, self.days, self.rng = flow, days, rng
        self.moves = Moves(flow, days, rng)
        edges, size = [1], FIRST_DAYS
        while edges[-1] < days.size:
            edges.append(min(1 + size, days.size))
            size *= GROWTH
        self._spans: list[range | None] = [range(*pair) for pair in pairwise(edges)]
        self._spans = self._spans or [None]
        self.table = self.best = flow.timetable(draft, days)
        self.costs = np.concatenate([self._costs(self.table, span) for span in self._spans])
        self.lowest = float(self.costs.mean())

    def run(self, hot: float, cold: float, meter: Meter) -> Timetable:
        while self.moves and running(meter):
            spend(meter, 1.0)
            temperature = hot * (cold / hot) ** progress(meter)
            allowed = -temperature * math.log(1.0 - self.rng.random())
            table = self.flow.timetable(self.moves.propose(self.table), self.days)
            if (costs := self._race(table, allowed)) is not None:
                self.table, self.costs = table, costs
                if (cost := float(costs.mean())) < self.lowest:
                    self.best, self.lowest = table, cost
        return self.best

    def _costs(self, table: Timetable, span: range | None) -> Floats:
        metrics = table.metrics if span is None else self.flow.rehearse(table, self.days, span)
        return self.flow.costs(table, metrics)

    def _race(self, table: Timetable, allowed: float) -> Floats | None:
        """The costs by day, unless they are more than `allowed` above the present ones."""
        costs = np.empty(0)
        for span in self._spans:
            costs = np.concatenate([costs, self._costs(table, span)])
            rises, count = costs - self.costs[: len(costs)], len(costs)
            rise = rises.sum() / count
            if rise <= allowed:
                continue
            error = math.sqrt(max(0.0, rises @ rises / count - rise**2) / count)
            if count == len(self.costs) or rise - DOUBT * error > allowed:
                return None
        return costs
