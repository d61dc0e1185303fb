"""The tables of the order-by-order simulator, in which an order line is a slice of supply."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.warehouse.plant import INDEX, Indices, Plant, Records, record
from scenarios.warehouse.records import CRUMB

# What has been made is looked up on a grid of times, of about this many cells for all products.
GRID_CELLS = 1 << 14
FEWEST_STEPS, MOST_STEPS = 256, 4096
# Past this many pairs of an order and a dock, a lift takes the mean over the docks.
MOST_LIFT_PAIRS = 1 << 22

# Items whose product is in stock for all are no slices, but only count in `lifts` and `units`.
# `size` is its mean units a lift. `middle` is the share of its lifts that its mean unit waits for.
# `spare` is the room on the part pallets of its slices, which takes lifts too.
LOAD = record(
    first=INDEX, stop=INDEX, spare=float, size=float, lifts=float, units=float, middle=float
)
SLICE = record(product=INDEX, pallets=float)
MADE = record(pallets=float, moment=float)
# A row of supply: its moment is `base + amount * time`.
ROW = record(upto=float, time=float, base=float)
LIFT_MINUTES = record(stock=float, line=float)


class Slices(NamedTuple):
    loads: Records  # by order
    slices: Records
    contested: Indices  # the products that slices are of, which are numbered by their place here
    supply: Records
    rows: Records
    made: Records  # by step and product
    steps_a_minute: float
    lifts: Records  # by order and class of dock: the mean minutes of a lift
    classes: NDArray[np.uint32]  # by dock


def build_slices(plant: Plant, supply: Records, line_shares: Floats) -> Slices:
    """`line_shares[product, line]` is the share of the product that the line makes."""
    products, items = plant.products, plant.items
    wanted = np.bincount(items["product"], items["pallets"], len(products))
    contested = np.flatnonzero(wanted > products["stock"] + CRUMB).astype(np.int32)
    is_slice = np.isin(items["product"], contested) & (items["pallets"] > CRUMB)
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
    rows["upto"], rows["time"] = supply["upto"] + CRUMB, supply["time"]
    rows["base"] = supply["moment"] - supply["upto"] * supply["time"]
    rows["upto"][products["stop"] - 1] = np.inf
    return rows


def owners(plant: Plant) -> NDArray[np.int64]:
    """By item: its order."""
    return np.repeat(np.arange(len(plant.orders)), plant.orders["stop"] - plant.orders["first"])


def _by_order(plant: Plant, amounts: NDArray[np.generic]) -> Floats:
    return np.bincount(owners(plant), amounts.astype(float), len(plant.orders)).astype(float)


def _loads(plant: Plant, is_slice: NDArray[np.bool_]) -> Records:
    pallets = plant.items["pallets"]
    size = plant.products["size"][plant.items["product"]]
    lifts = np.ceil(pallets - CRUMB)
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
    loads["middle"] = _by_order(plant, ahead) / np.maximum(whole, CRUMB)
    return loads


def _made(products: Records, supply: Records) -> tuple[Records, float]:
    steps = int(np.clip(GRID_CELLS // max(1, len(products)), FEWEST_STEPS, MOST_STEPS))
    times = np.linspace(0, supply["time"].max(initial=1.0), steps)
    made = np.zeros((steps, len(products)), MADE)
    for column, product in zip(made.T, products, strict=True):
        rows = supply[product["first"] : product["stop"]]
        reached = rows[np.searchsorted(rows["time"], times, "right") - 1]
        column["pallets"], column["moment"] = reached["upto"], reached["moment"]
    return made, float(1 / times[1])


def _lift_minutes(
    plant: Plant, is_slice: NDArray[np.bool_], line_shares: Floats
) -> tuple[Records, NDArray[np.uint32]]:
    zones = plant.stock_lift.shape[1]
    ways = np.hstack([plant.stock_lift, plant.line_lift])
    ways, classes = np.unique(ways, axis=0, return_inverse=True)
    if len(ways) * len(plant.orders) > MOST_LIFT_PAIRS:
        ways, classes = ways.mean(axis=0, keepdims=True), classes * 0
    product, lifts = plant.items["product"], np.ceil(plant.items["pallets"] - CRUMB)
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
        minutes[source] = counts / np.maximum(counts.sum(axis=1, keepdims=True), CRUMB) @ way.T
    return minutes, classes.astype(INDEX)
