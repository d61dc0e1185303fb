"""Learns the waiting between steps that neither queues nor shifts explain.

A job's wait is the time until it reaches its next machine's queue, and no booking shows it. But
the job cannot have been there while that machine stood idle, and it was there when the step began.
So each wait is known to lie between two bounds, and one that is still open has only the lower.
On a machine that is never idle the bounds say little, and the twin's own queue explains the rest.

Waits are fitted as gamma, by expectation maximisation. A promise rests on a sum of waits, and a
gamma's fit keeps their mean, where a Weibull's or a lognormal's tail is set by the many short ones.
Often only some parts wait, at one point of their route, as for outside hardening. So the same
fit also finds the chance that each link, a part's move from one machine to another, has any wait.
"""

import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from scenarios.distributions import GAMMA, Distribution, Floats
from twinloop.history.fitting import REFITS, SampleFit, distance
from twinloop.history.samples import Sample, drift_of
from twinloop.history.shop.steps import groups_of, keys_of

# A mean wait is a product of one factor for each of these groups. A group's weight draws its
# factor towards 1: a weight of 10 expects it to differ by about 1 / sqrt(10), or 30%.
GROUPS = (
    (("machine",), 6.0),
    (("previous",), 10.0),
    (("visits",), 2.0),
    (("length",), 2.0),
    (("previous", "machine"), 10.0),
    (("part", "machine"), 10.0),
)
LINK = ["previous", "machine", "part"]
MIN_SEEN = 3  # how often a machine must have stood idle for a job, for the shop to have waits
SLIP_RATE = 0.02  # how often that happens on a link without waits, through a booking's error
MIN_CHANCE = 0.05  # a link that is less likely to have waits gets none
RESOLUTION = 30.0  # minutes; shorter waits are not told apart
ROUNDS, REFIT_ROUNDS, SHAPE_FITS = 12, 5, 3
FOLDS, FOLD_ROUNDS = 10, 3  # more would make the held-out means more exact, and the fit slower
MIN_SHAPE, MAX_SHAPE = 0.1, 100.0
NARROW = 1.2  # the ratio of two bounds that are as good as one value
MAX_CORRELATION = 0.8
# The shape and the refits are taken from samples of so many waits, which bounds their cost.
MAX_SAMPLE, MAX_REFITTED = 3000, 800


@dataclass(frozen=True)
class WaitModel:
    """The mean wait before any step, and how waits scatter about it."""

    mean: float  # minutes, before the groups' factors
    factors: list[pd.Series]  # as in GROUPS
    chances: pd.Series  # by LINK, that it has waits
    spread: SampleFit  # of a wait over its mean
    correlation: float  # between two waits of one job
    # A row for each wait that was fitted: its step, its bounds `low` and `high`, its `mean`, and
    # the length `expected` within the bounds.
    records: pd.DataFrame

    def estimate(self, steps: pd.DataFrame) -> Floats:
        """The mean wait before each step. A job's first step has none."""
        keyed = _keyed(steps)
        links = keys_of(keyed, LINK)
        # A link that was never seen is like those between the same two machines.
        pairs = self.chances.groupby(level=[0, 1])
        alike = ((pairs.sum() + self.chances.mean()) / (pairs.size() + 1)).reindex(
            links.droplevel(2)
        )
        chance = self.chances.reindex(links).to_numpy()
        chance = np.where(np.isnan(chance), alike.fillna(self.chances.mean()), chance)
        mean = self.mean * chance
        for (names, _), factors in zip(GROUPS, self.factors, strict=True):
            mean *= factors.reindex(keys_of(keyed, names)).fillna(1.0).to_numpy()
        return np.where((steps["previous"] == "") | (chance < MIN_CHANCE), 0.0, mean)


def learn_waits(bounds: pd.DataFrame, rng: np.random.Generator) -> WaitModel | None:
    """`bounds` has steps with `low` and `high`. None if queues and shifts explain the waiting."""
    records = bounds.assign(low=bounds["low"].where(bounds["low"] >= RESOLUTION, 0.0))
    records["high"] = np.maximum(records["high"], records["low"] + RESOLUTION)
    records = records[(records["low"] > 0) | np.isfinite(records["high"])]
    seen = records["low"].to_numpy() > 0
    if seen.sum() < MIN_SEEN:
        return None
    model, (link, links) = _Regression(records), groups_of(records, LINK)
    chances = (np.bincount(link, seen) > 0).astype(float)
    draws = rng.random(len(records))
    for _ in range(SHAPE_FITS):
        for _ in range(ROUNDS):
            model.counts = chances[link]
            likelihoods = model.improve(1)
            evidence = np.where(seen, 1 / SLIP_RATE, likelihoods / (1 - SLIP_RATE))
            prior = special.logit((chances.sum() + 1) / (len(chances) + 2))
            chances = special.expit(prior + np.bincount(link, np.log(evidence)))
            if chances[link][seen].sum() < MIN_SEEN:
                return None
        sample = np.flatnonzero(draws < chances[link] * min(1.0, MAX_SAMPLE / chances[link].sum()))
        model.shape = _censored_shape(model, sample)
    model.improve(ROUNDS)
    records = records.assign(mean=model.held_out_means(), expected=model.expected()[0])
    records = records[(draws < chances[link]) | (chances[link] > 0.5)]
    spread = _scatter(records, model.shape, rng)
    factors = [pd.Series(own, keys) for own, keys in zip(model.factors, model.keys, strict=True)]
    correlation = _correlation(records, spread.distribution)
    return WaitModel(model.mean, factors, pd.Series(chances, links), spread, correlation, records)


