"""The tables of the order-by-order simulator, in which an order line is a slice of supply.

Only a contested product needs slices: one of which more is ordered than is in stock at the start.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.warehouse.arrays import INDEX, Indices, PlantArrays, Records, record
from scenarios.warehouse.records import PALLET_TOLERANCE

# What has been made is looked up on a grid of times, of about this many cells for all products. A
# finer grid is more exact, and fits the processor's cache less well.
GRID_CELLS = 1 << 14
MIN_STEPS, MAX_STEPS = 256, 4096
# Past this many pairs of an order and a dock, a lift takes the mean over the docks. A higher
# limit keeps larger plants exact, and takes more memory.
MAX_LIFT_PAIRS = 1 << 22

# An order. `first` to `stop` are its slices, and `lifts` and `units` count its uncontested items.
# `size` is its mean units a lift. `middle` is the share of its lifts that its mean unit waits for.
# `spare` is the empty room on the part pallets of its slices, which takes lifts too.
LOAD = record(
    first=INDEX, stop=INDEX, spare=float, size=float, lifts=float, units=float, middle=float
)
SLICE = record(product=INDEX, pallets=float)
# A product's cumulative supply and its moment (see `supply.SUPPLY`) at one time.
MADE = record(pallets=float, moment=float)
# A row of supply: its moment is `base + amount * time`.
ROW = record(upto=float, time=float, base=float)
LIFT_MINUTES = record(stock=float, line=float)


class Slices(NamedTuple):
    """What the order-by-order simulator looks up. No plan changes it."""

    loads: Records  # LOAD by order
    slices: Records  # SLICE, order by order
    contested: Indices  # the products that slices are of, which are numbered by their place here
    supply: Records  # the nominal supply table
    rows: Records  # ROW by row of `supply`
    made: Records  # MADE by step of the time grid and contested product
    steps_a_minute: float
    lifts: Records  # by order and class of dock: the mean minutes of a lift
    # By dock: its class, which it shares with docks of equal lift times.
    classes: NDArray[np.uint32]


def build_slices(plant: PlantArrays, supply: Records, line_shares: Floats) -> Slices:
    """The tables for a nominal `supply`. `line_shares` is as `arrays.line_shares` gives it."""
    products, items = plant.products, plant.items
    wanted = np.bincount(items["product"], items["pallets"], len(products))
    contested = np.flatnonzero(wanted > products["stock"] + PALLET_TOLERANCE).astype(np.int32)
    is_slice = np.isin(items["product"], contested) & (items["pallets"] > PALLET_TOLERANCE)
    slices = np.zeros(is_slice.sum(), SLICE)
    slices["product"] = np.searchsorted(contested, items["product"][is_slice])
    slices["pallets"] = items["pallets"][is_slice]
    made, steps_a_minute = _made(products[contested], supply)
    lifts, classes = _lift_minutes(plant, is_slice, line_shares)
    loads = _loads(plant, is_slice)
    rows = _rows(products, supply)
    return Slices(loads, slices, contested, supply, rows, made, steps_a_minute, lifts, classes)


def _rows(products: Records, supply: Records) -> Records:
    rows = np.zeros(len(supply), ROW)
    rows["upto"], rows["time"] = supply["upto"] + PALLET_TOLERANCE, supply["time"]
    rows["base"] = supply["moment"] - supply["upto"] * supply["time"]
    rows["upto"][products["stop"] - 1] = np.inf
    return rows


def owners(plant: PlantArrays) -> NDArray[np.int64]:
    """By item: its order."""
    return np.repeat(np.arange(len(plant.orders)), plant.orders["stop"] - plant.orders["first"])


def _by_order(plant: PlantArrays, amounts: NDArray[np.generic]) -> Floats:
    return np.bincount(owners(plant), amounts.astype(float), len(plant.orders)).astype(float)


def _loads(plant: PlantArrays, is_slice: NDArray[np.bool_]) -> Records:
    pallets = plant.items["pallets"]
    size = plant.products["size"][plant.items["product"]]
    lifts = np.ceil(pallets - PALLET_TOLERANCE)
    earlier = np.cumsum(lifts) - lifts
    earlier -= earlier[plant.orders["first"]][owners(plant)]
    # Units times the lifts ahead of them: those of earlier items, and of the item's full pallets.
    ahead = size * (pallets * earlier + (lifts - 1) * (pallets - lifts / 2))
    whole = _by_order(plant, pallets * size) * np.maximum(_by_order(plant, lifts) - 1, 0)
    counts = _by_order(plant, is_slice).astype(int)
    loads = np.zeros(len(plant.orders), LOAD)
    loads["first"], loads["stop"] = np.cumsum(counts) - counts, np.cumsum(counts)
    loads["lifts"] = _by_order(plant, lifts * ~is_slice)
    loads["units"] = _by_order(plant, pallets * size * ~is_slice)
    loads["spare"] = _by_order(plant, (lifts - pallets) * is_slice)
    loads["size"] = _by_order(plant, pallets * size) / np.maximum(_by_order(plant, lifts), 1)
    loads["middle"] = _by_order(plant, ahead) / np.maximum(whole, PALLET_TOLERANCE)
    return loads


def _made(products: Records, supply: Records) -> tuple[Records, float]:
    steps = int(np.clip(GRID_CELLS // max(1, len(products)), MIN_STEPS, MAX_STEPS))
    times = np.linspace(0, supply["time"].max(initial=1.0), steps)
    made = np.zeros((steps, len(products)), MADE)
    for column, product in zip(made.T, products, strict=True):
        rows = supply[product["first"] : product["stop"]]
        reached = rows[np.searchsorted(rows["time"], times, "right") - 1]
        column["pallets"], column["moment"] = reached["upto"], reached["moment"]
    return made, float(1 / times[1])


def _lift_minutes(
    plant: PlantArrays, is_slice: NDArray[np.bool_], line_shares: Floats
) -> tuple[Records, NDArray[np.uint32]]:
    zones = plant.stock_lift.shape[1]
    ways = np.hstack([plant.stock_lift, plant.line_lift])
    ways, classes = np.unique(ways, axis=0, return_inverse=True)
    if len(ways) * len(plant.orders) > MAX_LIFT_PAIRS:
        ways, classes = ways.mean(axis=0, keepdims=True), classes * 0
    product, lifts = plant.items["product"], np.ceil(plant.items["pallets"] - PALLET_TOLERANCE)
    by_zone = np.zeros((len(plant.orders), zones))
    np.add.at(by_zone, (owners(plant), plant.products["zone"][product]), lifts)
    by_line = np.add.reduceat(
        line_shares[product] * (lifts * is_slice)[:, None], plant.orders["first"]
    )
    minutes = np.zeros((len(plant.orders), len(ways)), LIFT_MINUTES)
    for source, counts, way in (
        ("stock", by_zone, ways[:, :zones]),
        ("line", by_line, ways[:, zones:]),
    ):
        minutes[source] = (
            counts / np.maximum(counts.sum(axis=1, keepdims=True), PALLET_TOLERANCE) @ way.T
        )
    return minutes, classes.astype(INDEX)
