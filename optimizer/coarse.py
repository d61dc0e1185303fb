"""What the loop asks of a kind's coarse simulator."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from optimizer.correction import Correction, fit_correction
from scenarios.plans import Metrics, Outcome, Plan
from scenarios.scenario import Scenario


@dataclass(frozen=True)
class Observation:
    """What the twin made of a plan, in one or more runs."""

    plan: Plan
    runs: list[Outcome]

    def mean(self, metric: str) -> float:
        """The metric's mean over the runs."""
        return float(np.mean([run.metrics[metric] for run in self.runs]))


class Coarse(ABC):
    """A fast model of one scenario. Plans go in and out as rows; encodings stay inside.

    In a replan every plan that comes out keeps what has started and what is pinned.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.corrections: dict[str, Correction] = {}

    @abstractmethod
    def baseline(self) -> Plan:
        """What the plant does without a search. In a replan: carrying on with `previous`."""

    @abstractmethod
    def random_plan(self, rng: np.random.Generator) -> Plan:
        """A plan with random decisions, on which the two simulators are compared."""

    @abstractmethod
    def complete(self, plan: Plan) -> Plan:
        """Fill in what a user's plan leaves empty, and keep each decision that it makes."""

    @abstractmethod
    def nominal(self, plan: Plan) -> Metrics:
        """The metrics when nothing goes wrong."""

    @abstractmethod
    def objective(self, metrics: Metrics) -> float:
        """One number, lower is better. Linear in the metrics, and the same for every seed."""

    def with_weights(self, weights: Metrics) -> Self:
        """The model whose objective has the `weights` of a search's result. This one is unchanged.

        Most kinds take their weights from the settings alone, and give back this model.
        """
        return self

    def quick(self, plan: Plan) -> Metrics:
        """`nominal` as the search estimates it, for a kind whose search has a rougher model."""
        return self.nominal(plan)

    def expected(self, plan: Plan) -> Metrics:
        """The model's own estimate of the twin's mean, such as the mean over fixed sampled days."""
        return self.nominal(plan)

    def fit(self, observations: list[Observation]) -> None:  # noqa: B027
        """Tune the model's own parameters to the twin. A model may have none."""

    def bounds(self) -> Metrics:
        """Nominal values that no plan can better, for the metrics that have a cheap bound."""
        return {}

    def calibrate(self, observations: list[Observation], shares: Collection[str] = ()) -> None:
        """Learn from the twin: first the model's parameters, then the bias that is left.

        `shares` names the metrics that cannot pass 1.
        """
        self.fit(observations)
        estimates = [self.expected(seen.plan) for seen in observations]
        self.corrections = {
            metric: fit_correction(
                [estimate[metric] for estimate in estimates],
                [[run.metrics[metric] for run in seen.runs] for seen in observations],
                is_share=metric in shares,
            )
            for metric in estimates[0]
        }

    def predict(self, plan: Plan) -> Metrics:
        """The calibrated prediction of the twin's mean."""
        return {
            metric: self.corrections.get(metric, Correction())(value)
            for metric, value in self.expected(plan).items()
        }
