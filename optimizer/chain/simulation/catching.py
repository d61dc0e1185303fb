"""Catching as the first link: when each job has its birds, on each sampled day."""

import numpy as np

from optimizer.catching.coarse import CatchingCoarse
from optimizer.catching.sampling import sample_days
from optimizer.catching.simulation.sampled_days import simulate_days
from optimizer.compiled.arrays import Floats
from optimizer.sampling import Resources, SampledDays
from scenarios.chain.handover import birds_ready
from scenarios.chain.problem import Chain
from scenarios.chain.stages import CATCHING
from scenarios.plans import Plan

Ready = dict[str, Floats]  # by job, then by day


class CatchingLink(CatchingCoarse):
    """The catching model, which also tells when each job's birds are through the intake."""

    def __init__(self, chain: Chain) -> None:
        super().__init__(chain.scenarios[CATCHING])
        self.chain = chain

    def planned(self, plan: Plan) -> dict[str, float]:
        """By job: when its birds are ready on the nominal day."""
        return birds_ready(self.chain, self.situation, plan)

    def ready(self, plan: Plan, days: int, rng: np.random.Generator) -> Ready:
        """By job and day: when its birds are ready. The first day is the nominal one."""
        work = self._crewed_timetable(self.situation.loads(plan))
        trips = work.trips[: work.score[0]["trips"]]
        arrivals = np.empty((days, len(trips)))
        sampled = SampledDays(self.scenario.randomness, days, rng)
        samples = sample_days(self.scenario, sampled)
        for day in range(days):
            simulate_days(self.model.day, work, samples[day : day + 1])
            arrivals[day] = work.keys[: len(trips)]
        through = self._through_intake(trips, arrivals, sampled)
        numbers = {name: index for index, name in enumerate(self.situation.orders)}
        ready = {job: np.zeros(days) for job in self.planned(plan)}
        for feed in self.chain.feeds:
            if len(own := np.flatnonzero(trips["order"] == numbers[feed.order])):
                turns = np.argsort(through[:, own], axis=1)
                short = np.cumsum(trips["modules"][own][turns], axis=1) < feed.upto
                enough = turns[np.arange(days), np.minimum(short.sum(axis=1), len(own) - 1)]
                ready[feed.job] = np.maximum(ready[feed.job], through[np.arange(days), own[enough]])
        for job, time in self.planned(plan).items():
            ready[job][0] = time
        return ready

    def _through_intake(self, trips: np.ndarray, arrivals: Floats, sampled: SampledDays) -> Floats:
        """By day and load: when its factory's line, first come first served, has finished it."""
        factories, days = self.model.day.factories, np.arange(len(arrivals))
        usual = trips["modules"] * factories["pace"][trips["factory"]]
        lines = Resources(list(self.situation.factories), trips["factory"])
        minutes = sampled.lengths(usual, "processing", lines)
        free, through = np.tile(factories["opens"], (len(days), 1)), np.empty_like(arrivals)
        for trip in np.argsort(arrivals, axis=1, kind="stable").T:
            line = days, trips["factory"][trip]
            start = np.maximum(free[line], arrivals[days, trip])
            is_past = start < self.situation.now
            free[line] = start + np.where(is_past, usual[trip], minutes[days, trip])
            through[days, trip] = free[line]
        return through
