"""A synthetic maker of gearboxes and pump skids, whose tables use every rule of the job shop."""

from datetime import date, timedelta
from random import Random
from typing import Any

from scenarios.scenario import Contents, Scenario
from scenarios.tables import Row

MONDAY = date(2026, 4, 27)
HOLIDAY = date(2026, 5, 1)
EARLY, DAYS, LATE = ("06:00", "14:00"), ("07:30", "16:00"), ("14:00", "22:00")

GROUPS = {
    "Saw": None,
    "Lathe 1": "Lathes",
    "Lathe 2": "Lathes",
    "Mill 1": "Mills",
    "Mill 2": "Mills",
    "Grinder": None,
    "Weld bay": None,
    "Furnace": None,
    "Paint booth": None,
    "CMM": None,
    "Bench 1": "Benches",
    "Bench 2": "Benches",
    "Test rig": None,
}
PEOPLE = {
    "Anna": (EARLY, "turning", "sawing"),
    "Ben": (EARLY, "milling", "turning"),
    "Carla": (EARLY, "welding", "sawing"),
    "Dev": (DAYS, "fitting", "inspection"),
    "Elif": (DAYS, "painting", "fitting"),
    "Farid": (DAYS, "grinding", "inspection", "milling"),
    "Greta": (LATE, "turning", "grinding"),
    "Hugo": (LATE, "milling", "sawing"),
    "Jonas": (DAYS, "turning"),
}
APPRENTICE, APPRENTICE_PACE = "Jonas", 1.4

# By part: step, operation, machine, skill, setup, minutes for the lot, minutes a piece, and more.
Step = tuple[int, str, str | None, str | None, float, float, float, Row]
ROUTINGS: dict[str, list[Step]] = {
    "Shaft": [
        (10, "Saw to length", "Saw", "sawing", 10, 0, 3, {"transfer": 10}),
        (20, "Turn", "Lathes", "turning", 30, 0, 16, {}),
        (30, "Mill keyway", "Mills", "milling", 20, 0, 6, {"tool": "Dividing head"}),
        (40, "Grind", "Grinder", "grinding", 25, 0, 9, {}),
    ],
    "Gear": [
        (10, "Turn blank", "Lathes", "turning", 25, 0, 10, {}),
        (20, "Cut teeth", "Mills", "milling", 45, 0, 18, {"tool": "Dividing head, Gear cutter"}),
        (30, "Harden outside", None, None, 0, 2 * 1440, 0, {}),
        (40, "Grind bore", "Grinder", "grinding", 20, 0, 7, {}),
    ],
    "Housing": [
        (10, "Mill faces", "Mills", "milling", 40, 0, 22, {"tool": "Tombstone"}),
        (20, "Bore", "Mill 1", "milling", 30, 0, 14, {"tool": "Tombstone, Boring head"}),
        (30, "Measure", "CMM", "inspection", 0, 30, 5, {}),
        (40, "Paint", "Paint booth", "painting", 0, 20, 5, {"family": "Blue", "lag": 720}),
    ],
    "Base frame": [
        (10, "Saw sections", "Saw", "sawing", 10, 0, 14, {}),
        (10, "Mill pads", "Mills", "milling", 20, 0, 12, {}),
        (20, "Weld", "Weld bay", "welding", 30, 0, 55, {}),
        (30, "Stress relieve", "Furnace", None, 0, 360, 0, {"resumable": False, "lag": 240}),
        (40, "Paint", "Paint booth", "painting", 0, 20, 12, {"family": "Grey", "lag": 720}),
    ],
    "Impeller": [
        (10, "Turn", "Lathes", "turning", 35, 0, 24, {}),
        (20, "Mill vanes", "Mill 2", "milling", 40, 0, 30, {}),
        (30, "Measure", "CMM", "inspection", 0, 20, 8, {}),
    ],
    "Flange": [
        (10, "Saw to length", "Saw", "sawing", 10, 0, 2, {"transfer": 20}),
        (20, "Turn", "Lathes", "turning", 25, 0, 8, {"transfer": 20}),
        (30, "Drill", "Mills", "milling", 15, 0, 3, {}),
    ],
    "Bush": [
        (10, "Turn", "Lathes", "turning", 20, 0, 5, {}),
        (20, "Grind", "Grinder", "grinding", 15, 0, 2, {}),
    ],
    "Bracket": [
        (10, "Saw to length", "Saw", "sawing", 10, 0, 2, {}),
        (20, "Weld", "Weld bay", "welding", 20, 0, 9, {}),
        (30, "Galvanise outside", None, None, 0, 3 * 1440, 0, {}),
    ],
    "Gearbox": [
        (10, "Fit shafts and gears", "Benches", "fitting", 0, 30, 20, {}),
        (20, "Close housing", "Benches", "fitting", 0, 15, 15, {"lag": 240}),
        (30, "Run in", "Test rig", "inspection", 20, 180, 0, {"resumable": False}),
    ],
    "Pump skid": [
        (10, "Mount pump", "Benches", "fitting", 0, 30, 40, {}),
        (10, "Weld pipework", "Weld bay", "welding", 20, 0, 30, {}),
        (20, "Pressure test", "Test rig", "inspection", 20, 120, 0, {"resumable": False}),
    ],
}
# For each assembly, its parts: the step that needs each, and how many pieces go into one.
BILLS = {
    "Gearbox": [("Shaft", 10, 2), ("Gear", 10, 2), ("Housing", 20, 1)],
    "Pump skid": [("Base frame", 10, 1), ("Impeller", 10, 1)],
}
# What is sold: the range of a lot, and of the working days from release to due date.
SOLD = {
    "Gearbox": ((4, 10), (6, 9)),
    "Pump skid": ((2, 6), (4, 7)),
    "Shaft": ((12, 40), (2, 5)),
    "Flange": ((30, 80), (2, 4)),
    "Bush": ((40, 100), (1, 4)),
    "Bracket": ((20, 60), (4, 6)),
}


