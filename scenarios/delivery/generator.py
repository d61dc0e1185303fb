"""Synthetic instances: the paper's, and days of a concrete plant."""

import random
from typing import Any

from scenarios.scenario import Contents
from scenarios.tables import Row

# Garcia et al.: the horizon for each number of orders, and the pairs of mixers and vehicles.
PAPER_HORIZONS = {20: 55, 25: 65, 30: 75, 40: 95}
PAPER_FLEETS = ((1, 2), (2, 2), (2, 3))
PRODUCTION_OVERLAP, DELIVERY_OVERLAP = (1.5, 1.6), (5.0, 6.0)


def contents(orders: list[Row], mixers: int, vehicles: int, **settings: Any) -> Contents:
    """The tables of a scenario with these orders, mixers and vehicles."""
    fleet = {"kind": "delivery", "plant_capacity": mixers, "vehicles": vehicles}
    return {"orders": orders, "settings": fleet | settings}


def paper_instance(orders: int, mixers: int, vehicles: int, seed: int = 0) -> Contents:
    """An instance by the recipe of Garcia et al. The orders depend on their number and the seed.

    An overlap is read as the minutes of work of all orders, over the horizon.
    """
    rng = random.Random(f"paper {orders} {seed}")
    horizon = PAPER_HORIZONS.get(orders, 15 + 2 * orders)
    productions = _durations(rng, orders, horizon, PRODUCTION_OVERLAP)
    deliveries = _durations(rng, orders, horizon, DELIVERY_OVERLAP)
    rows = []
    for number, (production, delivery) in enumerate(zip(productions, deliveries, strict=True), 1):
        width = rng.randint(1, 5) - 1
        earliest = rng.randint(1, max(1, horizon - production - delivery - width)) + production
        durations = {"production": production, "travel": 0, "unload": delivery, "return": 0}
        rows.append({"order": str(number)} | durations | _terms(rng, earliest, width))
    return contents(rows, mixers, vehicles)


def concrete_day(
    orders: int = 300, mixers: int = 2, vehicles: int = 18, seed: int = 0, hours: float = 12
) -> Contents:
    """Loads that take 4 to 10 minutes to mix, for sites 12 to 45 minutes away."""
    rng = random.Random(f"concrete {seed}")
    rows = []
    for number in range(1, orders + 1):
        production, travel, unload = rng.randint(4, 10), rng.randint(12, 45), rng.randint(10, 30)
        earliest = rng.randint(0, round(hours * 60)) + production + travel
        durations = {"production": production, "travel": travel, "unload": unload, "return": travel}
        terms = _terms(rng, earliest, rng.randint(0, 30))
        rows.append({"order": f"C{number:04d}"} | durations | terms)
    return contents(rows, mixers, vehicles)


def _terms(rng: random.Random, earliest: int, width: int) -> Row:
    return {
        "earliest": earliest,
        "ideal": earliest + rng.randint(0, width),
        "latest": earliest + width,
        "value": rng.randint(10, 100),
        "early_penalty": rng.randint(0, 2),
        "late_penalty": rng.randint(0, 2),
    }


def _durations(
    rng: random.Random, count: int, horizon: int, overlap: tuple[float, float]
) -> list[int]:
    """Whole minutes, from about half to one and a half times their mean, that give the overlap."""
    total = max(count, rng.randint(int(overlap[0] * horizon) + 1, int(overlap[1] * horizon)))
    weights = [rng.uniform(0.5, 1.5) for _ in range(count)]
    scale = (total - count) / sum(weights)
    minutes = [1 + int(weight * scale) for weight in weights]
    for index in rng.sample(range(count), total - sum(minutes)):
        minutes[index] += 1
    return minutes
