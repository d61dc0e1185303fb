"""Random draws keyed by replication, entity and purpose, never by the order of drawing."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from scenarios.distributions import Distribution


@dataclass(frozen=True)
class Chance:
    """One sampled day. Plans that are run with the same Chance get the same draws.

    These are common random numbers: a difference between two plans is then due to the plans.
    `stream` keeps the days of calibration, selection and validation apart. An entity is a string,
    an int or a tuple of them.
    """

    seed: int = 0
    stream: str = "validation"
    replication: int = 0

    def _key(self, entity: Hashable, purpose: str) -> int:
        name = repr((self.seed, self.stream, self.replication, entity, purpose))
        return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=16).digest(), "little")

    def generator(self, entity: Hashable, purpose: str) -> np.random.Generator:
        """A sequence of draws that belongs to one entity and purpose."""
        return np.random.default_rng(self._key(entity, purpose))

    def uniform(self, entity: Hashable, purpose: str) -> float:
        """One draw strictly between 0 and 1; far cheaper than a generator."""
        return ((self._key(entity, purpose) >> 76) + 0.5) / 2**52

    def draw(self, entity: Hashable, purpose: str, distribution: Distribution) -> float:
        """One draw from a distribution."""
        if distribution.is_constant:
            return distribution.mean
        return distribution.quantile(self.uniform(entity, purpose))

    def draws(
        self, entity: Hashable, purpose: str, distribution: Distribution, n: int
    ) -> list[float]:
        """`n` draws, as for the pallets of one order."""
        if distribution.is_constant:
            return [distribution.mean] * n
        draws: list[float] = distribution.sample(self.generator(entity, purpose), n).tolist()
        return draws

    def factor(self, entity: Hashable, purpose: str, variability: float) -> float:
        """A lognormal factor with mean 1 and the given coefficient of variation."""
        return self.draw(entity, purpose, Distribution(cv=variability))

    def factors(self, entity: Hashable, purpose: str, variability: float, n: int) -> list[float]:
        """`n` such factors."""
        return self.draws(entity, purpose, Distribution(cv=variability), n)
