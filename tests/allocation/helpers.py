"""Small scenarios, and their answers by enumeration."""

import itertools

import numpy as np

from optimizer.allocation.coarse import AllocationCoarse
from optimizer.allocation.methods import METHODS
from optimizer.search.context import Search
from scenarios.allocation.generator import from_tables


def build(demand, capacity, lanes, opening=None, **settings):
    """`lanes` maps "customer warehouse" to cost, or to (cost, time) or (cost, time, usage)."""
    rows = [
        dict(zip(("customer", "warehouse"), key.split(), strict=True))
        | dict(zip(("cost", "time", "usage"), np.atleast_1d(figures).tolist(), strict=False))
        for key, figures in lanes.items()
    ]
    tables = {
        "customers": [{"customer": name, "demand": units} for name, units in demand.items()],
        "warehouses": [
            {"warehouse": name, "capacity": units, "opening_cost": (opening or {}).get(name, 0)}
            for name, units in capacity.items()
        ],
        "lanes": rows,
    }
    return from_tables(tables, "test", **settings)


def rows(*texts):
    """A plan from "customer warehouse [quantity]"."""
    words = [[*text.split(), None] for text in texts]
    return [{"customer": w[0], "warehouse": w[1], "quantity": w[2] and float(w[2])} for w in words]


def odd_scenario(seed, timed=True, **settings):
    """Up to 7 customers, with missing lanes, zeros, fractions, and often too little room."""
    rng = np.random.default_rng(seed)
    customers, warehouses = int(rng.integers(1, 8)), int(rng.integers(1, 5))
    demand = {f"c{i}": float(rng.choice([0, 1, 2.5, 4, 7.25, 9])) for i in range(customers)}
    fair = sum(demand.values()) / warehouses
    capacity = {f"w{j}": round(fair * rng.uniform(0.8, 2.4), 1) for j in range(warehouses)}
    opening = {name: float(rng.integers(30)) for name in capacity} if seed % 2 else None
    lanes = {}
    for customer, units in demand.items():
        sure = rng.choice(list(capacity))
        for name in capacity:
            if name == sure or rng.random() < 0.8:
                usage = units * (rng.choice([0.5, 1, 1.5]) if seed % 3 == 0 else 1)
                time = rng.integers(40) / 4 if timed else 0
                lanes[f"{customer} {name}"] = (rng.integers(20) / 2, time, usage)
    return build(demand, capacity, lanes, opening, **settings)


def enumerate_plans(scenario):
    """(overload, cost, time) of every plan that splits nobody, straight from the tables."""
    demand = {row["customer"]: row["demand"] for row in scenario.rows("customers")}
    sites = {row["warehouse"]: row for row in scenario.rows("warehouses")}
    options = [[r for r in scenario.rows("lanes") if r["customer"] == name] for name in demand]
    for lanes in itertools.product(*options):
        load = {}
        for lane in lanes:
            usage = demand[lane["customer"]] if lane["usage"] is None else lane["usage"]
            load[lane["warehouse"]] = load.get(lane["warehouse"], 0) + usage
        overload = sum(max(0, units - sites[name]["capacity"]) for name, units in load.items())
        cost = sum(lane["cost"] * demand[lane["customer"]] for lane in lanes)
        cost += sum(sites[name]["opening_cost"] for name in load)
        time = sum(lane["time"] or 0 for lane in lanes)
        yield round(overload, 6), round(cost, 6), round(time, 6)


def unbeaten(figures):
    front = []
    for cost, time in sorted(figures):
        if not front or time < front[-1][1]:
            front.append((cost, time))
    return front


def true_front(scenario):
    return unbeaten((c, t) for overload, c, t in enumerate_plans(scenario) if overload == 0)


def search(scenario, method="auto", evaluations=20_000, **options):
    coarse = AllocationCoarse(scenario)
    return coarse, METHODS[method].search(coarse, Search(evaluations=evaluations, **options))


def figures(coarse, plans):
    return [(round(m["cost"], 6), round(m["time"], 6)) for m in map(coarse.nominal, plans)]
