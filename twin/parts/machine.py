"""A machine that is set up, processes, breaks down, and stands still when its calendar says so."""

from scenarios.calendar import SLACK, Calendar, Pause
from twin.parts.wear import Wear
from twin.world import Event, Process, World

# The causes of a wait for the calendar.
DOWNTIME, OFF_SHIFT = "downtime", "off shift"


class Machine:
    """Carries out tasks; its owner decides their order, and how many run at once.

    Each task brings its calendar, since a tool can take hours away from the machine's own.
    """

    def __init__(self, world: World, name: str, wears: bool = True) -> None:
        self.world = world
        self.name = name
        self._wear = Wear(world, name) if wears else None

    def await_room(
        self, expected: float, pause: Pause, calendar: Calendar, job: str, step: str
    ) -> Process:
        """Wait until a task may begin: its `expected` minutes must fit where it cannot pause."""
        if calendar.is_always_open:
            return
        start, _ = calendar.fit(self.world.env.now, expected, pause)
        if start > self.world.env.now + SLACK:
            yield from self._pause(start, calendar, job, step)

    def work(
        self, activity: str, minutes: float, calendar: Calendar, job: str, step: str
    ) -> Process:
        """Work for `minutes`, pausing in any closed time that it meets. Only processing wears."""
        env = self.world.env
        if minutes <= 0:
            yield self.world.spend(0.0, activity, self.name, job, step)
        while minutes > 0:
            opens, closes = calendar.stretch(env.now)
            if opens > env.now + SLACK and minutes > SLACK:
                yield from self._pause(opens, calendar, job, step)
            room = closes - env.now
            stretch = minutes if minutes <= room + SLACK else room
            ran, repair = stretch, 0.0
            if self._wear and activity == "processing":
                ran, repair = self._wear.run(stretch)
            minutes -= ran
            yield self.world.spend(ran, activity, self.name, job, step)
            if repair:
                # A repair goes on through planned downtime, but not while nobody is on shift.
                yield from self.work("breakdown", repair, calendar.shifts, job, step)

    def _pause(self, until: float, calendar: Calendar, job: str, step: str) -> Process:
        world, now = self.world, self.world.env.now
        stopped = calendar.shifts.minutes_up(now, until) - calendar.minutes_up(now, until)
        cause = DOWNTIME if stopped > SLACK else OFF_SHIFT
        world.log.append(Event(now, until, "waiting", self.name, job, step, cause=cause))
        yield world.until(until)
