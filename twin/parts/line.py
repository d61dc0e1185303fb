"""A production line that follows a plan of runs, pallet by pallet."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from scenarios.calendar import Calendar
from scenarios.warehouse.records import pallets
from scenarios.windows import Window
from twin.parts.moment import FIRST, Moment
from twin.parts.wear import Wear
from twin.world import Event, Process, World

PRODUCING, BREAKDOWN, STOPPED = "producing", "breakdown", "planned_stop"
ROUNDING = 1e-9  # minutes


class Batch(NamedTuple):
    """A planned production run. `pallet` is the units on a full pallet."""

    product: str
    start: float
    end: float
    quantity: float
    pallet: float


class Line:
    """A production line that hands each pallet to `deliver(product, units, line)`.

    Planned times include the expected breakdowns, so while it is up the line runs faster than
    planned, by 1 / `availability`. Until `known_until`, the past of a replan, it runs as planned.
    """

    def __init__(
        self,
        world: World,
        name: str,
        stops: Sequence[Window],
        availability: float,
        deliver: Callable[[str, float, str], None],
        known_until: float = 0.0,
    ) -> None:
        self.world = world
        self.name = name
        self._calendar = Calendar(stops=stops)
        self._availability = availability
        self._deliver = deliver
        self._known_until = known_until
        self._wear = Wear(world, name)

    def work(self, batches: Iterable[Batch]) -> Process:
        """Makes the batches in turn, none before its planned start."""
        for batch in batches:
            yield Moment(self.world.env, batch.start, FIRST)
            yield self.world.env.process(self._make(batch))

    def _make(self, batch: Batch) -> Process:
        """Work is counted in minutes at the planned pace, and done in unbroken spells."""
        env, log = self.world.env, self.world.log
        length, done = batch.end - batch.start, 0.0
        loads = pallets(batch.quantity, batch.pallet)
        work_needed = (length * units / batch.quantity for units in accumulate(loads))
        to_make = deque(zip(work_needed, loads, strict=True))
        while to_make:
            opens, next_stop = self._calendar.stretch(env.now)
            if length > 0 and opens > env.now:
                log.append(Event(env.now, opens, STOPPED, self.name))
                yield Moment(env, opens, FIRST)
            start, made = env.now, 0.0
            ran, pace, repair = self._spell(length - done, next_stop - start)
            reached = done + ran / pace + ROUNDING * (1 + length)
            while to_make and to_make[0][0] <= reached:
                work, units = to_make.popleft()
                yield Moment(env, start + (work - done) * pace, FIRST)
                self._deliver(batch.product, units, self.name)
                made += units
            done += ran / pace
            end = start + ran
            log.append(Event(start, end, PRODUCING, self.name, "", batch.product, made))
            if repair:
                log.append(Event(end, end + repair, BREAKDOWN, self.name, "", batch.product))
            yield Moment(env, end + repair, FIRST)

    def _spell(self, work_left: float, room: float) -> tuple[float, float, float]:
        """How long the line now runs, its minutes for a minute of work, and the repair after."""
        now = self.world.env.now
        if now < self._known_until - ROUNDING:
            return min(work_left, room, self._known_until - now), 1.0, 0.0
        ran, repair = self._wear.run(min(work_left * self._availability, room))
        return ran, self._availability, repair
