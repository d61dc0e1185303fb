"""The record of the allocation kind."""

from scenarios.allocation.problem import has_times
from scenarios.allocation.rules import check_plan
from scenarios.allocation.schema import SCHEMA
from scenarios.scenario import Scenario
from twin.allocation.twin import AllocationTwin
from twinloop.kinds.allocation.report import findings, preview, sections, sheets
from twinloop.kinds.record import Kind, Solver
from twinloop.summary import Metric

COST = Metric("cost", "Cost")
TIME = Metric("time", "Time over the lanes used", "min")
FILL_RATE = Metric("fill_rate", "Fill rate", "%", higher_is_better=True)
LEAD_TIME = Metric("lead_time", "Mean lead time", "min")


def metrics(scenario: Scenario) -> tuple[Metric, ...]:
    """The scenario's metrics, the one that matters most first."""
    return (COST, TIME, FILL_RATE, LEAD_TIME) if has_times(scenario) else (COST, TIME, FILL_RATE)


def _solver() -> Solver:
    from optimizer.allocation.coarse import AllocationCoarse
    from optimizer.allocation.methods import METHODS
    from twinloop.kinds.allocation.tables import tables

    return Solver(AllocationCoarse, METHODS, tables)


KIND = Kind(
    schema=SCHEMA,
    metrics=metrics,
    check_plan=check_plan,
    load_solver=_solver,
    twin=AllocationTwin,
    baseline_name="the cheapest lane with room",
    findings=findings,
    sections=sections,
    sheets=sheets,
    preview=preview,
    shared="the lanes, and the quantities that a plan leaves empty",
    resources=("warehouses",),
)
