"""Next-descent over a permutation: try random pairs of positions, keep every improvement.

These are the swap and 2-opt local searches of Whitley, Howe, Rana, Watson and Barbulescu,
"Comparing Heuristic Search Methods and Genetic Algorithms for Warehouse Scheduling".
"""

from typing import Any

import numpy as np

from optimizer.compiled.draws import below
from optimizer.compiled.inlining import copy
from optimizer.compiled.jit import compiled
from optimizer.compiled.meter import Meter, report, running, spend
from optimizer.search.permutation import (
    Scoring,
    Sequence,
    adopt,
    beats,
    construct,
    frozen_score,
    measure,
)


@compiled
def exchange(sequence: Sequence, low: int, high: int, reverse: bool) -> None:
    """Swap two elements, or with `reverse` (2-opt) all from one to the other. Undoes itself."""
    while low < high:
        sequence[low], sequence[high] = sequence[high], sequence[low]
        if not reverse:
            break
        low += 1
        high -= 1


@compiled
def descend(
    model: Any,
    scoring: Scoring,
    sequence: Sequence,
    reverse: bool,
    rng: np.random.Generator,
    meter: Meter,
) -> None:
    """Construct a solution in `sequence`, and improve it while the budget lasts."""
    if not running(meter):
        return
    values, held = np.zeros(len(scoring.frozen)), np.zeros(len(scoring.frozen))
    spend(meter, construct(model, rng, sequence))
    measure(model, sequence, held)
    adopt(model)
    report(meter, frozen_score(scoring, held))
    size = len(sequence)
    while size > 1 and running(meter):
        one = below(rng, size)
        other = (one + 1 + below(rng, size - 1)) % size
        low, high = min(one, other), max(one, other)
        exchange(sequence, low, high, reverse)
        measure(model, sequence, values)
        spend(meter, 1.0)
        if beats(scoring, values, held):
            adopt(model)
            copy(values, held)
            report(meter, frozen_score(scoring, held))
        else:
            exchange(sequence, low, high, reverse)
