"""The findings, report sections and sheets of an allocation, and its preview."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from scenarios.allocation.problem import AllocationProblem, problem_of
from scenarios.allocation.settings import AllocationSettings
from scenarios.scenario import Scenario
from scenarios.tables import Cell, Row, Table, result_table
from scenarios.wording import amount, listing
from twinloop.display import number, percent
from twinloop.kinds.allocation.charts import MAX_FLOWS, flow_chart, front_chart, load_chart
from twinloop.run_record import RunRecord
from twinloop.sections import Section

FULL = 0.98  # of a warehouse's capacity
LIKELY = 0.2  # the share of days with an overflow from which a warehouse is named
MAX_ROWS = 15


def findings(result: RunRecord) -> list[str]:
    """The plan's place on the front, what it leaves unused, and what may overflow."""
    warehouses = result.rows("utilisation")
    if not result.feasible:
        return list(_overloads(warehouses, "forecast" if result.is_forecast else "closest plan"))
    return [*_choice(result), *_ends(result), *_openings(result), *_risks(result)]


def _why_chosen(result: RunRecord) -> str:
    if result.summary["is_baseline"]:
        return "The baseline, unbeaten"
    wants_knee = result.scenario.settings_as(AllocationSettings).wants_knee
    return "The knee" if wants_knee else "The best by your weights"


def _overloads(warehouses: list[Row], subject: str) -> Iterator[str]:
    over = {row["warehouse"]: row["load"] - row["capacity"] for row in warehouses}
    names = sorted((name for name in over if over[name] > 1e-6), key=lambda name: -over[name])
    if names:
        places = listing(f"{amount(over[name])} at {name}" for name in names)
        total = amount(sum(over[name] for name in names))
        yield f"The {subject} needs {total} more capacity: {places}."


def _choice(result: RunRecord) -> Iterator[str]:
    front = result.rows("front")
    chosen = next((row for row in front if row["recommended"]), None)
    if len(front) < 2:
        return
    if chosen is None:
        name = "The baseline" if result.summary["is_baseline"] else "This plan"
        yield f"{name} is not on the front. It was chosen for how it does on simulated days."
        return
    kind = "exact front" if chosen["exact"] else "front"
    why = _why_chosen(result).lower()
    yield f"This is plan {chosen['plan']} of {len(front)} on the {kind}: {why}."
    for name, end in (("cheapest", front[0]), ("fastest", front[-1])):
        if end is not chosen:
            cost, time = (_change(end[metric], chosen[metric]) for metric in ("cost", "time"))
            yield f"The {name} plan (plan {end['plan']}) costs {cost} and takes {time} time."


def _change(value: float, base: float) -> str:
    size = f"{number(100 * abs(value / base - 1), 2)}%" if base else number(value)
    return f"{size} {'more' if value > base else 'less'}"


def _ends(result: RunRecord) -> Iterator[str]:
    front, bounds = result.rows("front"), result.summary.get("bounds", {})
    if len(front) < 2 or front[0]["exact"]:
        return
    for name, metric, end in (("cheapest", "cost", front[0]), ("fastest", "time", front[-1])):
        if metric not in bounds:
            continue
        if end[metric] <= bounds[metric] * (1 + 1e-9):
            yield f"No plan is {name[:-2]}r than the {name} on the front."
        elif bounds[metric] > 0:
            # Rounded up, so that "within" stays true.
            gap = number(math.ceil(1e4 * (end[metric] / bounds[metric] - 1)) / 100)
            yield f"The {name} plan on the front is within {gap}% of the least possible {metric}."


def _openings(result: RunRecord) -> Iterator[str]:
    if unused := [row["warehouse"] for row in result.rows("utilisation") if not row["customers"]]:
        yield f"The {result.subject} leaves {listing(unused)} unused."
    rows = Counter(row["customer"] for row in result.rows("plan"))
    if split := [customer for customer, count in rows.items() if count > 1]:
        yield f"More than one warehouse serves {listing(split)}."


