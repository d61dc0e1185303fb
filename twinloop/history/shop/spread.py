"""Learns how step times scatter about their estimates, and how uncertain that is."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from scenarios.distributions import GAMMA, LOGNORMAL, WEIBULL, Distribution, Floats

FAMILIES = {LOGNORMAL: stats.lognorm, GAMMA: stats.gamma, WEIBULL: stats.weibull_min}
# A machine's variance counts the whole shop's as this many records.
PRIOR_RECORDS = 20
MAX_SAMPLE = 2000  # the family is chosen on so many records


@dataclass(frozen=True)
class Spread:
    """The factor on a step's estimated time, for the whole shop and for each machine."""

    shop: Distribution
    own: dict[str, Distribution]
    # The finished steps, each with `ratio`: its time over the estimate made without it.
    records: pd.DataFrame

    def of(self, machine: str) -> Distribution:
        """The factor at one machine."""
        return self.own.get(machine, self.shop)


def learn_spread(records: pd.DataFrame, unfinished: Floats, rng: np.random.Generator) -> Spread:
    """`unfinished` has the ratios that steps under way have reached, which are censored."""
    ratios = records["ratio"].to_numpy()
    kept = min(1.0, MAX_SAMPLE / len(ratios))
    family = _best_family(*(own[rng.random(len(own)) < kept] for own in (ratios, unfinished)))
    machines = records["machine"].cat
    _, cvs = _moments(ratios, machines.codes.to_numpy(), np.ones(len(ratios)))
    counts = np.bincount(machines.codes, minlength=len(cvs))
    own = {
        name: Distribution(family, 1.0, float(cv))
        for name, cv, count in zip(machines.categories, cvs[:-1], counts, strict=False)
        if count >= PRIOR_RECORDS
    }
    return Spread(Distribution(family, 1.0, float(cvs[-1])), own, records)


def refit_spread(
    spread: Spread, count: int, rng: np.random.Generator
) -> list[dict[str, tuple[float, float]]]:
    """Bootstrap refits over jobs: factors on the mean and cv, by machine and under "" for all."""
    records = spread.records
    ratios, jobs = records["ratio"].to_numpy(), records["job"].cat.codes.to_numpy()
    machines = records["machine"].cat
    codes = machines.codes.to_numpy()
    means, cvs = _moments(ratios, codes, np.ones(len(ratios)))
    names = [*machines.categories[: len(means) - 1], ""]
    refits = []
    for _ in range(count):
        mean, cv = _moments(ratios, codes, rng.exponential(size=jobs.max() + 1)[jobs])
        cv_factors = np.divide(cv, cvs, out=np.ones(len(cv)), where=cvs > 0)
        factors = zip(names, (mean / means).tolist(), cv_factors.tolist(), strict=True)
        refits.append({name: (a, b) for name, a, b in factors if not name or name in spread.own})
    return refits


def _moments(ratios: Floats, machine: np.ndarray, counts: Floats) -> tuple[Floats, Floats]:
    """The mean and the cv of each machine, and last those of the shop."""
    mean = float(np.average(ratios, weights=counts))
    variance = float(np.average((ratios / mean - 1) ** 2, weights=counts))
    total = np.bincount(machine, counts)
    means = (np.bincount(machine, counts * ratios) + mean) / (total + 1)
    squares = np.bincount(machine, counts * (ratios / means[machine] - 1) ** 2)
    variances = (squares + PRIOR_RECORDS * variance) / (total + PRIOR_RECORDS)
    return np.append(means, mean), np.sqrt(np.append(variances, variance))


def _best_family(ratios: Floats, unfinished: Floats) -> str:
    """The likeliest of three families, each of which has two parameters."""
    if ratios.std() < 0.01 * ratios.mean():
        return LOGNORMAL
    data = stats.CensoredData(ratios, right=unfinished)
    scores = {}
    with np.errstate(all="ignore"):
        for name, family in FAMILIES.items():
            fitted = family.fit(data, 1.0, floc=0, scale=1.0)
            score = family.logpdf(ratios, *fitted).sum() + family.logsf(unfinished, *fitted).sum()
            scores[name] = np.nan_to_num(score, nan=-np.inf)
    return max(scores, key=scores.__getitem__)
