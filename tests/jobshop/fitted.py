"""Random shops with every rule, and a timetable worked out a minute at a time.

The timetable shares no code with the product.
"""

import itertools
from random import Random

from scenarios.files.reader import read_scenario

OBJECTIVES = ("tardiness", "makespan", "flow_time", "earliness_tardiness")
DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MACHINES = ("M0", "M1", "M2")


def read(operations, **more):
    """Tables as lists of dicts; any other argument is a setting."""
    tables = {name: more.pop(name) for name in list(more) if isinstance(more[name], list)}
    settings = {"kind": "jobshop", "variability": 0, **more}
    return read_scenario({"operations": operations, **tables, "settings": settings})


def op(job, step, machine, duration, **more):
    return {"job": job, "step": step, "machine": machine, "duration": duration, **more}


def shift(days, start, end, resource=None, **more):
    return {"resource": resource, "days": days, "start": start, "end": end, **more}


def rich_shop(seed, jobs=6, steps=3, whole=False, **settings):
    """With `whole`, every time is a whole number of minutes."""
    rng = Random(seed)

    def minutes(low, high):
        return rng.randint(low, high) * 30 if whole or rng.random() < 0.7 else rng.uniform(1, 200)

    def maybe(value, chance=0.4):
        return value if rng.random() < chance else None

    operations = []
    for job, step in itertools.product(range(jobs), range(steps)):
        for machine in rng.sample(MACHINES, rng.choice([1, 1, 2])):
            per_piece = maybe(rng.randint(1, 3) * 10, 0.6)
            duration = minutes(1, 12) * 2 * rng.choice([0, 1, 1, 1, 1])
            operations.append(
                op(f"J{job}", step, machine, duration, per_piece=per_piece)
                | {"family": maybe(rng.choice("ab")), "tool": maybe("T", 0.2)}
                | {"setup": maybe(minutes(1, 3), 0.3), "transfer": maybe(rng.randint(1, 7), 0.6)}
                | {"lag": maybe(minutes(1, 20), 0.3), "wait": maybe(minutes(1, 40), 0.3)}
                | {"resumable": maybe(duration > 240 or bool(per_piece) or rng.random() < 0.3)}
            )
    hours = [("06:00", "14:00"), ("22:00", "06:00"), ("08:00", "17:30"), ("00:00", "24:00")]
    shifts = [
        shift(f"{rng.choice(DAYS[:3])}-{rng.choice(DAYS[3:])}", *rng.choice(hours), resource)
        for resource in (None, "M0", "M0", "M2")
        if rng.random() < 0.6
    ]
    stops = [(rng.choice([*MACHINES, None]), minutes(0, 150)) for _ in range(rng.randint(0, 4))]
    pairs = itertools.product([None, "a", "b", "*"], "ab*", [None, "M0"])
    return read(
        operations,
        jobs=[
            {"job": f"J{job}", "release": minutes(0, 20), "due": 600 + minutes(0, 200)}
            | {"weight": rng.randint(0, 3), "quantity": rng.choice([1, 5, 6, 10])}
            for job in range(jobs)
        ],
        machines=[{"machine": name, "capacity": rng.choice([1, 1, 2, 30])} for name in MACHINES],
        setups=[
            {"from": before, "to": after, "machine": machine, "duration": minutes(1, 4)}
            for before, after, machine in pairs
            if seed % 2 and rng.random() < 0.3
        ],
        shifts=shifts,
        downtime=[{"resource": r, "start": at, "end": at + minutes(1, 30)} for r, at in stops],
        **{"resumable": rng.random() < 0.5, "objective": OBJECTIVES[seed // 2 % 4]} | settings,
    )
