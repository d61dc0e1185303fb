"""Synthetic plants of any size.

Orders are cut from the production plan, so a good call-in order exists. They fall due in waves,
and are listed by wave and at random within it, as a planner might list them.
"""

import math
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from random import Random
from typing import Any, NamedTuple

from scenarios.faults import InputError
from scenarios.scenario import Contents, Scenario
from scenarios.tables import Row

DAY, SHIFT = 1440, 480
CHANGEOVER = 20
PALLETS_A_MINUTE = 0.22  # of one line
FROM_LINES = 0.7  # the share of pallets that is made within the plan
STOCK_ORDERS = 0.15  # the share of orders that need nothing from a line
RAIL_SHARE = 0.25
LOAD = {"truck": (18, 26), "rail": (50, 76)}  # pallets
FORKLIFT_MINUTES = 4.1  # for each pallet shipped, so that the pool is busy but copes
TIMES = ("start", "end", "release", "due")


class Lot(NamedTuple):
    """A few pallets of one run, which go to one order. `made` is when the last of them appears."""

    made: float
    product: str
    units: int


def generate(orders: int = 525, seed: int = 0, **options: Any) -> Scenario:
    """A plant as a checked scenario. The options are those of `plant_tables`."""
    from scenarios.files.reader import read_scenario

    return read_scenario(plant_tables(orders, seed, **options), name=f"plant-{orders}-{seed}")


