"""Small warehouses, written as tuples."""

from random import Random

from scenarios.files.contents import contents_of
from scenarios.files.reader import read_scenario
from scenarios.warehouse.schema import SCHEMA
from twin.chance import Chance
from twin.warehouse.model import WarehouseTwin

COLUMNS = {table.name: table.names for table in SCHEMA.all_tables}
SIMPLE = {
    "kind": "warehouse",
    "arrival_minutes": 5,
    "departure_minutes": 3,
    "stock_pallet_minutes": 4,
    "line_pallet_minutes": 1,
    "units_per_pallet": 10,
    "variability": 0,
}
DETERMINISTIC = {"variability": 0, "mtbf_minutes": 0, "forklifts": None}
TWO_DOCKS = [("D1", "truck"), ("D2", "truck")]


def contents(**given):
    """Tables as lists of tuples in the order of their columns; other keywords are settings."""
    given = SIMPLE | {"docks": [("D1", "truck")], "production": []} | given
    tables = {
        name: [
            dict.fromkeys(COLUMNS[name]) | dict(zip(COLUMNS[name], row, strict=False))
            for row in rows
        ]
        for name, rows in given.items()
        if name in COLUMNS
    }
    settings = {k: v for k, v in given.items() if k not in COLUMNS and v is not None}
    return tables | {"settings": settings}


def warehouse(**given):
    return read_scenario(contents(**given))


def calling(*orders):
    return [dict.fromkeys(SCHEMA.plan.names) | {"order": order} for order in orders]


def as_listed(scenario):
    return calling(*dict.fromkeys(row["order"] for row in scenario.rows("orders")))


def shuffled(scenario, seed):
    plan = as_listed(scenario)
    Random(seed).shuffle(plan)
    return plan


def run_twin(scenario, plan=None, replication=0):
    """The log and the outcome of one run."""
    twin, plan = WarehouseTwin(scenario), plan or as_listed(scenario)
    log = twin.run(plan, Chance(replication=replication))
    return log, twin.measure(plan, log)


def stays(log):
    return {e.subject: (e.resource, e.start, e.end) for e in log if e.activity == "docked"}


def timetable(scenario, plan):
    """The plan with the docks and times of a run of the twin."""
    found = stays(run_twin(scenario, plan)[0])
    return [
        row
        | {"position": n}
        | dict(zip(("dock", "start", "end"), found[row["order"]], strict=True))
        for n, row in enumerate(plan, 1)
    ]


def replanned(scenario, plan, now, pinned=()):
    """The scenario at `now`, when all has gone by the timetable `plan` until then."""
    tables = contents_of(scenario)
    tables["settings"]["now"] = now
    tables["previous"] = [row | {"pinned": row["order"] in pinned} for row in plan]
    tables["progress"] = [
        row | {"end": row["end"] if row["end"] <= now else None}
        for row in plan
        if row["start"] < now
    ]
    return read_scenario(tables)


def odd_warehouse(seed, **settings):
    """Fractions, zero times, shortages, surpluses and stops, all at once."""
    rng = Random(seed)

    def some(most):
        return rng.choice((0, rng.randint(1, most), round(rng.uniform(0, most), 3)))

    orders = []
    for n in range(rng.randint(1, 8)):
        mode, release, due = rng.choice(("truck", "rail")), some(60), 60 + some(100)
        for _ in range(rng.randint(1, 3)):
            orders.append((f"O{n}", mode, rng.choice("XYZ"), some(45), release, due))
    production = []
    for line in ("L1", "L2"):
        end = 0
        for _ in range(rng.randint(1, 3)):
            start = end + some(20)
            end = start + some(60)
            production.append((line, rng.choice("XYZ"), start, end, some(90)))
    stops = [(rng.choice(("L1", "L2", "D1", "R1")), some(80)) for _ in range(3)]
    return warehouse(
        orders=orders,
        production=production,
        docks=[*TWO_DOCKS, ("R1", "rail")],
        stock=[(product, some(50)) for product in "XY"],
        products=[("X", 7.5), ("Y", 12)],
        downtime=[(name, start, start + some(30)) for name, start in stops],
        **{"arrival_minutes": some(9), "line_pallet_minutes": some(3)} | settings,
    )
