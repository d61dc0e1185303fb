"""What a search hands back."""

from dataclasses import dataclass, field

from scenarios.plans import Metrics, Plan


@dataclass(frozen=True)
class CapacityValue:
    """What one more unit of a resource would add to the best nominal profit."""

    resource: str
    estimate: float
    at_least: float  # proven, like `at_most`
    at_most: float


class WarmStart:
    """What a search has learnt besides its plans, for the next search of the same scenario.

    A kind that has any subclasses this. The loop hands it on and does not look inside.
    """


@dataclass
class SearchResult:
    """All that a search hands back. The loop and the result tables learn of it in no other way."""

    # A short, varied list, best first. The twin chooses among them. Never empty: when nothing is
    # feasible it holds the closest plan.
    plans: list[Plan]
    # Plans for the user to choose from, such as a front.
    alternatives: list[Plan] = field(default_factory=list)
    bounds: Metrics = field(default_factory=dict)  # nominal values that no plan can better
    optimal: bool = False  # plans[0] is proven best in the nominal model
    counts: dict[str, float] = field(default_factory=dict)  # as how often a heuristic was chosen
    # Whether `alternatives` is proven to be the whole Pareto front.
    front_is_exact: bool = False
    capacity_values: list[CapacityValue] = field(default_factory=list)
    # By metric, the weights that ranked `plans`, from a kind that scales its objective by what
    # the search finds. The caller takes them up with `Coarse.with_weights`.
    weights: Metrics = field(default_factory=dict)
    warm_start: WarmStart | None = None  # becomes `Search.warm_start` of the next search
