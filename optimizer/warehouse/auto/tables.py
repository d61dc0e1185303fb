"""Builds what a pass works on: the vectorized model, the queue, and the order of a day's steps."""

import math

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.simd import new_table
from optimizer.warehouse.arrays import (
    LOADING,
    PUTAWAY,
    Indices,
    PlantArrays,
    Records,
    line_shares,
    metric_divisors,
)
from optimizer.warehouse.auto.prices import KNOTS, PriceEstimates
from optimizer.warehouse.auto.sweep import CURSOR, SLOT, CallInQueue, PassState
from optimizer.warehouse.coarse import WarehouseCoarse
from optimizer.warehouse.simulation.slices import owners
from optimizer.warehouse.simulation.vectorized import (
    CONTESTED_PRODUCT,
    SHIPMENT,
    SPAN_ROWS,
    STEP,
    VectorModel,
)


def new_shipments(coarse: WarehouseCoarse) -> Records:
    """SHIPMENT by order. A mode's docks are not told apart, so a lift takes its mean over them."""
    plant, slices = coarse.plant, coarse.slices
    shipments = np.zeros(len(plant.orders), SHIPMENT)
    for name in ("first", "stop", "lifts", "units", "middle"):
        shipments[name] = slices.loads[name]
    shipments["release"], shipments["due"] = plant.orders["release"], plant.orders["due"]
    for index, mode in enumerate(plant.modes):
        own = plant.orders["mode"] == index
        docks = plant.docks[mode["first"] : mode["stop"]]
        lifts = slices.lifts[own][:, slices.classes[docks]]
        pace = coarse.pace * coarse.bias[LOADING, docks].mean()
        for source in ("stock", "line"):
            shipments[f"{source}_lift"][own] = lifts[source].mean(axis=1) * pace
    return shipments


def new_vector_model(
    coarse: WarehouseCoarse, shipments: Records, estimates: PriceEstimates, pool: int, cursors: int
) -> VectorModel:
    """A model with room for `pool` batches of days, a state for each cursor, and a spare state."""
    plant, slices = coarse.plant, coarse.slices
    contested = plant.products[slices.contested]
    products = np.zeros(len(contested), CONTESTED_PRODUCT)
    for name in ("supply", "stock", "size", "first", "stop"):
        products[name] = contested[name]
    if len(coarse.lines.runs):
        shares = line_shares(plant, coarse.lines)[slices.contested]
        shares *= coarse.bias[PUTAWAY, : shares.shape[1]]
        by_line = coarse.putaway.T[contested["zone"]]
        products["putaway"] = (shares * by_line).sum(axis=1) * coarse.pace
    rows = np.cumsum([1, *(plant.modes["stop"] - plant.modes["first"] + 2)]).astype(np.int32)
    return VectorModel(
        shipments=shipments,
        slices=slices.slices,
        products=products,
        supply=slices.supply,
        ready=new_table(pool * len(slices.supply)),
        typical=np.zeros(len(slices.supply), np.int32),
        prices=estimates.table,
        knots_a_minute=KNOTS / estimates.span,
        costs=coarse.scale.factors / metric_divisors(plant),
        arrival=plant.arrival,
        departure=plant.departure,
        rows=rows,
        states=new_table((cursors + 1) * int(rows[-1])),
        taken=np.zeros((cursors + 1, len(products))),
        drift=np.zeros((cursors + 1, len(plant.modes))),
        free_drift=np.zeros(len(plant.modes)),
        drift_penalty=np.zeros(len(plant.modes)),
        line_spans=new_table(SPAN_ROWS * int((shipments["stop"] - shipments["first"]).max())),
    )


def new_queue(coarse: WarehouseCoarse, sequence: Indices) -> CallInQueue:
    """The sequence, split into one queue for each mode."""
    modes = coarse.plant.orders["mode"]
    orders = sequence[np.argsort(modes[sequence], kind="stable")]
    movable = np.flatnonzero(~np.isin(orders, list(coarse.problem.history.pinned)))
    own = modes[orders[movable]]
    slots = np.zeros(len(orders), SLOT)
    slots["place"][movable] = places = np.arange(len(movable))
    slots["room"][movable] = np.searchsorted(own, own, "right") - 1 - places
    room = movable.astype(np.int32), coarse.plant.orders, orders.copy()
    return CallInQueue(orders, orders.copy(), slots, *room)


