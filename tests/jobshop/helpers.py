"""Small shops, and an enumeration that shares no code with the product."""

import itertools
from random import Random

from optimizer.jobshop.coarse import CoarseShop
from optimizer.jobshop.methods import METHODS
from optimizer.search.context import Search
from scenarios.files.reader import read_scenario
from twin.chance import Chance
from twin.jobshop.twin import ShopTwin

COLUMNS = {
    "operations": ("job", "step", "machine", "duration", "family", "tool"),
    "jobs": ("job", "release", "due", "weight"),
    "setups": ("from", "to", "duration", "machine"),
    "tools": ("tool", "copies"),
    "downtime": ("resource", "start", "end"),
    "plan": ("job", "step", "machine", "start", "end"),
    "progress": ("job", "step", "machine", "start", "end"),
    "previous": ("job", "step", "machine", "start", "end", "pinned"),
}
OBJECTIVES = ("tardiness", "makespan", "earliness_tardiness")


def rows(table, tuples):
    return [dict(itertools.zip_longest(COLUMNS[table], row)) for row in tuples]


def contents(operations, **more):
    """Tables as tuples; any other argument is a setting. Nothing is random unless it is set."""
    tables = {name: rows(name, more.pop(name)) for name in list(more) if name in COLUMNS}
    settings = {"kind": "jobshop", "variability": 0, **more}
    return {"operations": rows("operations", operations), **tables, "settings": settings}


def shop(operations, **more):
    return read_scenario(contents(operations, **more))


def spans(plan):
    return {(row["job"], row["step"]): (row["start"], row["end"]) for row in plan}


def twin_spans(scenario, plan):
    details = ShopTwin(scenario).outcome(plan, Chance()).details
    return {key: (start, details["end"][key]) for key, start in details["start"].items()}


def search(scenario, method="auto", evaluations=4000, **options):
    coarse = CoarseShop(scenario)
    return coarse, METHODS[method].search(coarse, Search(evaluations=evaluations, **options))


def odd_shop(seed, jobs=6, steps=3, machines=3, whole=False, **settings):
    """Every feature at random. Unless `whole`, there are fractions and work of no length."""
    rng = Random(seed)

    def minutes(low, high):
        if whole:
            return rng.randint(low, high)
        return rng.choice(
            [0, rng.randint(low, high), rng.uniform(low, high), rng.randint(low, high)]
        )

    names = [f"M{number}" for number in range(rng.randint(1, machines))]
    operations = []
    for job in range(jobs):
        for step in range(rng.randint(1, steps)):
            marks = rng.choice(["a", "b", "c", None]), rng.choice(["T", "U", None])
            able = rng.sample(names, rng.randint(1, min(2, len(names))))
            operations += [(f"J{job}", step, machine, minutes(1, 9), *marks) for machine in able]
    resources = sorted({name for row in operations for name in (row[2], row[5]) if name})
    stops = [(rng.choice(resources), minutes(0, 40)) for _ in range(rng.randint(0, 4))]
    pairs = itertools.product([None, "a", "b", "c"], "abc", [None, operations[0][2]])
    return shop(
        operations,
        jobs=[
            (f"J{j}", minutes(0, 10), rng.randint(5, 35), rng.randint(0, 3)) for j in range(jobs)
        ],
        setups=[(a, b, minutes(1, 6), machine) for a, b, machine in pairs if rng.random() < 0.5],
        tools=[("T", 1), ("U", rng.randint(1, 2))],
        downtime=[(name, start, start + minutes(1, 8)) for name, start in stops],
        **{"resumable": rng.random() < 0.5, "objective": OBJECTIVES[seed % 3]} | settings,
    )


def plain_shop(seed, jobs, steps, machines, alternatives=1):
    rng = Random(seed)
    operations = [
        (f"J{job}", step, f"M{machine}", rng.randint(1, 20))
        for job in range(jobs)
        for step in range(steps)
        for machine in rng.sample(range(machines), alternatives)
    ]
    return shop(operations)


def one_machine(seed, size):
    rng = Random(seed)
    jobs = [f"J{job}" for job in range(size)]
    return shop(
        [(job, 1, "M", rng.randint(5, 20), job) for job in jobs],
        jobs=[(job, 0, rng.randint(0, 12 * size), rng.randint(0, 9)) for job in jobs],
        setups=[(a, b, rng.randint(0, 12)) for a in [None, *jobs] for b in jobs if a != b],
    )


def enumerated_optimum(scenario):
    """The least makespan or tardiness of any order and machines, a whole minute at a time."""
    routes = {}
    for row in scenario.rows("operations"):
        routes.setdefault(row["job"], {}).setdefault(row["step"], []).append(row)
    turns = [job for job, route in routes.items() for _ in route]
    values = []
    for order in set(itertools.permutations(turns)):
        steps = {job: iter(route.values()) for job, route in routes.items()}
        for ways in itertools.product(*(next(steps[job]) for job in order)):
            values.append(_value(scenario, _ends(scenario, ways)))
    return min(values)


def _value(scenario, ends):
    if scenario.settings.objective == "makespan" or not scenario.rows("jobs"):
        return max(ends.values())
    return sum(
        row["weight"] * max(0, ends[row["job"]] - row["due"]) for row in scenario.rows("jobs")
    )


def _ends(scenario, ways):
    setups = {(r["machine"], r["from"], r["to"]): r["duration"] for r in scenario.rows("setups")}
    copies = {row["tool"]: [0] * row["copies"] for row in scenario.rows("tools")}
    ready = {row["job"]: row["release"] for row in scenario.rows("jobs")}
    free, family = {}, {}
    for way in ways:
        machine, pair = way["machine"], (family.get(way["machine"]), way["family"])
        setup = setups.get((machine, *pair), setups.get((None, *pair), 0))
        tool = copies.get(way["tool"], [0])
        start = max(_work(scenario, [machine], free.get(machine, 0), setup), min(tool))
        start = max(start, ready.get(way["job"], 0))
        end = _work(scenario, [machine, way["tool"]], start, way["duration"])
        ready[way["job"]] = free[machine] = tool[tool.index(min(tool))] = end
        family[machine] = way["family"] or ""
    return ready


def _work(scenario, resources, now, minutes):
    stops, done = [row for row in scenario.rows("downtime") if row["resource"] in resources], 0
    if not stops:
        return now + minutes
    while done < minutes:
        if not any(stop["start"] <= now < stop["end"] for stop in stops):
            done += 1
        elif not scenario.settings.resumable:
            done = 0
        now += 1
    return now
