"""An allocation's part of the report."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from scenarios.allocation.problem import Problem, problem_of
from scenarios.scenario import Scenario
from scenarios.wording import amount
from twinloop.kinds.allocation.charts import MOST_FLOWS, flow_chart, front_chart, load_chart
from twinloop.kinds.allocation.findings import why_chosen
from twinloop.risk import Risk
from twinloop.sections import Section

if TYPE_CHECKING:
    from twinloop.result import Result

MOST_ROWS = 15


def sections(result: Result) -> list[Section]:
    if "utilisation" not in result.tables:
        return []
    load = load_chart(result.rows("utilisation"), "Load")
    return [
        *_front(result),
        Section("Capacity used", "Each warehouse's planned load within its capacity.", load),
        _flows(result),
        *_risks(result),
    ]


def preview(scenario: Scenario) -> Section:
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


def _cheapest(problem: Problem) -> dict[str, str]:
    return {
        customer: min(lanes.items(), key=lambda item: item[1].cost)[0]
        for customer, lanes in problem.lanes.items()
    }


def _front(result: Result) -> Iterator[Section]:
    front, summary = result.rows("front"), result.summary
    if len(front) < 2:
        return
    baseline = summary["baseline_nominal"] if summary["baseline_feasible"] else None
    label = why_chosen(result)
    rival = "No plan" if front[0]["exact"] else "No plan that was found"
    text = (
        f"Each point is a plan. {rival} is cheaper than it without being slower. "
        "front_plans.csv has the rows in which each differs from this plan."
    )
    yield Section("Cost against time", text, front_chart(front, summary["bounds"], baseline, label))


def _flows(result: Result) -> Section:
    plan, text = result.rows("plan"), "Units from each warehouse to each customer."
    if len(plan) > MOST_FLOWS:
        text = (
            "Units from each warehouse to customers, who are grouped by their cheapest lane. "
            "A band that joins two names is demand that was moved for capacity, time or openings."
        )
    return Section("Flows", text, flow_chart(plan, _cheapest(problem_of(result.scenario))))


def _risks(result: Result) -> Iterator[Section]:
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
        seen = (row for row in table.rows if Risk.of(result.summary).share(row[column]))
        worst = sorted(seen, key=lambda row: -row[column])
        if worst:
            yield Section(title, text, table=replace(table, rows=worst[:MOST_ROWS]), topic="risk")
