"""Builds what a sweep works on: the bundles' tables, the queue, and the order of a day's steps."""

import math

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.simd import new_table
from optimizer.warehouse.arrays import line_shares
from optimizer.warehouse.bundle import CALL, NOTES, STEP, WARE, Bundles
from optimizer.warehouse.model import WarehouseCoarse
from optimizer.warehouse.outlook import KNOTS, Outlook
from optimizer.warehouse.plant import (
    INVENTORY,
    LOADING,
    ON_TIME,
    PUTAWAY,
    STAY,
    Indices,
    Plant,
    Records,
)
from optimizer.warehouse.slices import owners
from optimizer.warehouse.sweep import JUDGE, SLOT, Panel, Queue


def new_calls(coarse: WarehouseCoarse) -> Records:
    """A bundle does not tell a mode's docks apart, so a lift takes its mean over them."""
    plant, slices = coarse.plant, coarse.slices
    calls = np.zeros(len(plant.orders), CALL)
    for name in ("first", "stop", "lifts", "units", "middle"):
        calls[name] = slices.loads[name]
    calls["release"], calls["due"] = plant.orders["release"], plant.orders["due"]
    for index, mode in enumerate(plant.modes):
        own = plant.orders["mode"] == index
        docks = plant.docks[mode["first"] : mode["stop"]]
        lifts = slices.lifts[own][:, slices.classes[docks]]
        pace = coarse.pace * coarse.bias[LOADING, docks].mean()
        for source in ("stock", "line"):
            calls[f"{source}_lift"][own] = lifts[source].mean(axis=1) * pace
    return calls


def new_bundles(
    coarse: WarehouseCoarse, calls: Records, outlook: Outlook, pool: int, judges: int
) -> Bundles:
    plant, slices = coarse.plant, coarse.slices
    products = plant.products[slices.contested]
    wares = np.zeros(len(products), WARE)
    for name in ("supply", "stock", "size", "first", "stop"):
        wares[name] = products[name]
    if len(coarse.lines.runs):
        shares = line_shares(plant, coarse.lines)[slices.contested]
        shares *= coarse.bias[PUTAWAY, : shares.shape[1]]
        wares["putaway"] = (shares * coarse.putaway.T[products["zone"]]).sum(axis=1) * coarse.pace
    costs = coarse.scale.factors.copy()
    costs[[STAY, INVENTORY, ON_TIME]] /= len(calls), plant.horizon, max(1, plant.due_orders)
    rows = np.cumsum([1, *(plant.modes["stop"] - plant.modes["first"] + 2)]).astype(np.int32)
    return Bundles(
        calls=calls,
        slices=slices.slices,
        wares=wares,
        supply=slices.supply,
        ready=new_table(pool * len(slices.supply)),
        typical=np.zeros(len(slices.supply), np.int32),
        outlook=outlook.table,
        knots_a_minute=KNOTS / outlook.span,
        costs=costs,
        arrival=plant.arrival,
        departure=plant.departure,
        rows=rows,
        states=new_table((judges + 1) * int(rows[-1])),
        taken=np.zeros((judges + 1, len(wares))),
        drift=np.zeros((judges + 1, len(plant.modes))),
        leeway=np.zeros(len(plant.modes)),
        stiffness=np.zeros(len(plant.modes)),
        notes=new_table(NOTES * int((calls["stop"] - calls["first"]).max())),
    )


def new_queue(coarse: WarehouseCoarse, sequence: Indices) -> Queue:
    modes = coarse.plant.orders["mode"]
    orders = sequence[np.argsort(modes[sequence], kind="stable")]
    movable = np.flatnonzero(~np.isin(orders, list(coarse.problem.history.pinned)))
    own = modes[orders[movable]]
    slots = np.zeros(len(orders), SLOT)
    slots["place"][movable] = places = np.arange(len(movable))
    slots["room"][movable] = np.searchsorted(own, own, "right") - 1 - places
    room = movable.astype(np.int32), coarse.plant.orders, orders.copy()
    return Queue(orders, orders.copy(), slots, *room)


def loading_by_mode(coarse: WarehouseCoarse, calls: Records) -> list[tuple[float, float]]:
    """An order's mean number of lifts, and their minutes if all come from stock."""
    plant = coarse.plant
    lifts = np.bincount(owners(plant), np.ceil(plant.items["pallets"]))
    modes, count = plant.orders["mode"], len(plant.modes)
    orders = np.maximum(np.bincount(modes, minlength=count), 1)
    means = [
        np.bincount(modes, sums, count) / orders for sums in (lifts, lifts * calls["stock_lift"])
    ]
    return list(zip(*means, strict=True))


def set_state(coarse: WarehouseCoarse, model: Bundles, judge: int, free: Floats) -> None:
    """The judge's state before the first waiting order, with the docks free from `free` on."""
    plant, size = coarse.plant, model.rows[-1]
    state = model.states[judge * size : (judge + 1) * size]
    state[0] = max(free.max(), coarse.bounds()["makespan"])
    for first, mode in zip(model.rows, plant.modes, strict=False):
        own = np.sort(free[plant.docks[mode["first"] : mode["stop"]]])
        state[first : first + len(own) + 2] = np.array([0.0, *own, math.inf])[:, None]
    model.taken[judge] = coarse.past.floor.taken[coarse.slices.contested]
    model.drift[judge] = 0.0


def free_times(plant: Plant, times: Records) -> Floats:
    """By dock: when the orders that have started have left it, in a run with these `times`."""
    free = np.full(len(plant.closures), plant.now)
    np.maximum.at(free, plant.started["dock"], times["end"][plant.started["order"]])
    return free


def day_steps(coarse: WarehouseCoarse, queue: Queue, sequence: Indices, times: Records) -> Records:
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
    spells = [
        (modes[dock.mode], time, opens)
        for dock, time in zip(map(problem.docks.__getitem__, docks), free, strict=True)
        if dock.closed and time < (opens := dock.opens(time))
    ]
    return np.array(spells).reshape(-1, 3)


def new_panel(days: list[Records], bundles: np.ndarray, slots: int) -> Panel:
    """A judge for each day. Shorter days are filled up with closures that close nothing."""
    steps = np.zeros((len(days), max(map(len, days))), STEP)
    steps["slot"] = -1
    step_of = np.zeros((len(days), slots), np.int32)
    for own, places, day in zip(steps, step_of, days, strict=True):
        own[: len(day)] = day
        docking = np.flatnonzero(day["slot"] >= 0)
        places[day["slot"][docking]] = docking
    judges = np.zeros(len(days), JUDGE)
    judges["bundle"] = bundles
    return Panel(judges, steps, step_of, np.zeros(steps.shape), np.zeros(steps.shape))
