"""The usual waits of one day. Those of a job are tied by a Gaussian copula."""

import math
from statistics import NormalDist

import numpy as np

from scenarios.jobshop.problem import OUTSIDE, Key, Option
from scenarios.jobshop.state import ShopState
from scenarios.tails import quantile_beyond, score_beyond
from twin.world import World

WAITING = "waiting"
NORMAL = NormalDist()
# A rank stays this far from 0 and 1, where a quantile is not finite.
MIN_TAIL = 1e-12


class UsualWaits:
    """An operation draws one rank, which holds for whichever machine it waits for."""

    def __init__(self, world: World, state: ShopState) -> None:
        self._world, self._state = world, state
        self._correlation = state.problem.settings.wait_correlation
        self._job_scores: dict[str, float] = {}

    def minutes(self, key: Key, option: Option) -> float:
        """The whole wait before the operation reaches the machine's queue."""
        state = self._state
        usual = state.wait(key, option)
        if not (option.wait and usual):
            return usual
        factor = self._world.distribution(WAITING, option.machine or OUTSIDE)
        so_far = state.waited.get(key, 0.0)
        if factor.is_constant:
            return max(so_far, option.wait * factor.mean)
        if so_far:
            drawn = quantile_beyond(factor, so_far / option.wait, np.array(self._uniform(key)))
            return option.wait * float(drawn)
        rank = self._uniform(key)
        if self._correlation:
            score = self._tied(self._job_score(key[0]), rank)
            rank = min(max(NORMAL.cdf(score), MIN_TAIL), 1 - MIN_TAIL)
        return option.wait * factor.quantile(rank)

    def _job_score(self, job: str) -> float:
        """The normal value that a job's waits share, given how long its first one has lasted."""
        if job not in self._job_scores:
            problem, own = self._state.problem, self._world.chance.uniform(job, "job's waiting")
            first = problem.jobs[job].route[0]
            option = next((option for option in problem.options[first] if option.wait), None)
            score = NORMAL.inv_cdf(own)
            if option and (so_far := self._state.waited.get(first)):
                factor = self._world.distribution(WAITING, option.machine or OUTSIDE)
                seen = score_beyond(factor, so_far / option.wait, np.array(self._uniform(first)))
                score = self._tied(float(seen), own)
            self._job_scores[job] = score
        return self._job_scores[job]

    def _tied(self, score: float, uniform: float) -> float:
        """A standard normal value whose correlation with `score` is the root of the setting."""
        shared, own = math.sqrt(self._correlation), math.sqrt(1 - self._correlation)
        return shared * score + own * NORMAL.inv_cdf(uniform)

    def _uniform(self, key: Key) -> float:
        return self._world.chance.uniform(key, WAITING)
