"""The keys of summary.json, with their types.

A summary is a plain dict, which is how `Result.summary` hands it out. These types let mypy check
each key that is written or read. A key marked "newer" is absent from the runs that release 1
stored, so read it with `get`.
"""

from dataclasses import dataclass
from typing import Any, Literal, NotRequired, TypedDict

from scenarios.plans import Metrics

FORMAT = 1
# Stands for a user's own plan where a summary names a baseline or a method.
GIVEN_PLAN = "your plan"

Intervals = dict[str, Metrics]  # by metric: "mean", and the "low" and "high" of its 95% interval
Agreement = dict[str, dict[str, Any]]  # by pool of plans, then by metric: correlations and errors
AgreementKey = Literal["correlation", "uncalibrated", "nominal_model", "search_model"]


@dataclass(frozen=True)
class Metric:
    """A figure that both simulators measure, and how reports show it."""

    name: str
    label: str  # "Mean time at dock"
    unit: str = ""  # "min"; "%" marks a share from 0 to 1, and "days" minutes shown as days
    higher_is_better: bool = False

    @property
    def scale(self) -> float:
        """From a value to the number that a chart shows."""
        return {"%": 100, "days": 1 / 1440}.get(self.unit, 1)


class CommonKeys(TypedDict):
    """What every summary has."""

    format: int
    kind: str
    command: str
    scenario: str
    version: str
    created: str
    seed: int
    method: str | None
    budget: dict[str, Any]  # "seconds" and "evaluations", of which at most one is set
    evaluations: int
    seconds: float
    stopped: bool
    feasible: bool
    bound: float | None  # on the first metric
    optimal: bool
    metrics: list[dict[str, Any]]  # the fields of each Metric
    notes: list[str]  # about the work
    warnings: list[str]  # about the scenario
    reading: NotRequired[list[str]]  # newer: how the user's files were read
    # These two are added when the run is saved.
    tables: NotRequired[dict[str, dict[str, str]]]  # by table, each column's type
    files: NotRequired[list[str]]


class PlanKeys(TypedDict, total=False):
    """What `plan`, `validate` and `replan` add. A user's plan that breaks rules has only some."""

    violations: list[dict[str, Any]]  # the fields of each Violation
    baseline_name: str
    is_baseline: bool
    baseline_feasible: bool
    bounds: Metrics
    nominal: Metrics
    baseline_nominal: Metrics
    coarse: Metrics  # what the calibrated coarse simulator predicts of the twin
    twin: Intervals
    baseline: Intervals
    difference: Intervals  # the plan less the baseline, day by day
    objective: dict[str, Any]  # the objective's value for each of the six keys above
    risk: dict[str, Any]  # newer: how chances and percentiles were estimated
    forecast: bool  # newer: there was no plan, so the baseline stands in for it


class StudyKeys(TypedDict, total=False):
    """What `correlate`, `compare` and `what_if` add."""

    # correlate
    search_budget: float
    uncalibrated: Agreement
    nominal_model: Agreement
    search_model: Agreement  # newer
    search_simulator: str  # newer
    costs: dict[str, Any]  # newer
    pick_loss: dict[str, Any]
    # compare
    methods: dict[str, str]  # what each one is
    trials: int
    noise: list[str]  # newer: the sources of noise that the tests allow for
    # what_if
    levers: dict[str, dict[str, Any]]
    cases: list[dict[str, Any]]
    searches: int  # newer
    is_random: bool  # newer


class Summary(CommonKeys, PlanKeys, StudyKeys, total=False):
    """The summary of any command."""

    replications: int
    correlation: Agreement
