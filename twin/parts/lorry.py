"""A lorry, whatever it carries."""

from collections.abc import Hashable

from twin.parts.wear import Wear
from twin.world import Process, World


class Lorry:
    def __init__(self, world: World, name: str) -> None:
        self.world = world
        self.name = name

    def drive(self, minutes: float, load: str, leg: str, to: str = "") -> Process:
        """Drive one leg. Its luck belongs to the load, so it is the same on any lorry."""
        world = self.world
        real = world.vary(minutes, load, leg, self.name, "travel")
        for ran, repair in Wear(world, (load, leg), self.name).spells(real):
            yield world.spend(ran, leg, self.name, load, to)
            if repair:
                yield world.spend(repair, "breakdown", self.name, load, to)

    def stand(
        self, minutes: float, load: str, activity: str, at: str = "", luck: Hashable = None
    ) -> Process:
        """Stand for a task of varying length, such as unloading."""
        real = self.world.vary(minutes, load if luck is None else luck, activity, self.name)
        yield self.world.spend(real, activity, self.name, load, at)
