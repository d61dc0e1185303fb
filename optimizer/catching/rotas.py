"""Between plans, which are rows, and the rotas and trips of the kernels."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from optimizer.catching import records
from optimizer.catching.evaluation import evaluate
from optimizer.catching.model import Model, Numbering
from optimizer.catching.records import Rota, Work
from scenarios.catching.problem import HIRED_DRIVER, HIRED_LORRY, Load, grouped
from scenarios.plans import Plan

# Room for a squad's stints, beyond its share of the orders.
SPARE_STINTS = 6

Stint = tuple[int, int, int, int]  # as the fields of records.STINT


def new_rota(
    model: Model, stints: Sequence[Sequence[Stint]], starts: Sequence[float], spare: int = 0
) -> Rota:
    room = max(map(len, stints)) + len(model.orders) // len(model.squads) + SPARE_STINTS + spare
    rota = Rota(
        np.zeros(len(stints), records.SHIFT),
        np.zeros((len(stints), room), records.STINT),
        np.zeros(1, np.int64),
    )
    rota.shifts["stints"], rota.shifts["start"] = [len(own) for own in stints], starts
    for squad, own in enumerate(stints):
        rota.stints[squad, : len(own)] = np.array(own, records.STINT)
    return rota


def copied(rota: Rota) -> Rota:
    return Rota(rota.shifts.copy(), rota.stints.copy(), rota.style.copy())


def work_for(model: Model, rota: Rota) -> Work:
    stints = rota.stints[np.arange(rota.stints.shape[1]) < rota.shifts["stints"][:, None]]
    return model.new_work(int(np.ceil(stints["modules"] / stints["full"]).sum()))


def nearest_start(model: Model, squad: int, time: float) -> float:
    own = model.day.squads[squad]
    steps = round((min(time, own["last"]) - own["first"]) / own["step"])
    return float(own["first"] + max(0, steps) * own["step"])


def stints_and_starts(model: Model, loads: list[Load]) -> tuple[list[list[Stint]], list[float]]:
    """Open loads in the terms of a rota."""
    situation, by_squad = model.situation, grouped(loads, lambda load: load.squad)
    stints, starts = [], []
    for index, name in enumerate(model.squads):
        own, standing = by_squad.get(name, []), situation.squad_standing[name]
        stints.append(_stints(model, own, int(model.day.squads[index]["frozen"])))
        start = own[0].catch_start if own else 0.0
        if own and not standing.at_work:
            start -= situation.travel[standing.place][own[0].farm]
        starts.append(start if standing.at_work else nearest_start(model, index, start))
    return stints, starts


def _stints(model: Model, loads: list[Load], frozen: int) -> list[Stint]:
    """Join the loads that one stint can cut. Each frozen load is a stint of its own."""
    stints: list[Stint] = []
    for load in loads:
        order, size = model.orders[load.order.order], load.modules
        if len(stints) > frozen and stints[-1][0] == order:
            _, modules, full, odd_first = stints[-1]
            if size == full and (odd_first or modules % full == 0):
                stints[-1] = (order, modules + size, full, odd_first)
                continue
            if size < full and modules % full == 0:
                stints[-1] = (order, modules + size, full, 0)
                continue
            if size > full and modules == full:
                stints[-1] = (order, modules + size, size, 1)
                continue
        stints.append((order, size, size, 0))
    return stints


def encode(model: Model, plan: Plan) -> Rota:
    """The rota of a plan, in the style that crews it best."""
    loads = model.situation.open_loads(model.situation.loads(plan))
    rota = new_rota(model, *stints_and_starts(model, loads))
    restyle(model, rota, work_for(model, rota))
    return rota


def rank_of(model: Model, rota: Rota, work: Work) -> tuple[float, float]:
    """How far a rota breaks the rules, and its cost. Leaves its timetable in `work`."""
    evaluate(model.day, rota, work, 0.0, math.inf)
    return float(work.score[0]["excess"]), float(work.score[0]["cost"])


def crew_timetable(model: Model, work: Work, style: int) -> tuple[float, float]:
    """The same for the trips that are already in `work`."""
    squads = (np.zeros(0, records.SHIFT), np.zeros((0, 0), records.STINT))
    return rank_of(model, Rota(*squads, np.array([style], np.int64)), work)


def restyle(model: Model, rota: Rota, work: Work) -> None:
    ranks = []
    for style in range(records.STYLES):
        rota.style[0] = style
        ranks.append(rank_of(model, rota, work))
    rota.style[0] = ranks.index(min(ranks))


def decode(model: Model, rota: Rota) -> Plan:
    """The plan of a rota, in order of arrival."""
    situation, work = model.situation, work_for(model, rota)
    rank_of(model, rota, work)
    trips = work.trips[len(situation.started) : work.score[0]["trips"]]
    loads = list(situation.started.values())
    columns = trips[["order", "modules", "squad", "slot", "catch_start"]].tolist()
    for (order, modules, squad, slot, start), crew in zip(columns, crews(model, work), strict=True):
        old = situation.pending_by.get(model.squads.names[squad], [])
        row = {"load": old[slot].load if slot < len(old) else "", "modules": modules}
        row |= {"order": model.orders.names[order], "squad": model.squads.names[squad]}
        loads.append(situation.load(row | {"catch_start": start} | crew))
    loads.sort(key=lambda load: round(load.arrival, 6))
    taken = {*situation.previous, *situation.started}
    names = (name for n in count(1) if (name := f"L{n:02d}") not in taken)
    return [(load if load.load else replace(load, load=next(names))).row() for load in loads]


def crews(model: Model, work: Work, taken: Sequence[str] = ()) -> list[dict[str, str]]:
    """The lorry and the driver of each open trip, by name."""
    trips = work.trips[len(model.situation.started) : work.score[0]["trips"]]
    lorries = _names(model.lorries, HIRED_LORRY, trips["lorry"].tolist(), taken)
    drivers = _names(model.drivers, HIRED_DRIVER, trips["driver"].tolist(), taken)
    return [{"lorry": a, "driver": b} for a, b in zip(lorries, drivers, strict=True)]


def _names(known: Numbering, prefix: str, indices: list[int], taken: Sequence[str]) -> list[str]:
    unused: Iterator[str] = (
        name for n in count(1) if (name := f"{prefix}{n}") not in known and name not in taken
    )
    hired = {index: next(unused) for index in sorted(set(indices)) if index >= len(known)}
    return [hired[index] if index in hired else known.names[index] for index in indices]
