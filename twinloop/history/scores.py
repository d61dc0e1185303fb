"""Scores forecasts against outcomes, some of which are only known to be later than a time."""

import numpy as np

from scenarios.distributions import Floats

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


def kaplan_meier(values: Floats, censored: np.ndarray) -> tuple[Floats, Floats]:
    """The values in order, and the probability of each.

    A censored value's share goes to those above it. The largest keeps its own, for want of any.
    """
    order = np.lexsort((censored, values))
    happened = ~censored[order]
    happened[-1] = True
    surviving = np.cumprod(1 - happened / np.arange(len(values), 0, -1))
    return values[order], -np.diff(surviving, prepend=1.0)


def _errors(lateness: Floats, censored: np.ndarray) -> tuple[Floats, Floats]:
    # A job that is unfinished at its promised time is late, if only just.
    return kaplan_meier(lateness + 1e-6 * censored, censored)
