"""Chains for tests: one that can be worked by hand, parts of the example, and odd random ones."""

from random import Random

from scenarios.chain.poultry import poultry_chain
from scenarios.chain.stages import EMPTY_ROW, STAGES
from scenarios.files.reader import read_scenario
from twin.chain.plant import by_stage
from twin.chain.twin import ChainTwin
from twin.chance import Chance
from twinloop.kinds import kind_of

KIND = kind_of("chain")
QUICK = {"evaluations": 300, "replications": 2, "workers": 1}
RUNS = [
    *(STAGES[first:last] for first in range(4) for last in range(first + 2, 6)),
    ("warehouse", "delivery"),
    ("catching", "jobshop", "warehouse", "delivery"),
]


def rows(names, *values):
    return [dict(zip(names.split(), row, strict=True)) for row in values]


def by_hand(**settings):
    """Two flocks, each one load, one job and one order. Nothing is random.

    load  caught   at factory  intake    job  runs     order  docks, leaves  arrives  latest
    a     30-50    80          100-120   JA   120-140  SA     0, 144         174      180
    b     120-140  170         170-190   JB   190-210  SB     144, 214       244      250

    A job makes two pallets, and each is lifted in a minute. Leaving a dock takes three.
    """
    squad = (0, 200, 0, 100, 600)
    return {
        "catching_orders": rows(
            "order farm factory modules", ("A", "FA", "P", 20), ("B", "FB", "P", 20)
        ),
        "catching_farms": rows("farm", ("FA",), ("FB",)),
        "catching_factories": rows(
            "factory opens closes modules_per_hour max_wait_minutes opening_loads",
            ("P", 100, 600, 60, 120, 1),
        ),
        "catching_squads": rows(
            "squad base earliest_start latest_start min_modules max_modules max_shift_minutes",
            ("Q1", "P", *squad),
            ("Q2", "P", *squad),
        ),
        "catching_lorries": rows("lorry base capacity", ("L1", "P", 20), ("L2", "P", 20)),
        "catching_drivers": rows("driver base", ("V1", "P"), ("V2", "P")),
        "catching_roads": rows("from to minutes", ("P", "FA", 30), ("P", "FB", 30)),
        "feeds": rows("job order modules", ("JA", "A", 20), ("JB", "B", 20)),
        "jobshop_operations": rows(
            "job step machine duration", ("JA", 1, "M", 20), ("JB", 1, "M", 20)
        ),
        "outputs": rows("job product quantity", ("JA", "wings", 20), ("JB", "legs", 20)),
        "warehouse_orders": rows(
            "order mode product quantity", ("SA", "van", "wings", 20), ("SB", "van", "legs", 20)
        ),
        "warehouse_docks": rows("dock mode", ("D", "van")),
        "delivery_orders": [
            row
            | {"production": 0, "travel": 30, "unload": 10, "return": 30, "earliest": 0}
            | {"value": 100, "early_penalty": 0, "late_penalty": 0.5}
            for row in rows("order ideal latest", ("SA", 174, 180), ("SB", 244, 250))
        ],
        "settings": {
            "kind": "chain",
            "variability": 0,
            "catching": {"catch_minutes_per_module": 1},
            "warehouse": {"units_per_pallet": 10, "line_pallet_minutes": 1, "departure_minutes": 3},
            "delivery": {"vehicles": 2},
            **settings,
        },
    }


def hand_plan():
    loads = rows(
        "item order modules resource lorry driver start",
        ("a", "A", 20, "Q1", "L1", "V1", 30),
        ("b", "B", 20, "Q2", "L2", "V2", 120),
    )
    parts = {
        "catching": loads,
        "jobshop": rows("item step resource", ("JA", 1, "M"), ("JB", 1, "M")),
        "warehouse": rows("item", ("SA",), ("SB",)),
        "delivery": rows("item", ("SA",), ("SB",)),
    }
    return [EMPTY_ROW | row | {"stage": stage} for stage, own in parts.items() for row in own]


def part_of(stages, **settings):
    """The poultry example, cut down to these stages."""
    whole = poultry_chain()
    kept = {name: table for name, table in whole.items() if name.split("_")[0] in stages}
    if "catching" in stages and "jobshop" in stages:
        kept["feeds"] = whole["feeds"]
    if "jobshop" in stages and "warehouse" in stages:
        kept["outputs"] = whole["outputs"]
    elif "jobshop" in stages:
        dues = enumerate(row["job"] for row in whole["outputs"])
        kept["jobshop_jobs"] = [{"job": job, "due": 480 + 25 * place} for place, job in dues]
    elif "warehouse" in stages:
        kept["warehouse_production"] = [
            row | {"line": f"P{n % 2}", "start": 400 + 25 * n, "end": 445 + 25 * n}
            for n, row in enumerate(whole["outputs"])
        ]
    return read_scenario(kept | {"settings": whole["settings"] | settings})


def odd_chain(seed, **settings):
    """Lines, docks and deliveries, with zero durations, part pallets, stops and shortages."""
    rng = Random(seed)
    jobs, orders = [f"J{n}" for n in range(rng.randint(1, 5))], range(rng.randint(1, 5))

    def minutes():
        return rng.choice((0, 7.5, 20, 33.3))

    contents = {
        "jobshop_operations": [
            {
                "job": job,
                "step": step,
                "machine": machine,
                "duration": minutes(),
                "family": rng.choice("xy"),
            }
            for job in jobs
            for step in range(rng.randint(1, 2))
            for machine in rng.sample(["M1", "M2"], rng.randint(1, 2))
        ],
        "jobshop_setups": rows("from to duration", ("x", "y", minutes())),
        "outputs": [
            {"job": job, "product": rng.choice("pq"), "quantity": rng.choice((4, 10, 35.5))}
            for job in jobs
        ],
        "warehouse_orders": [
            {
                "order": f"S{n}",
                "mode": "van",
                "product": product,
                "quantity": rng.choice((3, 10, 21)),
                "due": 60.25,
            }
            for n in orders
            for product in rng.sample("pqr", rng.randint(1, 2))
        ],
        "warehouse_docks": [{"dock": f"D{n}", "mode": "van"} for n in range(rng.randint(1, 2))],
        "warehouse_stock": rows("product quantity", ("r", 25), ("p", rng.choice((0, 12)))),
        "delivery_orders": [
            {
                "order": f"S{n}",
                "production": rng.choice((0, 0, 6)),
                "travel": minutes(),
                "unload": 4.7,
            }
            | {"return": minutes(), "earliest": 50, "ideal": 80, "latest": 110.25, "value": 40}
            | {"early_penalty": 0.1, "late_penalty": 1}
            for n in orders
            if n == 0 or rng.random() < 0.7
        ],
        "settings": {
            "kind": "chain",
            "jobshop": {"resumable": rng.random() < 0.5},
            "warehouse": {"units_per_pallet": 10, "stock_pallet_minutes": 4.1},
            "delivery": {"vehicles": rng.randint(1, 2)},
            **settings,
        },
    }
    machine = contents["jobshop_operations"][0]["machine"]
    contents["jobshop_downtime"] = [{"resource": machine, "start": 11, "end": 26}]
    return read_scenario(contents)


def logs_of(scenario, plan, day=0, **options):
    return by_stage(ChainTwin(scenario, **options).run(plan, Chance(0, "test", day)))


def of_stage(plan, stage):
    return {row["item"]: row for row in plan if row["stage"] == stage}