def _scatter(records: pd.DataFrame, shape: float, rng: np.random.Generator) -> SampleFit:
    """The fit of a wait over its mean. Its sample has a draw from between each wait's bounds."""
    spread = Distribution(GAMMA, 1.0, round(shape**-0.5, 3))
    low, high = ((records[name] / records["mean"]).to_numpy() for name in ("low", "high"))
    shares = rng.uniform(spread.cdf(low), spread.cdf(high)).clip(0, 1 - 1e-12)
    sample = Sample.of(spread.quantile(shares).clip(low, high), times=records["ready"])
    refits = _refits(records, shape, rng)
    return SampleFit(spread, sample, distance(spread, sample), {}, refits, drift_of(sample))


def _refits(
    records: pd.DataFrame, shape: float, rng: np.random.Generator
) -> tuple[tuple[float, float], ...]:
    """Factors on the mean and on the cv, from a Bayesian bootstrap over the jobs."""
    order = rng.permutation(len(records["job"].cat.categories))[records["job"].cat.codes]
    model = _Regression(records.iloc[np.argsort(order, kind="stable")[:MAX_REFITTED]])
    model.shape = shape
    model.improve(2 * ROUNDS)
    logarithms = []
    for _ in range(REFITS):
        refit = model.reweighted(rng.exponential(size=model.jobs.max() + 1)[model.jobs])
        refit.improve(REFIT_ROUNDS)
        logarithms.append(np.log([refit.means.sum(), _likeliest_shape(refit) ** -0.5]))
    # A sample of the history scatters more than all of it would, by the root of its share.
    share = len(model.jobs) / len(records)
    factors = np.exp((logarithms - np.mean(logarithms, axis=0)) * share**0.5)
    return tuple(map(tuple, factors.round(4).tolist()))


def _keyed(steps: pd.DataFrame) -> pd.DataFrame:
    """A lot that is split passes to and fro between machines: in more steps, with shorter waits.

    So the count of earlier visits and the length of the route are groups too, by powers of two.
    The few jobs with most visits and steps share the last group.
    """
    visits = np.minimum(np.ceil(np.log2(steps["visit"].to_numpy() + 1)), 3).astype(int)
    length = np.minimum(np.round(np.log2(steps["length"].to_numpy(float))), 5).astype(int)
    return steps[["machine", "previous", "part"]].assign(visits=visits, length=length)


class _Regression:
    """Gamma regression on censored waits, with the groups' factors fitted in turn."""

    def __init__(self, records: pd.DataFrame) -> None:
        self.low, self.high = records["low"].to_numpy(), records["high"].to_numpy()
        keyed, self.jobs = _keyed(records), pd.factorize(records["job"])[0]
        self.codes, self.keys = zip(*(groups_of(keyed, names) for names, _ in GROUPS), strict=True)
        self.factors = [np.ones(len(keys)) for keys in self.keys]
        self.mean, self.shape = (
            float(self.low.sum() / max(1, (self.low > 0).sum())) + RESOLUTION,
            1.0,
        )
        self.counts = np.ones(len(records))  # how much each record counts

    @property
    def means(self) -> Floats:
        """Each record's mean wait."""
        own = (factors[code] for factors, code in zip(self.factors, self.codes, strict=True))
        return np.asarray(self.mean * np.prod(list(own), axis=0))

    def expected(self) -> tuple[Floats, Floats]:
        """Each wait's expected length given its bounds, and the chance of lying within them."""
        means = self.means
        low, high = self.low * self.shape / means, self.high * self.shape / means
        chance, moment = _between(self.shape, low, high), _between(self.shape + 1, low, high)
        # Far out in the tail both underflow, and there the wait is at its lower bound.
        inside = np.where(chance > 1e-200, means * moment / np.maximum(chance, 1e-200), self.low)
        return np.clip(inside, self.low, self.high), np.maximum(chance, 1e-200)

    def improve(self, rounds: int) -> Floats:
        """Fill in the waits from the model, and refit it. Gives the last round's likelihoods."""
        for _ in range(rounds):
            lengths, likelihoods = self.expected()
            self._fit_factors(lengths)
        return likelihoods

    def _fit_factors(self, lengths: Floats) -> None:
        worth, ratios = self.shape * self.counts, lengths / self.means
        level = float(np.average(ratios, weights=self.counts))
        self.mean, ratios = self.mean * level, ratios / level
        for factors, code, (_, weight) in zip(self.factors, self.codes, GROUPS, strict=True):
            ratios *= factors[code]
            total = np.bincount(code, worth * ratios) + weight
            factors[:] = total / (np.bincount(code, worth) + weight)
            ratios /= factors[code]

    def reweighted(self, counts: Floats) -> Self:
        """A copy in which the records count differently."""
        other = copy.copy(self)
        other.factors, other.counts = [own.copy() for own in self.factors], counts
        return other

    def held_out_means(self) -> Floats:
        """Each record's mean wait from a fit without its job, by cross-validation over the jobs."""
        lengths, means = self.expected()[0], self.means
        for fold in range(FOLDS):
            left_out = self.jobs % FOLDS == fold
            if self.counts[~left_out].any():
                others = self.reweighted(self.counts * ~left_out)
                for _ in range(FOLD_ROUNDS):
                    others._fit_factors(lengths)
                means[left_out] = others.means[left_out]
        return means


