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


def rich_shop(seed, jobs=6, steps=3, **settings):
    rng = Random(seed)

    def minutes(low, high):
        return rng.randint(low, high) * 30 if rng.random() < 0.7 else rng.uniform(1, 200)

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


def open_minutes(shifts, length):
    """Which of the first minutes lie in one of these rows of `shifts`. Minute 0 is a Monday."""
    is_open = [not shifts] * length
    for row in shifts:
        first, last = (DAYS.index(day) for day in row["days"].split("-"))
        start, end = (int(row[s][:2]) * 60 + int(row[s][3:]) for s in ("start", "end"))
        for day in range(-1, length // 1440 + 1):
            if first <= day % 7 <= last:
                span = range(day * 1440 + start, day * 1440 + end + 1440 * (end <= start))
                for minute in span:
                    if 0 <= minute < length:
                        is_open[minute] = True
    return is_open


def enumerated_optimum(scenario, length=60_000):
    """The best value of any order and machines, for a `tiny_shop`.

    Every time is a multiple of ten minutes, so the clock ticks in tens.
    """
    shifts = scenario.rows("shifts")
    hours = {}
    for machine in MACHINES:
        own = [row for row in shifts if row["resource"] == machine]
        hours[machine] = open_minutes(own or [r for r in shifts if not r["resource"]], length)
    routes = {}
    for row in scenario.rows("operations"):
        routes.setdefault(row["job"], {}).setdefault(row["step"], []).append(row)
    turns = [job for job, route in routes.items() for _ in route]
    jobs, values = {row["job"]: row for row in scenario.rows("jobs")}, []
    for order in set(itertools.permutations(turns)):
        steps = {job: iter(route.values()) for job, route in routes.items()}
        for ways in itertools.product(*(next(steps[job]) for job in order)):
            ends = _ends(scenario, hours, jobs, ways)
            since = "release" if scenario.settings.objective == "flow_time" else "due"
            late = sum(
                job["weight"] * max(0, ends[name] - job[since]) for name, job in jobs.items()
            )
            values.append(max(ends.values()) if scenario.settings.objective == "makespan" else late)
    return min(values)


def _ends(scenario, hours, jobs, ways):
    places = {row["machine"]: [0] * row["capacity"] for row in scenario.rows("machines")}
    # When each job's first batch and its last one arrive, and the pieces in the last.
    came = {name: (int(job["release"]), int(job["release"]), 0) for name, job in jobs.items()}
    for way in ways:
        first, last, pieces = came[way["job"]]
        quantity, free = jobs[way["job"]]["quantity"], places[way["machine"]]
        minutes, lag = way["duration"] + way["per_piece"] * quantity, int(way["lag"] or 0)
        now, done, passed = max(min(free), first + int(way["wait"] or 0)), 0, None
        while done < minutes:
            has_pieces = now >= last or done < minutes - pieces * way["per_piece"]
            done += 10 * (hours[way["machine"]][now] and has_pieces)
            now += 10
            if passed is None and done >= way["duration"] + way["per_piece"] * way["transfer"]:
                passed = now
        free[free.index(min(free))] = now
        batch = (quantity % way["transfer"] or way["transfer"]) * (way["transfer"] < quantity)
        came[way["job"]] = (passed or now) + lag, now + lag, batch
    return {name: last for name, (_, last, _) in came.items()}


def tiny_shop(seed):
    """Five operations with shifts, capacities, lags, waits and transfers, for the enumeration."""
    rng = Random(seed)
    operations = [
        op(job, step, machine, 30 * rng.randint(1, 6), per_piece=10 * rng.randint(1, 4))
        | {"transfer": rng.choice([2, 4, 99]), "lag": rng.choice([0, 0, 90])}
        | {"wait": rng.choice([0, 0, 200])}
        for job, steps in (("A", 2), ("B", 2), ("C", 1))
        for step in range(steps)
        for machine in rng.sample(MACHINES[:2], rng.choice([1, 1, 2]))
    ]
    return read(
        operations,
        jobs=[
            {"job": job, "release": 60 * rng.randint(0, 9), "due": 600 + 100 * rng.randint(0, 9)}
            | {"weight": rng.randint(1, 3), "quantity": rng.choice([4, 6])}
            for job in "ABC"
        ],
        machines=[{"machine": "M0", "capacity": 1}, {"machine": "M1", "capacity": 1 + seed % 2}],
        shifts=[shift("Mon-Fri", "06:00", "14:00"), shift("Mon-Sat", "22:00", "10:00", "M0")][
            : rng.randint(0, 2)
        ],
        objective=OBJECTIVES[seed % 3],
    )
