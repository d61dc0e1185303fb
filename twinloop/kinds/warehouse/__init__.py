"""The record of the warehouse kind."""

from scenarios.scenario import Scenario
from scenarios.warehouse.problem import metric_names
from scenarios.warehouse.rules import check_plan
from scenarios.warehouse.schema import SCHEMA
from twin.warehouse.model import WarehouseTwin
from twinloop.kinds.record import Kind, Solver
from twinloop.kinds.warehouse.report import findings, preview, sections, sheets
from twinloop.summary import Metric

METRICS = (
    Metric("mean_time_at_dock", "Mean time at dock", "min"),
    Metric("average_inventory", "Average inventory", "units"),
    Metric("makespan", "Makespan", "min"),
    Metric("tardiness", "Total lateness", "min"),
    Metric("on_time_share", "Orders on time", "%", higher_is_better=True),
    Metric("changes", "Orders moved"),
)


def metrics(scenario: Scenario) -> tuple[Metric, ...]:
    """The scenario's metrics, the one that matters most first."""
    names = metric_names(scenario)
    return tuple(metric for metric in METRICS if metric.name in names)


def _solver() -> Solver:
    from optimizer.warehouse.coarse import WarehouseCoarse
    from optimizer.warehouse.methods import METHODS
    from twinloop.kinds.warehouse.tables import tables

    return Solver(WarehouseCoarse, METHODS, tables)


KIND = Kind(
    schema=SCHEMA,
    metrics=metrics,
    check_plan=check_plan,
    load_solver=_solver,
    twin=WarehouseTwin,
    baseline_name="the orders as listed",
    findings=findings,
    sections=sections,
    sheets=sheets,
    preview=preview,
    shared=(
        "the minutes of each lift, the split into pallets, the lines' availability, the period of"
        " inventory, and in a replan the count of moved orders"
    ),
    resources=("docks",),
)
