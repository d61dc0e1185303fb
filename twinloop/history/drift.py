"""Whether what a fit describes has changed in the course of its history."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.calendar import WEEK

MAX_PERIODS = 26
MIN_RECORDS = 30  # in each of the two spans that are compared
# A change is named when it is this many standard errors, and this share, from none.
MIN_ERRORS, MIN_CHANGE = 2.5, 0.1


@dataclass(frozen=True)
class Drift:
    """Records over their fitted values, where 1 is no drift."""

    periods: pd.DataFrame  # by the period's start: `mean`, its standard error `sem`, and `count`
    change: float | None  # of the last third of the history against the rest, if that is clear


def drift_of(times: pd.Series, ratios: pd.Series, clusters: pd.Series) -> Drift:
    """Records of one cluster, such as a job, are not taken as independent."""
    first, span = times.min(), times.max() - times.min()
    length = WEEK * max(1, np.ceil(span / WEEK / MAX_PERIODS))
    periods = ratios.groupby(first + (times - first) // length * length).agg(
        ["mean", "sem", "count"]
    )
    is_late = times > first + 2 * span / 3
    if min(is_late.sum(), (~is_late).sum()) < MIN_RECORDS:
        return Drift(periods, None)
    means, variance = [], 0.0
    for own in (~is_late, is_late):
        means.append(ratios[own].mean())
        errors = (ratios[own] - means[-1]).groupby(clusters[own], observed=True).sum()
        variance += (errors**2).sum() / own.sum() ** 2
    change = means[1] / means[0] - 1
    is_clear = abs(means[1] - means[0]) > MIN_ERRORS * variance**0.5 and abs(change) > MIN_CHANGE
    return Drift(periods, float(change) if is_clear else None)
