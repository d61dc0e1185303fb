"""The sampled periods of an allocation, and the mean effects of chance on demand and travel."""

from functools import cached_property

import numpy as np

from optimizer.allocation.simulation.periods import Periods
from optimizer.compiled.arrays import Floats
from optimizer.sampling import Resources, SampledDays, factors
from scenarios.allocation.problem import AllocationProblem
from scenarios.scenario import Scenario

# Sampled periods hold about this many orders in all: a large network averages itself out.
SAMPLED_ORDERS = 60_000
MIN_PERIODS, MAX_PERIODS = 8, 1000


class AllocationSamples:
    """What `expected` needs to know of chance. Each part is worked out when first used."""

    def __init__(self, scenario: Scenario, problem: AllocationProblem) -> None:
        self.scenario, self.settings = scenario, problem.settings
        self._customers, self._warehouses = list(problem.demand), list(problem.warehouses)

    @cached_property
    def periods(self) -> Periods:
        """The sampled periods, scaled so that each customer's mean demand is exact."""
        customers = len(self._customers)
        count = min(max(SAMPLED_ORDERS // customers, MIN_PERIODS), MAX_PERIODS)
        rng = np.random.default_rng(0)
        if self.scenario.randomness.has_tables:
            days = SampledDays(self.scenario.randomness, count, rng)
            demand_factor = days.draw(
                "demand", customers, Resources(self._customers, range(customers))
            )
        else:
            demand_factor = factors(rng, self.settings.demand_spread, (count, customers))
        arrivals = rng.random((count, customers)).argsort(axis=1).astype(np.int32)
        # A customer who seldom orders may have ordered in none of the periods.
        demand_factor[:, ~demand_factor.any(axis=0)] = 1.0
        return Periods(arrivals, demand_factor / demand_factor.mean(axis=0) * self.demand_means)

    @cached_property
    def demand_means(self) -> Floats:
        """By customer: the mean factor on its demand."""
        days = self._every_refit()
        return np.asarray(days.means("demand", self._customers).mean(axis=0))

    @cached_property
    def delays(self) -> Floats:
        """By warehouse: the mean factor on its lorries' time, with their repairs."""
        days, names = self._every_refit(), self._warehouses

        def with_repairs(name: str, refit: int | None) -> float:
            own = days.randomness.breakdowns(name, refit)
            return 1 + (own.repair.mean / own.uptime.mean if own else 0)

        delays = days.means("travel", names) * days.by_resource(names, with_repairs)
        return np.asarray(delays.mean(axis=0))

    def _every_refit(self) -> SampledDays:
        randomness = self.scenario.randomness
        return SampledDays(randomness, max(1, randomness.refit_count), np.random.default_rng(0))
