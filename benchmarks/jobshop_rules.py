"""The search on shops with shifts, people and assemblies, and the decoder's speed without them.

python -m benchmarks.jobshop_rules [DATA] [PART ...] [--seconds S]

All parts run from a clone. With DATA, machine-shop and press-shop are the ones in that folder.
"""

import argparse
import time
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

import twinloop
from benchmarks.common import peak_megabytes, print_table
from benchmarks.inputs import parse_parts, synthetic
from benchmarks.jobshop import solve
from optimizer.jobshop.auto.annealing.engine import AnnealingEngine
from optimizer.jobshop.auto.memetic import Evolution
from optimizer.jobshop.coarse import CoarseShop
from optimizer.jobshop.methods import METHODS
from optimizer.jobshop.simulation.decoder import new_floor, simulate_all
from optimizer.search.context import Search
from scenarios.jobshop.machine_shop import APPRENTICE, GROUPS, MONDAY, PEOPLE, generate
from scenarios.scenario import Contents, Scenario
from scenarios.tables import Row

TWIN_SECONDS, CORRELATE_SECONDS, LARGE_SECONDS = 30, 60, 60
# Orders over 20 working days: from a shop that keeps most dates to an overloaded one.
LOADS = (50, 60, 70)
LARGE_ORDERS, LARGE_DAYS, LARGE_PEOPLE, LARGE_CELLS = 3156, 110, 100, 12


def machine_shop(data: Path | None) -> Scenario:
    return twinloop.read(data / "scenarios" / "machine-shop" if data else "machine-shop")


def large_shop() -> Contents:
    """The generator's shop with twelve of each machine and tool, and a day off for each person.

    The machines stand in two halls, and each part is made in one of them.
    """
    contents, rng = generate(LARGE_ORDERS, LARGE_DAYS), Random(0)
    centres = {name: group or name for name, group in GROUPS.items()}
    routings = [row for row in contents["routings"] if row["operator"] != APPRENTICE]
    kinds = list(PEOPLE)
    people = {f"P{number}": kinds[number % len(kinds)] for number in range(LARGE_PEOPLE)}
    days_off = (str(np.datetime64(MONDAY) + rng.randrange(LARGE_DAYS)) for _ in people)
    halls = {part: n % 2 for n, part in enumerate(dict.fromkeys(r["part"] for r in routings))}

    def centre(machine: str | None, hall: int) -> str | None:
        return f"{centres.get(machine, machine)} in hall {hall}" if machine else machine

    def in_both_halls(rows: list[Row], column: str) -> list[Row]:
        return [
            row | {column: centre(row[column], hall)}
            for row in rows
            for hall in range(2 if row[column] else 1)
        ]

    machine_shifts = [row for row in contents["shifts"] if row["resource"] not in PEOPLE]
    return contents | {
        "setups": in_both_halls(contents["setups"], "machine"),
        "routings": [r | {"machine": centre(r["machine"], halls[r["part"]])} for r in routings],
        "machines": [
            row
            | {"machine": f"{row['machine']} no. {cell}", "group": centre(row["machine"], cell % 2)}
            for row in contents["machines"]
            for cell in range(LARGE_CELLS)
        ],
        "tools": [row | {"copies": row["copies"] * LARGE_CELLS} for row in contents["tools"]],
        "operators": [
            {"operator": name, "skill": skill}
            for name, kind in people.items()
            for skill in PEOPLE[kind][1:]
        ],
        "shifts": in_both_halls(machine_shifts, "resource")
        + [
            row | {"resource": name}
            for name, kind in people.items()
            for row in contents["shifts"]
            if row["resource"] == kind
        ],
        "downtime": [
            {"resource": name, "start": day, "end": day}
            for name, day in zip(people, days_off, strict=True)
        ],
    }


def engines(data: Path | None, seconds: float) -> None:
    """`auto` beside the annealer alone, with the same time, on shops of rising load."""
    shops = {"machine-shop": machine_shop(data)}
    shops |= {f"{count} orders": twinloop.read(generate(count, 20, seed=count)) for count in LOADS}

    def row(name: str) -> list[str]:
        coarse = CoarseShop(shops[name])
        model, bound = coarse.model, coarse.bounds()["tardiness"]
        search = Search(seconds=seconds, workers=2)
        annealed = Evolution(AnnealingEngine(model, model.nominal), search, bound)
        alone = model.cost(annealed.run([coarse.default])[0])
        auto = solve(shops[name], seconds).nominal["tardiness"]
        values = model.size, bound, model.cost(coarse.default), alone, auto
        return [name, *(f"{value:,.0f}" for value in values)]

    print_table(["Shop", "Operations", "Bound", "Baseline", "Annealing", "auto"], map(row, shops))


