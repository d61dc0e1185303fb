"""Catching: `python -m benchmarks.catching [DATA] [day] [days] [speed] [paper]`."""

import argparse
import time
from collections import Counter
from itertools import product
from statistics import mean

import numpy as np

import twinloop
from benchmarks.common import print_table
from benchmarks.inputs import parse_parts, synthetic
from optimizer.catching.coarse import CatchingCoarse
from optimizer.catching.methods import METHODS
from optimizer.catching.paper.two_stage import (
    ASSIGN_EVALUATIONS,
    TIMER_EVALUATIONS,
    new_layout,
    time_rota,
)
from optimizer.catching.rotas import encode, excess_and_cost, work_for
from optimizer.compiled.meter import new_meter
from optimizer.search.context import Search
from scenarios.catching.generator import DAYS, generate_day
from scenarios.plans import Metrics
from scenarios.scenario import Scenario

SHOWN = ("farm_visits", "lorries", "hired", "factory_idle_minutes")


class OneIsland(Search):
    """A budget that goes to a single run."""

    @property
    def islands(self) -> int:
        return 1


def day(scenario: Scenario, arguments: argparse.Namespace) -> None:
    """The whole loop in 10 s, or in a fixed number of evaluations."""
    count = arguments.evaluations
    budget = {"evaluations": count, "workers": 1} if count else {"seconds": 10}

    def row(seed: int) -> list[object]:
        result = twinloop.plan(scenario, seed=seed, **budget)
        summary = result.summary
        idle = (summary[key]["factory_idle_minutes"]["mean"] for key in ("twin", "baseline"))
        counts = (f"{result.nominal[name]:.0f}" for name in SHOWN)
        return [
            seed,
            len(result.violations),
            *counts,
            *(f"{x:.0f}" for x in idle),
            summary["seconds"],
        ]

    header = ["seed", "broken rules", "visits", "lorries", "hired", "idle, nominal", "idle, twin"]
    print_table([*header, "idle, twin, baseline", "seconds"], map(row, range(arguments.runs)))


def _nominal(scenario: Scenario, method: str, seconds: float, seed: int) -> Metrics:
    coarse = CatchingCoarse(scenario)
    found = METHODS[method].search(coarse, Search(seconds=seconds, seed=seed, workers=2))
    metrics = coarse.nominal(found.plans[0])
    return metrics | {"points": coarse.objective(metrics)}


def _figures(runs: list[Metrics]) -> list[str]:
    feasible = [run for run in runs if not run["broken_rules"]]
    names = ("points", "farm_visits", "lorries", "hired")
    means = [f"{mean(run[name] for run in feasible):.1f}" if feasible else "" for name in names]
    return [f"{len(feasible)}/{len(runs)}", *means]


def days(_scenario: Scenario, arguments: argparse.Namespace) -> None:
    """`auto` against the two-stage method, at equal time, on the nominal model."""

    def row(number: int) -> list[object]:
        scenario, seeds = generate_day(number), range(arguments.seeds)
        ours, theirs = (
            [_nominal(scenario, method, arguments.seconds, seed) for seed in seeds]
            for method in ("auto", "two-stage")
        )
        wins = sum(a["points"] <= b["points"] for a, b in zip(ours, theirs, strict=True))
        return [number, *_figures(ours), *_figures(theirs), f"{wins}/{len(seeds)}"]

    names = ["feasible", "points", "visits", "lorries", "hired"]
    header = ["day", f"auto: {names[0]}", *names[1:], f"two-stage: {names[0]}", *names[1:]]
    print_table([*header, "auto no worse"], map(row, arguments.days))


def speed(scenario: Scenario, _arguments: argparse.Namespace) -> None:
    """Evaluations a second on one core."""
    coarse, count = CatchingCoarse(scenario), 200_000
    model, layout = coarse.model, new_layout(coarse.model)
    rota, rng = encode(model, coarse.baseline()), np.random.default_rng(0)
    work = work_for(model, rota)

    def timer() -> None:
        time_rota(model, layout, rota, layout.opens, work, count, rng, new_meter())

    def joint() -> None:
        METHODS["auto"].search(coarse, Search(evaluations=count))

    def whole() -> None:
        for _ in range(count):
            excess_and_cost(model, rota, work)

    rows = []
    for name, job in (("GA(Timer)", timer), ("auto", joint), ("whole, called from Python", whole)):
        began = time.perf_counter()
        job()
        rows.append([name, f"{count / (time.perf_counter() - began):,.0f}"])
    print_table(["evaluation", "a second"], rows)


def paper(_scenario: Scenario, arguments: argparse.Namespace) -> None:
    """The paper's experiments. As there, a run is one pass of 15,000 evaluations.

    Under `--evaluations` the methods make two runs and keep the better, so this takes one island.
    """
    counts: Counter[str] = Counter()
    models = [CatchingCoarse(generate_day(number)) for number in arguments.days]

    def row(method: str) -> list[str]:
        runs = []
        for coarse, seed in product(models, range(arguments.runs)):
            search = OneIsland(evaluations=ASSIGN_EVALUATIONS + TIMER_EVALUATIONS, seed=seed)
            found = METHODS[method].search(coarse, search)
            runs.append(coarse.nominal(found.plans[0]))
            counts.update(found.counts if method == "two-stage" else {})
        feasible = sum(not run["broken_rules"] for run in runs)
        means = (f"{mean(run[name] for run in runs):.1f}" for name in SHOWN)
        return [method, f"{feasible}/{len(runs)}", *means]

    rows = (row(method) for method in METHODS if method != "auto")
    print_table(["method", "feasible", "visits", "lorries", "hired", "idle minutes"], rows)
    print_table(list(counts), [[f"{2 * n / counts.total():.0%}" for n in counts.values()]])


def main() -> None:
    parts = {part.__name__: part for part in (day, days, speed, paper)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, help="for `day`, in place of 10 s")
    parser.add_argument("--seconds", type=float, default=1.0, help="for each search of `days`")
    parser.add_argument("--seeds", type=int, default=10, help="for `days`")
    parser.add_argument("--runs", type=int, default=3, help="for `day` and `paper`")
    parser.add_argument("--days", type=int, nargs="+", default=range(1, len(DAYS) + 1))
    arguments = parse_parts(parser, parts)
    scenario = synthetic(arguments.data, "poultry-day")
    for method in ("auto", "two-stage"):
        METHODS[method].search(CatchingCoarse(scenario), Search(evaluations=100))
    for name in arguments.parts or parts:
        parts[name](scenario, arguments)


if __name__ == "__main__":
    main()
