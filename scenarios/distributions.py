"""The distribution of a time, or of a factor on a time, given by its mean and its spread.

SciPy is imported only where a call needs it, so that the twin's workers start quickly.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from statistics import NormalDist
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Shape = int | tuple[int, ...]

LOGNORMAL, GAMMA, WEIBULL = "lognormal", "gamma", "weibull"
EXPONENTIAL, EMPIRICAL = "exponential", "empirical"
FAMILIES = (LOGNORMAL, GAMMA, WEIBULL, EXPONENTIAL, EMPIRICAL)
MAX_CV = 100.0
# A smaller coefficient of variation counts as none, since the shapes would overflow.
MIN_CV = 1e-6
MAX_NEWTON_STEPS = 20

_NORMAL = NormalDist()


@dataclass(frozen=True)
class Distribution:
    """A distribution of values that are never negative. With `cv` = 0 it is the constant `mean`.

    An exponential one has a `cv` of 1, whatever is given. Make an empirical one with `empirical`.
    """

    family: str = LOGNORMAL
    mean: float = 1.0
    cv: float = 0.0  # the standard deviation over the mean
    values: tuple[float, ...] = ()  # empirical: in rising order
    weights: tuple[float, ...] = ()  # empirical: the probability of each value

    def __post_init__(self) -> None:
        if self.family not in FAMILIES:
            raise ValueError(f"There is no distribution {self.family!r}.")
        if self.family == EXPONENTIAL:
            object.__setattr__(self, "cv", 1.0)

    @classmethod
    def empirical(
        cls, values: Iterable[float], weights: Iterable[float] | None = None
    ) -> "Distribution":
        """Takes each of the values, with a probability in proportion to its weight."""
        given = np.fromiter(values, float)
        shares = np.ones(len(given)) if weights is None else np.fromiter(weights, float)
        distinct, index = np.unique(given[shares > 0], return_inverse=True)
        shares = np.bincount(index, shares[shares > 0]) / shares.sum()
        mean, cv = _moments(distinct, shares)
        return cls(EMPIRICAL, mean, cv, tuple(distinct.tolist()), tuple(shares.tolist()))

    @classmethod
    def lognormal(cls, mu: float, sigma: float) -> "Distribution":
        """From the mean and the standard deviation of the logarithm."""
        return cls(LOGNORMAL, math.exp(mu + sigma**2 / 2), math.sqrt(math.expm1(sigma**2)))

    @classmethod
    def gamma(cls, shape: float, scale: float) -> "Distribution":
        """From the usual parameters."""
        return cls(GAMMA, shape * scale, shape**-0.5)

    @classmethod
    def weibull(cls, shape: float, scale: float) -> "Distribution":
        """From the usual parameters."""
        return cls(WEIBULL, scale * math.gamma(1 + 1 / shape), _weibull_cv(shape))

    @property
    def is_constant(self) -> bool:
        """Whether every draw is the mean."""
        return self.cv < MIN_CV or self.mean == 0

    @cached_property
    def shape(self) -> float:
        """The gamma's or Weibull's shape, or the standard deviation of a lognormal's logarithm."""
        if self.family == LOGNORMAL:
            return math.sqrt(math.log1p(self.cv**2))
        if self.family == WEIBULL:
            return _weibull_shape(self.cv)
        return self.cv**-2

    @cached_property
    def scale(self) -> float:
        """The scale that goes with `shape`. A lognormal's is its median."""
        if self.family == LOGNORMAL:
            return self.mean * math.exp(-(self.shape**2) / 2)
        if self.family == WEIBULL:
            return self.mean / math.gamma(1 + 1 / self.shape)
        return self.mean / self.shape

    @cached_property
    def _cumulative(self) -> list[float]:
        return [*np.cumsum(self.weights[:-1]).tolist(), 1.0]

    @overload
    def quantile(self, u: float) -> float: ...
    @overload
    def quantile(self, u: Floats) -> Floats: ...
    def quantile(self, u: Any) -> Any:
        """The least value that a share `u` of all draws do not exceed, for `u` between 0 and 1."""
        is_array = isinstance(u, np.ndarray)
        if self.is_constant:
            return np.full(u.shape, float(self.mean)) if is_array else self.mean
        if self.family == EMPIRICAL:
            if is_array:
                return np.take(self.values, np.searchsorted(self._cumulative, u))
            return self.values[bisect_left(self._cumulative, u)]
        maths: Any = np if is_array else math
        if self.family == LOGNORMAL:
            normal = _special().ndtri(u) if is_array else _NORMAL.inv_cdf(u)
            return self.mean * maths.exp(self.shape * normal - self.shape**2 / 2)
        if self.family == GAMMA:
            found = self.scale * _special().gammaincinv(self.shape, u)
            return found if is_array else float(found)
        return self.scale * (-maths.log1p(-u)) ** (1 / self.shape)

    @overload
    def cdf(self, x: float) -> float: ...
    @overload
    def cdf(self, x: Floats) -> Floats: ...
    def cdf(self, x: Any) -> Any:
        """The share of all draws that do not exceed `x`."""
        if not isinstance(x, np.ndarray):
            if self.family == LOGNORMAL and not self.is_constant:
                return _NORMAL.cdf(math.log(x / self.scale) / self.shape) if x > 0 else 0.0
            return float(self.cdf(np.array(x, float)))
        if self.is_constant:
            return (x >= self.mean).astype(float)
        if self.family == EMPIRICAL:
            return np.take([0.0, *self._cumulative], np.searchsorted(self.values, x, "right"))
        scaled = np.maximum(x, 0.0) / self.scale
        with np.errstate(divide="ignore", over="ignore"):
            if self.family == LOGNORMAL:
                return _special().ndtr(np.log(scaled) / self.shape)
            if self.family == GAMMA:
                return _special().gammainc(self.shape, scaled)
            return -np.expm1(-(scaled**self.shape))

    @overload
    def sample(self, rng: np.random.Generator) -> float: ...
    @overload
    def sample(self, rng: np.random.Generator, size: Shape) -> Floats: ...
    def sample(self, rng: np.random.Generator, size: Shape | None = None) -> Any:
        """Independent draws."""
        if self.is_constant or self.family == EMPIRICAL:
            return self.quantile(rng.random(size))
        if self.family == LOGNORMAL:
            return self.mean * rng.lognormal(-(self.shape**2) / 2, self.shape, size)
        if self.family == GAMMA:
            return rng.gamma(self.shape, self.scale, size)
        if self.family == WEIBULL:
            return self.scale * rng.weibull(self.shape, size)
        return rng.exponential(self.mean, size)

    @overload
    def sample_residual(self, rng: np.random.Generator) -> float: ...
    @overload
    def sample_residual(self, rng: np.random.Generator, size: Shape) -> Floats: ...
    def sample_residual(self, rng: np.random.Generator, size: Shape | None = None) -> Any:
        """What is left of the spell that is going on at a random moment of a long series."""
        if self.family == EXPONENTIAL:
            return rng.exponential(self.mean, size)
        return rng.random(size) * self.sample_by_length(rng, size)

    def sample_by_length(self, rng: np.random.Generator, size: Shape | None = None) -> Any:
        """The whole of that spell: a moment falls into a spell in proportion to its length."""
        if self.is_constant:
            return self.quantile(rng.random(size))
        if self.family == EMPIRICAL:
            return self._by_length.quantile(rng.random(size))
        if self.family == LOGNORMAL:
            return self.mean * rng.lognormal(self.shape**2 / 2, self.shape, size)
        if self.family == WEIBULL:
            return self.scale * rng.gamma(1 + 1 / self.shape, 1.0, size) ** (1 / self.shape)
        return rng.gamma(self.shape + 1, self.scale, size)

    @cached_property
    def _by_length(self) -> "Distribution":
        return Distribution.empirical(self.values, np.multiply(self.values, self.weights))

    def scaled(self, mean_factor: float, cv_factor: float = 1.0) -> "Distribution":
        """The same family with its mean and its `cv` multiplied.

        Empirical values are raised to the power that gives the new `cv`, so none turns negative.
        """
        if mean_factor == 1 and cv_factor == 1:
            return self
        mean, cv = self.mean * mean_factor, min(self.cv * cv_factor, MAX_CV)
        if self.family != EMPIRICAL:
            return replace(self, mean=mean, cv=cv)
        if self.is_constant or cv < MIN_CV:
            return Distribution.empirical([mean])
        values, shares = np.array(self.values) / self.values[-1], np.array(self.weights)
        if cv_factor != 1:
            values **= _solve(lambda power: _moments(values**power, shares)[1], cv, 0.02, 50.0, 24)
        return Distribution.empirical(values * mean / (values @ shares), shares)

    def refitted(self, mean_factor: float, cv_factor: float = 1.0) -> "Distribution":
        """As `scaled`, but empirical values stay and change their weights, where that suffices.

        A resample does the same. A few more long stops then do not make the short ones longer.
        """
        if self.family == EMPIRICAL and not self.is_constant and (mean_factor, cv_factor) != (1, 1):
            values = np.array(self.values) / (self.mean * mean_factor)
            weights = _tilted(values, np.array(self.weights), self.cv * cv_factor)
            if weights is not None:
                return Distribution.empirical(self.values, weights)
        return self.scaled(mean_factor, cv_factor)


