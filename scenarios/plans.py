"""What the two simulators and the rule checker say to each other."""

from dataclasses import dataclass, field
from typing import Any

from scenarios.tables import Row

# The rows of plan.csv. Neither simulator knows the other's encoding.
Plan = list[Row]
Metrics = dict[str, float]


@dataclass(frozen=True)
class Violation:
    """A hard rule that a plan breaks."""

    rule: str  # a short fixed name, such as "dock_overlap"
    message: str  # who breaks it, and by how much
    mend: str = ""

    def __str__(self) -> str:
        return f"{self.rule}: {self.message} {self.mend}".strip()


@dataclass
class Outcome:
    """What one run of the twin came to. All of it derives from the run's event log."""

    metrics: Metrics
    # By measure, then by entity: details["departure"]["SO-17"].
    details: dict[str, dict[Any, float]] = field(default_factory=dict)
    # Curves on a grid that is the same in every run of the scenario, and other sequences.
    series: dict[str, list[float]] = field(default_factory=dict)
