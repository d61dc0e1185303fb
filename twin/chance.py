"""Random draws keyed by replication, entity and purpose, never by the order of drawing."""

import hashlib
import math
from collections.abc import Hashable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

_NORMAL = NormalDist()


@dataclass(frozen=True)
class Chance:
    """One possible day. Two plans that are run with the same Chance meet the same luck.

    An entity is a string, an int or a tuple of them.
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

    def factor(self, entity: Hashable, purpose: str, variability: float) -> float:
        """A lognormal factor with mean 1 and the given coefficient of variation."""
        if variability == 0:
            return 1.0
        sigma = _sigma(variability)
        return math.exp(sigma * _NORMAL.inv_cdf(self.uniform(entity, purpose)) - sigma**2 / 2)

    def factors(self, entity: Hashable, purpose: str, variability: float, n: int) -> list[float]:
        """`n` such factors, as for the pallets of one order."""
        if variability == 0:
            return [1.0] * n
        sigma = _sigma(variability)
        draws: list[float] = (
            self.generator(entity, purpose).lognormal(-(sigma**2) / 2, sigma, n).tolist()
        )
        return draws


def _sigma(variability: float) -> float:
    return math.sqrt(math.log1p(variability**2))
