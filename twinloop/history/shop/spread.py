"""Learns how step times scatter about their estimates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scenarios.distributions import LOGNORMAL, Distribution
from twinloop.history.fitting import SampleFit, bootstrap, distance, fit_sample
from twinloop.history.samples import Sample, drift_of

# A machine needs this many records for a spread of its own, and counts the shop's as so many.
PRIOR_RECORDS = 20


def learn_spread(steps: pd.DataFrame, rng: np.random.Generator) -> dict[str, SampleFit]:
    """The factor on a step's estimated time, by machine and under "" for all.

    `steps` has each one's `ratio` of actual to estimate, which is censored while it is `under_way`.
    The mean is 1, since the estimates already have the right mean.
    """
    pooled = fit_sample(_sample(steps), rng)
    family = min(pooled.aic, key=pooled.aic.__getitem__, default=LOGNORMAL)
    variance = _variance(pooled.sample)
    fits = {"": _with(pooled, Distribution(family, 1.0, round(variance**0.5, 3)))}
    for name, own in steps.groupby("machine", observed=True):
        sample = _sample(own)
        if (count := len(sample.complete)) >= PRIOR_RECORDS:
            blend = (count * _variance(sample) + PRIOR_RECORDS * variance) / (count + PRIOR_RECORDS)
            fit = replace(
                pooled, sample=sample, refits=bootstrap(sample, rng), drift=drift_of(sample)
            )
            fits[name] = _with(fit, Distribution(family, 1.0, round(blend**0.5, 3)))
    return fits


def _sample(steps: pd.DataFrame) -> Sample:
    return Sample.of(steps["ratio"], steps["under_way"], steps["start"])


def _variance(sample: Sample) -> float:
    return float(sample.complete.var() / sample.complete.mean() ** 2)


def _with(fit: SampleFit, distribution: Distribution) -> SampleFit:
    return replace(fit, distribution=distribution, distance=distance(distribution, fit.sample))
