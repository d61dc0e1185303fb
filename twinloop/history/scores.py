"""Scores forecasts against outcomes, some of which are only known to be later than a time."""

import numpy as np

from scenarios.distributions import Floats
from twinloop.history.samples import Sample

LEVEL = 0.9


def scores(p50: Floats, p90: Floats, actual: Floats, censored: np.ndarray) -> dict[str, float]:
    """How often each promise held, the mean error of the P50, and the P90's pinball loss."""
    middle, by_middle = _errors(actual - p50, censored)
    upper, by_upper = _errors(actual - p90, censored)
    return {
        "n": len(actual),
        "p50_held": float(by_middle @ (middle <= 0)),
        "p90_held": float(by_upper @ (upper <= 0)),
        "mean_error": float(by_middle @ np.abs(middle)),
        "pinball_90": float(by_upper @ np.maximum(LEVEL * upper, (LEVEL - 1) * upper)),
    }


def _errors(lateness: Floats, censored: np.ndarray) -> tuple[Floats, Floats]:
    """The errors and their probabilities, by Kaplan and Meier.

    A censored error's share goes to those above it. The largest keeps its own, for want of any.
    """
    # A job that is unfinished at its promised time is late, if only just.
    errors = lateness + 1e-6 * censored
    values, shares = Sample.of(errors, censored).kaplan_meier()
    return np.append(values, errors.max()), np.diff(shares, prepend=0.0, append=1.0)
