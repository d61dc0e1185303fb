"""A machine that is set up, processes, breaks down, and stands still in planned stops."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from scenarios.jobshop.uptime import SLACK
from twin.parts.wear import Wear
from twin.world import Event, Process, World

Stops = Sequence[tuple[float, float]]  # in order, and apart from each other


class Machine:
    """Does one task at a time; its owner decides the order."""

    def __init__(self, world: World, name: str, resumable: bool) -> None:
        self.world = world
        self.name = name
        self.resumable = resumable
        self._wear = Wear(world, name)

    def await_room(self, expected: float, stops: Stops, job: str, step: str) -> Process:
        """Wait until a task may begin. One that cannot be resumed needs room for all of it."""
        needed = 2 * SLACK if self.resumable else expected
        while expected > 0:
            start, end = self._next_stop(stops)
            if self.world.env.now + needed <= start + SLACK:
                return
            yield from self._pause(end, job, step)

    def work(self, activity: str, minutes: float, stops: Stops, job: str, step: str) -> Process:
        """Work for `minutes`, pausing in any stop that it runs into. Only processing wears."""
        env = self.world.env
        if minutes <= 0:
            yield self.world.spend(0.0, activity, self.name, job, step)
        while minutes > 0:
            start, end = self._next_stop(stops)
            room = start - env.now
            if room < SLACK < minutes - room:
                yield from self._pause(end, job, step)
                continue
            stretch = minutes if minutes <= room + SLACK else room
            ran, repair = self._wear.run(stretch) if activity == "processing" else (stretch, 0.0)
            minutes -= ran
            yield self.world.spend(ran, activity, self.name, job, step)
            if repair:
                yield self.world.spend(repair, "breakdown", self.name, job, step)

    def _next_stop(self, stops: Stops) -> tuple[float, float]:
        index = bisect_right(stops, self.world.env.now + SLACK / 2, key=lambda stop: stop[1])
        return stops[index] if index < len(stops) else (math.inf, math.inf)

    def _pause(self, until: float, job: str, step: str) -> Process:
        world = self.world
        world.log.append(
            Event(world.env.now, until, "waiting", self.name, job, step, cause="downtime")
        )
        yield world.until(until)