def _between(shape: float, low: Floats, high: Floats) -> Floats:
    """The chance that a standard gamma variable lies between two values."""
    chances = special.gammainc(shape, high) - special.gammainc(shape, low)
    # In the upper tail that difference loses its digits. The complement is exact there, but slow.
    far = low > shape + 5
    chances[far] = special.gammaincc(shape, low[far]) - special.gammaincc(shape, high[far])
    return np.asarray(chances)


def _censored_shape(model: _Regression, sample: np.ndarray) -> float:
    """Waits scatter less about means that were fitted to them, so it takes the held-out ones."""
    means = model.held_out_means()[sample]
    spans = np.column_stack([model.low[sample], model.high[sample]]) / means[:, None]
    # SciPy is much quicker with a value than with an interval, and a narrow one says no more.
    narrow = spans[:, 1] < NARROW * spans[:, 0]
    spans[narrow] = spans[narrow].mean(axis=1, keepdims=True)
    spans[spans[:, 0] == 0, 0] = -np.inf
    data = stats.CensoredData(interval=spans)

    def roughly(cost: object, start: Floats, args: tuple[object, ...], disp: int) -> Floats:
        return np.asarray(optimize.fmin(cost, start, args, xtol=0.01, ftol=0.1, disp=disp))

    with np.errstate(all="ignore"):
        shape, _, _ = stats.gamma.fit(
            data, model.shape, floc=0, scale=1 / model.shape, optimizer=roughly
        )
    return float(np.clip(shape, MIN_SHAPE, MAX_SHAPE))


def _likeliest_shape(model: _Regression) -> float:
    """The shape under a bootstrap's counts, which SciPy's fit cannot take."""
    means = model.means
    low, high = model.low / means, model.high / means

    def cost(logarithm: float) -> float:
        shape = np.exp(logarithm)
        chances = np.maximum(_between(shape, low * shape, high * shape), 1e-300)
        return float(-model.counts @ np.log(chances))

    limits = np.log(model.shape) + np.array([-1.0, 1.0])
    return float(np.exp(optimize.minimize_scalar(cost, bounds=limits, options={"xatol": 0.02}).x))


def _correlation(records: pd.DataFrame, spread: Distribution) -> float:
    """The correlation of the normal scores of one job's waits."""
    edges = [spread.cdf((records[name] / records["mean"]).to_numpy()) for name in ("low", "high")]
    low, high = np.clip(edges, 1e-9, 1 - 1e-9)
    density = stats.norm.pdf(special.ndtri([low, high]))
    narrow = high - low < 1e-6
    mean_score = (density[0] - density[1]) / np.where(narrow, 1.0, high - low)
    scores = np.where(narrow, special.ndtri(low), mean_score).clip(-3, 3)
    scores -= scores.mean()
    jobs = records["job"].cat.codes.to_numpy()
    count, total, squares = (np.bincount(jobs, own) for own in (None, scores, scores**2))
    # Each job counts by its waits, not by their pairs, or a few long routes would decide.
    several = count > 1
    products = ((total**2 - squares)[several] / (count[several] - 1)).sum()
    # Censoring shrinks every score, and so shrinks their products by the square of their variance.
    scale = count[several].sum() * max(float(scores.var()), 0.5) ** 2
    return float(np.clip(products / max(scale, 1e-9), 0.0, MAX_CORRELATION))
