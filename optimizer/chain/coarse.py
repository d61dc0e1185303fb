"""The coarse model of a chain, long or of a single stage."""

from collections.abc import Callable, Collection
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from optimizer.allocation.coarse import AllocationCoarse
from optimizer.catching.coarse import CatchingCoarse
from optimizer.chain.simulation.chained import ChainSimulator
from optimizer.chain.stagewise import StagewisePass, carry_on
from optimizer.coarse import Coarse, Observation
from optimizer.delivery.coarse import DeliveryCoarse
from optimizer.jobshop.coarse import CoarseShop
from optimizer.search.context import Search
from optimizer.warehouse.coarse import WarehouseCoarse
from scenarios.chain.problem import Chain
from scenarios.chain.stages import (
    ALLOCATION,
    CATCHING,
    DELIVERY,
    DOCKS,
    SHOP,
    join,
    split,
    stage_outcome,
)
from scenarios.plans import Metrics, Plan
from scenarios.scenario import Scenario

MODELS: dict[str, Callable[[Scenario], Coarse]] = {
    CATCHING: CatchingCoarse,
    SHOP: CoarseShop,
    DOCKS: WarehouseCoarse,
    ALLOCATION: AllocationCoarse,
    DELIVERY: DeliveryCoarse,
}
# The baseline's evaluations, which are fewer for a plan of many rows. More give a better baseline,
# and take longer before the search can begin.
BASELINE_EVALUATIONS, BASELINE_ROWS = 40_000, 4_000_000


def coarse_of(scenario: Scenario) -> Coarse:
    """The coarse model for a chain scenario."""
    chain = Chain(scenario)
    return OneStage(chain) if chain.is_single else ChainCoarse(chain)


class ChainCoarse(ChainSimulator):
    """The coarse model of two stages or more: the chained simulator, and a baseline."""

    def baseline(self) -> Plan:
        """Stage by stage, with a small fixed effort and a fixed seed."""
        return [dict(row) for row in self._baseline]

    @cached_property
    def _baseline(self) -> Plan:
        search = Search(evaluations=min(BASELINE_EVALUATIONS, BASELINE_ROWS // self.size))
        return join(
            carry_on(self, search) if self.chain.is_replan else StagewisePass(self, search).run()
        )


class OneStage(Coarse):
    """A chain of one stage. It converts plans, and leaves all else to that kind's own model."""

    def __init__(self, chain: Chain) -> None:
        super().__init__(chain.scenario)
        self.stage = chain.stages[0]
        self.own = MODELS[self.stage](chain.scenarios[self.stage])

    def inward(self, plan: Plan) -> Plan:
        """A plan in the chain's columns, in those of the stage's kind."""
        return split(plan)[self.stage]

    def outward(self, plan: Plan) -> Plan:
        """A plan in the columns of the stage's kind, in the chain's."""
        return join({self.stage: plan})

    def baseline(self) -> Plan:
        return self.outward(self.own.baseline())

    def random_plan(self, rng: np.random.Generator) -> Plan:
        return self.outward(self.own.random_plan(rng))

    def complete(self, plan: Plan) -> Plan:
        return self.outward(self.own.complete(self.inward(plan)))

    def nominal(self, plan: Plan) -> Metrics:
        return self.own.nominal(self.inward(plan))

    def quick(self, plan: Plan) -> Metrics:
        return self.own.quick(self.inward(plan))

    def expected(self, plan: Plan) -> Metrics:
        return self.own.expected(self.inward(plan))

    def predict(self, plan: Plan) -> Metrics:
        return self.own.predict(self.inward(plan))

    def objective(self, metrics: Metrics) -> float:
        return self.own.objective(metrics)

    def with_weights(self, weights: Metrics) -> Self:
        weighted = copy(self)
        weighted.own = self.own.with_weights(weights)
        return weighted

    def bounds(self) -> Metrics:
        return self.own.bounds()

    def calibrate(self, observations: list[Observation], shares: Collection[str] = ()) -> None:
        self.own.calibrate(
            [
                Observation(
                    self.inward(seen.plan), [stage_outcome(r, self.stage) for r in seen.runs]
                )
                for seen in observations
            ],
            shares,
        )
