"""A catching squad: it travels from farm to farm, and catches into the lorry that stands there."""

import simpy

from twin.parts.road import Roads
from twin.world import Event, Process, World


class Squad:
    def __init__(self, world: World, name: str, roads: Roads, place: str) -> None:
        self.world = world
        self.name = name
        self.roads = roads
        self.place = place

    def travel(self, to: str, activity: str = "travelling") -> Process:
        if to != self.place:
            minutes = self.roads.minutes(self.place, to)
            self.place = to
            yield from self._spend(self.world.vary(minutes, (self.name, to), activity), activity)

    def wait_for(self, lorry: str, is_there: simpy.Event, load: str) -> Process:
        env, since = self.world.env, self.world.env.now
        yield is_there
        if env.now > since:
            event = Event(
                since, env.now, "waiting for lorry", self.name, load, self.place, 0, lorry
            )
            self.world.log.append(event)

    def catch(self, minutes: float, load: str, modules: int) -> Process:
        yield from self._spend(
            self.world.vary(minutes, load, "catching"), "catching", load, modules
        )

    def _spend(self, minutes: float, activity: str, load: str = "", modules: int = 0) -> Process:
        now = self.world.env.now
        self.world.log.append(
            Event(now, now + minutes, activity, self.name, load, self.place, modules)
        )
        yield self.world.env.timeout(minutes)
