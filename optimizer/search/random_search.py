"""Random search: the best of many independent solutions."""

from typing import Any

import numpy as np

from optimizer.compiled.inlining import copy
from optimizer.compiled.jit import compiled
from optimizer.compiled.meter import Meter, report, running, spend
from optimizer.search.permutation import Scoring, Sequence, beats, construct, frozen_score, measure


@compiled
def sample(
    model: Any, scoring: Scoring, best: Sequence, rng: np.random.Generator, meter: Meter
) -> None:
    """Construct solutions while the budget lasts, and leave the best of them in `best`."""
    trial = best.copy()
    values, held = np.zeros(len(scoring.frozen)), np.zeros(len(scoring.frozen))
    first = True
    while running(meter):
        spend(meter, construct(model, rng, trial))
        measure(model, trial, values)
        if beats(scoring, values, held) or first:
            copy(trial, best)
            copy(values, held)
            report(meter, frozen_score(scoring, held))
        first = False
