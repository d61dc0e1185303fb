"""Sets up the iterated local search on one machine."""

import numpy as np

from optimizer.compiled.meter import Meter
from optimizer.jobshop.arrays import PLAIN, Records, Schedule, records
from optimizer.jobshop.engine import Engine, is_plain
from optimizer.jobshop.line.search import SEAT, Line, search_line
from optimizer.jobshop.model import Model

# With more jobs, a descent takes too long for the search to iterate.
MOST_JOBS = 250
MOVES_PER_PAIR = 300
TOLERANCE = 0.005


class LineEngine(Engine):
    @staticmethod
    def suits(model: Model) -> bool:
        shop = model.shop
        is_line = len(shop.machines) == 1 and len(model.last_steps) == model.size <= MOST_JOBS
        all_ready = model.operations.release.max() <= _free(model)
        is_tardiness = not (shop.terms.makespan_price or shop.terms.holds_pay)
        return bool(is_line and all_ready and is_tardiness and is_plain(model))

    @property
    def effort(self) -> float:
        return MOVES_PER_PAIR * self.model.size**2

    def improve(
        self, start: Schedule, heat: float, rng: np.random.Generator, meter: Meter
    ) -> Schedule:
        model = self.model
        if heat >= 1 and rng.random() < 0.5:  # kicks alone seldom change which jobs are late
            start = start._replace(order=rng.permutation(start.order))
        seats, setups = self._seats(start), model.shop.setups[model.shop.machines.matrix[0]]
        line = Line(seats, seats.copy(), seats.copy(), setups, start.order.copy(), model.mean_setup)
        search_line(line, heat * TOLERANCE, rng, meter)
        return Schedule(line.best, start.option, np.zeros(model.size))

    def cross(self, one: Schedule, other: Schedule, rng: np.random.Generator) -> Schedule:
        """Linear order crossover, which keeps most neighbours and so most setups."""
        low, high = np.sort(rng.integers(self.model.size + 1, size=2))
        kept = one.order[low:high]
        rest = other.order[~np.isin(other.order, kept)]
        return one._replace(order=np.concatenate([rest[:low], kept, rest[low:]]))

    def _seats(self, schedule: Schedule) -> Records:
        model, size = self.model, self.model.size
        seats = records(size + 2, SEAT)
        seats.job = np.concatenate([[size], schedule.order, [size + 1]])
        families = np.concatenate([model.options.family, model.shop.machines.family, [PLAIN]])
        seats.family = families[seats.job]
        jobs, operations = seats[1:-1], model.operations[schedule.order]
        jobs.due, jobs.weight = operations.due, operations.late_price
        jobs.duration = model.options.duration[schedule.order]
        seats.end[0], seats.cost[0] = _free(model), model.shop.terms.past_cost
        return seats


def _free(model: Model) -> float:
    return float(max(model.shop.machines.free[0], model.options.setup_from.min()))
