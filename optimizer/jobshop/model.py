"""The shop's arrays, with what Python code asks of them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.jobshop.arrays import NONE, Ints, Records, Schedule, Shop, ShopSamples
from optimizer.jobshop.simulation.decoder import new_floor, simulate
from scenarios.randomness import RandomTables

# Sorting by start can let a tool's copies pass sooner, which seldom takes a second round.
MAX_SORTS = 8


class ShopModel:
    """A `Shop` with its nominal day, which evaluates schedules from Python."""

    def __init__(
        self, shop: Shop, machine_names: Sequence[str] = (), tables: RandomTables | None = None
    ) -> None:
        self.shop = shop
        self.machine_names, self.random_tables = machine_names, tables
        self.operations, self.options = shop.operations, shop.options
        self.size = len(shop.operations)
        waits = shop.flows.wait[:, None].copy() if shop.terms.has_flows else np.zeros((0, 1))
        self.nominal = ShopSamples(
            shop.options.duration[:, None].copy(), np.ones((self.size, 1)), waits
        )
        self.last_steps = np.flatnonzero(self.operations.after == NONE)
        self.is_pinned = np.isfinite(self.operations.pin)

    def times(
        self, schedule: Schedule, samples: ShopSamples | None = None, day: int = 0
    ) -> Records:
        """The TIMES of each operation on one day; by default the nominal one."""
        floor = new_floor(self.shop)
        simulate(self.shop, samples or self.nominal, floor, schedule, day)
        return floor.times

    def cost(self, schedule: Schedule, samples: ShopSamples | None = None) -> float:
        """The objective, as a mean over the days of `samples`."""
        samples, floor = samples or self.nominal, new_floor(self.shop)
        days = samples.minutes.shape[1]
        return sum(simulate(self.shop, samples, floor, schedule, f) for f in range(days)) / days

    def in_time_order(self, schedule: Schedule) -> Schedule:
        """The same decisions in the order of their starts, as a timetable is read."""
        for _ in range(MAX_SORTS):
            times = self.times(schedule)[schedule.order]
            ranks = np.lexsort((times.end, times.start))
            if np.all(ranks[1:] > ranks[:-1]):
                break
            schedule = schedule._replace(order=schedule.order[ranks])
        return schedule

    def in_step_order(self, orders: Ints) -> Ints:
        """Give the places that a job has in an order (or in each row) to its steps in turn."""
        if len(self.last_steps) == self.size:
            return orders
        jobs = self.operations.job.astype(np.uint16)  # short enough for a radix sort
        places = np.argsort(jobs[orders], axis=-1, kind="stable")
        mended = np.empty_like(orders)
        np.put_along_axis(mended, places, np.arange(self.size), axis=-1)
        return mended

    @cached_property
    def shortest(self) -> Floats:
        """Each operation's duration on its fastest machine."""
        return np.minimum.reduceat(self.options.duration, self.operations.first_option)

    @cached_property
    def passage(self) -> Floats:
        """The least time that each operation adds to its job: its wait, duration and lag."""
        minutes = self.options.duration + self.shop.flows.wait + self.shop.flows.lag
        return np.minimum.reduceat(minutes, self.operations.first_option)

    @cached_property
    def work_after(self) -> Floats:
        """The sum of `passage` over the steps that its job has left after each operation."""
        done = np.cumsum(self.passage)
        return done[self.last_steps[self.operations.job]] - done

    @cached_property
    def ready(self) -> Floats:
        """Each operation's job's release, plus `passage` of the steps before, and its own wait."""
        done = np.cumsum(self.passage) - self.passage
        first = np.flatnonzero(self.operations.before == NONE)[self.operations.job]
        wait = self.shop.flows.wait[self.operations.first_option]
        return np.asarray(self.operations.release[first] + done - done[first] + wait)

    @cached_property
    def mean_duration(self) -> float:
        """The mean of `shortest`, which scales temperatures and priorities. Never 0."""
        return float(self.shortest.mean()) or 1.0

    @cached_property
    def mean_setup(self) -> float:
        """Between the families of two operations drawn at random."""
        setups = self.shop.setups
        shares = np.bincount(self.options.family, minlength=setups.shape[1]) / len(self.options)
        by_matrix = np.einsum("mab,a,b->m", setups, shares, shares)
        return float(by_matrix[self.shop.machines.matrix].mean())

    def due_holds(self, option: Ints) -> Floats:
        """Holds with which no job ends early."""
        on_time = self.operations.due - self.options.duration[option] - self.shop.flows.lag[option]
        return np.where(self.operations.early_price > 0, on_time, 0.0)
