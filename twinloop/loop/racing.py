"""Choosing among plans with few, noisy runs on common random numbers."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from twinloop.statistics import margin, paired_noise

FIRST_RUNS = 3
# A plan is dropped when it trails the leader at this one-sided confidence.
CONFIDENCE = 0.95

# Scores, lower is better, of the given entrants in the given replications.
Sampler = Callable[[list[int], range], list[list[float]]]


def race(
    sample: Sampler,
    predicted: Sequence[float],
    runs: int,
    keep_going: Callable[[], bool] = lambda: True,
) -> list[int]:
    """The entrants, best first. Those that trail on paired differences get no more of `runs`.

    `predicted` is the coarse simulator's score of each entrant. It settles what the runs cannot.
    """
    alive, dropped = list(range(len(predicted))), list[int]()
    scores = np.empty((len(alive), 0))
    more = min(max(FIRST_RUNS, runs // (3 * len(alive))), runs // len(alive))
    while more > 0 and len(alive) > 1 and keep_going():
        done = scores.shape[1]
        scores = np.hstack([scores, sample(alive, range(done, done + more))])
        runs -= more * len(alive)
        means = scores.mean(1)
        behind = scores - scores[means.argmin()]
        trails = np.array(
            [done + more > 1 and row.mean() > margin(row, CONFIDENCE) for row in behind]
        )
        dropped = [alive[i] for i in means.argsort(kind="stable") if trails[i]] + dropped
        alive, scores = [alive[i] for i in np.flatnonzero(~trails)], scores[~trails]
        if not behind[~trails].any():
            break
        more = min(max(1, scores.shape[1] // 3), runs // len(alive))
    belief = _blend(np.array([predicted[entrant] for entrant in alive]), scores)
    return [alive[i] for i in belief.argsort(kind="stable")] + dropped


def _blend(predicted: NDArray[np.float64], scores: NDArray[np.float64]) -> NDArray[np.float64]:
    """Move each prediction towards the twin's mean, by as much as the gap exceeds the noise."""
    plans, runs = scores.shape
    if runs == 0 or plans == 1:
        return predicted
    gap = scores.mean(1) - predicted
    noise, spread = paired_noise(scores) / runs, gap.var(ddof=1)
    # With so few plans the spread is a rough guess, so the twin always keeps some say.
    trust = max(1 - noise / spread, 0.25) if spread > 0 else 1.0
    blended: NDArray[np.float64] = predicted + trust * gap
    return blended