def twin(data: Path | None, seconds: float) -> None:
    """What the search for the twin gains, over the same fresh days."""
    scenario, rows = machine_shop(data), []
    nominal = solve(scenario, seconds).plan_rows()
    whole = twinloop.plan(scenario, seconds=TWIN_SECONDS).plan_rows()
    for name, plan in (("Nominal search only", nominal), ("The whole loop", whole)):
        result = twinloop.validate(scenario, plan, replications=200, seed=1)
        mean = "{mean:,.0f} ({low:,.0f} to {high:,.0f})".format(**result.twin["tardiness"])
        rows.append([name, f"{result.nominal['tardiness']:,.0f}", mean])
    print_table(["Plan", "Nominal tardiness", "In the twin"], rows)


def correlate(data: Path | None) -> None:
    """The twin's own noise limits the correlation, so the last row gives it many more days."""

    def row(seed: int, **budget: Any) -> list[str]:
        summary = twinloop.correlate(machine_shop(data), seed=seed, **budget).summary
        found = summary["correlation"]["good"]["objective"]
        spearmans = (f"{found[name]:.2f}" for name in ("spearman", "spearman_ceiling"))
        return [str(seed), str(found["replications"]), *spearmans]

    rows = [row(seed, seconds=CORRELATE_SECONDS) for seed in range(3)]
    rows.append(row(0, evaluations=1_000_000, replications=200))
    print_table(["Seed", "Days in the twin", "Spearman among good plans", "Ceiling"], rows)


def scale() -> None:
    """The seconds include reading. The memory is the most that this process has had so far."""
    shop = large_shop()

    def row(name: str, replications: int | None) -> list[str]:
        began = time.perf_counter()
        result = twinloop.plan(shop, seconds=LARGE_SECONDS, replications=replications)
        seconds, operations = time.perf_counter() - began, len(result.plan_rows())
        tardiness = result.nominal["tardiness"], result.summary["baseline_nominal"]["tardiness"]
        values = operations, seconds, peak_megabytes(), *tardiness
        return [name, str(result.feasible), *(f"{value:,.0f}" for value in values)]

    columns = ["Twin", "Feasible", "Operations", "Seconds", "MB", "Tardiness", "The baseline's"]
    print_table(columns, [row("off", 0), row("on", None)])


def decoding(data: Path | None, seconds: float) -> None:
    """A shop with none of these rules: the quickest of 40 timings, and what `auto` makes of it."""
    coarse, count = CoarseShop(synthetic(data, "press-shop")), 1000
    model, (order, option, hold, person) = coarse.model, coarse.default
    schedules = np.tile(order, (count, 1)), np.tile(option, (count, 1)), hold, person
    arguments = model.shop, model.nominal, new_floor(model.shop), *schedules, np.zeros(count)
    timings = []
    for _ in range(40):
        began = time.thread_time()
        simulate_all(*arguments)
        timings.append(time.thread_time() - began)
    search = Search(seconds=seconds, workers=2)
    tardiness = coarse.nominal(METHODS["auto"].search(coarse, search).plans[0])["tardiness"]
    print(
        f"{count:,} schedules take {1000 * min(timings):.1f} ms. In {seconds:.0f} s auto makes "
        f"{search.spent:,} moves, and reaches a tardiness of {tardiness:,.0f}.\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parts = {
        "engines": lambda: engines(arguments.data, arguments.seconds),
        "twin": lambda: twin(arguments.data, arguments.seconds),
        "correlate": lambda: correlate(arguments.data),
        "decoding": lambda: decoding(arguments.data, arguments.seconds),
        "scale": scale,
    }
    arguments = parse_parts(parser, parts)
    for part in arguments.parts or parts:
        print(f"### {part}\n")
        parts[part]()


if __name__ == "__main__":
    main()
