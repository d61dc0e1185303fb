"""What the job shop's table `distributions` may describe."""

from collections.abc import Iterable

from scenarios.activities import Activity, breakdowns_of
from scenarios.jobshop.problem import Problem
from scenarios.scenario import Scenario


def _machines(scenario: Scenario) -> Iterable[str]:
    """A listed machine may have no work today, and keeps its distributions for when it has."""
    problem = Problem(scenario)
    return [*problem.machines, *problem.names.capacities]


ACTIVITIES = (
    Activity("processing", _machines),
    Activity("setup", _machines),
    Activity("waiting", _machines, ("usual wait",), is_wait=True),
    *breakdowns_of(_machines, "processing"),
)
