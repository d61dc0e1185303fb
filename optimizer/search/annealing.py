"""Simulated annealing and hill climbing, for any model that implements the four hooks.

The method is that of Kirkpatrick, Gelatt and Vecchi (1983), with geometric cooling.
"""

import math
from typing import Any

import numpy as np

from optimizer.compiled.jit import compiled
from optimizer.compiled.meter import Meter, progress, report, running, spend

# Moves between changes of temperature. Fewer cool more smoothly, and each change costs a power.
COOLING_STEPS = 32


def propose(model: Any, rng: np.random.Generator, ceiling: float) -> float:
    """Hook: make a random move and give the new cost. Past `ceiling` it may give up with inf."""
    raise NotImplementedError


def accept(model: Any) -> None:
    """Hook: make the proposed move final."""
    raise NotImplementedError


def reject(model: Any) -> None:
    """Hook: undo the proposed move."""
    raise NotImplementedError


def keep_best(model: Any) -> None:
    """Hook: save the current solution as the best one."""
    raise NotImplementedError


@compiled
def anneal(
    model: Any, cost: float, hot: float, cold: float, rng: np.random.Generator, meter: Meter
) -> float:
    """Cool geometrically over the meter's budget from a solution of `cost`; gives the best cost.

    With `hot` at 0 this is a hill climber that takes equal moves.
    """
    best = cost
    keep_best(model)
    report(meter, best)
    temperature, step = hot, 0
    while running(meter):
        if hot > 0 and step % COOLING_STEPS == 0:
            temperature = hot * (cold / hot) ** progress(meter)
        step += 1
        # The threshold is drawn first, so that an evaluation can stop once it is past it.
        ceiling = cost - temperature * math.log(1.0 - rng.random())
        proposed = propose(model, rng, ceiling)
        spend(meter, 1.0)
        if proposed > ceiling:
            reject(model)
            continue
        accept(model)
        cost = proposed
        if cost < best:
            best = cost
            keep_best(model)
            report(meter, best)
    return best
