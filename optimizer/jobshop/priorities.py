"""The dispatching rules that shops use."""

from collections.abc import Callable

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.jobshop.arrays import NONE, Schedule, records
from optimizer.jobshop.decoder import new_floor
from optimizer.jobshop.dispatch import QUEUE, WAITING, Queues, Rule, dispatch
from optimizer.jobshop.model import Model

NEVER = 1e12  # the due date of a job that has none
# ATCS looks this many mean durations ahead, and weighs a setup against this many mean setups.
LOOK_AHEAD, SETUP_SCALE = 2.0, 0.5


class Priorities:
    """`due` and `weight` are by operation, and hold its job's."""

    def __init__(self, model: Model, due: Floats, weight: Floats) -> None:
        self._model = model
        self._duration = model.options.duration.copy()
        owner = model.options.operation
        self._due, self._weight = due[owner], weight[owner]
        self._work_left = self._duration + model.work_after[owner]
        self._latest = self._due - self._work_left

    def edd(self) -> Schedule:
        return self._follow(Rule(self._due, self._latest))

    def spt(self) -> Schedule:
        return self._follow(Rule(self._duration, self._latest))

    def mwkr(self) -> Schedule:
        return self._follow(Rule(-self._work_left, self._latest))

    def atcs(self, look_ahead: float = LOOK_AHEAD, setup_scale: float = SETUP_SCALE) -> Schedule:
        """The logarithm of the usual index, which ranks the same and needs no exponential."""
        model = self._model
        rank = np.log(self._duration + 1e-9) - np.log(self._weight + 1e-9)
        has_due = self._due < NEVER
        latest = np.where(has_due, self._latest, NEVER if has_due.any() else 0.0)
        per_setup = 1 / (setup_scale * model.mean_setup) if model.mean_setup else 0.0
        return self._follow(Rule(rank, latest, 1 / (look_ahead * model.mean_duration), per_setup))

    def _follow(self, rule: Rule) -> Schedule:
        model, shop = self._model, self._model.shop
        lengths = np.bincount(model.options.unit, minlength=len(shop.machines))
        firsts = np.flatnonzero(model.operations.before == NONE)
        arrivals = firsts[np.argsort(model.operations.release[firsts], kind="stable")]
        queues = Queues(
            records(len(lengths), QUEUE), records(len(model.options), WAITING), arrivals
        )
        queues.machines.wake = np.inf
        queues.machines.first = queues.machines.end = np.cumsum(lengths) - lengths
        size = model.size
        schedule = Schedule(np.zeros(size, np.int64), np.full(size, NONE), np.zeros(size))
        dispatch(shop, model.calm, rule, new_floor(shop), queues, schedule)
        return schedule


RULES: dict[str, Callable[[Priorities], Schedule]] = {
    "edd": Priorities.edd,
    "spt": Priorities.spt,
    "atcs": Priorities.atcs,
    "mwkr": Priorities.mwkr,
}
