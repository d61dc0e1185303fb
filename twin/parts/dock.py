"""A loading dock, and the stay of one order at it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from twin.parts.forklift import FORKLIFTS, Forklifts
from twin.parts.stock import PICKED, STOCK, Consignment, as_event
from twin.world import Event, Process, World

DOCKED, ARRIVING, LOADING, DEPARTING = "docked", "arriving", "loading", "departing"
PRODUCT_WAIT, FORKLIFT_WAIT, DOCK_WAIT = "product_wait", "forklift_wait", "dock_wait"


@dataclass(frozen=True, slots=True)
class Visit:
    """One order's stay at a dock."""

    consignment: Consignment
    docked_at: float  # in a replan this can lie before minute 0
    factors: Iterator[float]  # on the times of the arrival, the departure, and then each lift
    # In a replan: the past is neither random nor short of forklifts, and may have a known end.
    known_until: float = 0.0
    left_at: float | None = None


@dataclass(slots=True)
class Dock:
    """A dock at which a carrier arrives, is loaded a pallet at a time, and departs."""

    world: World
    name: str
    forklifts: Forklifts
    arrival_minutes: float
    departure_minutes: float
    zones: Mapping[str, int]  # by product
    stock_lift: Sequence[float]  # minutes, by zone
    line_lift: dict[str, float]  # minutes, by line

    def serve(self, visit: Visit) -> Process:
        """From docking until the order has left."""
        world, order = self.world, visit.consignment.order
        if visit.left_at is None:
            yield from self._handle(visit, world.log.append, visit.known_until)
            yield world.until(visit.known_until)
        else:
            world.env.process(self._handle(visit, _cut_off(world.log, visit.left_at), math.inf))
            yield world.until(visit.left_at)
        left = world.env.now if visit.left_at is None else visit.left_at
        world.log.append(Event(visit.docked_at, left, DOCKED, self.name, order))

    def _handle(self, visit: Visit, record: Callable[[Event], None], known_until: float) -> Process:
        env, order = self.world.env, visit.consignment.order

        def spend(activity: str, minutes: float, factor: float) -> Process:
            planned = 0.0
            if env.now >= known_until:
                planned, minutes = minutes, minutes * factor
            record(Event(env.now, env.now + minutes, activity, self.name, order, planned=planned))
            yield env.timeout(minutes)

        arrival_factor, departure_factor = next(visit.factors), next(visit.factors)
        yield from spend(ARRIVING, self.arrival_minutes, arrival_factor)
        yield env.process(self._load(visit, record, known_until))
        yield from spend(DEPARTING, self.departure_minutes, departure_factor)

    def _load(self, visit: Visit, record: Callable[[Event], None], known_until: float) -> Process:
        """One pallet at a time, those from a line first."""
        env, dock, goods, factors = self.world.env, self.name, visit.consignment, visit.factors
        order, at_line, in_stock = goods.order, goods.at_line, goods.in_stock
        book, timeout = self.forklifts.book, env.timeout
        while at_line or in_stock or goods.open_claims:
            now = begin = env.now
            stocked = not at_line
            if at_line:
                product, units, source = at_line.popleft()
                minutes = self.line_lift[source]
            elif in_stock:
                product, units, source = in_stock.popleft()
                minutes = self.stock_lift[self.zones[product]]
            else:
                goods.news = env.event()
                product, line = yield goods.news
                record(as_event((now, env.now, PRODUCT_WAIT, dock, order, product, 0.0, line, 0.0)))
                continue
            planned = 0.0
            if now >= known_until:
                planned, minutes = minutes, minutes * next(factors)
                begin = book(now, minutes)
            if begin > now:
                record(
                    as_event((now, begin, FORKLIFT_WAIT, dock, order, product, 0.0, FORKLIFTS, 0.0))
                )
            if stocked:
                record(as_event((begin, begin, PICKED, STOCK, order, product, -units, "", 0.0)))
            record(
                as_event(
                    (begin, begin + minutes, LOADING, dock, order, product, units, source, planned)
                )
            )
            yield timeout(begin - now + minutes)


def _cut_off(log: list[Event], end: float) -> Callable[[Event], None]:
    """For an order that really left at `end`: what the model would do later, it did by then."""
    return lambda event: log.append(
        event._replace(start=min(event.start, end), end=min(event.end, end))
    )
