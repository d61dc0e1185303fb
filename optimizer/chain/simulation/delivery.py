"""Delivery as the last link: every order leaves once it is loaded and a vehicle is there."""

from collections.abc import Mapping

import numpy as np

from optimizer.chain.simulation.kernels import run_deliveries
from optimizer.compiled.arrays import Floats
from optimizer.delivery.coarse import DeliveryCoarse
from optimizer.delivery.sampling import lengths_by_stage
from optimizer.sampling import SampledDays
from scenarios.plans import Plan
from scenarios.scenario import Scenario


class DeliveryLink:
    """The deliveries in a chain. No order is rejected, however late it is.

    Its arrays hold the `free` orders that may move, then the pinned ones up to `open`, then those
    under way. The decision is a target start for each order. The timetable gives it the first start
    from then on at which it is loaded and has a mixer and a vehicle.
    """

    def __init__(self, scenario: Scenario, dock_columns: Mapping[str, int]) -> None:
        self.coarse = DeliveryCoarse(scenario)
        self.problem = problem = self.coarse.problem
        fixed = problem.pinned | problem.started
        self.names = [*(name for name in problem.orders if name not in fixed), *fixed]
        self.columns = {name: index for index, name in enumerate(self.names)}
        self.free, self.open = len(self.names) - len(fixed), len(self.names) - len(problem.started)
        self._docks = [dock_columns[name] for name in self.names] if dock_columns else []
        self.lead, self.earliest, self.ideal, self.latest, self.value = map(
            self._column, ("lead", "earliest", "ideal", "latest", "value")
        )
        self._early, self._late = self._column("early_penalty"), self._column("late_penalty")
        self.soonest = np.maximum(self.earliest - self.lead, problem.opens)
        old = problem.previous | fixed
        self.old = np.array([old[name].start if name in old else np.nan for name in self.names])
        self._known = np.array(
            [fixed[name].arrival if name in fixed else 0.0 for name in self.names]
        )
        self._free_at = (
            np.array(problem.mixer_free),
            np.array([*problem.vehicle_free.values()], float),
        )
        self._free_after_pins = self._after_pins()

    def days(self, count: int, rng: np.random.Generator, pace: float) -> Floats:
        """Minutes by day, order and part of the delivery."""
        days = SampledDays(self.coarse.scenario.randomness, count, rng)
        parts = [self._column(part) for part in ("production", "travel", "unload", "back")]
        vehicles = days.any_of(self.problem.fleet, len(self.names))
        mixing, travel, unload, back = lengths_by_stage(np.column_stack(parts), days, vehicles)
        return pace * np.stack([mixing, travel, unload + back], axis=2)

    def timetable(self, targets: Floats, left_docks: Floats | None, days: Floats) -> Floats:
        """The planned arrivals, from which the starts follow."""
        ready = self._ready(np.maximum(targets, self.soonest), left_docks, 1)
        return self._drive(days[:1], ready, self.free, self._free_after_pins)[0]

    def run(self, starts: Floats, left_docks: Floats | None, days: Floats, span: range) -> Floats:
        """The arrivals by day and order. `left_docks` has when each order was loaded, by day."""
        ready = self._ready(starts, left_docks, len(span))
        return self._drive(days[span.start : span.stop], ready, self.open, self._free_at)

    def profit(self, arrivals: Floats) -> Floats:
        """By day: the orders' values less their penalties. One past its window earns 0 at worst."""
        off = arrivals - self.ideal
        worth = self.value - np.maximum(off * self._late, -off * self._early)
        return np.where(
            arrivals > self.latest + self.problem.tolerance, np.maximum(worth, 0.0), worth
        ).sum(axis=1)

    def changes(self, starts: Floats) -> int:
        """How many starts are new, or differ from the old plan's."""
        return int(np.sum(~(np.abs(starts - self.old) <= self.problem.tolerance)))

    def targets_of(self, plan: Plan) -> Floats:
        """The target starts of a plan. An order without a start is to leave as soon as it can."""
        starts = {row["order"]: row["start"] for row in plan if row["start"] is not None}
        return np.array([starts.get(n, s) for n, s in zip(self.names, self.soonest, strict=True)])

    def plan_of(self, starts: Floats) -> Plan:
        """The delivery rows for these starts."""
        rows = zip(self.names[: self.open], starts.tolist(), strict=False)
        return self.coarse.complete([{"order": n, "start": s, "vehicle": None} for n, s in rows])

    def _column(self, field: str) -> Floats:
        return np.array([getattr(self.problem.orders[name], field) for name in self.names], float)

    def _ready(self, starts: Floats, left_docks: Floats | None, days: int) -> Floats:
        if left_docks is None:
            return np.tile(starts, (days, 1))
        return np.maximum(starts, np.take(left_docks, self._docks, axis=1))

    def _drive(
        self, minutes: Floats, ready: Floats, count: int, free_at: tuple[Floats, Floats]
    ) -> Floats:
        arrivals = np.repeat(self._known[None], len(ready), axis=0)
        queue = np.argsort(ready[0, :count], kind="stable")
        run_deliveries(minutes, self.earliest, ready, queue, *free_at, arrivals)
        return arrivals

    def _after_pins(self) -> tuple[Floats, Floats]:
        """A mixer or a vehicle with a pinned order takes others only after that."""
        mixers, vehicles = self._free_at[0].copy(), dict(self.problem.vehicle_free)
        for trip in sorted(self.problem.pinned.values(), key=lambda trip: trip.start):
            name = trip.vehicle or min(vehicles, key=vehicles.__getitem__)
            vehicles[name] = max(vehicles[name], trip.end)
            if trip.order.production:
                mixer = np.argmax(np.where(mixers <= trip.start, mixers, -np.inf))
                mixers[mixer] = max(mixers[mixer], trip.departure)
        return mixers, np.array([*vehicles.values()], float)
