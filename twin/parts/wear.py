"""Breakdowns of anything that runs: a line, a machine, a lorry."""

import math
from collections.abc import Hashable, Iterator

from twin.world import World


class Wear:
    """The breakdowns of one resource: uptimes and repairs in turn.

    Uptime counts running time only, so an idle resource never fails. `entity` keys the draws.
    `resource` picks the distributions, and is the entity unless it is given. The first uptime is a
    residual life, since a resource does not start the day as if it had just been repaired.
    """

    def __init__(self, world: World, entity: Hashable, resource: str | None = None) -> None:
        name = str(entity) if resource is None else resource
        self.running_left = math.inf  # running time until the next breakdown
        if breakdowns := world.randomness.breakdowns(name, world.refit):
            self._uptime, self._repair = breakdowns
            self._draws = world.chance.generator(entity, "breakdowns")
            self.running_left = self._uptime.sample_residual(self._draws)

    def run(self, minutes: float) -> tuple[float, float]:
        """Run for up to `minutes`. Gives the time run, and the repair that follows it, or 0."""
        if minutes <= self.running_left:
            self.running_left -= minutes
            return minutes, 0.0
        ran = self.running_left
        repair = self._repair.sample(self._draws)
        self.running_left = self._uptime.sample(self._draws)
        return ran, repair

    def spells(self, minutes: float) -> Iterator[tuple[float, float]]:
        """All of a task, as `run` gives its parts."""
        while minutes > 0:
            ran, repair = self.run(minutes)
            minutes -= ran
            yield ran, repair