def _risks(result: RunRecord) -> Iterator[str]:
    warehouses = result.rows("utilisation")
    if chances := result.risk.listed(warehouses, "warehouse", "overflow_chance", LIKELY):
        yield (
            f"The chance of running out of capacity is highest at {chances}. "
            "The setting headroom keeps a share of each capacity free."
        )
    elif full := [row["warehouse"] for row in warehouses if (row["used"] or 0) >= FULL]:
        yield f"At least {percent(FULL)} of the capacity is used at {listing(full)}."


def sections(result: RunRecord) -> list[Section]:
    """The front, the capacity used, the flows, and what overflows or goes short in the twin."""
    if "utilisation" not in result.tables:
        return []
    load = load_chart(result.rows("utilisation"), "Load")
    return [
        *_front(result),
        Section("Capacity used", "Each warehouse's planned load within its capacity.", load),
        _flows(result),
        *_risk_sections(result),
    ]


def preview(scenario: Scenario) -> Section:
    """Each warehouse's load if every customer took its cheapest lane."""
    problem = problem_of(scenario)
    load = dict.fromkeys(problem.warehouses, 0.0)
    for customer, name in _cheapest(problem).items():
        load[name] += problem.lanes[customer][name].usage
    rows = [
        {"warehouse": name, "load": load[name], "capacity": warehouse.capacity}
        for name, warehouse in problem.warehouses.items()
    ]
    capacity = sum(warehouse.capacity for warehouse in problem.warehouses.values())
    text = (
        f"If every customer took its cheapest lane, {amount(sum(load.values()))} of "
        f"{amount(capacity)} units of capacity would be taken. Red would have to go elsewhere."
    )
    return Section("Demand against capacity", text, load_chart(rows, "On the cheapest lane"))


def _cheapest(problem: AllocationProblem) -> dict[str, str]:
    return {
        customer: min(lanes.items(), key=lambda item: item[1].cost)[0]
        for customer, lanes in problem.lanes.items()
    }


def _front(result: RunRecord) -> Iterator[Section]:
    front, summary = result.rows("front"), result.summary
    if len(front) < 2:
        return
    baseline = summary["baseline_nominal"] if summary["baseline_feasible"] else None
    label = _why_chosen(result)
    rival = "No plan" if front[0]["exact"] else "No plan that was found"
    text = (
        f"Each point is a plan. {rival} is cheaper than it without being slower. "
        "front_plans.csv has the rows in which each differs from this plan."
    )
    yield Section("Cost against time", text, front_chart(front, summary["bounds"], baseline, label))


def _flows(result: RunRecord) -> Section:
    plan, text = result.rows("plan"), "Units from each warehouse to each customer."
    if len(plan) > MAX_FLOWS:
        text = (
            "Units from each warehouse to customers, who are grouped by their cheapest lane. "
            "A band that joins two names is demand that was moved for capacity, time or openings."
        )
    return Section("Flows", text, flow_chart(plan, _cheapest(problem_of(result.scenario))))


def _risk_sections(result: RunRecord) -> Iterator[Section]:
    if not result.twin:
        return
    texts = {
        ("utilisation", "overflow_chance", "Warehouses that overflow"): (
            "The chance that each runs out of capacity, and the units that it passes on or leaves "
            "unfilled, as a mean over all of the twin's days."
        ),
        ("plan", "short_chance", "Customers who go short"): (
            "The chance that no open warehouse on their lanes has room for all of the order."
        ),
    }
    for (name, column, title), text in texts.items():
        table = result.tables[name]
        if worst := result.risk.likeliest(table.rows, column):
            yield Section(title, text, table=replace(table, rows=worst[:MAX_ROWS]), topic="risk")


def sheets(result: RunRecord) -> list[Table]:
    """The plan by customer and by warehouse, the warehouses' use, and the front."""
    plan = result.tables["plan"]
    by_warehouse = sorted(plan.rows, key=lambda row: row["warehouse"])
    columns = {"warehouse": Cell.TEXT} | plan.spec.cells
    others = [result.tables[name] for name in ("utilisation", "front") if name in result.tables]
    return [plan, result_table("by warehouse", columns, by_warehouse), *others]
