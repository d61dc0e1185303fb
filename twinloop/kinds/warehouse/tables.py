"""The result tables of a warehouse plan."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import groupby
from statistics import fmean

import numpy as np

from scenarios.plans import Outcome, Plan
from scenarios.scenario import Scenario
from scenarios.tables import Cell, Row, Table, result_table
from scenarios.warehouse.problem import ON_TIME_TOLERANCE, WarehouseProblem
from scenarios.warehouse.schema import PLAN
from twin.chance import Chance
from twin.parts.dock import (
    ARRIVING,
    DEPARTING,
    DOCK_WAIT,
    DOCKED,
    FORKLIFT_WAIT,
    LOADING,
    PRODUCT_WAIT,
)
from twin.parts.stock import SHORT, STOCK
from twin.warehouse.measures import time_grid
from twin.warehouse.model import WarehouseTwin
from twin.world import Event
from twinloop.kinds.moves import moved_columns
from twinloop.kinds.record import Evidence
from twinloop.risk import Risk

NO_FORKLIFT = "Waiting for a forklift"
NO_DOCK = "Released, but not yet called to a dock"
BAND = {"low": 0.1, "high": 0.9}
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
HANDLING = "Arriving or leaving"
BUSY = "Loading"
LINE_PACED = "Loading at a line's pace"
WAITING = "Waiting for product"
STATES = {ARRIVING: HANDLING, DEPARTING: HANDLING, LOADING: BUSY, PRODUCT_WAIT: WAITING}
# A wait shorter than this share of the whole timetable would be a hairline.
FINEST_SHARE = 1 / 250
TIMELINE = {
    "dock": Cell.TEXT,
    "order": Cell.TEXT,
    "activity": Cell.TEXT,
    "start": Cell.TIME,
    "end": Cell.TIME,
    "product": Cell.TEXT,
    "line": Cell.TEXT,
}


def tables(evidence: Evidence) -> list[Table]:
    """Without runs of the twin, the curves and waits are those of the timetable."""
    problem, plan = WarehouseProblem(evidence.scenario), evidence.plan
    nominal_twin = WarehouseTwin(_with_ample_forklifts(evidence.scenario))
    log = nominal_twin.run(plan, Chance())
    runs = {
        "plan": evidence.runs or [nominal_twin.measure(plan, log)],
        "baseline": evidence.baseline_runs or [nominal_twin.outcome(evidence.baseline, Chance())],
    }
    risk = evidence.risk if evidence.runs else Risk(1, is_random=False)
    found = [
        _plan(evidence, problem),
        _timeline(plan, log),
        _picks(problem, plan, log),
        _curve("inventory", "inventory", problem, runs, risk),
        _curve("forklift_use", "forklifts_busy", problem, runs, risk),
        _time_use(runs),
        _waits(runs["plan"]),
    ]
    return [*found, _moved(evidence, problem)] if evidence.scenario.rows("previous") else found


def _with_ample_forklifts(scenario: Scenario) -> Scenario:
    nominal = scenario.deterministic()
    return replace(nominal, settings=nominal.settings.model_copy(update={"forklifts": None}))


def _picks(problem: WarehouseProblem, plan: Plan, log: list[Event]) -> Table:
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
    name: str, series: str, problem: WarehouseProblem, runs: dict[str, list[Outcome]], risk: Risk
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
    for (_, product, line), mean in _mean_waits(runs).items():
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


def _moved(evidence: Evidence, problem: WarehouseProblem) -> Table:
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


def _plan(evidence: Evidence, problem: WarehouseProblem) -> Table:
    risks = _risks(evidence, problem) if evidence.runs else {}
    rows = []
    for row in evidence.plan:
        order = problem.orders[problem.order_index[row["order"]]]
        about: Row = {"mode": order.mode, "customer": order.customer or None, "due": order.due}
        about["pallets"] = problem.pallets_of(order)
        rows.append(row | about | risks.get(order.name, {}))
    columns = PLAN.cells | ABOUT | (RISK if risks else {})
    unused = {name for name in ("customer", "due", "late_chance") if _is_empty(rows, name)}
    return result_table("plan", {n: cell for n, cell in columns.items() if n not in unused}, rows)


def _mean_waits(runs: list[Outcome]) -> dict[tuple[str, str, str], float]:
    """Minutes a run, by order, product and line."""
    means: dict[tuple[str, str, str], float] = defaultdict(float)
    for run in runs:
        for key, minutes in run.details["waited_for"].items():
            means[key] += minutes / len(runs)
    return means


def _is_empty(rows: list[Row], column: str) -> bool:
    return all(row.get(column) is None for row in rows)


def _risks(evidence: Evidence, problem: WarehouseProblem) -> dict[str, Row]:
    docked, left = evidence.across_runs("docking"), evidence.across_runs("departure")
    waits = {wait: evidence.across_runs(wait) for wait in WAITS}
    by_length = sorted(_mean_waits(evidence.runs).items(), key=lambda item: item[1])
    longest = {order: f"{product} from {line}" for (order, product, line), _ in by_length}
    gone = {problem.orders[s.order].name for s in problem.history.started if s.end is not None}
    risk, risks = evidence.risk, {}
    for order in problem.orders:
        name, ends = order.name, left[order.name]
        overstays = ends - docked[name] > problem.settings.free_minutes + ON_TIME_TOLERANCE
        risks[name] = {
            "end_p50": risk.percentile(ends, 0.5),
            "end_p90": risk.percentile(ends, 0.9),
            "late_chance": None
            if order.due is None
            else risk.chance(ends > order.due + ON_TIME_TOLERANCE),
            "overstay_chance": risk.chance(overstays),
            **{wait: round(float(waits[wait][name].mean()), 1) for wait in WAITS},
            "waits_for": longest.get(name),
        }
        if name in gone:
            risks[name] |= {"late_chance": None, "overstay_chance": None}
    return risks


def _timeline(plan: Plan, log: list[Event]) -> Table:
    """`log` is a run in which nothing goes wrong. Its stays are fitted onto the plan's."""
    finest = FINEST_SHARE * max(row["end"] for row in plan)
    stays = {event.subject: event for event in log if event.activity == DOCKED}
    steps = defaultdict(list)
    for event in log:
        if event.activity in STATES and event.end > event.start:
            steps[event.subject].append(event)
    rows = []
    for row in plan:
        stay, stretches = stays[row["order"]], _stretches(steps[row["order"]], finest)
        if not stretches:
            continue
        stretches[-1]["end"] = stay.end  # a recorded stay can outlast its work
        scale = (row["end"] - row["start"]) / (stay.end - stay.start)
        for stretch in stretches:
            times = {k: row["start"] + (stretch[k] - stay.start) * scale for k in ("start", "end")}
            rows.append(row | stretch | times)
    return result_table("timeline", TIMELINE, rows)


def _stretches(steps: list[Event], finest: float) -> list[Row]:
    """Three or more brief steps in a row, of waiting or loading, become one stretch."""
    blocks = _joined([_step(event) for event in steps])
    brief = [b["activity"] != HANDLING and b["end"] - b["start"] < finest for b in blocks]
    for _, group in groupby(range(len(blocks)), brief.__getitem__):
        places = list(group)
        if brief[places[0]] and len(places) > 2:
            for place in places:
                blocks[place] |= {"activity": LINE_PACED, "product": None, "line": None}
    return _joined(blocks)


def _step(event: Event) -> Row:
    waits = event.activity == PRODUCT_WAIT
    return {
        "activity": STATES[event.activity],
        "start": event.start,
        "end": event.end,
        "product": event.item if waits else None,
        "line": event.cause if waits else None,
    }


def _joined(steps: list[Row]) -> list[Row]:
    groups = (list(group) for _, group in groupby(steps, lambda s: (s["activity"], s["product"])))
    return [group[0] | {"end": group[-1]["end"]} for group in groups]
