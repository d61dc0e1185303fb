"""plan.csv: the timetable, and each order's risk in the twin."""

from collections import defaultdict

from scenarios.plans import Outcome
from scenarios.tables import Cell, Row, Table, result_table
from scenarios.warehouse.problem import GRACE, Problem
from scenarios.warehouse.schema import PLAN
from twin.parts.dock import DOCK_WAIT, FORKLIFT_WAIT, PRODUCT_WAIT
from twinloop.kinds.record import Evidence
from twinloop.risk import Risk

WAITS = (PRODUCT_WAIT, FORKLIFT_WAIT, DOCK_WAIT)
ABOUT = {"mode": Cell.TEXT, "customer": Cell.TEXT, "pallets": Cell.INTEGER, "due": Cell.TIME}
RISK = {
    "end_p50": Cell.TIME,
    "end_p90": Cell.TIME,
    "late_chance": Cell.SHARE,
    "overstay_chance": Cell.SHARE,
    **dict.fromkeys(WAITS, Cell.DURATION),
    "waits_for": Cell.TEXT,
}


def plan_table(evidence: Evidence, problem: Problem) -> Table:
    risks = _risks(evidence, problem) if evidence.runs else {}
    rows = []
    for row in evidence.plan:
        order = problem.orders[problem.order_index[row["order"]]]
        about = {"mode": order.mode, "customer": order.customer or None, "due": order.due}
        rows.append(
            row | about | {"pallets": problem.pallets_of(order)} | risks.get(order.name, {})
        )
    columns = PLAN.cells | ABOUT
    columns |= RISK if risks else {}
    unused = {name for name in ("customer", "due", "late_chance") if _is_empty(rows, name)}
    return result_table("plan", {n: cell for n, cell in columns.items() if n not in unused}, rows)


def mean_waits(runs: list[Outcome]) -> dict[tuple[str, str, str], float]:
    """Minutes a run, by order, product and line."""
    means: dict[tuple[str, str, str], float] = defaultdict(float)
    for run in runs:
        for key, minutes in run.details["waited_for"].items():
            means[key] += minutes / len(runs)
    return means


def riskiest(plan: list[Row], risk: Risk) -> list[Row]:
    """The orders that were seen late or overstaying: the likeliest to be late first."""

    def rank(row: Row) -> tuple[float, ...]:
        late, end = risk.share(row.get("late_chance")), row["end_p90"] or row["end_p50"]
        return late, end - row["due"] if late else 0.0, row["overstay_chance"], end - row["start"]

    chances = ("late_chance", "overstay_chance")
    at_risk = [row for row in plan if any(risk.share(row.get(name)) for name in chances)]
    return sorted(at_risk, key=rank, reverse=True)


def _is_empty(rows: list[Row], column: str) -> bool:
    return all(row.get(column) is None for row in rows)


def _risks(evidence: Evidence, problem: Problem) -> dict[str, Row]:
    docked, left = evidence.across_runs("docking"), evidence.across_runs("departure")
    waits = {wait: evidence.across_runs(wait) for wait in WAITS}
    by_length = sorted(mean_waits(evidence.runs).items(), key=lambda item: item[1])
    longest = {order: f"{product} from {line}" for (order, product, line), _ in by_length}
    gone = {problem.orders[s.order].name for s in problem.history.started if s.end is not None}
    risk, risks = evidence.risk, {}
    for order in problem.orders:
        name, ends = order.name, left[order.name]
        overstays = ends - docked[name] > problem.settings.free_minutes + GRACE
        risks[name] = {
            "end_p50": risk.percentile(ends, 0.5),
            "end_p90": risk.percentile(ends, 0.9),
            "late_chance": None if order.due is None else risk.chance(ends > order.due + GRACE),
            "overstay_chance": risk.chance(overstays),
            **{wait: round(float(waits[wait][name].mean()), 1) for wait in WAITS},
            "waits_for": longest.get(name),
        }
        if name in gone:
            risks[name] |= {"late_chance": None, "overstay_chance": None}
    return risks
