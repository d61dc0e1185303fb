"""The result tables of a warehouse."""

from collections import Counter, defaultdict
from dataclasses import replace
from statistics import fmean

import numpy as np

from scenarios.plans import Outcome, Plan
from scenarios.scenario import Scenario
from scenarios.tables import Cell, Row, Table, result_table
from scenarios.warehouse.problem import Problem
from scenarios.warehouse.schema import PLAN
from twin.chance import Chance
from twin.parts.dock import DOCK_WAIT, FORKLIFT_WAIT, LOADING, PRODUCT_WAIT
from twin.parts.stock import SHORT, STOCK
from twin.warehouse.measures import time_grid
from twin.warehouse.model import WarehouseTwin
from twin.world import Event
from twinloop.kinds.record import Evidence
from twinloop.kinds.warehouse.risk import mean_waits, plan_table
from twinloop.kinds.warehouse.timeline import BUSY, HANDLING, WAITING, timeline_table
from twinloop.loop.moves import moved_columns
from twinloop.risk import Risk

NO_FORKLIFT = "Waiting for a forklift"
NO_DOCK = "Released, but not yet called to a dock"
BAND = {"low": 0.1, "high": 0.9}


def tables(evidence: Evidence) -> list[Table]:
    """Without runs of the twin, the curves and waits are those of the timetable."""
    problem, plan = Problem(evidence.scenario), evidence.plan
    ideal = WarehouseTwin(_undisturbed(evidence.scenario))
    log = ideal.run(plan, Chance())
    runs = {
        "plan": evidence.runs or [ideal.measure(plan, log)],
        "baseline": evidence.baseline_runs or [ideal.outcome(evidence.baseline, Chance())],
    }
    risk = evidence.risk if evidence.runs else Risk(1, is_random=False)
    found = [
        plan_table(evidence, problem),
        timeline_table(plan, log),
        _picks(problem, plan, log),
        _curve("inventory", "inventory", problem, runs, risk),
        _curve("forklift_use", "forklifts_busy", problem, runs, risk),
        _time_use(runs),
        _waits(runs["plan"]),
    ]
    return [*found, _moved(evidence, problem)] if evidence.scenario.rows("previous") else found


def _undisturbed(scenario: Scenario) -> Scenario:
    nominal = scenario.calm()
    return replace(nominal, settings=nominal.settings.model_copy(update={"forklifts": None}))


def _picks(problem: Problem, plan: Plan, log: list[Event]) -> Table:
    """Where each order line comes from in the timetable."""
    units: dict[tuple[str, str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    lines: dict[tuple[str, str], set[str]] = defaultdict(set)
    for event in log:
        key = (event.subject, event.item)
        if event.activity == SHORT:
            units[key]["short"] += event.quantity
        elif event.activity == LOADING and event.cause == STOCK:
            units[key]["from_stock"] += event.quantity
        elif event.activity == LOADING:
            units[key]["from_lines"] += event.quantity
            lines[key].add(event.cause)
    rows = []
    for row in plan:
        for index, quantity in problem.orders[problem.order_index[row["order"]]].items:
            product = problem.products[index]
            key = (row["order"], product.name)
            item = {"order": row["order"], "product": product.name, "quantity": quantity}
            places = {"zone": problem.zones[product.zone], "lines": ", ".join(sorted(lines[key]))}
            rows.append(item | units[key] | {name: text or None for name, text in places.items()})
    text, number = Cell.TEXT, Cell.NUMBER
    columns = {"order": text, "product": text, "quantity": number, "from_stock": number}
    columns |= {"zone": text, "from_lines": number, "lines": text, "short": number}
    return result_table("picks", columns, rows)


def _curve(
    name: str, series: str, problem: Problem, runs: dict[str, list[Outcome]], risk: Risk
) -> Table:
    """The mean and the band from P10 to P90, for as long as anything happens."""
    grid = time_grid(problem)
    last = max(fmean(run.metrics["makespan"] for run in own) for own in runs.values())
    columns = {"time": grid[: np.searchsorted(grid, max(last, problem.horizon)) + 1].tolist()}
    for whose, own in runs.items():
        values = np.array([run.series[series] for run in own]).clip(min=0)
        columns[whose] = values.mean(axis=0).round(3).tolist()
        for edge, share in BAND.items():
            edges = risk.percentiles(values.T, share, floor=0.0)
            columns[f"{whose}_{edge}"] = [value and round(value, 3) for value in edges]
    points = zip(*columns.values(), strict=False)
    rows = (dict(zip(columns, point, strict=True)) for point in points)
    return result_table(name, dict.fromkeys(columns, Cell.NUMBER) | {"time": Cell.TIME}, rows)


def _time_use(runs: dict[str, list[Outcome]]) -> Table:
    """Minutes an order, by activity."""
    minutes = {whose: _mean_stay(own) for whose, own in runs.items()}
    rows = [
        {"activity": activity, **{whose: own[activity] for whose, own in minutes.items()}}
        for activity in minutes["plan"]
    ]
    columns = {"activity": Cell.TEXT} | dict.fromkeys(runs, Cell.DURATION)
    return result_table("time_use", columns, rows)


def _mean_stay(runs: list[Outcome]) -> dict[str, float]:
    def mean(measure: str) -> float:
        return fmean(fmean(run.details[measure].values()) for run in runs)

    known = {BUSY: mean(LOADING), WAITING: mean(PRODUCT_WAIT), NO_FORKLIFT: mean(FORKLIFT_WAIT)}
    rest = max(0.0, mean("departure") - mean("docking") - sum(known.values()))
    return {HANDLING: rest, **known, NO_DOCK: mean(DOCK_WAIT)}


def _waits(runs: list[Outcome]) -> Table:
    """Dock minutes that are lost to each product and line, the most first."""
    minutes: dict[tuple[str, str], float] = defaultdict(float)
    for (_, product, line), mean in mean_waits(runs).items():
        minutes[product, line] += mean
    orders = Counter(key[1:] for run in runs for key in run.details["waited_for"])
    total = sum(minutes.values())
    rows = [
        {
            "product": product,
            "line": line,
            "minutes": round(lost, 1),
            "share": lost / total,
            "orders": round(orders[product, line] / len(runs), 1),
        }
        for (product, line), lost in sorted(minutes.items(), key=lambda item: -item[1])
        if lost > 0
    ]
    columns = {"product": Cell.TEXT, "line": Cell.TEXT, "minutes": Cell.DURATION}
    return result_table("waits", columns | {"share": Cell.SHARE, "orders": Cell.NUMBER}, rows)


def _moved(evidence: Evidence, problem: Problem) -> Table:
    """The orders that were moved in their queue, and not those that merely shift with them."""
    old = {row["order"]: row for row in evidence.scenario.rows("previous")}
    sequence = problem.sequence(evidence.plan)
    new = {row["order"]: row for row in evidence.plan}
    moved = set(problem.history.moved(sequence))
    ahead: dict[str, str] = {}
    rows: list[Row] = []
    for index in sequence:
        name, mode = problem.orders[index].name, problem.orders[index].mode
        if index in moved or name not in old:
            place = f"after {ahead[mode]}" if mode in ahead else f"next by {mode}"
            change = f"now called {place}" if name in old else f"added, and called {place}"
            times = {"was_start": old.get(name, {}).get("start"), "start": new[name]["start"]}
            rows.append({"order": name, "change": change, **times})
        ahead[mode] = name
    for name in (name for name in old if name not in new):
        rows.append({"order": name, "change": "dropped", "was_start": old[name]["start"]})
    return result_table("moved", moved_columns(PLAN), rows)
