"""The shop's arrays, with what Python code asks of them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.jit import kernel
from optimizer.jobshop.arrays import NONE, Ints, Records, Schedule, Shop, ShopSamples
from optimizer.jobshop.simulation.decoder import FloorState, new_floor, simulate
from scenarios.calendar import WEEK
from scenarios.jobshop.problem import OUTSIDE
from scenarios.randomness import RandomTables

# Sorting by start can let a tool's copies pass sooner, which seldom takes a second round.
MAX_SORTS = 8


class ShopModel:
    """A `Shop` with its nominal day, which evaluates schedules from Python."""

    def __init__(
        self, shop: Shop, machine_names: Sequence[str] = (), tables: RandomTables | None = None
    ) -> None:
        self.shop = shop
        # Outside work has the machine NONE, and so the last of the names.
        self.machine_names, self.random_tables = [*machine_names, OUTSIDE], tables
        self.operations, self.options = shop.operations, shop.options
        self.size = len(shop.operations)
        waits = np.zeros((0, 1)) if shop.terms.is_basic else shop.flows.wait[:, None].copy()
        self.nominal = ShopSamples(
            shop.options.duration[:, None].copy(), np.ones((self.size, 1)), waits
        )
        self.last_steps = np.flatnonzero(self.operations.is_last)
        self.is_pinned = np.isfinite(self.operations.pin)

    def unassigned(self) -> Ints:
        """For `Schedule.person`, where nobody is needed or the decoder is to choose."""
        return np.full(self.size, NONE)

    def blockers(self) -> Ints:
        """How many predecessors each operation has."""
        return np.asarray(self.operations.end_before - self.operations.first_before, np.int64)

    def times(
        self, schedule: Schedule, samples: ShopSamples | None = None, day: int = 0
    ) -> Records:
        """The TIMES of each operation on one day; by default the nominal one."""
        return self.floor_of(schedule, samples, day).times

    def floor_of(
        self, schedule: Schedule, samples: ShopSamples | None = None, day: int = 0
    ) -> FloorState:
        """The decoder's state at the end of one day."""
        floor = new_floor(self.shop)
        simulate(self.shop, samples or self.nominal, floor, schedule, day)
        return floor

    def crew_entries(self, option: Ints, person: Ints) -> Ints:
        """The entry of `Shop.crews` for each of these options with its person, who may do it."""
        entries, people = np.array(self.options.first_crew[option]), self.shop.crews.person
        while (is_other := people[entries] != person).any():
            entries += is_other
        return entries

    def cost(self, schedule: Schedule, samples: ShopSamples | None = None) -> float:
        """The objective, as a mean over the days of `samples`."""
        samples, floor = samples or self.nominal, new_floor(self.shop)
        days = samples.minutes.shape[1]
        return sum(simulate(self.shop, samples, floor, schedule, f) for f in range(days)) / days

    def in_time_order(self, schedule: Schedule) -> Schedule:
        """The same decisions in the order of their starts, as a timetable is read.

        Each operation gets the person that the decoder gave it.
        """
        for _ in range(MAX_SORTS):
            times = self.times(schedule)
            schedule = schedule._replace(person=np.array(times.person))
            ranks = np.lexsort((times.end[schedule.order], times.start[schedule.order]))
            if np.all(ranks[1:] > ranks[:-1]):
                break
            schedule = schedule._replace(order=schedule.order[ranks])
        return schedule

    def in_step_order(self, orders: Ints) -> Ints:
        """Mend an order (or each row), so that every operation stands behind its predecessors.

        The places that a job has go to its steps in turn. Where there are links or parallel steps,
        an operation that stands too early moves to just behind its last predecessor instead.
        """
        if self.shop.terms.has_links:
            return self._behind_predecessors(orders)
        if len(self.last_steps) == self.size:
            return orders
        jobs = self.operations.job.astype(np.uint16)  # short enough for a radix sort
        places = np.argsort(jobs[orders], axis=-1, kind="stable")
        mended = np.empty_like(orders)
        np.put_along_axis(mended, places, np.arange(self.size), axis=-1)
        return mended

    def _behind_predecessors(self, orders: Ints) -> Ints:
        if not self.shop.terms.has_links:
            return orders
        mended = orders.copy()
        _defer(self.operations, self.shop.arcs, mended.reshape(-1, self.size))
        return mended

    @cached_property
    def topological(self) -> Ints:
        """The operations, each behind its predecessors. Without links this is by number."""
        return self._behind_predecessors(np.arange(self.size))

    @cached_property
    def predecessors(self) -> list[list[int]]:
        """The direct ones of each operation."""
        return self._arcs(self.operations.first_before, self.operations.end_before)

    @cached_property
    def successors(self) -> list[list[int]]:
        """The direct ones of each operation."""
        return self._arcs(self.operations.first_after, self.operations.end_after)

    def _arcs(self, firsts: Ints, ends: Ints) -> list[list[int]]:
        arcs = self.shop.arcs.tolist()
        return [arcs[first:end] for first, end in zip(firsts.tolist(), ends.tolist(), strict=True)]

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
        """The longest path, by `passage`, through all that follows each operation."""
        return self._longest_paths(self.topological[::-1], self.successors, np.zeros(self.size))

    @cached_property
    def ready(self) -> Floats:
        """The longest path, by `passage`, from a release to each operation, and its own wait."""
        heads = self._longest_paths(self.topological, self.predecessors, self.operations.release)
        return np.asarray(heads + self.shop.flows.wait[self.operations.first_option])

    def _longest_paths(self, order: Ints, neighbours: list[list[int]], least: Floats) -> Floats:
        lengths, passage = least.tolist(), self.passage.tolist()
        for index in order.tolist():
            for other in neighbours[index]:
                lengths[index] = max(lengths[index], lengths[other] + passage[other])
        return np.array(lengths)

    @cached_property
    def mean_duration(self) -> float:
        """The mean of `shortest`, which scales temperatures and priorities. Never 0."""
        return float(self.shortest.mean()) or 1.0

    @cached_property
    def slowdown(self) -> float:
        """The minutes on the wall clock that a working minute takes in a usual week, or 1."""
        crews, periods = self.shop.crews[self.options.first_crew], self.shop.hours.periods
        weekly = np.full(len(crews), float(WEEK))
        shifted = crews.first_period < crews.end_period
        weekly[shifted] = periods.weekly[crews.first_period[shifted]]
        return WEEK / float(weekly[weekly > 0].mean()) if weekly.any() else 1.0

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


@kernel
def _defer(operations: Records, arcs: Ints, orders: Ints) -> None:
    """Kahn's topological sort of each row, in place, moving only what stands too early."""
    blockers = np.empty(len(operations), np.int64)
    for order in orders:
        # An operation waits for its predecessors, and for its own turn in the order.
        for index in range(len(operations)):
            blockers[index] = 1 + operations[index].end_before - operations[index].first_before
        written = followed = 0
        for place in range(len(order)):
            index = order[place]
            blockers[index] -= 1
            if blockers[index] == 0:
                order[written] = index
                written += 1
            while followed < written:
                operation = operations[order[followed]]
                followed += 1
                for arc in range(operation.first_after, operation.end_after):
                    blockers[arcs[arc]] -= 1
                    if blockers[arcs[arc]] == 0:
                        order[written] = arcs[arc]
                        written += 1
