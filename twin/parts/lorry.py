"""A lorry, whatever it carries."""

from collections.abc import Hashable

import simpy

from twin.parts.wear import Wear
from twin.world import Event, Process, World


class Lorry:
    """Does one trip at a time: hold `turn` for the length of it."""

    def __init__(self, world: World, name: str) -> None:
        self.world = world
        self.name = name
        self.turn = simpy.Resource(world.env)

    def drive(self, minutes: float, load: str, leg: str, to: str = "") -> Process:
        """Drive one leg. Its luck belongs to the load, so it is the same on any lorry."""
        world = self.world
        left = world.vary(minutes, load, leg)
        wear = Wear(world, (load, leg))
        while left > 0:
            ran, repair = wear.run(left)
            left -= ran
            yield from self._spend(ran, leg, load, to)
            if repair:
                yield from self._spend(repair, "breakdown", load, to)

    def stand(
        self, minutes: float, load: str, activity: str, at: str = "", luck: Hashable = None
    ) -> Process:
        """Stand for a task of varying length, such as unloading."""
        real = self.world.vary(minutes, load if luck is None else luck, activity)
        yield from self._spend(real, activity, load, at)

    def _spend(self, minutes: float, activity: str, load: str, place: str) -> Process:
        env = self.world.env
        self.world.log.append(Event(env.now, env.now + minutes, activity, self.name, load, place))
        yield env.timeout(minutes)
