"""All that the loop, the reports and the dashboard know about a kind of problem."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from scenarios.plans import Metrics, Outcome, Plan, Violation
from scenarios.scenario import Contents, Scenario, Schema
from scenarios.tables import Table, TableSpec
from twin.world import Event, Twin
from twinloop.risk import Risk
from twinloop.summary import Metric

if TYPE_CHECKING:
    from optimizer.coarse import Coarse
    from optimizer.search.method import Method
    from optimizer.search.result import CapacityValue
    from twinloop.run_record import RunRecord
    from twinloop.sections import Section

# What is on time in the plan is at risk below this chance of being so in the twin.
SAFE_CHANCE = 0.8
# Two values of `effect` in a quote's table `delays`, which its report names.
BECOMES_LATE, AT_RISK = "Becomes late", "Now at risk"


@dataclass(frozen=True)
class Alternative:
    """One of the good plans that a search offers to choose from."""

    plan: Plan
    nominal: Metrics
    twin: Metrics  # means over a few runs; empty when the twin had no time for it
    chosen: bool  # this is the plan that is handed back
    days: int = 0  # the runs behind `twin`
    objective: float | None = None  # of `twin`, or without that of `nominal`


@dataclass(frozen=True)
class Evidence:
    """What a kind makes its result tables from."""

    scenario: Scenario
    plan: Plan
    nominal: Metrics  # the plan's; empty for one stage of a longer chain
    baseline: Plan
    runs: list[Outcome]  # the plan's validation runs; none with --replications 0
    baseline_runs: list[Outcome]
    # One run of the plan in the twin with nothing random; None with --replications 0.
    nominal_log: list[Event] | None
    alternatives: list[Alternative] = field(default_factory=list)
    bounds: Metrics = field(default_factory=dict)
    front_is_exact: bool = False  # `alternatives` is proven to be the whole Pareto front
    capacity_values: list[CapacityValue] = field(default_factory=list)

    @property
    def risk(self) -> Risk:
        """Turns the runs into chances and percentiles. Every kind's tables take theirs from it."""
        # A chain's stage with nothing random of its own still varies with the stages before it.
        return Risk(len(self.runs), self.scenario.is_random or len(self.runs) > 1)

    def across_runs(self, measure: str) -> dict[Any, NDArray[np.float64]]:
        """One of the runs' `details`, by entity. An entity that a run lacks counts as 0 there."""
        found = [run.details.get(measure, {}) for run in self.runs]
        entities = dict.fromkeys(entity for values in found for entity in values)
        return {e: np.array([values.get(e, 0.0) for values in found]) for e in entities}


@dataclass(frozen=True)
class Solver:
    """The parts of a kind that need the optimizer."""

    coarse: Callable[[Scenario], Coarse]
    methods: Mapping[str, Method]  # has "auto"
    # The result tables. The first is "plan": the schema's columns, then each row's risk.
    # In a replan, one named "moved" takes the place of the loop's own list of changes.
    tables: Callable[[Evidence], list[Table]]


class Enquiry(Protocol):
    """New jobs that are to be given dates, beside the work of a run."""

    scenario: Scenario  # the run's, with the new jobs

    def plan(self, coarse: Coarse, simulate: Callable[[Plan], list[Outcome]] | None = None) -> Plan:
        """The run's plan with the new jobs in it. Without `simulate`, it allows for no delay."""

    def tables(self, result: RunRecord, runs: list[Outcome], before: list[Outcome]) -> list[Table]:
        """`quotes` and `delays`, from the same days with the new jobs and without them."""


@dataclass(frozen=True)
class Quoting:
    """How a kind gives dates to new jobs."""

    read: Callable[[RunRecord, Any], Enquiry]  # from a run, and the user's file or table
    form: TableSpec  # the columns that the dashboard asks for
    sections: Callable[[RunRecord], list[Section]]  # the kind's part of the report


@dataclass(frozen=True)
class Lever:
    """One thing that a what-if can change, with its present value."""

    name: str  # "mttr_minutes", "docks", "docks:rail", "lorries.capacity"
    label: str
    value: float | None  # as the scenario has it
    whole: bool
    help: str = ""
    # With `table`, it is the number of that table's rows; with `column` too, their size in %; and
    # with `group` as well as `column`, that one row's count. With none, it is a setting.
    table: str = ""
    group: str = ""
    column: str = ""
    # A kind's own lever instead makes its change itself, in the scenario's contents.
    apply: Callable[[Contents, float], None] | None = field(default=None, compare=False)
    span: tuple[float, float] | None = None  # a first suggestion for a sweep


@dataclass(frozen=True)
class Kind:
    """One kind of problem: its files, rules, two simulators and part of the report."""

    schema: Schema
    # The scenario's metrics, the one that matters most first. Both simulators give each of them.
    metrics: Callable[[Scenario], tuple[Metric, ...]]
    # The plain-Python rule checker. It also takes a user's plan whose optional columns are None.
    check_plan: Callable[[Scenario, Plan], list[Violation]]
    # Imports the optimizer, and with it numba. Checking files and showing reports never call it.
    load_solver: Callable[[], Solver]
    twin: Callable[[Scenario], Twin]
    baseline_name: str  # reads on from "against": "the orders as listed"
    # The next three see only what a run folder stores, so a reopened run looks the same.
    findings: Callable[[RunRecord], list[str]]  # what a planner should know or do, a sentence each
    sections: Callable[[RunRecord], list[Section]]  # the kind's part of the report
    sheets: Callable[[RunRecord], list[Table]]  # the sheets of plan.xlsx, named by their specs
    # A picture of the load against the capacity, before any plan is made.
    preview: Callable[[Scenario], Section]
    # Tables whose rows are resources that a what-if may remove or copy, such as "docks".
    resources: tuple[str, ...] = ()
    # Columns that say how many there are of each row's resource, such as "tools.copies".
    counts: tuple[str, ...] = ()
    # What both simulators work out with the same code, as a list in words. Their agreement is no
    # evidence about these parts, so the reports name them. docs/methods/simulators.md has them all.
    shared: str = ""
    # The baseline's name where a scenario has a baseline of its own, and else None.
    own_baseline_name: Callable[[Scenario], str | None] = lambda _: None
    # What else a what-if can change, beyond settings, `resources` and `counts`.
    levers: Callable[[Scenario], Iterable[Lever]] = lambda _: ()
    # Metrics that say nothing about a scenario. The files keep them, and reports leave them out.
    hidden_metrics: Callable[[Scenario], tuple[str, ...]] = lambda _: ()
    quoting: Quoting | None = None  # None for a kind that cannot quote new jobs

    def coarse(self, scenario: Scenario) -> Coarse:
        """The scenario's coarse simulator."""
        return self.load_solver().coarse(scenario)

    @property
    def methods(self) -> Mapping[str, Method]:
        """The search methods, by name."""
        return self.load_solver().methods

    def tables(self, evidence: Evidence) -> list[Table]:
        """The result tables of a plan."""
        return self.load_solver().tables(evidence)
