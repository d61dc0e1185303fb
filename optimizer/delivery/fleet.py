"""Giving each trip a vehicle. The search only counts vehicles, since they are all alike."""

import math
from bisect import bisect_right

import numpy as np

from scenarios.delivery.problem import Problem
from scenarios.delivery.records import Trip


def assign_vehicles(problem: Problem, trips: list[Trip], fleet: list[str]) -> list[Trip]:
    """Fill in each empty vehicle. Gives the trips that are left without one.

    With enough vehicles there are none, unless named vehicles cut the day into awkward pieces.
    """
    unnamed = sorted((trip for trip in trips if not trip.vehicle), key=lambda t: t.departure)
    attempts = []
    for is_loyal in (True, False):
        names = _Yard(problem, trips, fleet).hand_out(unnamed, is_loyal)
        attempts.append(names)
        if None not in names:
            break
    for trip, name in zip(unnamed, min(attempts, key=lambda own: own.count(None)), strict=True):
        trip.vehicle = name
    return [trip for trip in unnamed if not trip.vehicle]


class _Yard:
    def __init__(self, problem: Problem, trips: list[Trip], fleet: list[str]) -> None:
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

    def hand_out(self, trips: list[Trip], is_loyal: bool) -> list[str | None]:
        """When loyal, a trip keeps the vehicle of the old plan if that is free."""
        return [self._choose(trip, is_loyal) for trip in trips]

    def _choose(self, trip: Trip, is_loyal: bool) -> str | None:
        tolerance = self.problem.tolerance
        while self.booked and self.booked[-1].departure <= trip.departure:
            self._send(self.booked.pop())
        fits = (self.free <= trip.departure + tolerance) & (self.needed >= trip.end - tolerance)
        old = self.problem.previous.get(trip.order.name)
        index = self.place.get(old.vehicle or "") if old and is_loyal else None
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

    def _send(self, trip: Trip) -> None:
        index = self.place[trip.vehicle or ""]
        later = self.bookings[index][bisect_right(self.bookings[index], trip.departure) :]
        self.free[index] = max(self.free[index], trip.end)
        self.needed[index] = later[0] if later else math.inf
