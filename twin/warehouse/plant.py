"""The parts of a warehouse, wired together for one run."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, count

from scenarios.distributions import Distribution
from scenarios.plans import Plan
from scenarios.warehouse.history import DockedOrder
from scenarios.warehouse.problem import WarehouseProblem
from scenarios.warehouse.records import pallet_count
from twin.parts.dock import ARRIVING, DEPARTING, DOCK_WAIT, LOADING, Dock, Visit
from twin.parts.forklift import FORKLIFTS, Forklifts
from twin.parts.line import Batch, Line
from twin.parts.moment import LAST, Moment
from twin.parts.stock import Consignment, Shelf, Stock
from twin.world import Event, Process, World

PUTAWAY = "putaway"
DRAWS_AT_A_TIME = 128


class WarehousePlant:
    """The lines, stock, forklifts, docks and yard of one run. Making it starts its processes.

    With `own_lines=False` it is fed through `receive` alone, with its production table's goods.
    `on_departure(order)` is called with an order's name at the moment that it has left.
    """

    def __init__(
        self,
        world: World,
        problem: WarehouseProblem,
        plan: Plan,
        *,
        own_lines: bool = True,
        on_departure: Callable[[str], None] | None = None,
    ) -> None:
        self.world = world
        self.problem = problem
        self._on_departure = on_departure
        self._zone = {product.name: product.zone for product in problem.products}
        self._putaway: dict[
            str, tuple[list[float], Iterator[float]]
        ] = {}  # by line: minutes, factors
        self._stores_by_forklift = problem.settings.putaway_pallet_minutes > 0
        shelves = {
            product.name: Shelf(product.pallet, product.stock, supply)
            for product, supply in zip(problem.products, problem.supply, strict=True)
        }
        self.stock = Stock(world, shelves)
        self.forklifts = Forklifts(problem.forklifts)
        self.docks = [self._build_dock(index) for index in range(len(problem.docks))]
        self.yard = Yard(world, problem)
        if own_lines:
            world.env.process(self._produce())
        world.env.process(self._repeat_history())
        places = list(enumerate(problem.sequence(plan)))
        for mode in problem.docks_of:
            queue = [(place, o) for place, o in places if problem.orders[o].mode == mode]
            world.env.process(self.yard.call_in(queue, self._admit))

    def receive(self, product: str, quantity: float, line: str) -> None:
        """Product comes off a line: to the orders that wait for it, and the rest to stock."""
        if line not in self._putaway:
            self._connect(line)
        stored = self.stock.receive(product, quantity, line)
        if self._stores_by_forklift:
            by_zone, factors = self._putaway[line]
            factor = next(factors)  # for every pallet, so that all plans draw alike
            if stored:
                self._put_away(product, stored, line, by_zone[self._zone[product]], factor)

    def _produce(self) -> Process:
        world, problem = self.world, self.problem
        working = []
        for name, runs, stops in problem.lines:
            availability = world.randomness.availability(name)
            line = Line(world, name, stops, availability, self.receive, problem.now)
            products = (problem.products[run.product] for run in runs)
            batches = [
                Batch(product.name, run.start, run.end, run.quantity, product.pallet)
                for run, product in zip(runs, products, strict=True)
            ]
            working.append(world.env.process(line.work(batches)))
        yield world.env.all_of(working)
        for product in self.stock.shelves:
            self.stock.close(product)

    def _put_away(
        self, product: str, units: float, line: str, minutes: float, factor: float
    ) -> None:
        now = self.world.env.now
        lifts = pallet_count(units, self.stock.shelves[product].pallet)
        is_past = now < self.problem.now
        planned, minutes = (0.0, minutes) if is_past else (minutes, minutes * factor)
        for _ in range(lifts):
            begin = now if is_past else self.forklifts.book(now, minutes)
            about = PUTAWAY, FORKLIFTS, "", product, units / lifts, line
            self.world.log.append(Event(begin, begin + minutes, *about, planned))

    def _repeat_history(self) -> Process:
        for started in self.problem.history.started:
            yield Moment(self.world.env, started.start, LAST)
            self._admit(started.order, started.dock, started)

    def _admit(self, index: int, dock: int, past: DockedOrder | None = None) -> None:
        problem = self.problem
        order = problem.orders[index]
        goods = Consignment(order.name)
        self.yard.occupy(dock, order.name)
        for product, units in order.items:
            self.stock.claim(goods, self.problem.products[product].name, units)
        docked_at, left_at = (past.start, past.end) if past else (self.world.env.now, None)
        factors = self._stay_factors(order.name, problem.docks[dock].name)
        visit = Visit(goods, docked_at, factors, problem.now, left_at)
        self.world.env.process(self._stay(visit, dock))

    def _stay(self, visit: Visit, dock: int) -> Process:
        yield from self.docks[dock].serve(visit)
        self.yard.vacate(dock)
        if self._on_departure:
            self._on_departure(visit.consignment.order)

    def _stay_factors(self, order: str, dock: str) -> Iterator[float]:
        """For arriving, for departing, and then for each lift."""
        world = self.world
        lifts = self._factor_stream(order, "stay", world.distribution(LOADING, dock))
        if not world.randomness.has_tables:
            return lifts  # all three have one distribution
        return chain((world.factor(order, task, dock) for task in (ARRIVING, DEPARTING)), lifts)

    def _factor_stream(self, entity: str, purpose: str, factor: Distribution) -> Iterator[float]:
        """An endless stream of factors on planned times, the same under every plan."""
        return chain.from_iterable(
            self.world.chance.draws((entity, block), purpose, factor, DRAWS_AT_A_TIME)
            for block in count()
        )

    def _build_dock(self, index: int) -> Dock:
        settings = self.problem.settings
        return Dock(
            self.world,
            self.problem.docks[index].name,
            self.forklifts,
            settings.arrival_minutes,
            settings.departure_minutes,
            zones=self._zone,
            stock_lift=[by_dock[index] for by_dock in self.problem.stock_lift],
            line_lift={},
        )

    def _connect(self, line: str) -> None:
        """Find the ways from a line."""
        problem = self.problem
        index = [known.name for known in problem.lines].index(line)
        to_docks, to_zones = problem.line_lift[index], problem.putaway_lift[index]
        for dock, minutes in zip(self.docks, to_docks, strict=True):
            dock.line_lift[line] = minutes
        factors = self._factor_stream(line, PUTAWAY, self.world.distribution(PUTAWAY, line))
        self._putaway[line] = to_zones, factors


class Yard:
    """Calls the waiting orders in. It knows which docks are free, and since when."""

    def __init__(self, world: World, problem: WarehouseProblem) -> None:
        self.world = world
        self.problem = problem
        # A count, because the recorded past may show two orders at one dock.
        self._occupants = [0] * len(problem.docks)
        self._free_since = [0.0] * len(problem.docks)
        self._last_order = [""] * len(problem.docks)
        self._vacancy = {mode: world.env.event() for mode in problem.docks_of}

    def occupy(self, dock: int, order: str) -> None:
        """Note that an order has taken the dock."""
        self._occupants[dock] += 1
        self._last_order[dock] = order

    def vacate(self, dock: int) -> None:
        """Note that an order has left the dock, and wake the queue of its mode."""
        env, mode = self.world.env, self.problem.docks[dock].mode
        self._occupants[dock] -= 1
        self._free_since[dock] = env.now
        self._vacancy[mode].succeed()
        self._vacancy[mode] = env.event()

    def call_in(
        self, queue: Iterable[tuple[int, int]], admit: Callable[[int, int], None]
    ) -> Process:
        """Give each (place in the call-in order, order) of one mode a dock, in turn."""
        env, problem = self.world.env, self.problem
        ahead = ""
        for place, index in queue:
            order, rank = problem.orders[index], LAST + 1 + place
            ready = max(order.release, problem.now)
            yield Moment(env, ready, rank)
            while (choice := self._first_to_open(order.mode))[0] > env.now:
                vacancy = self._vacancy[order.mode]
                yield vacancy if choice[0] == math.inf else vacancy | self.world.until(choice[0])
                yield Moment(env, env.now, rank)
            dock = choice[2]
            if env.now > ready:
                name = problem.docks[dock].name
                cause = self._last_order[dock] if choice[1] == env.now else ahead or name
                self.world.log.append(
                    Event(ready, env.now, DOCK_WAIT, name, order.name, cause=cause)
                )
            admit(index, dock)
            ahead = order.name

    def _first_to_open(self, mode: str) -> tuple[float, float, int]:
        """Among the empty docks: when it takes an order, since when it is free, and which it is."""
        now, docks = self.world.env.now, self.problem.docks
        empty = (d for d in self.problem.docks_of[mode] if not self._occupants[d])
        offers = ((docks[d].opens(now), self._free_since[d], d) for d in empty)
        return min(offers, default=(math.inf, math.inf, 0))
