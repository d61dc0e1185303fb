"""A straight line from the coarse simulator's estimate of a metric to the twin's mean."""

import math
from dataclasses import dataclass

import numpy as np

# A coarse model is trusted to have the slope about right until the runs show otherwise.
SLOPE_DOUBT = 0.3


@dataclass(frozen=True)
class Correction:
    offset: float = 0.0
    slope: float = 1.0
    floor: float = -math.inf
    ceiling: float = math.inf

    def __call__(self, estimate: float) -> float:
        return min(max(self.offset + self.slope * estimate, self.floor), self.ceiling)


def fit_correction(estimates: list[float], runs: list[list[float]]) -> Correction:
    """Ridge regression towards slope 1, over single runs. `runs[i]` belongs to `estimates[i]`."""
    coarse = np.repeat(estimates, [len(values) for values in runs])
    twin = np.concatenate(runs)
    error = twin - coarse
    spread = coarse - coarse.mean()
    squares = float(spread @ spread)
    tilt = 0.0
    if squares > 0 and len(twin) > 2:
        moment = float(spread @ error)
        residual = error - error.mean() - moment / squares * spread
        noise = float(residual @ residual) / (len(twin) - 2)
        tilt = max(moment / (squares + noise / SLOPE_DOUBT**2), -0.9)
    both = np.concatenate([coarse, twin])
    is_share = both.min() >= 0 and 0 < both.max() <= 1
    return Correction(
        offset=float(error.mean() - tilt * coarse.mean()),
        slope=1 + tilt,
        floor=0.0 if both.min() >= 0 else -math.inf,
        ceiling=1.0 if is_share else math.inf,
    )
