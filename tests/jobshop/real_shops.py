"""Small shops that are drawn at random with every rule, and random plans for them."""

from random import Random

from scenarios.files.contents import contents_of
from scenarios.files.reader import read_scenario
from scenarios.jobshop.problem import ShopProblem
from scenarios.jobshop.state import ShopState
from scenarios.jobshop.timetable import timetable

RULES = {"people", "shifts", "downtime", "links", "parallel", "outside", "tools", "batches"}
RULES |= {"lags", "setups", "capacity", "routings"}
OBJECTIVES = ("tardiness", "makespan", "flow_time", "earliness_tardiness")
PEOPLE = {"Ann": ("cut", "weld"), "Bob": ("cut",), "Cy": ("weld", "fit"), "Di": ("fit", "cut")}
# Any two of these share at least four hours in a row on some day, so all work can be done.
HOURS = (
    ("Mon-Fri", "06:00", "14:00"),
    ("Mon-Fri", "08:00", "16:30"),
    ("daily", "09:00", "22:00"),
    ("Mon-Thu", "07:00", "01:00"),
)


def real_shop(seed, jobs=5, steps=3, rules=RULES, **settings):
    """A scenario in which each of `rules` is likely to occur. Its times do not vary unless set."""
    return read_scenario(real_contents(seed, jobs, steps, rules, **settings))


def real_contents(seed, jobs=5, steps=3, rules=RULES, **settings):
    """The same as tables. All times are whole minutes."""
    rng = Random(seed)

    def has(rule, chance=1.0):
        return rule in rules and rng.random() < chance

    tables = {
        name: [] for name in ("operations", "routings", "jobs", "links", "shifts", "downtime")
    }
    routes = {}
    for job in (f"J{number}" for number in range(jobs)):
        rows = [row for step in range(rng.randint(1, steps)) for row in _step(rng, has, step + 1)]
        routes[job], release = sorted({row["step"] for row in rows}), rng.choice([0, 0, 400, 700])
        tables["jobs"].append(
            {"job": job, "part": f"P{job}", "quantity": rng.randint(1, 6), "release": release}
            | {"due": release + rng.randint(300, 2500), "weight": rng.randint(1, 3)}
        )
        if has("routings", 0.4):
            tables["routings"] += [{"part": f"P{job}"} | row for row in rows]
        else:
            tables["operations"] += [{"job": job} | row for row in rows]
    tables["links"] = _links(rng, routes) if has("links") else []
    tables["machines"] = [{"machine": f"M{n}", "group": "Cell" if n else None} for n in range(3)]
    tables["machines"].append({"machine": "Oven", "capacity": 2 if has("capacity") else 1})
    resources = ["M0", "M1", "Oven"]
    if has("people"):
        tables["operators"] = [{"operator": p, "skill": s} for p in PEOPLE for s in PEOPLE[p]]
        resources += ["Ann", "Bob", "Cy"]
    if has("tools"):
        tables["tools"] = [{"tool": "T", "copies": 1}, {"tool": "U", "copies": 2}]
    if has("setups"):
        pairs = [(a, b) for a in (None, "a", "b") for b in "ab" if a != b]
        tables["setups"] = [{"from": a, "to": b, "duration": rng.randint(5, 30)} for a, b in pairs]
    for name in [None, *resources]:
        if has("shifts", 0.5):
            days, start, end = rng.choice(HOURS)
            tables["shifts"].append({"resource": name, "days": days, "start": start, "end": end})
    for name in [None, *resources, *["fit"] * has("people"), *["T"] * has("tools")]:
        if has("downtime", 0.25):
            start = rng.randint(300, 2400)
            stop = {"resource": name, "start": start, "end": start + rng.randint(20, 400)}
            tables["downtime"].append(stop)
    usual = {"kind": "jobshop", "variability": 0, "same_step": "parallel"}
    usual |= {"resumable": rng.random() < 0.5, "objective": OBJECTIVES[seed % 4]}
    return {name: rows for name, rows in tables.items() if rows} | {"settings": usual | settings}


def _step(rng, has, step):
    """The rows of one step: one operation or two, each with one row or with alternatives."""
    rows = []
    for label in ("left", "right") if has("parallel", 0.25) else (None,):
        row = {"step": step, "operation": label, "duration": rng.randint(10, 120)}
        row["machine"] = None if has("outside", 0.15) else rng.choice(["M0", "M1", "Cell", "Oven"])
        if has("people", 0.7 if row["machine"] else 0.3):
            row["operator"] = rng.choice(["cut", "weld", "fit", "Ann", "Bob, Cy"])
        if has("tools", 0.4):
            row["tool"] = rng.choice(["T", "U", "T, U"])
        if has("batches", 0.4):
            row |= {"per_piece": rng.randint(1, 12), "transfer": rng.choice([None, 1, 2])}
        if has("lags", 0.25):
            row[rng.choice(["lag", "lag", "wait"])] = rng.randint(5, 200)
        if has("setups", 0.6):
            row |= {"family": rng.choice("ab"), "setup": rng.choice([0, 0, 10])}
        if has("shifts", 0.15):
            row["resumable"] = False
        rows.append(row)
        if has("outside", 0.04):
            row |= {"duration": 0, "per_piece": None}
        elif row.get("operator") in ("cut", "fit") and rng.random() < 0.4:
            rows.append(row | {"operator": "Di", "duration": rng.randint(10, 120)})
        elif row["machine"] == "M0" and rng.random() < 0.4:
            other = None if has("outside", 0.3) else "M2"
            rows.append(row | {"machine": other, "duration": rng.randint(10, 120)})
    return rows


def _links(rng, routes):
    """Links follow one random order of all steps, so that they go both ways but in no circle."""
    turns = [job for job, steps in routes.items() for _ in steps]
    rng.shuffle(turns)
    left = {job: iter(steps) for job, steps in routes.items()}
    order = [(job, next(left[job])) for job in turns]
    links = {}
    for _ in range(len(routes) - 1):
        (first, after_step), (job, step) = (
            order[i] for i in sorted(rng.sample(range(len(order)), 2))
        )
        if first != job:
            named = None if after_step == routes[first][-1] else after_step
            links[job, step, first, named] = None
    return [
        dict(zip(("job", "step", "after_job", "after_step"), row, strict=True)) for row in links
    ]


def random_plan(scenario, seed, timed=True):
    """Random machines, people and order, with the times of the plain-Python timetable or none."""
    rng, problem = Random(seed), ShopProblem(scenario)
    state = ShopState(scenario, problem)
    plan = [problem.row(key, p.option, p.start, p.end) for key, p in state.started.items()]
    rows = [
        problem.row(key, rng.choice(rng.choice(state.open_options(key)).staffed()), None, None)
        for key in rng.sample(state.pending, len(state.pending))
    ]
    if timed:
        rows = [problem.row(s.key, s.option, s.start, s.end) for s in timetable(state, rows)]
    return plan + rows


def spans(scenario, plan):
    """Each operation's start and end, by its key."""
    key_of = ShopProblem(scenario).key_of
    return {key_of(row): (row["start"], row["end"]) for row in plan}


def replanned(scenario, plan, now, pinned=0.0, seed=0):
    """The scenario at `now`, with all gone to plan and a share of the other rows pinned."""
    rng, contents = Random(seed), contents_of(scenario)
    started = [row for row in plan if row["start"] < now]
    contents["progress"] = [row | {"end": None} if row["end"] > now else row for row in started]
    contents["previous"] = [row | {"pinned": rng.random() < pinned} for row in plan]
    contents["settings"]["now"] = now
    return read_scenario({name: rows for name, rows in contents.items() if rows})