def loading_by_mode(coarse: WarehouseCoarse, shipments: Records) -> list[tuple[float, float]]:
    """An order's mean number of lifts, and their minutes if all come from stock."""
    plant = coarse.plant
    lifts = np.bincount(owners(plant), np.ceil(plant.items["pallets"]))
    modes, count = plant.orders["mode"], len(plant.modes)
    orders = np.maximum(np.bincount(modes, minlength=count), 1)
    means = [
        np.bincount(modes, sums, count) / orders
        for sums in (lifts, lifts * shipments["stock_lift"])
    ]
    return list(zip(*means, strict=True))


def set_state(coarse: WarehouseCoarse, model: VectorModel, cursor: int, free: Floats) -> None:
    """Set a cursor's state to that before the first waiting order. `free` is by dock."""
    plant, size = coarse.plant, model.rows[-1]
    state = model.states[cursor * size : (cursor + 1) * size]
    state[0] = max(free.max(), coarse.bounds()["makespan"])
    for first, mode in zip(model.rows, plant.modes, strict=False):
        own = np.sort(free[plant.docks[mode["first"] : mode["stop"]]])
        state[first : first + len(own) + 2] = np.array([0.0, *own, math.inf])[:, None]
    model.taken[cursor] = coarse.past.state.taken[coarse.slices.contested]
    model.drift[cursor] = 0.0


def free_times(plant: PlantArrays, times: Records) -> Floats:
    """By dock: when the orders that have started have left it, in a run with these `times`."""
    free = np.full(len(plant.stock_lift), plant.now)
    np.maximum.at(free, plant.started["dock"], times["end"][plant.started["order"]])
    return free


def day_steps(
    coarse: WarehouseCoarse, queue: CallInQueue, sequence: Indices, times: Records
) -> Records:
    """The dockings of a run of `sequence`, and the closures that kept a free dock idle, in turn."""
    plant, waiting = coarse.plant, times[queue.orders]
    closed = _closures(coarse, times, waiting) if plant.has_closures else np.zeros((0, 3))
    steps = np.zeros(len(waiting) + len(closed), STEP)
    steps["mode"] = np.append(plant.orders["mode"][queue.orders], closed[:, 0])
    steps["slot"] = np.append(np.arange(len(waiting)), np.full(len(closed), -1))
    steps["until"][len(waiting) :] = closed[:, 2]
    places = np.zeros(len(plant.orders))
    places[sequence] = np.arange(len(sequence))
    ties = np.append(places[queue.orders], np.full(len(closed), -1))
    return steps[np.lexsort((ties, np.append(waiting["start"], closed[:, 1])))]


def _closures(coarse: WarehouseCoarse, times: Records, waiting: Records) -> Floats:
    """Rows of a mode, the time when one of its docks came free, and when that dock opened."""
    plant, problem = coarse.plant, coarse.problem
    modes = {mode: index for index, mode in enumerate(problem.docks_of)}
    docks = np.append(plant.docks, waiting["dock"]).tolist()
    free = np.append(free_times(plant, times)[plant.docks], waiting["end"]).tolist()
    rows = [
        (modes[dock.mode], time, opens)
        for dock, time in zip(map(problem.docks.__getitem__, docks), free, strict=True)
        if dock.closed and time < (opens := dock.opens(time))
    ]
    return np.array(rows).reshape(-1, 3)


def new_pass_state(days: list[Records], batches: np.ndarray, slots: int) -> PassState:
    """A cursor for each day's steps. Shorter days are padded with closures that close nothing."""
    steps = np.zeros((len(days), max(map(len, days))), STEP)
    steps["slot"] = -1
    step_of = np.zeros((len(days), slots), np.int32)
    for own, places, day in zip(steps, step_of, days, strict=True):
        own[: len(day)] = day
        docking = np.flatnonzero(day["slot"] >= 0)
        places[day["slot"][docking]] = docking
    cursors = np.zeros(len(days), CURSOR)
    cursors["batch"] = batches
    return PassState(cursors, steps, step_of, np.zeros(steps.shape), np.zeros(steps.shape))
