"""Breakdowns of anything that runs: a line, a machine, a lorry."""

import math
from collections.abc import Hashable, Iterator

from twin.world import World


class Wear:
    """Exponential breakdowns, counted in running time, so that an idle thing never fails."""

    def __init__(self, world: World, entity: Hashable) -> None:
        self._settings = world.settings
        self.running_left = math.inf  # running time until the next breakdown
        if self._settings.breaks_down:
            self._draws = world.chance.generator(entity, "breakdowns")
            self.running_left = self._draws.exponential(self._settings.mtbf_minutes)

    def run(self, minutes: float) -> tuple[float, float]:
        """Run for up to `minutes`. Gives the time run, and the repair that follows it, or 0."""
        if minutes <= self.running_left:
            self.running_left -= minutes
            return minutes, 0.0
        ran = self.running_left
        repair = self._draws.exponential(self._settings.mttr_minutes)
        self.running_left = self._draws.exponential(self._settings.mtbf_minutes)
        return ran, repair

    def spells(self, minutes: float) -> Iterator[tuple[float, float]]:
        """All of a task, as `run` gives its parts."""
        while minutes > 0:
            ran, repair = self.run(minutes)
            minutes -= ran
            yield ran, repair
