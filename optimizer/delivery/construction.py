"""Greedy construction: a start for each order in turn, and then a vehicle for each trip.

The searches only count vehicles, since they are all alike. Names are given out at the end.
"""

import math
from bisect import bisect_right

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined
from optimizer.compiled.jit import kernel
from optimizer.delivery.arrays import (
    MIX_FROM,
    MIX_TO,
    REJECTED,
    TRIP_FROM,
    TRIP_TO,
    Ints,
    OptionTable,
    occupy,
)
from scenarios.delivery.problem import DeliveryProblem, DeliveryTrip


@inlined
def _last_full(room: Ints, low: int, high: int) -> int:
    """The last point from `low` up to `high` that has no room, or -1."""
    for point in range(high - 1, low - 1, -1):
        if room[np.uint32(point)] <= 0:
            return point
    return -1


@inlined
def _first_past(takes: Ints, column: int, point: int, low: int, high: int) -> int:
    """The first option from `low` whose `column` lies after `point`, or else `high`."""
    if takes[high - 1, column] <= point:
        return high
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if takes[middle, column] > point else (middle + 1, high)
    return low


@inlined
def best_fit(takes: Ints, room: Ints, merit: Floats, low: int, high: int, slope: float) -> int:
    """The option from `low` up to `high` that fits and has the most merit, or REJECTED.

    Merit is the caller's score for each option, and each later option has `slope` added to it. A
    full point rules out all options up to the first that begins after it, so no point is read
    twice.
    """
    best, best_worth = REJECTED, -np.inf
    option, seen_plant, seen_fleet = low, 0, 0
    while option < high:
        worth = merit[option] + slope * (option - low)
        if worth > best_worth:
            column, fresh = TRIP_FROM, max(takes[option, TRIP_FROM], seen_fleet)
            seen_fleet = takes[option, TRIP_TO]
            full = _last_full(room, fresh, seen_fleet)
            if full < 0:
                column, fresh = MIX_FROM, max(takes[option, MIX_FROM], seen_plant)
                seen_plant = takes[option, MIX_TO]
                full = _last_full(room, fresh, seen_plant)
            if full >= 0:
                option = _first_past(takes, column, full, option, high)
                continue
            best, best_worth = option, worth
        option += 1
    return best


@kernel
def fill(table: OptionTable, merit: Floats, sequence: Ints, chosen: Ints, room: Ints) -> None:
    """Give each order of `sequence` that has no option yet its best one that fits."""
    for order in sequence:
        if chosen[order] == REJECTED:
            low, high = table.first[order], table.first[order + 1]
            option = best_fit(table.takes, room, merit, low, high, 0.0)
            if option != REJECTED:
                chosen[order] = option
                occupy(table.takes, room, option, 1)


def assign_vehicles(
    problem: DeliveryProblem, trips: list[DeliveryTrip], fleet: list[str]
) -> list[DeliveryTrip]:
    """Fill in each empty vehicle. Gives the trips that are left without one.

    With enough vehicles there are none, unless named vehicles cut the day into awkward pieces.
    """
    unnamed = sorted((trip for trip in trips if not trip.vehicle), key=lambda t: t.departure)
    attempts = []
    for keeps_old in (True, False):
        names = _VehiclePool(problem, trips, fleet).hand_out(unnamed, keeps_old)
        attempts.append(names)
        if None not in names:
            break
    for trip, name in zip(unnamed, min(attempts, key=lambda own: own.count(None)), strict=True):
        trip.vehicle = name
    return [trip for trip in unnamed if not trip.vehicle]


class _VehiclePool:
    """Hands out vehicles in order of departure, around the trips that already name one.

    By vehicle, `free` is when it is back, and `needed` is when its next named trip leaves.
    """

    def __init__(
        self, problem: DeliveryProblem, trips: list[DeliveryTrip], fleet: list[str]
    ) -> None:
        self.problem, self.fleet = problem, fleet
        self.place = {name: index for index, name in enumerate(fleet)}
        self.free = np.array([problem.vehicle_free.get(name, problem.now) for name in fleet])
        named = (trip for trip in trips if trip.vehicle in self.place and trip.order.away)
        self.booked = sorted(named, key=lambda trip: trip.departure)
        self.bookings: list[list[float]] = [[] for _ in fleet]
        for trip in self.booked:
            self.bookings[self.place[trip.vehicle or ""]].append(trip.departure)
        self.needed = np.array([own[0] if own else math.inf for own in self.bookings])
        self.booked.reverse()

    def hand_out(self, trips: list[DeliveryTrip], keeps_old: bool) -> list[str | None]:
        """A vehicle or None for each trip. With `keeps_old`, the old plan's is preferred."""
        return [self._choose(trip, keeps_old) for trip in trips]

    def _choose(self, trip: DeliveryTrip, keeps_old: bool) -> str | None:
        tolerance = self.problem.tolerance
        while self.booked and self.booked[-1].departure <= trip.departure:
            self._send(self.booked.pop())
        fits = (self.free <= trip.departure + tolerance) & (self.needed >= trip.end - tolerance)
        old = self.problem.previous.get(trip.order.name)
        index = self.place.get(old.vehicle or "") if old and keeps_old else None
        if trip.order.away <= tolerance:
            return self.fleet[index or 0]
        if not fits.any():
            return None
        if index is None or not fits[index]:
            # The tightest gap before a booking, and then the vehicle that has stood the longest.
            fits &= self.needed == self.needed[fits].min()
            index = int(np.argmin(np.where(fits, self.free, math.inf)))
        self.free[index] = trip.end
        return self.fleet[index]

    def _send(self, trip: DeliveryTrip) -> None:
        index = self.place[trip.vehicle or ""]
        later = self.bookings[index][bisect_right(self.bookings[index], trip.departure) :]
        self.free[index] = max(self.free[index], trip.end)
        self.needed[index] = later[0] if later else math.inf
