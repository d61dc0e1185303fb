"""The record of make-and-deliver orders."""

from scenarios.delivery.rules import check_plan
from scenarios.delivery.schema import SCHEMA
from scenarios.scenario import Scenario
from twin.delivery.twin import DeliveryTwin
from twinloop.kinds.delivery.report import findings, preview, sections, sheets
from twinloop.kinds.record import Kind, Solver
from twinloop.summary import Metric

METRICS = (
    Metric("profit", "Profit", higher_is_better=True),
    Metric("served", "Orders served", higher_is_better=True),
    Metric("on_time_share", "On-time share", "%", higher_is_better=True),
)
CHANGES = Metric("changes", "Changes to the old plan")


def metrics(scenario: Scenario) -> tuple[Metric, ...]:
    """The scenario's metrics, the one that matters most first."""
    return (*METRICS, CHANGES) if scenario.is_replan else METRICS


def _solver() -> Solver:
    from optimizer.delivery.coarse import DeliveryCoarse
    from optimizer.delivery.methods import METHODS
    from twinloop.kinds.delivery.tables import tables

    return Solver(DeliveryCoarse, METHODS, tables)


KIND = Kind(
    schema=SCHEMA,
    metrics=metrics,
    check_plan=check_plan,
    load_solver=_solver,
    twin=DeliveryTwin,
    baseline_name="first come, first served",
    findings=findings,
    sections=sections,
    sheets=sheets,
    preview=preview,
    shared="each order's planned stages, and the list of vehicles",
)
