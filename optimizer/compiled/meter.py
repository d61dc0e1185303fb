"""The few numbers that a running kernel and Python share.

A kernel runs in its own thread until its budget is spent. Python stays free meanwhile: it moves
the meter's clock, reads the best value so far, and stops the kernel by setting a flag.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from optimizer.compiled.jit import kernel

Meter = NDArray[np.float64]

# A meter's cells: the evaluations made and allowed, the share of the time that is gone, the stop
# flag, the lowest objective so far, and the objective at which to stop.
SPENT, LIMIT, CLOCK, STOP, BEST, TARGET = range(6)
# Two cache lines, so that one island's counter does not slow its neighbour's.
SIZE = 16


def new_meter(evaluations: float = np.inf, target: float = -np.inf) -> Meter:
    """A meter that runs until `evaluations` are spent or the objective reaches `target`."""
    meter = np.zeros(SIZE)
    meter[[LIMIT, BEST, TARGET]] = evaluations, np.inf, target
    return meter


@intrinsic
def _fresh(_context: Any, meter: Any, index: Any) -> Any:
    """meter[index], read anew each time. A plain read could be hoisted out of the search loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.load_atomic(builder.gep(array.data, [arguments[1]]), "monotonic", 8)

    return types.float64(meter, types.intp), generate


@kernel
def running(meter: Meter) -> bool:
    """Whether to go on: budget is left, nobody said stop, and the target is not reached."""
    return bool(
        meter[SPENT] < meter[LIMIT] and _fresh(meter, STOP) == 0 and meter[BEST] > meter[TARGET]
    )


@kernel
def progress(meter: Meter) -> float:
    """The share of the budget that is gone, from 0 to 1, whether it is time or evaluations."""
    return float(min(1.0, max(meter[SPENT] / max(meter[LIMIT], 1.0), _fresh(meter, CLOCK))))


@kernel
def spend(meter: Meter, evaluations: float) -> None:
    """Charge evaluations to the budget."""
    meter[SPENT] += evaluations


@kernel
def report(meter: Meter, objective: float) -> None:
    """Tell Python of a plan's objective. The lowest is shown, and held against the target."""
    if objective < meter[BEST]:
        meter[BEST] = objective
