"""The record of the catching kind."""

from scenarios.catching.history import Situation, metric_names
from scenarios.catching.rules import check_plan
from scenarios.catching.schema import SCHEMA
from scenarios.scenario import Scenario
from twin.catching.twin import CatchingTwin
from twinloop.kinds.catching.report import findings, preview, sections, sheets
from twinloop.kinds.record import Kind, Solver
from twinloop.summary import Metric

METRICS = (
    Metric("farm_visits", "Farm visits"),
    Metric("lorries", "Lorries"),
    Metric("hired", "Hired lorries and drivers"),
    Metric("factory_idle_minutes", "Factories' idle time", "min"),
    Metric("max_wait", "Longest wait of a load", "min"),
    Metric("dry_chance", "Chance that a factory runs dry", "%"),
    Metric("long_waits", "Loads that wait too long"),
    Metric("overtime_minutes", "Overrun of shifts and driving", "min"),
    Metric("drivers", "Drivers"),
    Metric("driving_minutes", "Driving time", "min"),
    Metric("both_sides", "Squads on both sides"),
    Metric("lent_visits", "Visits of own squads elsewhere"),
    Metric("week_shortfall", "Shortfall on weekly minimums", "modules"),
    Metric("lateness", "Lateness of orders", "min"),
    Metric("changes", "Changed loads"),
    Metric("broken_rules", "Broken rules"),
)


def metrics(scenario: Scenario) -> tuple[Metric, ...]:
    """The scenario's metrics, the one that matters most first."""
    names = metric_names(Situation(scenario))
    return tuple(metric for metric in METRICS if metric.name in names)


def _solver() -> Solver:
    from optimizer.catching.coarse import CatchingCoarse
    from optimizer.catching.methods import METHODS
    from twinloop.kinds.catching.tables import tables

    return Solver(CatchingCoarse, METHODS, tables)


KIND = Kind(
    schema=SCHEMA,
    metrics=metrics,
    check_plan=check_plan,
    load_solver=_solver,
    twin=CatchingTwin,
    baseline_name="the planner's rule of thumb",
    findings=findings,
    sections=sections,
    sheets=sheets,
    preview=preview,
    shared=(
        "the roads, the planned times of squads and drivers, the placing of breaks, the count of "
        "broken rules, and in a replan what counts as changed"
    ),
    resources=("squads", "lorries", "drivers"),
)
