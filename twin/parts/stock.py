"""The stock of finished product, and the claims that wait for more of it."""

import math
from collections import deque
from dataclasses import dataclass, field
from functools import partial

import simpy

from scenarios.warehouse.records import PALLET_TOLERANCE, pallets
from twin.world import Event, World

STOCK = "stock"
OPENING, STORED, PICKED, SHORT = "opening_stock", "stored", "picked", "short"

Pallet = tuple[str, float, str]  # product, units, and where it comes from: a line, or STOCK

# An Event from a tuple of all its fields: twice as quick, for the events that every pallet has.
as_event = partial(tuple.__new__, Event)


@dataclass(slots=True)
class Consignment:
    """What one order has been given so far."""

    order: str
    in_stock: deque[Pallet] = field(default_factory=deque)
    at_line: deque[Pallet] = field(default_factory=deque)
    open_claims: int = 0
    news: simpy.Event | None = None  # set by whoever waits; fires with (product, line)

    def tell(self, product: str, line: str) -> None:
        """Wakes the dock, if it is waiting for this order's product."""
        if self.news is not None:
            self.news.succeed((product, line))
            self.news = None


@dataclass(slots=True)
class Claim:
    """The units of one product that an order is still owed, to come from a line."""

    consignment: Consignment
    owed: float
    gathered: float = 0.0  # units on the pallet that is being made up
    line: str = ""  # where they last came from


@dataclass(slots=True)
class Shelf:
    """The stock of one product, in units. `free` is in stock and claimed by no order."""

    pallet: float
    free: float = 0.0
    unpromised: float = math.inf  # of all the supply, present and to come
    claims: deque[Claim] = field(default_factory=deque)


class Stock:
    """The stock of all products. Orders are served in the order of their claims."""

    def __init__(self, world: World, shelves: dict[str, Shelf]) -> None:
        self.world = world
        self.shelves = shelves
        now = world.env.now
        for product, shelf in shelves.items():
            if shelf.free:
                world.log.append(Event(now, now, OPENING, STOCK, "", product, shelf.free))

    def claim(self, consignment: Consignment, product: str, units: float) -> None:
        """Stock first, the rest as it comes. What can never come is short at once."""
        shelf = self.shelves[product]
        granted = min(units, shelf.unpromised)
        taken = min(granted, shelf.free)
        shelf.unpromised -= granted
        shelf.free -= taken
        consignment.in_stock.extend((product, load, STOCK) for load in pallets(taken, shelf.pallet))
        if granted - taken > PALLET_TOLERANCE * shelf.pallet:
            shelf.claims.append(Claim(consignment, granted - taken))
            consignment.open_claims += 1
        self._log_short(consignment, product, units - granted)

    def receive(self, product: str, units: float, line: str) -> float:
        """Share new product among the claims. Gives the units that go to stock."""
        shelf = self.shelves[product]
        claims, crumb = shelf.claims, PALLET_TOLERANCE * shelf.pallet
        while claims and units > crumb:
            claim = claims[0]
            room = shelf.pallet - claim.gathered
            share = units if units <= room and units <= claim.owed else min(room, claim.owed)
            units -= share
            claim.owed -= share
            claim.gathered += share
            claim.line = line
            complete = claim.owed <= crumb
            if complete or share >= room - crumb:
                claim.consignment.at_line.append((product, claim.gathered, line))
                claim.gathered = 0.0
                claim.consignment.tell(product, line)
            if complete:
                claims.popleft().consignment.open_claims -= 1
        if units <= crumb:
            return 0.0
        shelf.free += units
        now = self.world.env.now
        self.world.log.append(as_event((now, now, STORED, STOCK, "", product, units, line, 0.0)))
        return units

    def close(self, product: str) -> None:
        """No more will come: those who wait take what they have."""
        shelf = self.shelves[product]
        shelf.unpromised = shelf.free
        while shelf.claims:
            claim = shelf.claims.popleft()
            consignment = claim.consignment
            if claim.gathered:
                consignment.at_line.append((product, claim.gathered, claim.line))
            consignment.open_claims -= 1
            consignment.tell(product, claim.line)
            self._log_short(consignment, product, claim.owed)

    def _log_short(self, consignment: Consignment, product: str, units: float) -> None:
        if units > PALLET_TOLERANCE * self.shelves[product].pallet:
            now = self.world.env.now
            self.world.log.append(Event(now, now, SHORT, "", consignment.order, product, units))
