"""A warehouse as arrays of records. Quantities are in pallets, and ranges are `first` to `stop`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats

Indices = NDArray[np.int32]
Records = NDArray[Any]

# The order in which kernels give their metrics.
METRICS = (
    "mean_time_at_dock",
    "average_inventory",
    "makespan",
    "tardiness",
    "on_time_share",
    "changes",
)
STAY, INVENTORY, MAKESPAN, TARDINESS, ON_TIME, CHANGES = range(len(METRICS))


def record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


# Unsigned, so that numba need not test an index for counting from the end.
INDEX = np.uint32

# `lift` is the first of the order's places in a table of all lifts.
ORDER = record(
    first=INDEX, stop=INDEX, mode=INDEX, lift=INDEX, release=float, due=float, old_rank=np.int32
)
ITEM = record(product=INDEX, pallets=float)
# `first` is the row of its opening stock in a supply table. A row for each pallet follows.
PRODUCT = record(
    first=INDEX, stop=INDEX, zone=INDEX, size=float, stock=float, supply=float, demand=float
)
RANGE = record(first=INDEX, stop=INDEX)
WINDOW = record(start=float, end=float)
RUN = record(line=INDEX, product=INDEX, count=INDEX, start=float, minutes=float, pallets=float)
STARTED = record(order=INDEX, dock=INDEX, start=float, end=float)  # end is inf while it is there
TIMES = record(dock=INDEX, start=float, end=float)
# The rows of a table of mean factors on planned times. The columns are docks; for put-away, lines.
TASKS = ("arriving", "departing", "loading", "putaway")
ARRIVING, DEPARTING, LOADING, PUTAWAY = range(len(TASKS))


class Plant(NamedTuple):
    orders: Records
    items: Records
    products: Records
    modes: Records  # by mode: its range of `docks`
    docks: Indices  # those that take new orders, mode by mode
    closures: Records  # by dock: its range of `windows`
    windows: Records
    started: Records
    stock_lift: Floats  # minutes, by dock and zone
    line_lift: Floats  # by dock and line
    arrival: float
    departure: float
    now: float
    horizon: float
    due_orders: int
    has_closures: bool
    is_replan: bool


class Lines(NamedTuple):
    runs: Records  # by planned start
    stops: Records  # by line: its range of `windows`
    windows: Records
    availability: Floats  # by line: the share of a run's planned length for which it is up
