"""A lorry, whatever it carries."""

from twin.parts.wear import Wear
from twin.world import Process, World


class Lorry:
    """A lorry that drives and stands. It can break down only while it drives."""

    def __init__(self, world: World, name: str) -> None:
        self.world = world
        self.name = name

    def drive(self, minutes: float, load: str, leg: str, to: str = "") -> Process:
        """Drive one leg. Its draws are keyed by the load, so they are the same on any lorry."""
        world = self.world
        real = world.vary(minutes, load, leg, self.name, "travel")
        for ran, repair in Wear(world, (load, leg), self.name).spells(real):
            yield world.spend(ran, leg, self.name, load, to)
            if repair:
                yield world.spend(repair, "breakdown", self.name, load, to)

    def stand(self, minutes: float, load: str, activity: str, at: str = "") -> Process:
        """Stand for a task of varying length, such as unloading."""
        real = self.world.vary(minutes, load, activity, self.name)
        yield self.world.spend(real, activity, self.name, load, at)
