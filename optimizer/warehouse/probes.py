"""Finds the price of a dock minute, by letting a mode's docks come free sooner and later."""

import math

import numpy as np

from optimizer.compiled.arrays import Floats, signed
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.simd import larger, load, mean, store
from optimizer.warehouse.bundle import Bundles, copy_state, walk
from optimizer.warehouse.plant import Indices, Records
from optimizer.warehouse.sweep import Panel


@kernel
def probe_docks(model: Bundles, panel: Panel, orders: Indices, shift: float, found: Floats) -> None:
    """Probe at even points of the first judge's day, which uses up its state.

    `found[mode, point]` is the docks' mean free time, and the cost of a minute at one of them.
    """
    steps, bundle, spare = panel.steps[0], panel.judges[0].bundle, len(panel.judges)
    costs, points, cursors = panel.tried_costs[0], found.shape[1], np.zeros(len(found), np.int64)
    for point in range(points):
        step, stop = point * len(steps) // points, (point + 1) * len(steps) // points
        for mode in range(len(found)):
            docks = model.rows[mode + 1] - model.rows[mode] - 2
            minutes = cost = middle = 0.0
            for sign in (-1.0, 1.0):
                copy_state(model, signed(0), spare)
                free = _shift(model, spare, mode, sign * shift)
                cost += sign * _finish(model, spare, bundle, steps[step:], orders, cursors, costs)
                minutes += sign * free
                middle += free / (2 * docks)
            found[mode, point, 0], found[mode, point, 1] = middle, cost / max(minutes, shift)
        walk(model, signed(0), bundle, steps[step:stop], orders, costs)


@inlined
def _shift(model: Bundles, state: int, mode: int, minutes: float) -> float:
    """Gives the sum of the docks' new free times."""
    base, total = state * model.rows[-1], 0.0
    for row in range(base + model.rows[mode] + 1, base + model.rows[mode + 1] - 1):
        free = larger(load(model.states, row) + minutes, 0.0)
        store(model.states, row, free)
        total += mean(free)
    return total


@no_refcount
def _finish(
    model: Bundles,
    state: int,
    bundle: int,
    steps: Records,
    orders: Indices,
    cursors: np.ndarray,
    costs: Floats,
) -> float:
    """The cost of the steps, with the modes merged anew: one that is early claims more first."""
    for mode in range(len(cursors)):
        cursors[mode] = 0
    total = 0.0
    for _ in range(len(steps)):
        first, earliest = 0, math.inf
        for mode in range(len(cursors)):
            while cursors[mode] < len(steps) and steps[cursors[mode]].mode != mode:
                cursors[mode] += 1
            if cursors[mode] == len(steps):
                continue
            slot = steps[cursors[mode]].slot
            time = mean(load(model.states, state * model.rows[-1] + model.rows[mode] + 1))
            time = max(time, model.calls[orders[slot]].release) if slot >= 0 else time
            if time < earliest or (time == earliest and cursors[mode] < cursors[first]):
                first, earliest = mode, time
        total += walk(
            model, state, bundle, steps[cursors[first] : cursors[first] + 1], orders, costs
        )
        cursors[first] += 1
    return total
