"""A loading dock, and the stay of one order at it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from twin.parts.forklift import FORKLIFTS, Forklifts
from twin.parts.stock import PICKED, STOCK, Consignment
from twin.world import Event, Process, World

DOCKED, ARRIVING, LOADING, DEPARTING = "docked", "arriving", "loading", "departing"
PRODUCT_WAIT, FORKLIFT_WAIT, DOCK_WAIT = "product_wait", "forklift_wait", "dock_wait"


@dataclass(frozen=True, slots=True)
class Visit:
    consignment: Consignment
    luck: Iterator[float]  # factors for the arrival, the departure, and then each lift
    # In a replan: the past is neither random nor short of forklifts, and may have a known end.
    calm_until: float = 0.0
    left_at: float | None = None


@dataclass(slots=True)
class Dock:
    world: World
    name: str
    forklifts: Forklifts
    arrival_minutes: float
    departure_minutes: float
    stock_lift: Callable[[str], float]  # minutes, by product
    line_lift: Callable[[str], float]  # minutes, by line

    def serve(self, visit: Visit) -> Process:
        """From docking until the order has left."""
        world, docked = self.world, self.world.env.now
        if visit.left_at is None:
            yield from self._handle(visit, world.log.append, visit.calm_until)
            yield world.until(visit.calm_until)
        else:
            world.env.process(self._handle(visit, _cut_off(world.log, visit.left_at), math.inf))
            yield world.until(visit.left_at)
        world.log.append(Event(docked, world.env.now, DOCKED, self.name, visit.consignment.order))

    def _handle(self, visit: Visit, record: Callable[[Event], None], calm_until: float) -> Process:
        env, order = self.world.env, visit.consignment.order

        def spend(activity: str, minutes: float, luck: float) -> Process:
            minutes *= luck if env.now >= calm_until else 1.0
            record(Event(env.now, env.now + minutes, activity, self.name, order))
            yield env.timeout(minutes)

        arrival_luck, departure_luck = next(visit.luck), next(visit.luck)
        yield from spend(ARRIVING, self.arrival_minutes, arrival_luck)
        yield env.process(self._load(visit, record, calm_until))
        yield from spend(DEPARTING, self.departure_minutes, departure_luck)

    def _load(self, visit: Visit, record: Callable[[Event], None], calm_until: float) -> Process:
        """One pallet at a time, those from a line first."""
        env, dock, goods = self.world.env, self.name, visit.consignment
        order, at_line, in_stock = goods.order, goods.at_line, goods.in_stock
        while at_line or in_stock or goods.open_claims:
            now = begin = env.now
            if not (at_line or in_stock):
                goods.news = env.event()
                product, line = yield goods.news
                record(Event(now, env.now, PRODUCT_WAIT, dock, order, product, 0.0, line))
                continue
            product, units, line = (at_line or in_stock).popleft()
            minutes = self.line_lift(line) if line else self.stock_lift(product)
            if now >= calm_until:
                minutes *= next(visit.luck)
                begin = self.forklifts.book(now, minutes)
            if begin > now:
                record(Event(now, begin, FORKLIFT_WAIT, dock, order, product, 0.0, FORKLIFTS))
            if not line:
                record(Event(begin, begin, PICKED, STOCK, order, product, -units))
            record(
                Event(begin, begin + minutes, LOADING, dock, order, product, units, line or STOCK)
            )
            yield env.timeout(begin - now + minutes)


def _cut_off(log: list[Event], end: float) -> Callable[[Event], None]:
    """For an order that really left at `end`: what the model would do later, it did by then."""
    return lambda event: log.append(
        event._replace(start=min(event.start, end), end=min(event.end, end))
    )
