"""The things of a warehouse. They refer to each other by index into the problem's lists."""

import math
from typing import NamedTuple

from scenarios.windows import Window

# Quantities are floats, so less than this share of a pallet counts as nothing.
CRUMB = 1e-7


class Product(NamedTuple):
    name: str
    pallet: float  # units on a full pallet
    stock: float  # at minute 0
    zone: int


class Order(NamedTuple):
    name: str
    mode: str
    items: tuple[tuple[int, float], ...]  # (product, units), each product once, as first listed
    release: float
    due: float | None
    customer: str


class Run(NamedTuple):
    product: int
    start: float
    end: float
    quantity: float


class Line(NamedTuple):
    name: str
    runs: tuple[Run, ...]  # by planned start
    stops: tuple[Window, ...]  # sorted, and apart from each other


class Dock(NamedTuple):
    name: str
    mode: str
    closed: tuple[Window, ...]  # sorted, and apart from each other

    def opens(self, time: float) -> float:
        """The first moment from `time` on at which the dock takes an order."""
        return next((end for start, end in self.closed if start <= time < end), time)


def pallet_count(units: float, pallet: float) -> int:
    return max(0, math.ceil(units / pallet - CRUMB))


def pallets(units: float, pallet: float) -> list[float]:
    """The units on each pallet: full ones, then the rest."""
    count = pallet_count(units, pallet)
    return [pallet] * (count - 1) + [units - pallet * (count - 1)] if count else []
