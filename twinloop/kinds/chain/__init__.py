"""The record of the chain."""

from scenarios.chain.problem import Chain
from scenarios.chain.rules import check_plan
from scenarios.chain.schema import SCHEMA
from scenarios.chain.scoring import metric_names
from scenarios.chain.stages import STAGES
from scenarios.scenario import Scenario
from twin.chain.twin import ChainTwin
from twinloop.kinds import kind_of
from twinloop.kinds.chain.report import findings, preview, sections, sheets
from twinloop.kinds.record import Kind, Solver
from twinloop.summary import Metric

METRICS = (
    Metric("on_time_in_full", "Orders on time and in full", "%", higher_is_better=True),
    Metric("lateness", "Total lateness", "min"),
    Metric("cost", "Running cost"),
    Metric("average_inventory", "Average inventory", "units"),
    Metric("mean_time_at_dock", "Mean time at dock", "min"),
    Metric("setup_minutes", "Setup time", "min"),
    Metric("changes", "Rows changed"),
)


def metrics(scenario: Scenario) -> tuple[Metric, ...]:
    """The scenario's metrics, the one that matters most first."""
    chain = Chain(scenario)
    if chain.is_single:
        return kind_of(chain.stages[0]).metrics(chain.scenarios[chain.stages[0]])
    return tuple(metric for metric in METRICS if metric.name in metric_names(chain))


def _solver() -> Solver:
    from optimizer.chain.coarse import coarse_of
    from optimizer.chain.methods import METHODS
    from twinloop.kinds.chain.tables import tables

    return Solver(coarse_of, METHODS, tables)


KIND = Kind(
    schema=SCHEMA,
    metrics=metrics,
    check_plan=check_plan,
    load_solver=_solver,
    twin=ChainTwin,
    baseline_name="a quick plan made stage by stage",
    findings=findings,
    sections=sections,
    sheets=sheets,
    preview=preview,
    shared=(
        "how each stage reads its plan and its planned times, which orders are promised, and the "
        "prices that make up the cost"
    ),
    resources=tuple(f"{stage}_{name}" for stage in STAGES for name in kind_of(stage).resources),
    counts=tuple(f"{stage}_{name}" for stage in STAGES for name in kind_of(stage).counts),
)
