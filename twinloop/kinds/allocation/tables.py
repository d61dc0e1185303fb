"""The result tables of an allocation."""

from collections import Counter, defaultdict

import numpy as np

from scenarios.allocation.problem import AllocationProblem, problem_of
from scenarios.plans import Plan
from scenarios.tables import Cell, Row, Table, result_table
from twinloop.kinds.record import Alternative, Evidence

PLAN = {"customer": Cell.TEXT, "warehouse": Cell.TEXT, "quantity": Cell.NUMBER}
LANE = {"cost": Cell.NUMBER, "time": Cell.DURATION}
RISK = {"passed_on_chance": Cell.SHARE, "short_chance": Cell.SHARE}
FRONT = {"plan": Cell.INTEGER, **LANE, "warehouses": Cell.INTEGER}
FRONT_FLAGS = {"recommended": Cell.FLAG, "exact": Cell.FLAG}
UTILISATION = {
    "warehouse": Cell.TEXT,
    "customers": Cell.INTEGER,
    "load": Cell.NUMBER,
    "capacity": Cell.NUMBER,
    "used": Cell.SHARE,
    "cost": Cell.NUMBER,
}
OVERFLOW = {"overflow_chance": Cell.SHARE, "turned_away": Cell.NUMBER}


def tables(evidence: Evidence) -> list[Table]:
    """The plan, each warehouse's use and, after a search for it, the front with its plans."""
    problem = problem_of(evidence.scenario, only=evidence.plan)
    found = [_plan(evidence, problem), _utilisation(evidence, problem)]
    if evidence.alternatives:
        # The plan may be a baseline that the search never held.
        ours = Alternative(evidence.plan, evidence.nominal, {}, chosen=True)
        front = _unbeaten([ours, *evidence.alternatives])
        found += [_front(front, evidence.front_is_exact), _front_plans(front, evidence.plan)]
    return found


def _plan(evidence: Evidence, problem: AllocationProblem) -> Table:
    passed_on, short = evidence.across_runs("passed_on"), evidence.across_runs("short")
    rows = []
    for row in evidence.plan:
        customer = row["customer"]
        lane = problem.lanes[customer][row["warehouse"]]
        risk = {
            name: evidence.risk.chance(runs.get(customer, 0.0))
            for name, runs in zip(RISK, (passed_on, short), strict=True)
        }
        rows.append(row | {"cost": lane.cost * row["quantity"], "time": lane.time} | risk)
    return result_table("plan", PLAN | LANE | (RISK if evidence.runs else {}), rows)


def _utilisation(evidence: Evidence, problem: AllocationProblem) -> Table:
    supplies = problem.supplies(evidence.plan)
    customers = Counter(supply.warehouse for supply in supplies)
    cost = {name: problem.warehouses[name].opening_cost for name in customers}
    for customer, name, quantity, _ in supplies:
        cost[name] += quantity * problem.lanes[customer][name].cost
    turned_away = evidence.across_runs("turned_away")
    rows = []
    for name, load in problem.loads(supplies).items():
        capacity, away = problem.warehouses[name].capacity, turned_away.get(name, np.zeros(1))
        rows.append(
            {
                "warehouse": name,
                "customers": customers[name],
                "load": load,
                "capacity": capacity,
                "used": load / capacity if capacity else None,
                "cost": cost.get(name, 0.0),
                "overflow_chance": evidence.risk.chance(away > 0, settled=not customers[name]),
                "turned_away": float(away.mean()),
            }
        )
    return result_table("utilisation", UTILISATION | (OVERFLOW if evidence.runs else {}), rows)


def _unbeaten(alternatives: list[Alternative]) -> list[Alternative]:
    """Cheapest first; of equal plans, the one that is listed first."""
    front: list[Alternative] = []
    for option in sorted(alternatives, key=lambda a: (a.nominal["cost"], a.nominal["time"])):
        if not front or option.nominal["time"] < front[-1].nominal["time"]:
            front.append(option)
    return front


def _front(front: list[Alternative], exact: bool) -> Table:
    rows = [
        option.nominal
        | {
            "plan": number,
            "warehouses": len({row["warehouse"] for row in option.plan}),
            "recommended": option.chosen,
            "exact": exact,
        }
        for number, option in enumerate(front, 1)
    ]
    return result_table("front", FRONT | FRONT_FLAGS, rows)


def _front_plans(front: list[Alternative], plan: Plan) -> Table:
    """Each plan's rows for the customers that it serves otherwise than plan.csv does."""
    ours = _by_customer(plan)
    rows = [
        {"plan": number, **row}
        for number, option in enumerate(front, 1)
        for customer, own in _by_customer(option.plan).items()
        if own != ours[customer]
        for row in own
    ]
    return result_table("front_plans", {"plan": Cell.INTEGER} | PLAN, rows)


def _by_customer(plan: Plan) -> dict[str, list[Row]]:
    rows = defaultdict(list)
    for row in plan:
        rows[row["customer"]].append(row)
    return rows
