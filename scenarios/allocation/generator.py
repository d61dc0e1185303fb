"""Synthetic networks: customers and warehouses on a map, joined by fast and slow carriers."""

from typing import Any

import numpy as np

from scenarios.scenario import Contents, Scenario

MAP_KILOMETRES = 200
TOWN_KILOMETRES = 22


def generate(
    customers: int = 200,
    warehouses: int = 12,
    *,
    seed: int = 0,
    utilisation: float = 0.85,
    rise: float = 0.0,
    opening_cost: float = 0.0,
    lanes_each: int | None = None,
    times: bool = True,
    name: str = "synthetic",
    **settings: Any,
) -> Scenario:
    """A synthetic scenario whose demand is `utilisation` of all capacity.

    Each warehouse is larger than the one before by the share `rise`. `opening_cost` is the mean
    over the warehouses. With `lanes_each`, a customer has lanes to only so many of the nearest.
    """
    rng = np.random.default_rng(seed)
    sites = rng.uniform(0, MAP_KILOMETRES, (warehouses, 2))
    # Towns of unequal size lie apart from the warehouses, so that some are wanted far more.
    towns = rng.uniform(0, MAP_KILOMETRES, (2 * warehouses, 2))
    town = rng.choice(len(towns), customers, p=rng.dirichlet(np.full(len(towns), 2.0)))
    homes = rng.normal(towns[town], TOWN_KILOMETRES)
    kilometres = np.linalg.norm(homes[:, None] - sites, axis=2)
    demand = np.ceil(rng.gamma(3, 30, customers))
    size = (1 + rise) ** np.arange(warehouses)
    capacity = np.ceil(size / size.sum() * demand.sum() / utilisation)
    opening = np.round(opening_cost * size / size.mean() * rng.uniform(0.7, 1.3, warehouses))
    # A faster carrier charges more, which sets the two objectives against each other.
    haste = rng.lognormal(0, 0.25, kilometres.shape)
    cost = np.round((1.5 + 0.025 * kilometres) * haste, 2)
    time = np.round((30 + kilometres) / haste, 1)

    depots = [f"W{j + 1:0{len(str(warehouses))}}" for j in range(warehouses)]
    buyers = [f"C{i + 1:0{len(str(customers))}}" for i in range(customers)]
    nearest = np.sort(np.argsort(kilometres, axis=1)[:, :lanes_each], axis=1)
    tables = {
        "customers": [
            {"customer": buyer, "demand": float(demand[i])} for i, buyer in enumerate(buyers)
        ],
        "warehouses": [
            {"warehouse": depot, "capacity": float(capacity[j]), "opening_cost": float(opening[j])}
            for j, depot in enumerate(depots)
        ],
        "lanes": [
            {"customer": buyer, "warehouse": depots[j], "cost": float(cost[i, j])}
            | ({"time": float(time[i, j])} if times else {})
            for i, buyer in enumerate(buyers)
            for j in nearest[i]
        ],
    }
    return from_tables(tables, name, **settings)


def from_tables(tables: Contents, name: str, **settings: Any) -> Scenario:
    """The allocation scenario with these tables and settings."""
    from scenarios.files.reader import read_scenario

    return read_scenario(tables | {"settings": {"kind": "allocation", **settings}}, name=name)
