"""A straight line from the coarse simulator's estimate of a metric to the twin's mean."""

import math
from dataclasses import dataclass

import numpy as np

# The prior standard deviation of the slope around 1. A larger one follows few runs more readily,
# and their noise too.
SLOPE_DOUBT = 0.3
# Errors count relative to a plan's size, but no plan counts as smaller than this share of the mean.
# A smaller share fits the best plans more closely, and lets one value near 0 decide the line.
SMALLEST_SIZE = 0.05


@dataclass(frozen=True)
class Correction:
    """The line `offset + slope * estimate`, kept between `floor` and `ceiling`."""

    offset: float = 0.0
    slope: float = 1.0
    floor: float = -math.inf
    ceiling: float = math.inf

    def __call__(self, estimate: float) -> float:
        return min(max(self.offset + self.slope * estimate, self.floor), self.ceiling)


def fit_correction(
    estimates: list[float], runs: list[list[float]], is_share: bool = False
) -> Correction:
    """Regress the errors of single runs on the estimates. `runs[i]` belongs to `estimates[i]`.

    Noise alone would also give a line, so only as much of it is kept as stands out from the noise.
    The correction of a share stops at 1.
    """
    counts = [len(values) for values in runs]
    coarse, twin = np.repeat(estimates, counts), np.concatenate(runs)
    size = np.maximum(np.abs(coarse), np.repeat([np.abs(values).mean() for values in runs], counts))
    if not size.any():
        return Correction(floor=0.0)
    weights = np.maximum(size / size.mean(), SMALLEST_SIZE) ** -2.0
    error = twin - coarse
    centre, level = np.average(coarse, weights=weights), np.average(error, weights=weights)
    spread = coarse - centre
    squares, moment = weights @ spread**2, weights @ (spread * error)
    tilt, kept = 0.0, 1.0
    if len(twin) > 2:
        free_tilt = moment / squares if squares > 0 else 0.0
        noise = weights @ (error - level - free_tilt * spread) ** 2 / (len(twin) - 2)
        tilt = max(moment / (squares + noise / SLOPE_DOUBT**2), -0.9) if squares > 0 else 0.0
        explained = weights @ (level + tilt * spread) ** 2
        # Two fitted numbers explain twice the noise by chance.
        kept = max(0.0, 1 - 2 * noise / explained) if explained > 0 else 0.0
    both = np.concatenate([coarse, twin])
    return Correction(
        offset=float(kept * (level - tilt * centre)),
        slope=float(1 + kept * tilt),
        floor=0.0 if both.min() >= 0 else -math.inf,
        ceiling=1.0 if is_share else math.inf,
    )
