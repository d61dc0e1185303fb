"""A sample of observed lengths, some of which may not have ended, and what it shows by itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from scenarios.distributions import Floats

DAY = 1440.0
# Records are grouped by day when there are at least this many days.
MIN_DAYS = 10
MAX_PERIODS, MIN_PERIOD_RECORDS = 6, 20
# Drift is reported when it is this unlikely to be chance, and the medians differ by this ratio.
DRIFT_CHANCE, MIN_DRIFT_RATIO = 0.05, 1.15


@dataclass(frozen=True, eq=False)
class Sample:
    """Lengths in minutes, or factors on planned times. Make one with `Sample.of`."""

    values: Floats
    censored: NDArray[np.bool_]  # True where the length is only known to be at least the value
    times: Floats  # when each was recorded, in minutes on the history's clock; NaN if not known
    logs: NDArray[np.int64]  # which of several logs of simulated days each is from; else 0

    @classmethod
    def of(
        cls,
        values: ArrayLike,
        censored: ArrayLike = False,
        times: ArrayLike = np.nan,
        logs: ArrayLike = 0,
    ) -> "Sample":
        """A single value for any of the others stands for every record."""
        own = np.asarray(values, float)
        others = ((censored, bool), (times, float), (logs, np.int64))
        return cls(own, *(np.broadcast_to(np.asarray(a, kind), own.shape) for a, kind in others))

    @classmethod
    def joined(cls, samples: Sequence["Sample"]) -> "Sample":
        """The records of all the samples."""
        fields = ((s.values, s.censored, s.times, s.logs) for s in [cls.of([]), *samples])
        return cls(*map(np.concatenate, zip(*fields, strict=True)))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def complete(self) -> Floats:
        """The values that are not censored."""
        return self.values[~self.censored]

    @property
    def is_dated(self) -> bool:
        """Whether the records lie on one line of time."""
        return bool(len(self)) and not (np.isnan(self.times).any() or np.ptp(self.logs))

    def kaplan_meier(self) -> tuple[Floats, Floats]:
        """The distinct complete values, and the estimated share of lengths up to each."""
        distinct, ended = np.unique(self.complete, return_counts=True)
        at_risk = len(self) - np.searchsorted(np.sort(self.values), distinct)
        return distinct, 1 - np.cumprod(1 - ended / at_risk)


class DriftPeriod(NamedTuple):
    """A stretch of the history, with its complete records."""

    start: float
    end: float
    records: int
    median: float


@dataclass(frozen=True)
class Drift:
    """How the median moves over periods with about equally many records."""

    periods: tuple[DriftPeriod, ...]
    chance: float  # of differences so large with no drift, by the Kruskal-Wallis test

    @property
    def ratio(self) -> float:
        """The highest median over the lowest."""
        medians = [period.median for period in self.periods]
        return max(medians) / min(medians) if min(medians) else float("inf")

    @property
    def is_clear(self) -> bool:
        """Whether it is both too large for chance and large enough to matter."""
        return self.chance < DRIFT_CHANCE and self.ratio >= MIN_DRIFT_RATIO


def drift_of(sample: Sample) -> Drift | None:
    """None for a sample that has no times, or too few records for two periods.

    The records of one day are often alike, so with enough days the test compares daily medians.
    """
    count = min(MAX_PERIODS, len(sample.complete) // MIN_PERIOD_RECORDS)
    if count < 2 or not sample.is_dated:
        return None
    order = np.argsort(sample.times[~sample.censored], kind="stable")
    times, values = sample.times[~sample.censored][order], sample.complete[order]
    firsts = np.unique(times // DAY, return_index=True)[1]
    units = values
    if len(firsts) >= MIN_DAYS:
        units = np.array([np.median(day) for day in np.split(values, firsts[1:])])
        count = min(count, len(firsts) // (MIN_DAYS // 2))
    else:
        firsts = np.arange(len(values))
    part = firsts * count // len(values)
    groups = np.split(units, np.flatnonzero(np.diff(part)) + 1)
    if len(groups) < 2:
        return None
    edges = firsts[np.flatnonzero(np.diff(part)) + 1]
    periods = tuple(
        DriftPeriod(float(when[0]), float(when[-1]), len(own), float(np.median(own)))
        for when, own in zip(np.split(times, edges), np.split(values, edges), strict=True)
    )
    return Drift(periods, float(stats.kruskal(*groups).pvalue) if np.ptp(units) else 1.0)


def blocks_of(sample: Sample, most: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """A block's number for each record, such that blocks are close to independent.

    A block is a run of whole days, of whole logs or, failing those, of consecutive records.
    Records without times are dealt out at random, since their order may mean anything.
    """
    if len(np.unique(sample.logs)) >= MIN_DAYS:
        units = sample.logs
    elif np.isnan(sample.times).any():
        units = rng.permutation(len(sample))
    elif sample.is_dated and len(np.unique(sample.times // DAY)) >= MIN_DAYS:
        units = (sample.times // DAY).astype(np.int64)
    else:
        units = np.argsort(np.lexsort((sample.times, sample.logs)))
    distinct, rank = np.unique(units, return_inverse=True)
    return np.asarray(rank * min(most, len(distinct)) // len(distinct), np.int64)
