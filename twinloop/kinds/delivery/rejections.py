"""What keeps each rejected order out of a plan."""

from collections.abc import Iterator

import numpy as np

from scenarios.delivery.occupancy import mixer_spans, openings, spans_at, vehicle_spans
from scenarios.delivery.problem import Problem
from scenarios.delivery.records import Order
from scenarios.plans import Plan
from scenarios.tables import Row

TOO_LATE, NO_PROFIT, LEFT_OUT = "window", "no profit", "left out"
MIXERS, VEHICLES, BOTH, EITHER = "mixers", "vehicles", "mixers and vehicles", "mixers or vehicles"
# By whether a mixer, and whether a vehicle, is free at some start.
BLOCKS = {
    (False, True): (MIXERS, "No mixer is free for long enough {when}."),
    (True, False): (VEHICLES, "No vehicle is free for long enough {when}."),
    (False, False): (BOTH, "Neither a mixer nor a vehicle is free {when}."),
    (True, True): (EITHER, "A mixer and a vehicle are never both free {when}."),
}
MOST_RIVALS = 3


class Rejections:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem = problem
        self.accepted = {row["order"] for row in plan}
        trips, tolerance = problem.trips(plan), problem.tolerance
        capacity = problem.settings.plant_capacity
        # Shortened a little at both ends, so that a task which fits exactly is seen to fit.
        self.full_plant, self.full_fleet = (
            [(start + tolerance, end) for start, end in spans_at(spans, size, tolerance)]
            for spans, size in (
                (mixer_spans(problem, trips), capacity),
                (vehicle_spans(problem, trips), problem.fleet_size),
            )
        )
        self.names = [trip.order.name for trip in trips]
        self.times = np.array([(t.start, t.departure, t.end) for t in trips]).reshape(-1, 3)

    def rows(self) -> Iterator[Row]:
        for order in self.problem.orders.values():
            if order.name not in self.accepted:
                blocked_by, reason = self._why(order)
                yield {
                    "order": order.name,
                    "reason": reason,
                    "blocked_by": blocked_by,
                    "rivals": self._rivals(order, blocked_by),
                    "value": order.value,
                    "earliest": order.earliest,
                    "latest": order.latest,
                }

    def _why(self, order: Order) -> tuple[str, str]:
        problem, show = self.problem, self.problem.clock.show
        first, last = problem.window(order)
        if first > last + problem.tolerance:
            return TOO_LATE, f"It cannot arrive before {show(first + order.lead)}."
        window = [(first, max(first, last))]
        if self._best_start(order, window)[0] <= 0:
            return NO_PROFIT, "It earns nothing at any time that it can arrive."
        with_mixer = openings(window, self.full_plant, 0, order.production)
        with_vehicle = openings(window, self.full_fleet, order.production, order.away)
        if free := openings(with_mixer, self.full_fleet, order.production, order.away):
            worth, start = self._best_start(order, free)
            if worth <= 0:
                return NO_PROFIT, "Wherever there is room, its penalty takes all of its value."
            return (
                LEFT_OUT,
                f"It could start at {show(start)}, but the plan keeps that room free.",
            )
        when = f"if it starts at {show(first)}"
        if show(first) != show(last):
            when = f"at any start from {show(first)} to {show(last)}"
        blocked_by, reason = BLOCKS[bool(with_mixer), bool(with_vehicle)]
        return blocked_by, reason.format(when=when)

    @staticmethod
    def _best_start(order: Order, spans: list[tuple[float, float]]) -> tuple[float, float]:
        starts = (min(max(order.ideal - order.lead, first), last) for first, last in spans)
        return max((order.worth(start + order.lead), start) for start in starts)

    def _rivals(self, order: Order, blocked_by: str) -> str:
        """The accepted orders that overlap it most at its ideal start, on what it lacks."""
        if blocked_by not in (MIXERS, VEHICLES, BOTH, EITHER):
            return ""
        trip = order.trip(self._best_start(order, [self.problem.window(order)])[1])
        own, stage = (trip.start, trip.departure, trip.end), int(blocked_by == VEHICLES)
        begin, end = self.times[:, stage], self.times[:, stage + 1]
        overlap = np.minimum(end, own[stage + 1]) - np.maximum(begin, own[stage])
        rivals = np.flatnonzero(overlap > 0)
        rivals = rivals[np.argsort(-overlap[rivals], kind="stable")[:MOST_RIVALS]]
        return ", ".join(self.names[index] for index in rivals)
