"""Chooses a few good plans that really differ, to offer as alternatives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from scenarios.plans import Metrics, Plan

MAX_ALTERNATIVES = 5
# Two plans differ if this share of the modules arrives over an hour apart, or if these counts do.
# Lower limits offer more alternatives, which differ less.
MOVED_SHARE, APART_MINUTES = 0.2, 60.0
COUNTS = ("lorries", "farm_visits", "hired")
# Beside the best plan, the user is offered the best by each of these.
STRENGTHS = ("lorries", "factory_idle_minutes", "farm_visits")


@dataclass(frozen=True)
class CatchingCandidate:
    """A plan with its metrics and costs, on the nominal day and over sampled days."""

    plan: Plan
    nominal: Metrics
    expected: Metrics  # means over sampled days
    nominal_cost: float
    expected_cost: float
    excess: float  # how far it breaks the rules; 0 if it keeps them

    @cached_property
    def arrivals(self) -> NDArray[np.float64]:
        """Each module's arrival, order by order, whichever squad or lorry has it."""
        rows = sorted(self.plan, key=lambda row: (row["order"], row["arrival"]))
        return np.repeat([row["arrival"] for row in rows], [row["modules"] for row in rows])

    def differs_from(self, other: "CatchingCandidate") -> bool:
        """Whether a planner would see two different plans: see MOVED_SHARE and COUNTS."""
        if any(self.nominal[name] != other.nominal[name] for name in COUNTS):
            return True
        if len(self.arrivals) != len(other.arrivals):
            return True
        return bool(np.mean(np.abs(self.arrivals - other.arrivals) > APART_MINUTES) >= MOVED_SHARE)


def choose_alternatives(ranked: list[CatchingCandidate]) -> list[CatchingCandidate]:
    """The first of `ranked`, and up to four feasible ones that differ from it and each other."""
    feasible = [candidate for candidate in ranked if not candidate.excess]
    if not feasible:
        return ranked[:1]
    strongest = [feasible[np.argmin([c.expected[name] for c in feasible])] for name in STRENGTHS]
    kept = feasible[:1]
    for candidate in [*strongest, *feasible]:
        if len(kept) < MAX_ALTERNATIVES and all(map(candidate.differs_from, kept)):
            kept.append(candidate)
    return [candidate for candidate in feasible if any(candidate is other for other in kept)]
