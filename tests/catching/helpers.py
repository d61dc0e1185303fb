"""A small day that can be worked out by hand, and odd random ones."""

import random

import pytest

from optimizer.catching.coarse import CatchingCoarse
from optimizer.catching.methods import METHODS
from optimizer.search.context import Search
from scenarios.catching.rules import check_plan
from scenarios.files.reader import read_scenario
from twin.catching.twin import CatchingTwin
from twin.chance import Chance


def table(header, *rows):
    return [dict(zip(header.split(), row, strict=True)) for row in rows]


def small_contents():
    """Factory F is 30 minutes from farm A, and B is 10 beyond A. Factory G is 40 from F."""
    return {
        "orders": table("order farm factory modules", ("OA", "A", "F", 44), ("OB", "B", "F", 22)),
        "farms": table("farm side disease_rank", ("A", "north", 0), ("B", "north", 1)),
        "factories": table(
            "factory opens closes modules_per_hour max_wait_minutes opening_loads",
            ("F", 200, 600, 30, 60, 1),
            ("G", 200, 600, 30, 60, 1),
        ),
        "squads": table(
            "squad base earliest_start latest_start min_modules max_modules max_shift_minutes",
            ("Q1", "F", 60, 180, 40, 70, 300),
            ("Q2", "F", 60, 400, 10, 70, 300),
        ),
        "lorries": table("lorry base capacity", *((f"V{n}", "F", 22) for n in (1, 2, 3))),
        "drivers": table("driver base", *((f"D{n}", "F") for n in (1, 2, 3))),
        "roads": table("from to minutes", ("F", "A", 30), ("A", "B", 10), ("F", "G", 40)),
        "settings": {"kind": "catching", "variability": 0},
    }


def small(settings=None, **changes):
    """The small day. `squads={"Q1": {...}}` changes a row, and a list replaces a table."""
    contents = small_contents()
    contents["settings"] |= settings or {}
    for name, change in changes.items():
        if isinstance(change, list):
            contents[name] = change
            continue
        for row in contents[name]:
            row |= change.get(next(iter(row.values())), {})
    return read_scenario(contents)


def small_plan(**changes):
    """Q1 leaves at 90. The loads arrive at 194, 238 and 302, and take 44 minutes each."""
    rows = table(
        "load order modules squad lorry driver catch_start catch_end arrival",
        ("L1", "OA", 22, "Q1", "V1", "D1", 120.0, 164.0, 194.0),
        ("L2", "OA", 22, "Q1", "V2", "D2", 164.0, 208.0, 238.0),
        ("L3", "OB", 22, "Q1", "V3", "D3", 218.0, 262.0, 302.0),
    )
    return [row | changes.get(row["load"], {}) for row in rows]


def at(catch_start):
    return {"catch_start": catch_start, "catch_end": None, "arrival": None}


def broken(scenario, plan):
    return {violation.rule for violation in check_plan(scenario, plan)}


def search(scenario, evaluations=4000, method="auto", **options):
    coarse = CatchingCoarse(scenario)
    return coarse, METHODS[method].search(coarse, Search(evaluations=evaluations, **options))


def assert_deterministic_twin_agrees(coarse, plan):
    twin = CatchingTwin(coarse.scenario)
    twin.settings = twin.settings.deterministic()
    outcome = twin.outcome(plan, Chance())
    assert outcome.metrics == pytest.approx(coarse.nominal(plan), abs=1e-3)
    return outcome


def odd_day(seed):
    """Fractional and zero times, far farms, scarce or no lorries, and often nothing feasible."""
    rng = random.Random(seed)
    factories = [f"F{n}" for n in range(rng.randint(1, 3))]
    farms = [f"A{n}" for n in range(rng.randint(1, 5))]
    squads = [f"Q{n}" for n in range(rng.randint(1, 8))]
    pick, reach = rng.choice, rng.choice([0, 30, 60, 170])
    contents = {
        "orders": [
            {"order": f"O{n}", "farm": pick(farms), "factory": pick(factories)}
            | {"modules": rng.randint(8, 90), "large_lorry": rng.random() < 0.2}
            | {"bird_type": pick("ab"), "due": pick([None, 500])}
            for n in range(rng.randint(1, 5))
        ],
        "farms": [
            {"farm": farm, "side": pick(["north", "south", None]), "disease_rank": pick([0, 1, 2])}
            | {"own_squad": pick(squads) if rng.random() < 0.1 else None}
            for farm in farms
        ],
        "factories": [
            {"factory": name, "opens": pick([420, 431.5]), "closes": pick([900, 1400])}
            | {"modules_per_hour": pick([20, 47.5]), "max_wait_minutes": pick([70, 200])}
            | {"opening_loads": pick([0, 1, 2]), "opening_bird_type": pick([None, None, None, "a"])}
            for name in factories
        ],
        "squads": [
            {"squad": name, "base": pick(factories), "earliest_start": pick([0, 7, 200])}
            | {"latest_start": pick([400, 900]), "min_modules": pick([0, 20])}
            | {"max_modules": pick([64, 110]), "max_shift_minutes": pick([540, 800])}
            | {"week_modules": 300, "week_min": pick([0, 330]), "week_max": pick([None, 380])}
            for name in squads
        ],
        "lorries": [
            {"lorry": f"V{n}", "base": pick(factories), "capacity": pick([18, 22, 24])}
            for n in range(rng.randint(0, 8))
        ],
        "drivers": [{"driver": f"D{n}", "base": pick(factories)} for n in range(rng.randint(0, 8))],
        "roads": [
            {"from": place, "to": pick(factories[: max(1, n)]), "minutes": rng.uniform(0, reach)}
            for n, place in enumerate(factories + farms)
        ],
        "settings": {
            "kind": "catching",
            "catch_minutes_per_module": pick([2, 1.37]),
            "unload_minutes": pick([0, 15]),
            "break_after_minutes": pick([150, 270]),
            "driver_shift_minutes": pick([500, 780]),
        },
    }
    return read_scenario(contents)
