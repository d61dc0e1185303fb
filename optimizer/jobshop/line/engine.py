"""Sets up the annealing on one machine."""

import numpy as np

from optimizer.jobshop.arrays import PLAIN, Luck, Records, Schedule, records
from optimizer.jobshop.engine import Engine, is_plain, typical_weight
from optimizer.jobshop.line.search import SEAT, Line, anneal_line
from optimizer.jobshop.model import Model
from optimizer.search.meter import Meter

MOST_JOBS = 1000
MOVES_PER_PAIR = 20
CHEAP_SETUPS = 12
# Temperatures, as shares of what a typical delay to all the late jobs costs.
HOT, COLD = 0.08, 0.008


class LineEngine(Engine):
    @staticmethod
    def suits(model: Model) -> bool:
        shop = model.shop
        is_line = len(shop.machines) == 1 and len(model.last_steps) == model.size <= MOST_JOBS
        all_ready = model.operations.release.max() <= _free(model)
        is_tardiness = not (shop.terms.makespan_price or shop.terms.holds_pay)
        return bool(is_line and all_ready and is_tardiness and is_plain(model))

    def __init__(self, model: Model, luck: Luck) -> None:
        super().__init__(model, luck)
        machine, size = model.shop.machines[0], model.size
        self._setups = model.shop.setups[machine.matrix]
        self._families = np.concatenate([model.options.family, [machine.family, PLAIN]])
        setups = self._setups[np.ix_(self._families[:-1], self._families[:size])]
        np.fill_diagonal(setups, np.inf)
        # Of the jobs with equal setups, those that are due at about the same time come first.
        due = model.operations.due
        apart = np.abs(np.append(due, due.min())[:, None] - due)
        self._cheap = np.ascontiguousarray(np.lexsort((apart, setups))[:, :CHEAP_SETUPS])

    @property
    def effort(self) -> float:
        return MOVES_PER_PAIR * self.model.size**2

    def improve(
        self, start: Schedule, heat: float, rng: np.random.Generator, meter: Meter
    ) -> Schedule:
        model = self.model
        is_late = model.times(start).end > model.operations.due
        if heat >= 1 and rng.random() < 0.5:  # at these temperatures the late jobs would stay late
            start = start._replace(order=rng.permutation(start.order))
        seats = self._seats(start)
        places, cuts = np.zeros(len(seats), np.int64), np.zeros(4, np.int64)
        line = Line(
            seats, seats.copy(), places, self._cheap, self._setups, cuts, start.order.copy()
        )
        price = max(model.operations.late_price[is_late].sum(), typical_weight(model))
        scale = price * (model.mean_setup + model.mean_duration / 10)
        anneal_line(line, heat * HOT * scale, min(heat * HOT, COLD) * scale, rng, meter)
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
        seats.family = self._families[seats.job]
        jobs, operations = seats[1:-1], model.operations[schedule.order]
        jobs.due, jobs.weight = operations.due, operations.late_price
        jobs.duration = model.options.duration[schedule.order]
        seats.end[0], seats.cost[0] = _free(model), model.shop.terms.past_cost
        return seats


def _free(model: Model) -> float:
    return float(max(model.shop.machines.free[0], model.options.setup_from.min()))