def generate(orders: int = 40, days: int = 12, seed: int = 0, **settings: Any) -> Contents:
    """Orders are released over so many working days. An assembly brings a job for each part."""
    rng = Random(seed)
    jobs: list[Row] = []
    links = []

    def add(part: str, quantity: int, day: int, **more: Any) -> str:
        name, release = f"WO-{4101 + len(jobs)}", f"{_working_day(day)} 06:00"
        jobs.append({"job": name, "part": part, "quantity": quantity, "release": release, **more})
        return name

    sold = [list(SOLD)[number % len(SOLD)] for number in range(orders)]
    # A quarter of the orders are there from the start.
    releases = sorted(max(0, rng.randrange(-days // 3, days)) for _ in sold)
    for part, day in zip(rng.sample(sold, orders), releases, strict=True):
        lot, lead = (rng.randint(*span) for span in SOLD[part])
        made = [(add(own, lot * each, day), step) for own, step, each in BILLS.get(part, ())]
        weight = 3 if made else rng.choice((1, 1, 2))
        job = add(part, lot, day, due=f"{_working_day(day + lead)} 16:00", weight=weight)
        links += [{"job": job, "step": step, "after_job": child} for child, step in made]
    return {
        "jobs": jobs,
        "routings": [
            row for part, steps in ROUTINGS.items() for s in steps for row in _rows(part, s)
        ],
        "links": links,
        **_resources(),
        **_hours(),
        "settings": {"kind": "jobshop", "start": f"{MONDAY} 06:00", "same_step": "parallel"}
        | {"resumable": True, **settings},
    }


def machine_shop() -> Scenario:
    """The bundled example: the generator's default shop, with varied times and breakdowns."""
    from scenarios.files.reader import read_scenario

    contents = generate(seed=1, variability=0.15, mtbf_minutes=6000, mttr_minutes=90)
    return read_scenario(contents, name="machine-shop")


def _working_day(number: int) -> date:
    day = MONDAY
    for _ in range(number):
        day += timedelta(1)
        while day.weekday() > 4 or day == HOLIDAY:
            day += timedelta(1)
    return day


def _rows(part: str, step: Step) -> list[Row]:
    """The apprentice's own row goes before that of his skill, and takes longer."""
    number, operation, machine, skill, setup, duration, per_piece, more = step
    row = {"part": part, "step": number, "operation": operation, "machine": machine}
    row |= {"operator": skill, "setup": setup or None, "duration": duration or None}
    row |= {"per_piece": per_piece or None, **more}
    if skill not in PEOPLE[APPRENTICE]:
        return [row]
    return [row, row | {"operator": APPRENTICE, "per_piece": round(per_piece * APPRENTICE_PACE)}]


def _resources() -> Contents:
    copies = {"Dividing head": 1, "Gear cutter": 1, "Tombstone": 2, "Boring head": 1}
    return {
        "machines": [
            {"machine": name, "group": group, "capacity": 3 if name == "Furnace" else 1}
            for name, group in GROUPS.items()
        ],
        "operators": [
            {"operator": name, "skill": skill}
            for name, (_, *skills) in PEOPLE.items()
            for skill in skills
        ],
        "tools": [{"tool": tool, "copies": count} for tool, count in copies.items()],
        "setups": [{"machine": "Paint booth", "from": "*", "to": "*", "duration": 40}],
    }


def _hours() -> Contents:
    """Machines run two shifts, and the furnace all week. On Fridays the apprentice is at school."""
    shifts: list[tuple[str | None, ...]] = [(None, "Mon-Fri", EARLY[0], LATE[1])]
    shifts += [("Furnace", "daily", "00:00", "00:00")]
    shifts += [
        (name, "Mon-Thu" if name == APPRENTICE else "Mon-Fri", *hours)
        for name, (hours, *_) in PEOPLE.items()
    ]
    stops = [
        (None, f"{HOLIDAY} 00:00", f"{HOLIDAY + timedelta(1)} 00:00"),
        ("Greta", f"{_working_day(6)} 14:00", f"{_working_day(8)} 22:00"),  # leave
        ("inspection", f"{_working_day(10)} 07:30", f"{_working_day(10)} 12:00"),  # a course
        ("Mill 1", f"{_working_day(5)} 06:00", f"{_working_day(5)} 12:00"),  # a service
    ]
    return {
        "shifts": [dict(zip(("resource", "days", "start", "end"), s, strict=True)) for s in shifts],
        "downtime": [dict(zip(("resource", "start", "end"), s, strict=True)) for s in stops],
    }
