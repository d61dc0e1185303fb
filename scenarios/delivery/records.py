"""An order, and the times of serving it."""

from dataclasses import dataclass

from scenarios.tables import Row


@dataclass(frozen=True, slots=True)
class Order:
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
    def from_row(cls, row: Row) -> "Order":
        durations = (row[name] for name in ("production", "travel", "unload", "return"))
        terms = ("earliest", "ideal", "latest", "value", "early_penalty", "late_penalty")
        return cls(row["order"], *durations, *(row[name] for name in terms))

    @property
    def lead(self) -> float:
        """From the start of production to the arrival."""
        return self.production + self.travel

    @property
    def away(self) -> float:
        """How long it takes a vehicle."""
        return self.travel + self.unload + self.back

    def worth(self, arrival: float) -> float:
        """The value less the penalty, whether or not the window is met."""
        off = arrival - self.ideal
        return self.value - (off * self.late_penalty if off > 0 else -off * self.early_penalty)

    def trip(self, start: float, vehicle: str | None = None) -> "Trip":
        departure = start + self.production
        return Trip(self, start, departure, start + self.lead, departure + self.away, vehicle)


@dataclass(slots=True)
class Trip:
    """It takes a mixer from `start` to `departure`, and a vehicle from there to `end`."""

    order: Order
    start: float
    departure: float
    arrival: float
    end: float
    vehicle: str | None = None

    def row(self) -> Row:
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
