"""A synthetic day of a poultry plant, with every stage from the farms to the customers."""

import math
import random
from itertools import pairwise, permutations

from scenarios.chain.brewery import even_runs
from scenarios.scenario import Contents
from scenarios.tables import Row

PLANT, OTHER_SITES = "Northfield", ("Eastport", "Westmoor")
OPENS, MODULES_PER_HOUR = 6 * 60, 50
# The birds of each product, and its minutes a module on each cutting line.
PRODUCTS = {
    "Whole birds": ("broiler", {"Cut 1": 1.6, "Cut 2": 2.0}),
    "Drumsticks": ("broiler", {"Cut 1": 2.0, "Cut 2": 2.0}),
    "Wings": ("broiler", {"Cut 1": 2.0, "Cut 2": 2.2}),
    "Roasters": ("roaster", {"Cut 1": 1.6, "Cut 2": 1.8}),
    "Fillets": ("heavy", {"Cut 2": 2.2}),
}
FLOCKS = (("broiler", 88), ("roaster", 66), ("broiler", 66), ("heavy", 66), ("broiler", 66))
PACKERS, PACK_MINUTES = ("Pack 1", "Pack 2"), 1.8
JOB_MODULES, CRATES_A_MODULE, CRATES_A_PALLET = 22, 30, 40
STOCK_PALLETS = 10
CUSTOMERS, ORDERS_EACH, ORDER_PALLETS = 18, 2, 12
FIRST_WINDOW, LAST_WINDOW, WINDOW = 8 * 60, 16 * 60, 60


def poultry_chain(seed: int = 0) -> Contents:
    """A poultry plant with all five stages. `seed` decides its roads, customers and orders."""
    rng = random.Random(f"poultry chain {seed}")
    lines = _lines()
    made = dict.fromkeys(PRODUCTS, float(STOCK_PALLETS * CRATES_A_PALLET))
    for row in lines["outputs"]:
        made[row["product"]] += row["quantity"]
    network = _network(rng)
    settings = {
        "kind": "chain",
        "start": "00:00",
        "site": PLANT,
        "mtbf_minutes": 1500,
        "mttr_minutes": 25,
        "jobshop": {"mtbf_minutes": 400, "mttr_minutes": 15},
        "warehouse": {"forklifts": 3, "stock_pallet_minutes": 2.5, "arrival_minutes": 10},
        "allocation": {"demand_variability": 0.03, "headroom": 0.05},
        "delivery": {"vehicles": 10},
    }
    return {**_farms(rng), **lines, **_sales(rng, made, network), **network, "settings": settings}


def _farms(rng: random.Random) -> Contents:
    farms = [f"Farm {letter}" for letter in "ABCDE"]
    work = 60 * sum(modules for _, modules in FLOCKS) // MODULES_PER_HOUR
    factory = {"factory": PLANT, "opens": OPENS, "closes": OPENS + work + 150, "opening_loads": 2}
    squad = {"base": PLANT, "min_modules": 40, "max_modules": 110, "max_shift_minutes": 540}
    roads = [{"from": PLANT, "to": farm, "minutes": rng.randint(15, 40)} for farm in farms]
    roads += [{"from": a, "to": b, "minutes": 20} for a, b in pairwise(farms)]
    return {
        "catching_orders": [
            {"order": f"Flock {farm[-1]}", "farm": farm, "factory": PLANT}
            | {"modules": modules, "bird_type": bird}
            for farm, (bird, modules) in zip(farms, FLOCKS, strict=True)
        ],
        "catching_farms": [{"farm": farm} for farm in farms],
        "catching_factories": [
            factory | {"modules_per_hour": MODULES_PER_HOUR, "max_wait_minutes": 120}
        ],
        "catching_squads": [
            {"squad": f"Q{n + 1}", "earliest_start": 120 + 60 * n, "latest_start": 480 + 60 * n}
            | squad
            for n in range(5)
        ],
        "catching_lorries": [
            {"lorry": f"L{n}", "base": PLANT, "capacity": 22} for n in range(1, 8)
        ],
        "catching_drivers": [{"driver": f"Driver {n}", "base": PLANT} for n in range(1, 9)],
        "catching_roads": roads,
    }


