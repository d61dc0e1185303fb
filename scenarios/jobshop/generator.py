"""Synthetic job shops."""

import math
from itertools import product
from random import Random
from typing import Any

from scenarios.scenario import Contents, Scenario
from scenarios.tables import Row

DAY = 1440
MEAN_DURATION = 35
MEAN_SETUP = 14


def generate(
    jobs: int = 60,
    stages: int = 3,
    machines_per_stage: int = 2,
    families: int = 8,
    load: float = 0.85,
    tools: bool = True,
    downtime: bool = True,
    seed: int = 0,
    **settings: Any,
) -> Contents:
    """Jobs arrive at random and pass each stage, on one of its machines of unequal speed.

    `load` is the share of the machines' time that the work and its setups would take. Each
    family has a die, which the first stage needs.
    """
    rng = Random(seed)
    horizon = jobs * (MEAN_DURATION + MEAN_SETUP * (families > 1)) / (machines_per_stage * load)
    groups = [
        [f"{_stage_name(stage)} {number + 1}" for number in range(machines_per_stage)]
        for stage in range(stages)
    ]
    names = [f"F{family + 1}" for family in range(families)]
    dies = {family: f"Die {family}" for family in names} if tools else {}
    operations: list[Row] = []
    orders = []
    for job in (f"J{number + 1:0{len(str(jobs))}d}" for number in range(jobs)):
        route = _route(rng, job, groups, rng.choice(names), dies)
        work = sum({row["step"]: row["duration"] for row in route}.values())
        release = max(0, round(rng.uniform(-0.1, 0.9) * horizon))
        due = release + round(work * rng.uniform(1.4, 3.2))
        weight = rng.choice((1, 1, 1, 2, 4))
        orders.append({"job": job, "release": release, "due": due, "weight": weight})
        operations += route
    return {
        "operations": operations,
        "jobs": orders,
        "setups": _setups(rng, names, groups[0][0]),
        "tools": [{"tool": die, "copies": 1 + (i % 4 == 0)} for i, die in enumerate(dies.values())],
        "downtime": _downtime(rng, groups, list(dies.values()), horizon) if downtime else [],
        "settings": {"kind": "jobshop", **settings},
    }


def press_line() -> Scenario:
    """The bundled example: the generator's default shop, with varied times and breakdowns."""
    from scenarios.files.reader import read_scenario

    contents = generate(seed=1, variability=0.1, mtbf_minutes=900, mttr_minutes=20)
    return read_scenario(contents, name="press-line")


def _stage_name(stage: int) -> str:
    return ("Press", "Weld", "Paint")[stage] if stage < 3 else f"Stage {stage + 1} machine"


def _route(
    rng: Random, job: str, groups: list[list[str]], family: str, dies: dict[str, str]
) -> list[Row]:
    rows = []
    for stage, group in enumerate(groups):
        minutes = rng.uniform(0.35, 1.5) * MEAN_DURATION
        able = group if rng.random() < 0.8 else [rng.choice(group)]
        step = {"job": job, "step": stage + 1, "family": family}
        step["tool"] = dies.get(family) if stage == 0 else None
        for machine in able:
            slowness = 1 + 0.3 * group.index(machine) / len(group)
            rows.append({**step, "machine": machine, "duration": round(minutes * slowness)})
    return rows


def _setups(rng: Random, families: list[str], slowest: str) -> list[Row]:
    """One matrix for all machines, and longer first setups on one of them."""
    pairs = [(a, b) for a, b in product([None, *families], families) if a != b]
    shared = [
        {"machine": None, "from": a, "to": b, "duration": rng.randint(5, 2 * MEAN_SETUP - 5)}
        for a, b in pairs
    ]
    own = [{"machine": slowest, "from": None, "to": b, "duration": 25} for b in families]
    return shared + own


def _downtime(rng: Random, groups: list[list[str]], dies: list[str], horizon: float) -> list[Row]:
    """Each machine is serviced daily, and a quarter of the dies are reground once."""
    stops = []
    for machine in (machine for group in groups for machine in group):
        first = rng.randrange(240, DAY - 120, 30)
        stops += [(machine, start, 45) for start in range(first, math.ceil(horizon) + 1, DAY)]
    stops += [(die, round(rng.uniform(0.1, 0.8) * horizon), 180) for die in dies[1::4]]
    return [{"resource": name, "start": at, "end": at + minutes} for name, at, minutes in stops]