def plant_tables(
    orders: int = 525,
    seed: int = 0,
    *,
    docks: tuple[int, int] | None = None,
    layout: bool = True,
    dated: bool = True,
    downtime: bool = True,
    from_stock: bool = False,
    start: datetime | None = None,
    **settings: Any,
) -> Contents:
    """A plant's tables and settings.

    `docks` counts those for trucks and for rail. `dated` gives orders releases and due times.
    `from_stock` puts all that is ordered in stock. With `start`, times are dates. Other keywords
    are settings.
    """
    if orders < 1:
        raise InputError("A plant needs at least one order.")
    rng = Random(seed)
    horizon = min(3 * DAY, max(SHIFT, 18 * orders))
    modes = ["rail" if rng.random() < RAIL_SHARE else "truck" for _ in range(orders)]
    loads = [rng.randint(*LOAD[mode]) for mode in modes]
    sizes = {f"P{n:03d}": rng.choice((60, 72, 84, 98)) for n in range(1, min(500, orders + 4) + 1)}
    lines = max(1, round(FROM_LINES * sum(loads) / PALLETS_A_MINUTE / horizon))
    production = _production(rng, sizes, lines, horizon, FROM_LINES * sum(loads))
    book, stock = _orders(rng, modes, loads, _lots(rng, production, sizes), sizes, horizon)
    if from_stock:
        stock += [{"product": row["product"], "quantity": row["quantity"]} for row in production]
    if not dated:
        book = [row | {"release": None, "due": None} for row in book]
    zones = [f"Zone {letter}" for letter in "ABCDEFGH"[: max(2, min(8, orders // 15))]]
    tables = {
        "orders": book,
        "production": production,
        "docks": _docks(docks or _dock_counts(modes, horizon)),
        "stock": _summed(stock),
        "products": [
            {
                "product": name,
                "units_per_pallet": size,
                "zone": rng.choice(zones) if layout else None,
            }
            for name, size in sizes.items()
        ],
    }
    if layout:
        tables["layout"] = _layout(rng, zones, production, tables["docks"])
    if downtime:
        tables["downtime"] = _downtime(production, tables["docks"], horizon)
    if start is not None:
        tables = {name: [_with_dates(row, start) for row in rows] for name, rows in tables.items()}
    usual = {
        "kind": "warehouse",
        "forklifts": max(2, round(FORKLIFT_MINUTES * sum(loads) / horizon)),
        "stock_pallet_minutes": 2.5,
        "line_pallet_minutes": 1.0,
        "putaway_pallet_minutes": 1.0,
        "variability": 0.25,
        "mtbf_minutes": 600,
        "mttr_minutes": 25,
    }
    chosen = {name: value for name, value in (usual | settings).items() if value is not None}
    return {**tables, "settings": chosen}


def _popular(rng: Random, products: list[str]) -> str:
    return rng.choices(products, [1 / rank for rank in range(1, len(products) + 1)])[0]


def _production(
    rng: Random, sizes: dict[str, int], lines: int, horizon: int, pallets: float
) -> list[Row]:
    pace = pallets / lines / horizon
    runs = []
    for line in range(1, lines + 1):
        start = 0
        while start < horizon - 2 * CHANGEOVER:
            end = min(horizon, start + rng.randint(90, max(150, horizon // 5)))
            product = _popular(rng, list(sizes))
            quantity = max(1, round((end - start + CHANGEOVER) * pace)) * sizes[product]
            run = {"product": product, "start": start, "end": end, "quantity": quantity}
            runs.append({"line": f"L{line:02d}", **run})
            start = end + CHANGEOVER
    return runs


def _lots(rng: Random, production: list[Row], sizes: dict[str, int]) -> list[Lot]:
    """The production in lots of a few pallets, roughly in the order in which they are made."""
    lots = []
    for run in production:
        size, cut = sizes[run["product"]], 0
        while cut < run["quantity"]:
            units = min(
                run["quantity"] - cut, rng.randint(2, 11) * size + rng.choice((0, size // 2))
            )
            cut += units
            made = run["start"] + (run["end"] - run["start"]) * cut / run["quantity"]
            lots.append(Lot(made, run["product"], units))
    return sorted(lots, key=lambda lot: lot.made + rng.uniform(0, 120))


def _orders(
    rng: Random,
    modes: list[str],
    loads: list[int],
    lots: list[Lot],
    sizes: dict[str, int],
    horizon: int,
) -> tuple[list[Row], list[Row]]:
    """The order lines, and the stock that they need beyond the lots."""
    wave = horizon // 180 * 60
    # The first order always takes lots, so that some order does.
    shares = [0 if n and rng.random() < STOCK_ORDERS else load for n, load in enumerate(loads)]
    lots_a_pallet = len(lots) / sum(shares)
    cuts = pairwise(round(lots_a_pallet * taken) for taken in accumulate(shares, initial=0))
    orders, stock = [], []
    for mode, load, (first, last) in zip(modes, loads, cuts, strict=True):
        share = 1 - FROM_LINES / (1 - STOCK_ORDERS) if last > first else 1
        stocked = _stock_items(rng, sizes, load * share)
        stock += [item | {"quantity": math.ceil(item["quantity"] * 1.1)} for item in stocked]
        items = [{"product": lot.product, "quantity": lot.units} for lot in lots[first:last]]
        complete = max((lot.made for lot in lots[first:last]), default=horizon * first / len(lots))
        due = math.ceil((complete + load + rng.uniform(0, horizon / 48)) / wave) * wave
        head = {
            "mode": mode,
            "release": max(0, min(due, horizon) - 2 * DAY),
            "due": due,
            "customer": f"Customer {rng.randint(1, 1 + len(modes) // 6):02d}",
        }
        orders.append((head, _summed(items + stocked)))
    orders.sort(key=lambda order: (order[0]["due"], rng.random()))
    numbered = enumerate(orders, 1)
    book = [{"order": f"SO-{n:04d}", **head, **i} for n, (head, items) in numbered for i in items]
    return book, stock


def _stock_items(rng: Random, sizes: dict[str, int], pallets: float) -> list[Row]:
    """About so many pallets, in halves, of up to three products."""
    products = rng.sample(list(sizes), rng.randint(1, 3))
    halves = [math.ceil(pallets / len(products) * rng.uniform(1, 3)) for _ in products]
    return [
        {"product": product, "quantity": count * sizes[product] // 2}
        for product, count in zip(products, halves, strict=True)
    ]


def _summed(rows: list[Row]) -> list[Row]:
    totals: dict[str, int] = {}
    for row in rows:
        totals[row["product"]] = totals.get(row["product"], 0) + row["quantity"]
    return [{"product": product, "quantity": totals[product]} for product in sorted(totals)]


def _dock_counts(modes: list[str], horizon: int) -> tuple[int, int]:
    stay = 60 + horizon / 15
    trucks, rail = modes.count("truck") * stay, modes.count("rail") * stay * 1.6
    return math.ceil(trucks / horizon), math.ceil(rail / horizon)


def _docks(counts: tuple[int, int]) -> list[Row]:
    return [
        {"dock": f"{mode[0].upper()}{n:02d}", "mode": mode}
        for mode, count in zip(LOAD, counts, strict=True)
        for n in range(1, count + 1)
    ]


def _layout(rng: Random, zones: list[str], production: list[Row], docks: list[Row]) -> list[Row]:
    """A main aisle with a junction at each zone. Lines stand on one side, docks on the other."""
    junctions = [f"Aisle {n}" for n in range(1, len(zones) + 1)]
    aisles = [(here, there, 15) for here, there in pairwise(junctions)]
    lines = list(dict.fromkeys(run["line"] for run in production))
    for places in (zones, lines, [dock["dock"] for dock in docks]):
        for n, place in enumerate(places):
            aisles.append((junctions[n * len(junctions) // len(places)], place, rng.randint(8, 24)))
    return [{"from": here, "to": there, "metres": metres} for here, there, metres in aisles]


def _downtime(production: list[Row], docks: list[Row], horizon: int) -> list[Row]:
    """A line is cleaned, and a dock is repaired."""
    middle = horizon // 120 * 60
    return [
        {"resource": production[0]["line"], "start": middle, "end": middle + 45},
        {"resource": docks[0]["dock"], "start": middle, "end": middle + horizon // 8},
    ]


def _with_dates(row: Row, start: datetime) -> Row:
    times = (column for column in TIMES if row.get(column) is not None)
    return row | {column: start + timedelta(minutes=row[column]) for column in times}
