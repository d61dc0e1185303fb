"""A catching squad: it travels from farm to farm, and catches into the lorry that stands there."""

import simpy

from twin.parts.road import Roads
from twin.world import Event, Process, World


class Squad:
    """A catching squad. `place` is where it is, or where it is going."""

    def __init__(self, world: World, name: str, roads: Roads, place: str) -> None:
        self.world = world
        self.name = name
        self.roads = roads
        self.place = place

    def travel(self, to: str, activity: str = "travelling") -> Process:
        """Drive to a place, unless the squad is there already."""
        if to != self.place:
            minutes = self.roads.minutes(self.place, to)
            self.place = to
            real = self.world.vary(minutes, (self.name, to), activity, self.name, "travel")
            yield self.world.spend(real, activity, self.name, item=to)

    def wait_for(self, lorry: str, is_there: simpy.Event, load: str) -> Process:
        """Wait for the event `is_there`, and log the wait as caused by the lorry."""
        env, since = self.world.env, self.world.env.now
        yield is_there
        if env.now > since:
            event = Event(
                since, env.now, "waiting for lorry", self.name, load, self.place, 0, lorry
            )
            self.world.log.append(event)

    def catch(self, minutes: float, load: str, modules: int) -> Process:
        """Catch one load, which is planned to take `minutes`."""
        real = self.world.vary(minutes, load, "catching", self.name)
        yield self.world.spend(real, "catching", self.name, load, self.place, modules)
