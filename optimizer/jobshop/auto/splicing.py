"""A crossover for long horizons, which takes each period from the parent that does it better."""

from itertools import islice, pairwise

import numpy as np

from optimizer.jobshop.arrays import Schedule
from optimizer.jobshop.auto.engine import Engine, inherit

MIN_PERIODS, MAX_SPLICE = 6, 4
# A splice simulates at most this many operations; a call counts as so many.
SPLICE_EFFORT, CALL_EFFORT = 1_000_000, 1500


class SplicingEngine(Engine):
    """An engine for any objective, whose schedules are spliced where they fall into periods."""

    def splice(self, one: Schedule, other: Schedule) -> Schedule | None:
        """Take each period that `other` does better. One ends where both have done the same."""
        model = self.model
        done = np.maximum.accumulate(np.argsort(other.order)[one.order])
        cuts = np.concatenate([[0], 1 + np.flatnonzero(done == np.arange(model.size))])
        is_reassigned = (one.option != other.option) | (one.person != other.person)
        differs = (one.order != other.order) | is_reassigned[one.order]
        periods = [(low, high) for low, high in pairwise(cuts) if differs[low:high].any()]
        if len(periods) < MIN_PERIODS:
            return None
        stretches = (
            (low, high)
            for length in range(MAX_SPLICE)
            for (low, _), (_, high) in zip(periods, periods[length:], strict=False)
        )
        tries = SPLICE_EFFORT // ((model.size + CALL_EFFORT) * self.samples.minutes.shape[1])
        lowest = model.cost(one, self.samples)
        for low, high in islice(stretches, tries):
            order = np.concatenate([one.order[:low], other.order[low:high], one.order[high:]])
            kept = np.ones(model.size, bool)
            kept[order[low:high]] = False
            child = inherit(order, kept, one, other)
            if (cost := model.cost(child, self.samples)) < lowest:
                one, lowest = child, cost
        return one
