"""The things of a warehouse. They refer to each other by index into the problem's lists."""

import math
from typing import NamedTuple

from scenarios.windows import Window

# Quantities are floats, so less than this share of a pallet counts as nothing.
PALLET_TOLERANCE = 1e-7


class Product(NamedTuple):
    """A product, with its opening stock in units and the index of its storage zone."""

    name: str
    pallet: float  # units on a full pallet
    stock: float  # at minute 0
    zone: int


class ShippingOrder(NamedTuple):
    """The load of one truck or railcar. Times are minutes from the start."""

    name: str
    mode: str
    items: tuple[tuple[int, float], ...]  # (product, units), each product once, as first listed
    release: float
    due: float | None
    customer: str


class ProductionRun(NamedTuple):
    """A planned run of one product. The quantity is in units."""

    product: int
    start: float
    end: float
    quantity: float


class ProductionLine(NamedTuple):
    """A line, with its runs and its planned stops."""

    name: str
    runs: tuple[ProductionRun, ...]  # by planned start
    stops: tuple[Window, ...]  # sorted, and apart from each other


class LoadingDock(NamedTuple):
    """A dock for one mode, with the times at which it takes no new order."""

    name: str
    mode: str
    closed: tuple[Window, ...]  # sorted, and apart from each other

    def opens(self, time: float) -> float:
        """The first moment from `time` on at which the dock takes an order.

        A `Calendar` always opens again, and a dock that a replan has lost never does.
        """
        return next((end for start, end in self.closed if start <= time < end), time)


def pallet_count(units: float, pallet: float) -> int:
    """How many pallets so many units need, at `pallet` units each."""
    return max(0, math.ceil(units / pallet - PALLET_TOLERANCE))


def pallets(units: float, pallet: float) -> list[float]:
    """The units on each pallet: full ones, then the rest."""
    count = pallet_count(units, pallet)
    return [pallet] * (count - 1) + [units - pallet * (count - 1)] if count else []
