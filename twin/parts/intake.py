"""A factory's intake: a waiting area, and a line that takes the loads in order of arrival."""

import heapq
from collections.abc import Callable
from typing import NamedTuple

from twin.parts.wear import Wear
from twin.world import Event, Process, World

# Times that are closer than this are one moment, whatever sums of floats led to them.
MOMENT = 1e-6


class Delivery(NamedTuple):
    """A load in the waiting area. Loads sort in the order in which the line takes them."""

    arrival: float
    rank: int  # among loads that arrive together
    load: str
    modules: int
    minutes: float  # on the line, on average


class Intake:
    """Processes loads first come, first served from `opens`, and logs when the line runs dry."""

    def __init__(
        self,
        world: World,
        name: str,
        opens: float,
        on_processed: Callable[[str], None],
        known_until: float = 0.0,
    ) -> None:
        """What the line starts before `known_until` is the past, and takes its usual time."""
        self.world = world
        self.name = name
        self._on_processed = on_processed
        self._known_until = known_until
        self._waiting: list[Delivery] = []
        self._wear = Wear(world, ("intake", name), name)
        self._load_arrived = world.env.event()
        world.env.process(self._work(opens))

    def receive(self, load: str, modules: int, minutes: float, rank: int) -> None:
        """Queues a load that arrives now. Of those that tie, the lowest `rank` is first."""
        arrival = round(self.world.env.now, 6)
        heapq.heappush(self._waiting, Delivery(arrival, rank, load, modules, minutes))
        if not self._load_arrived.triggered:
            self._load_arrived.succeed()

    def _work(self, opens: float) -> Process:
        world, free = self.world, opens
        while True:
            if not self._waiting:
                self._load_arrived = world.env.event()
                yield self._load_arrived
            # All loads of this moment must be in before the first is chosen.
            yield world.until(max(free, world.env.now) + MOMENT / 2)
            delivery = heapq.heappop(self._waiting)
            if delivery.arrival > free + MOMENT:
                self._log(free, delivery.arrival, "dry", delivery, cause=delivery.load)
            start = max(free, delivery.arrival)
            self._log(delivery.arrival, start, "queueing", delivery, cause=self.name)
            free = self._process(start, delivery)
            yield world.until(free)
            self._on_processed(delivery.load)

    def _process(self, start: float, delivery: Delivery) -> float:
        """Log a load's time on the line, with its breakdowns. Gives when it ends."""
        end, planned = start + delivery.minutes, 0.0
        if start >= self._known_until:
            end, planned = start, delivery.minutes
            real = planned * self.world.factor(delivery.load, "processing", self.name)
            for ran, repair in self._wear.spells(real):
                end = end + ran + repair
                if repair:
                    self._log(end - repair, end, "breakdown", delivery)
        self._log(start, end, "processing", delivery, planned=planned)
        return end

    def _log(
        self,
        start: float,
        end: float,
        activity: str,
        delivery: Delivery,
        cause: str = "",
        planned: float = 0.0,
    ) -> None:
        about = activity, self.name, delivery.load, "", delivery.modules, cause
        self.world.log.append(Event(start, end, *about, planned))
