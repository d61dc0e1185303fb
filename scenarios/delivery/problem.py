"""A delivery scenario as the checker and both simulators see it, with its state in a replan.

An order is mixed and leaves at once on a vehicle, which unloads it and drives back. Times are
minutes on the scenario's clock.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, count, islice

from scenarios.delivery.settings import DeliverySettings
from scenarios.plans import Metrics, Plan
from scenarios.scenario import Scenario
from scenarios.tables import Row
from scenarios.wording import natural

LIST_MARKS = r"""[,;\[\]'"]"""  # so that 3, 7 and [3, 7] are the same list
PLANT = "plant"  # the name of all the mixers


@dataclass(frozen=True, slots=True)
class DeliveryOrder:
    """One vehicle load: the minutes of its four stages, its window of arrival, and its price."""

    name: str
    production: float
    travel: float
    unload: float
    back: float
    earliest: float
    ideal: float
    latest: float
    value: float
    early_penalty: float
    late_penalty: float

    @classmethod
    def from_row(cls, row: Row) -> "DeliveryOrder":
        """The order of a row of the table `orders`."""
        durations = (row[name] for name in ("production", "travel", "unload", "return"))
        terms = ("earliest", "ideal", "latest", "value", "early_penalty", "late_penalty")
        return cls(row["order"], *durations, *(row[name] for name in terms))

    @property
    def lead(self) -> float:
        """The minutes from the start of production to the arrival."""
        return self.production + self.travel

    @property
    def away(self) -> float:
        """The minutes for which it keeps a vehicle away from the plant."""
        return self.travel + self.unload + self.back

    def worth(self, arrival: float) -> float:
        """The value less the penalty, whether or not the window is met."""
        off = arrival - self.ideal
        return self.value - (off * self.late_penalty if off > 0 else -off * self.early_penalty)

    def trip(self, start: float, vehicle: str | None = None) -> "DeliveryTrip":
        """The nominal times of serving this order, if production begins at `start`."""
        departure = start + self.production
        return DeliveryTrip(
            self, start, departure, start + self.lead, departure + self.away, vehicle
        )


@dataclass(slots=True)
class DeliveryTrip:
    """The times of serving one order.

    It takes a mixer from `start` to `departure`, and a vehicle from there to `end`.
    """

    order: DeliveryOrder
    start: float
    departure: float
    arrival: float
    end: float
    vehicle: str | None = None

    def row(self) -> Row:
        """The trip as a row of a plan."""
        return {
            "order": self.order.name,
            "start": self.start,
            "vehicle": self.vehicle,
            "departure": self.departure,
            "arrival": self.arrival,
            "end": self.end,
        }

    def stages(self) -> list[tuple[float, float]]:
        """When it is produced, driven out, unloaded and driven back."""
        unloaded = min(self.arrival + self.order.unload, self.end)
        marks = (self.start, self.departure, self.arrival, unloaded, self.end)
        return [(marks[index], marks[index + 1]) for index in range(4)]

    def minutes_left(self, now: float) -> list[float]:
        """What remains of each stage."""
        return [max(0.0, end - max(start, now)) for start, end in self.stages()]


def opening_time(scenario: Scenario) -> float:
    """The setting `plant_opens` in minutes on the scenario's clock, or 0 if it is not set."""
    typed = scenario.settings_as(DeliverySettings).plant_opens
    if not typed:
        return 0.0
    from scenarios.files.reader import read_time  # the reader imports every kind

    return read_time(typed, scenario)


class DeliveryProblem:
    """The orders and the fleet, and in a replan what is already fixed.

    `started`, `previous` and `pinned` hold trips by the order's name. `mixer_free` and
    `vehicle_free` say when each mixer and vehicle is done with the orders that have started.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.settings = settings = scenario.settings_as(DeliverySettings)
        self.clock = scenario.clock
        self.tolerance = scenario.clock.tolerance
        self.now = scenario.now
        self.opens = max(0.0, scenario.now, opening_time(scenario))
        self.orders = {row["order"]: DeliveryOrder.from_row(row) for row in scenario.rows("orders")}
        self.is_replan = scenario.is_replan
        progress = self._known(scenario.rows("progress"))
        old = self._known(scenario.rows("previous"))

        self.started = {name: self._history(row, old.get(name)) for name, row in progress.items()}
        # The rest of the old plan: what has not started, and has not been cancelled.
        self.previous = {
            name: self.orders[name].trip(row["start"], row["vehicle"])
            for name, row in old.items()
            if name not in progress and row["start"] is not None
        }
        self.pinned = {name: trip for name, trip in self.previous.items() if old[name]["pinned"]}

        self.lost = {name.strip() for name in re.split(LIST_MARKS, settings.lost_vehicles)} - {""}
        self.fleet_size = max(0, settings.vehicles - len(self.lost))
        named = (row["vehicle"] for row in (*scenario.rows("previous"), *progress.values()))
        self.fleet = self._fleet_with(named)
        self.vehicle_free = self._vehicles_free()
        departures = sorted(max(trip.departure, self.now) for trip in self.started.values())
        self.mixer_free = ([self.now] * settings.plant_capacity + departures)[len(departures) :]

    def _known(self, rows: list[Row]) -> dict[str, Row]:
        return {row["order"]: row for row in rows if row["order"] in self.orders}

    def _history(self, row: Row, planned: Row | None) -> DeliveryTrip:
        """A started order: the times that are known, and the rest at their nominal length."""
        order, start, end = self.orders[row["order"]], row["start"], row["end"]

        def known(column: str, after: float, estimate: float) -> float:
            time = row[column]
            return time if time is not None and after <= time <= self.now else estimate

        departure = known("departure", start, start + order.production)
        arrival = known("arrival", start, max(departure + order.travel, order.earliest))
        if end is None:
            end = max(self.now, arrival + order.unload + order.back)
        arrival = min(arrival, end)
        vehicle = row["vehicle"] or (planned["vehicle"] if planned else None)
        return DeliveryTrip(order, start, min(departure, arrival), arrival, end, vehicle)

    def _fleet_with(self, names: Iterable[str | None]) -> list[str]:
        """The vehicles in service: those named, then numbers. A smaller fleet loses its last."""
        given = sorted({name for name in names if name}, key=natural)
        if self.is_replan and all(name.isdecimal() and name[0] != "0" for name in given):
            # Our own numbering: a vehicle that the old plan left idle is still there.
            given = sorted({*given, *map(str, range(1, self.settings.vehicles + 1))}, key=natural)
        numbers = (name for name in map(str, count(1)) if name not in given)
        usable = (name for name in chain(given, numbers) if name not in self.lost)
        return list(islice(usable, self.fleet_size))

    def fleet_for(self, trips: list[DeliveryTrip]) -> list[str]:
        """The names of the vehicles in service. A first plan may name them as it likes."""
        return self.fleet if self.is_replan else self._fleet_with(trip.vehicle for trip in trips)

    def _vehicles_free(self) -> dict[str, float]:
        """When each is done with what has started. A started order without one is given one."""
        free = dict.fromkeys(self.fleet, self.now)
        for trip in sorted(self.started.values(), key=lambda trip: trip.vehicle is None):
            trip.vehicle = trip.vehicle or min(free, key=free.__getitem__, default=None)
            if trip.vehicle in free:
                free[trip.vehicle] = max(free[trip.vehicle], trip.end)
        return free

    def window(self, order: DeliveryOrder) -> tuple[float, float]:
        """The first and the last start that meet the order's window."""
        return max(self.opens, order.earliest - order.lead), order.latest - order.lead

    def trips(self, plan: Plan) -> list[DeliveryTrip]:
        """The rows of a plan that have not started."""
        return [
            self.orders[row["order"]].trip(row["start"], row["vehicle"])
            for row in plan
            if row["order"] not in self.started
        ]

    def on_time(self, order: DeliveryOrder, arrival: float) -> bool:
        """Whether the arrival is no later than the end of the order's window."""
        return arrival <= order.latest + self.tolerance

    def earned(self, order: DeliveryOrder, arrival: float) -> float:
        """What the order earns. An early load waits for its window, and a late one is refused.

        With `accept_late` a late load is taken at its penalty, but never earns less than nothing.
        """
        worth = order.worth(max(arrival, order.earliest))
        if self.on_time(order, arrival):
            return worth
        return max(worth, 0.0) if self.settings.accept_late else 0.0

    def changes(self, trips: list[DeliveryTrip]) -> int:
        """Orders that are accepted, dropped or moved in time, against the old plan."""
        kept = [trip for trip in trips if trip.order.name in self.previous]
        stayed = sum(
            abs(trip.start - self.previous[trip.order.name].start) <= self.tolerance
            for trip in kept
        )
        return len(trips) + len(self.previous) - len(kept) - stayed

    def metrics(self, plan: Plan, arrivals: dict[str, float]) -> Metrics:
        """The coarse simulator's metrics for these arrivals. The twin works out its own."""
        reached = [(self.orders[name], arrival) for name, arrival in arrivals.items()]
        on_time = sum(self.on_time(*pair) for pair in reached)
        metrics = {
            "profit": float(sum(self.earned(*pair) for pair in reached)),
            "served": float(len(reached) if self.settings.accept_late else on_time),
            "on_time_share": on_time / len(plan) if plan else 1.0,
        }
        if self.is_replan:
            metrics["changes"] = float(self.changes(self.trips(plan)))
        return metrics
