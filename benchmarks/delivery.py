"""Delivery plans against plain HiGHS at equal time, and what slack is worth in the twin.

python -m benchmarks.delivery [DATA] [small] [nominal] [slack] [replan] [--evaluations N]
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import twinloop
from benchmarks.common import print_table
from benchmarks.inputs import parse_parts, synthetic
from optimizer.search.highs import Program, solve
from scenarios.delivery.generator import concrete_day
from scenarios.delivery.problem import DeliveryProblem
from scenarios.files.reader import read_scenario
from scenarios.scenario import Scenario

REPLICATIONS = 100

Budget = dict[str, Any]


def plain_highs(source: Any, seconds: float) -> tuple[float, float, float]:
    """Profit, bound and seconds of the textbook model: a row for each minute of each resource."""
    problem = DeliveryProblem(read_scenario(source))
    orders = list(problem.orders.values())
    horizon = int(max(order.latest + order.away for order in orders))
    gains, rows, columns = list[float](), list[int](), list[int]()
    for index, order in enumerate(orders):
        first, last = problem.window(order)
        for start in range(int(first), int(last) + 1):
            trip = order.trip(start)
            held = [2 * horizon + index, *range(start, int(trip.departure))]
            held += range(horizon + int(trip.departure), horizon + int(trip.end))
            rows += held
            columns += [len(gains)] * len(held)
            gains.append(order.worth(trip.arrival))
    capacity = (problem.settings.plant_capacity, problem.fleet_size, 1)
    limits = np.repeat(capacity, (horizon, horizon, len(orders)))
    matrix = sparse.coo_array((np.ones(len(rows)), (rows, columns)), (len(limits), len(gains)))
    began = time.perf_counter()
    answer = solve(Program(-np.array(gains), matrix, -np.inf, limits), seconds)
    return max(0.0, -answer.value), -answer.bound, time.perf_counter() - began


def small(_day: Scenario, _budget: Budget) -> None:
    rows = []
    for mixers, vehicles in ((1, 1), (1, 2), (2, 2), (2, 3)):
        fleet = {"plant_capacity": mixers, "vehicles": vehicles}
        result = twinloop.plan("garcia-5", replications=0, settings=fleet)
        rows.append([mixers, vehicles, f"{result.nominal['profit']:g}", result.summary["optimal"]])
    print_table(["mixers", "vehicles", "profit", "proven"], rows)


def nominal(day: Scenario, _budget: Budget) -> None:
    def figures(profit: float, bound: float, seconds: float) -> list[str]:
        return [f"{profit:,.0f}", f"{bound:,.0f}", f"{1 - profit / bound:.2%}", f"{seconds:.1f}"]

    rows = []
    for name, source, seconds in (
        ("concrete-day", day, 10),
        ("1,000 orders, 5 mixers, 60 vehicles", concrete_day(1000, 5, 60), 30),
    ):
        result = twinloop.plan(source, seconds=seconds, replications=0)
        own = result.nominal["profit"], result.summary["bound"], result.summary["seconds"]
        rows.append([name, "auto", *figures(*own)])
        rows.append([name, "plain HiGHS", *figures(*plain_highs(source, seconds))])
    print_table(["scenario", "method", "profit", "bound", "gap", "seconds"], rows)


def slack(day: Scenario, budget: Budget) -> None:
    """The loop's plan against a plan of equal budget for the nominal model, on the same days."""
    rows = []
    for name, source in (("concrete", "concrete"), ("concrete-day", day)):
        tight = twinloop.plan(source, replications=0, **budget)
        loop = twinloop.plan(source, **budget)
        both = twinloop.validate(
            source, loop.plan, against=tight.plan, replications=REPLICATIONS, seed=1
        )
        profits = [tight.nominal, loop.nominal]
        means = [both.baseline["profit"]["mean"], both.twin["profit"]["mean"]]
        cells = [
            f"{own['profit']:,.0f}, {mean:,.0f}" for own, mean in zip(profits, means, strict=True)
        ]
        rows.append([name, *cells, _interval(both.summary["difference"]["profit"])])
    header = ["scenario", "nominal plan: nominal, twin", "loop's plan: nominal, twin", "twin gain"]
    print_table(header, rows)


def replan(source: Scenario, budget: Budget) -> None:
    """At minute 300 the plant stops for 45 minutes, and two vehicles are lost."""
    now = 300
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder) / "run"
        old = twinloop.plan(source, run, **budget).plan_rows()
        progress = [
            row | {"end": row["end"] if row["end"] <= now else None}
            for row in old
            if row["start"] < now
        ]
        trouble = {"plant_opens": now + 45, "lost_vehicles": "3, 7"}
        result = twinloop.replan(run, now, progress, settings=trouble, **budget)
    means = [f"{side['profit']['mean']:,.0f}" for side in (result.baseline, result.twin)]
    gain = _interval(result.summary["difference"]["profit"])
    changes = f"{result.nominal['changes']:g}"
    print_table(["carrying on", "replanned", "twin gain", "changes"], [[*means, gain, changes]])


def _interval(gain: dict[str, float]) -> str:
    return f"{gain['mean']:,.0f} ({gain['low']:,.0f} to {gain['high']:,.0f})"


PARTS = {"small": small, "nominal": nominal, "slack": slack, "replan": replan}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, help="for slack and replan, in place of 10 s")
    arguments = parse_parts(parser, PARTS)
    budget: Budget = {"seconds": 10}
    if arguments.evaluations:
        budget = {"evaluations": arguments.evaluations, "workers": 1}
    day = synthetic(arguments.data, "concrete-day")
    for part in arguments.parts or PARTS:
        PARTS[part](day, budget)


if __name__ == "__main__":
    main()