def _lines() -> Contents:
    """A job cuts and then packs a lorry load. The products of a type of bird take turns."""
    operations, feeds, outputs = [], [], []
    turns = dict.fromkeys(PRODUCTS, 0)
    for letter, (bird, flock) in zip("ABCDE", FLOCKS, strict=True):
        for modules in even_runs(flock, JOB_MODULES):
            product = min((p for p in PRODUCTS if PRODUCTS[p][0] == bird), key=turns.__getitem__)
            turns[product] += 1
            job = f"{product} {turns[product]}"
            ways = [(1, *way) for way in PRODUCTS[product][1].items()]
            ways += [(2, packer, PACK_MINUTES) for packer in PACKERS]
            operations += [
                {"job": job, "step": step, "machine": machine}
                | {"duration": round(pace * modules), "family": product}
                for step, machine, pace in ways
            ]
            feeds.append({"job": job, "order": f"Flock {letter}", "modules": modules})
            outputs.append({"job": job, "product": product, "quantity": modules * CRATES_A_MODULE})
    setups = [
        {"from": a, "to": b, "duration": 8 if PRODUCTS[a][0] == PRODUCTS[b][0] else 15}
        for a, b in permutations(PRODUCTS, 2)
    ]
    links = {"feeds": feeds, "outputs": outputs}
    return {"jobshop_operations": operations, "jobshop_setups": setups, **links}


def _network(rng: random.Random) -> Contents:
    """Places are in minutes from the plant, which has room for two customers in three."""
    sites = dict(zip((PLANT, *OTHER_SITES), ((0, 0), (70, 20), (-60, -35)), strict=True))
    demand = ORDERS_EACH * ORDER_PALLETS * CRATES_A_PALLET
    customers, lanes = [], []
    for number in range(1, CUSTOMERS + 1):
        name, place = f"Customer {number:02d}", (rng.uniform(-55, 55), rng.uniform(-40, 40))
        customers.append({"customer": name, "demand": demand})
        for site, position in sites.items():
            minutes = round(10 + math.dist(place, position))
            cost = round(0.004 * minutes, 3)
            lanes.append({"customer": name, "warehouse": site, "cost": cost, "time": minutes})
    shares = (2 / 3, 1 / 6, 1 / 6)
    return {
        "allocation_customers": customers,
        "allocation_warehouses": [
            {"warehouse": site, "capacity": round(1.06 * share * CUSTOMERS * demand)}
            for site, share in zip(sites, shares, strict=True)
        ],
        "allocation_lanes": lanes,
    }


def _sales(rng: random.Random, made: dict[str, float], network: Contents) -> Contents:
    """Each order takes two or three products, about in the proportions in which they are made."""
    lanes = [lane for lane in network["allocation_lanes"] if lane["warehouse"] == PLANT]
    wanted = dict.fromkeys(made, 0.0)
    lines: list[Row] = []
    trips: list[Row] = []
    for lane in lanes:
        for part in range(ORDERS_EACH):
            order = {"order": f"SO-{len(trips) + 1:02d}", "customer": lane["customer"]}
            behind = sorted(made, key=lambda p: wanted[p] / made[p] + rng.uniform(0, 0.25))
            chosen = behind[: rng.choice((2, 2, 3))]
            for place, product in enumerate(chosen):
                crates = (ORDER_PALLETS + place) // len(chosen) * CRATES_A_PALLET
                wanted[product] += crates
                line = {"product": product, "quantity": crates}
                lines.append(order | line | {"mode": "lorry", "release": OPENS})
            share = (part + rng.random()) / ORDERS_EACH
            opens = 30 * round((FIRST_WINDOW + share * (LAST_WINDOW - FIRST_WINDOW)) / 30)
            trips.append(
                order
                | {"production": 0, "travel": lane["time"], "unload": 20, "return": lane["time"]}
                | {"earliest": opens, "ideal": opens + WINDOW // 2, "latest": opens + WINDOW}
                | {"value": 600, "early_penalty": 0, "late_penalty": 0.2}
            )
    return {
        "warehouse_orders": lines,
        "warehouse_docks": [{"dock": f"D{n}", "mode": "lorry"} for n in range(1, 5)],
        "warehouse_stock": [
            {"product": p, "quantity": STOCK_PALLETS * CRATES_A_PALLET} for p in made
        ],
        "warehouse_products": [{"product": p, "units_per_pallet": CRATES_A_PALLET} for p in made],
        "delivery_orders": trips,
    }
