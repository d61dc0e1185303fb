"""The job shop's record."""

from scenarios.jobshop.floor import RULE_NAMES, baseline_rule
from scenarios.jobshop.metrics import metric_names
from scenarios.jobshop.problem import ShopProblem
from scenarios.jobshop.rules import check_plan
from scenarios.jobshop.schema import SCHEMA
from scenarios.jobshop.state import ShopState
from scenarios.scenario import Scenario
from twin.jobshop.twin import ShopTwin
from twinloop.kinds.jobshop.levers import levers
from twinloop.kinds.jobshop.quoting import report as quote_report
from twinloop.kinds.jobshop.quoting.enquiry import ShopEnquiry
from twinloop.kinds.jobshop.quoting.new_jobs import FORM
from twinloop.kinds.jobshop.report import findings, preview, sections, sheets
from twinloop.kinds.record import Kind, Quoting, Solver
from twinloop.summary import Metric

METRICS = (
    Metric("tardiness", "Weighted tardiness", "min"),
    Metric("earliness", "Weighted earliness", "min"),
    Metric("earliness_tardiness", "Weighted earliness and tardiness", "min"),
    Metric("flow_time", "Weighted flow time", "min"),
    Metric("makespan", "Makespan", "min"),
    Metric("setup_minutes", "Setup time", "min"),
    Metric("on_time_share", "Jobs on time", "%", higher_is_better=True),
    Metric("changes", "Operations moved"),
)


def metrics(scenario: Scenario) -> tuple[Metric, ...]:
    """The scenario's metrics, the one that matters most first."""
    by_name = {metric.name: metric for metric in METRICS}
    return tuple(by_name[name] for name in metric_names(ShopState(scenario, ShopProblem(scenario))))


def _hidden_metrics(scenario: Scenario) -> tuple[str, ...]:
    """Without due dates no job can be late."""
    return () if any(row["due"] is not None for row in scenario.rows("jobs")) else ("tardiness",)


def _todays_rule(scenario: Scenario) -> str | None:
    rule = baseline_rule(scenario)
    return rule and f"the shop as it is run today ({RULE_NAMES[rule]})"


def _solver() -> Solver:
    from optimizer.jobshop.coarse import CoarseShop
    from optimizer.jobshop.methods import METHODS
    from twinloop.kinds.jobshop.tables import tables

    return Solver(CoarseShop, METHODS, tables)


KIND = Kind(
    schema=SCHEMA,
    metrics=metrics,
    check_plan=check_plan,
    load_solver=_solver,
    twin=ShopTwin,
    baseline_name="dispatching by earliest due date",
    own_baseline_name=_todays_rule,
    findings=findings,
    sections=sections,
    sheets=sheets,
    preview=preview,
    shared=(
        "each operation's minutes and batches, and the plan's timetable: its running order, "
        "its setups and the starts that it holds back"
    ),
    counts=("tools.copies",),
    levers=levers,
    quoting=Quoting(ShopEnquiry, FORM, quote_report.sections),
    hidden_metrics=_hidden_metrics,
)