def _tilted(values: Floats, weights: Floats, cv: float) -> Floats | None:
    """The nearest weights, by relative entropy, that give mean 1 and this cv; None if none do.

    This is exponential tilting, solved by Newton's method with halved steps.
    """
    gaps = np.column_stack([values - 1, (values - 1) ** 2 - cv**2])
    gaps /= np.sqrt(weights @ gaps**2) + MIN_CV
    for _ in range(MAX_NEWTON_STEPS):
        missed = weights @ gaps
        if np.abs(missed).max() < MIN_CV:
            return weights
        direction = gaps @ np.linalg.lstsq(gaps.T @ (gaps * weights[:, None]), -missed)[0]
        step = min(1.0, 20 / (np.abs(direction).max() + MIN_CV))
        while (total := weights @ np.exp(step * direction)) >= 1 and step > MIN_CV:
            step /= 2
        weights = weights * np.exp(step * direction) / total
    return None


def _special() -> Any:
    import scipy.special

    return scipy.special


def _moments(values: Floats, shares: Floats) -> tuple[float, float]:
    mean = float(values @ shares)
    return mean, (math.sqrt((values / mean - 1) ** 2 @ shares) if mean else 0.0)


def _weibull_cv(shape: float) -> float:
    spread = math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape)
    return math.sqrt(math.expm1(max(spread, 0.0)))


@lru_cache(maxsize=4096)
def _weibull_shape(cv: float) -> float:
    return 1 / _solve(lambda inverse: _weibull_cv(1 / inverse), cv, MIN_CV / 2, 50.0, 50)


def _solve(
    rising: Callable[[float], float], target: float, low: float, high: float, steps: int
) -> float:
    """Where a rising function meets the target, by bisection on a logarithmic scale."""
    for _ in range(steps):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if rising(middle) < target else (low, middle)
    return math.sqrt(low * high)
