"""A synthetic machine shop that books its work. It is simulated here, apart from the twin."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count
from typing import NamedTuple

import numpy as np

from scenarios.calendar import DAY, WEEK, Calendar
from scenarios.clock import Clock
from scenarios.tables import Row

EXAMPLE = "shop-history"
ABOUT = "Synthetic: 16 weeks of a machine shop's bookings, for fit and backtest."
CLOCK = Clock("date", datetime(2026, 1, 5))  # a Monday


class ShopMachine(NamedTuple):
    """Its hours on Monday to Friday, the jobs that it holds, and a usual step's minutes."""

    opens: float
    closes: float
    capacity: int
    minutes: float


MACHINES = {
    "Saw": ShopMachine(7 * 60, 15.5 * 60, 1, 70),
    "Lathe": ShopMachine(6 * 60, 22 * 60, 1, 210),
    "Mill": ShopMachine(6 * 60, 22 * 60, 1, 210),
    "Drill": ShopMachine(7 * 60, 15.5 * 60, 1, 100),
    "Grinder": ShopMachine(6 * 60, 14 * 60, 1, 90),
    "Inspection": ShopMachine(7 * 60, 15.5 * 60, 2, 130),
}
USUAL_QUANTITY = 40


class RouteStep(NamedTuple):
    """A step of a part's route. `wait` is the mean time away before it, as for hardening."""

    machine: str
    duration: float
    per_piece: float
    wait: float


class WorkOrder(NamedTuple):
    """A job of the synthetic shop."""

    job: str
    release: float
    part: str
    quantity: int


@dataclass
class SyntheticShop:
    """The true shop, which a fit should find again. `seed` decides its parts."""

    seed: int = 0
    parts: int = 12
    variability: float = 0.35
    wait_cv: float = 0.6
    outside_share: float = 1 / 3  # of the parts, those that leave the shop once
    rule: str = "fifo"  # or "lifo", "oldest" or "spt"
    routes: dict[str, list[RouteStep]] = field(init=False)

    def __post_init__(self) -> None:
        rng, (first, *middle, last) = np.random.default_rng([self.seed, 0]), MACHINES
        self.routes = {}
        for number in range(self.parts):
            names = [first, *rng.permutation(middle)[: rng.integers(2, 5)].tolist(), last]
            away = rng.integers(2, len(names)) if number < self.outside_share * self.parts else None
            route = []
            for index, name in enumerate(names):
                minutes, share = (
                    MACHINES[name].minutes * rng.uniform(0.6, 1.2),
                    rng.uniform(0.4, 0.8),
                )
                wait = rng.uniform(2, 4) * DAY if index == away else 0.0
                route.append(
                    RouteStep(name, minutes * (1 - share), minutes * share / USUAL_QUANTITY, wait)
                )
            self.routes[f"P{number + 1:02d}"] = route

    def orders(
        self, weeks: float, jobs_a_day: Callable[[int], float] = lambda _: 5
    ) -> list[WorkOrder]:
        """Orders that arrive at random in the day shift, at a rate that may depend on the day."""
        rng = np.random.default_rng([self.seed, 1])
        orders: list[WorkOrder] = []
        for day in (day for day in range(round(7 * weeks)) if day % 7 < 5):
            for minute in np.sort(rng.integers(7 * 60, 15 * 60, rng.poisson(jobs_a_day(day)))):
                part = list(self.routes)[rng.integers(self.parts)]
                name, quantity = f"WO-{len(orders) + 1:04d}", int(rng.integers(10, 71))
                orders.append(WorkOrder(name, float(day * DAY + minute), part, quantity))
        return orders

    def bookings(self, orders: list[WorkOrder], seed: int = 0, split: bool = True) -> list[Row]:
        """Work the orders off. With `split`, a step has a row for each shift that it touches."""
        rows = []
        calendars = {name: _calendar(machine) for name, machine in MACHINES.items()}
        for order, machine, start, end in self._run(orders, calendars, seed):
            for begun, ended in calendars[machine].uptimes(start, end) if split else [(start, end)]:
                row = {"job": order.job, "machine": machine, "start": begun, "end": ended}
                rows.append(row | {"part": order.part, "quantity": order.quantity})
        return sorted(rows, key=lambda row: row["start"])

    def _run(
        self, orders: list[WorkOrder], calendars: dict[str, Calendar], seed: int
    ) -> Iterator[tuple[WorkOrder, str, float, float]]:
        rng, ties = np.random.default_rng([self.seed, 2, seed]), count()
        sigma, shape = math.sqrt(math.log1p(self.variability**2)), self.wait_cv**-2
        free = {name: machine.capacity for name, machine in MACHINES.items()}
        queues: dict[str, list[tuple[float, int, WorkOrder, int]]] = {name: [] for name in MACHINES}
        # A time, a tie-break, what happens, and to which step of which order.
        events = [(order.release, next(ties), "arrives", order, 0) for order in orders]
        while events:
            now, _, what, order, index = heapq.heappop(events)
            route = self.routes[order.part]
            name = route[index].machine
            if what == "arrives":
                keys = {"fifo": now, "lifo": -now, "oldest": order.release}
                key = keys.get(self.rule, _minutes(route[index], order))
                heapq.heappush(queues[name], (key, next(ties), order, index))
            elif what == "ends":
                free[name] += 1
                if index + 1 < len(route):
                    away = round(route[index + 1].wait * rng.gamma(shape, 1 / shape))
                    heapq.heappush(events, (now + away, next(ties), "arrives", order, index + 1))
            if (opens := calendars[name].next_working(now)) > now:
                heapq.heappush(events, (opens, next(ties), "opens", order, index))
                continue
            while free[name] and queues[name]:
                *_, order, index = heapq.heappop(queues[name])
                free[name] -= 1
                planned = _minutes(self.routes[order.part][index], order)
                minutes = max(1, round(planned * rng.lognormal(-(sigma**2) / 2, sigma)))
                end = calendars[name].finish(now, minutes)
                heapq.heappush(events, (end, next(ties), "ends", order, index))
                yield order, name, now, end


def exported(bookings: list[Row], until: float = math.inf) -> list[Row]:
    """The bookings as an export made at `until` has them: with dates, and some still running."""
    return [
        row
        | {
            "start": CLOCK.write(row["start"]),
            "end": CLOCK.write(row["end"]) if row["end"] <= until else None,
        }
        for row in bookings
        if row["start"] < until
    ]


def example_history() -> list[Row]:
    """The bundled history. It ends at noon on a Wednesday, with work under way."""
    shop = SyntheticShop(seed=1)
    return exported(shop.bookings(shop.orders(17)), 16 * WEEK + 2.5 * DAY)


def _calendar(machine: ShopMachine) -> Calendar:
    return Calendar.weekly((d * DAY + machine.opens, d * DAY + machine.closes) for d in range(5))


def _minutes(step: RouteStep, order: WorkOrder) -> float:
    return step.duration + step.per_piece * order.quantity
