"""Making and changing rotas, and converting between them and plans."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from optimizer.catching import records
from optimizer.catching.arrays import CatchingModel, NameIndex
from optimizer.catching.records import NOBODY, DayArrays, Rota, WorkArrays
from optimizer.catching.simulation.evaluation import evaluate
from optimizer.compiled.inlining import no_refcount
from scenarios.catching.problem import HIRED_DRIVER, HIRED_LORRY, Load, grouped
from scenarios.plans import Plan

# Room for a squad's stints, beyond its share of the orders. With less, more moves are refused.
SPARE_STINTS = 6

Stint = tuple[int, int, int, int]  # as the fields of records.STINT


def new_rota(
    model: CatchingModel, stints: Sequence[Sequence[Stint]], starts: Sequence[float], spare: int = 0
) -> Rota:
    """A rota from each squad's stints and start, with room for a search to add stints."""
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
    """A copy that shares no array with the rota."""
    return Rota(rota.shifts.copy(), rota.stints.copy(), rota.fleet_rule.copy())


def work_for(model: CatchingModel, rota: Rota) -> WorkArrays:
    """Work arrays with room for the rota's loads."""
    stints = rota.stints[np.arange(rota.stints.shape[1]) < rota.shifts["stints"][:, None]]
    return model.new_work(int(np.ceil(stints["modules"] / stints["full"]).sum()))


def nearest_start(model: CatchingModel, squad: int, time: float) -> float:
    """The squad's allowed start that is nearest to `time`."""
    own = model.day.squads[squad]
    steps = round((min(time, own["last"]) - own["first"]) / own["step"])
    return float(own["first"] + max(0, steps) * own["step"])


def stints_and_starts(
    model: CatchingModel, loads: list[Load]
) -> tuple[list[list[Stint]], list[float]]:
    """Each squad's stints and start, from open loads."""
    situation, by_squad = model.situation, grouped(loads, lambda load: load.squad)
    stints, starts = [], []
    for index, name in enumerate(model.squads):
        own, state = by_squad.get(name, []), situation.squad_states[name]
        stints.append(_stints(model, own, int(model.day.squads[index]["frozen"])))
        start = own[0].catch_start if own else 0.0
        if own and not state.at_work:
            start -= situation.travel[state.place][own[0].farm]
        starts.append(start if state.at_work else nearest_start(model, index, start))
    return stints, starts


def _stints(model: CatchingModel, loads: list[Load], frozen: int) -> list[Stint]:
    """Join consecutive loads into stints. Each of the first `frozen` is a stint of its own."""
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


def encode(model: CatchingModel, plan: Plan) -> Rota:
    """The rota of a plan, with the fleet rule that suits it best."""
    loads = model.situation.open_loads(model.situation.loads(plan))
    rota = new_rota(model, *stints_and_starts(model, loads))
    choose_fleet_rule(model, rota, work_for(model, rota))
    return rota


def excess_and_cost(model: CatchingModel, rota: Rota, work: WorkArrays) -> tuple[float, float]:
    """How far a rota breaks the rules, and its cost. Leaves its timetable in `work`."""
    evaluate(model.day, rota, work, 0.0, math.inf)
    return float(work.score[0]["excess"]), float(work.score[0]["cost"])


def crew_timetable(model: CatchingModel, work: WorkArrays, fleet_rule: int) -> tuple[float, float]:
    """`excess_and_cost` for the trips that are already in `work`, under one fleet rule."""
    squads = (np.zeros(0, records.SHIFT), np.zeros((0, 0), records.STINT))
    return excess_and_cost(model, Rota(*squads, np.array([fleet_rule], np.int64)), work)


def choose_fleet_rule(model: CatchingModel, rota: Rota, work: WorkArrays) -> None:
    """Give the rota the fleet rule with the least excess, and then the least cost."""
    ranks = []
    for fleet_rule in range(records.FLEET_RULES):
        rota.fleet_rule[0] = fleet_rule
        ranks.append(excess_and_cost(model, rota, work))
    rota.fleet_rule[0] = ranks.index(min(ranks))


def decode(model: CatchingModel, rota: Rota) -> Plan:
    """The plan of a rota, in order of arrival."""
    situation, work = model.situation, work_for(model, rota)
    excess_and_cost(model, rota, work)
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


def crews(
    model: CatchingModel, work: WorkArrays, taken: Sequence[str] = ()
) -> list[dict[str, str]]:
    """The lorry and the driver of each open trip, by name."""
    trips = work.trips[len(model.situation.started) : work.score[0]["trips"]]
    lorries = _names(model.lorries, HIRED_LORRY, trips["lorry"].tolist(), taken)
    drivers = _names(model.drivers, HIRED_DRIVER, trips["driver"].tolist(), taken)
    return [{"lorry": a, "driver": b} for a, b in zip(lorries, drivers, strict=True)]


def _names(known: NameIndex, prefix: str, indices: list[int], taken: Sequence[str]) -> list[str]:
    """The name for each index. New hires get numbered names that are not `taken`."""
    unused: Iterator[str] = (
        name for n in count(1) if (name := f"{prefix}{n}") not in known and name not in taken
    )
    hired = {index: next(unused) for index in sorted(set(indices)) if index >= len(known)}
    return [hired[index] if index in hired else known.names[index] for index in indices]


@no_refcount
def copy_rota(source: Rota, target: Rota) -> None:
    """Overwrite `target` with `source`, which has the same shape."""
    target.fleet_rule[0] = source.fleet_rule[0]
    for squad in range(len(source.shifts)):
        target.shifts[squad] = source.shifts[squad]
        for position in range(source.shifts[squad].stints):
            target.stints[squad, position] = source.stints[squad, position]


@no_refcount
def modules_of(day: DayArrays, rota: Rota, squad: int) -> int:
    """All that a squad catches today, started loads included."""
    modules = day.squads[squad].caught
    for position in range(rota.shifts[squad].stints):
        modules += rota.stints[squad, position].modules
    return int(modules)


@no_refcount
def give(
    day: DayArrays, rota: Rota, squad: int, order: int, modules: int, full: int, early: bool
) -> bool:
    """Add to a squad's work: to its stint of that order, at that farm, or by disease rank.

    Among farms of the same rank a new one comes first if `early`. Gives whether there was room.
    """
    shift, stints, new = rota.shifts[squad], rota.stints, day.orders[order]
    place, at_farm = day.squads[squad].frozen, NOBODY
    for position in range(place, shift.stints):
        other = day.orders[stints[squad, position].order]
        if stints[squad, position].order == order:
            stints[squad, position].modules += modules
            return True
        if other.farm == new.farm:
            at_farm = position + (0 if early else 1)
        if other.rank < new.rank or (other.rank == new.rank and not early):
            place = position + 1
    if shift.stints == stints.shape[1]:
        return False
    place = place if at_farm == NOBODY else at_farm
    for later in range(shift.stints, place, -1):
        stints[squad, later] = stints[squad, later - 1]
    stint = stints[squad, place]
    stint.order, stint.modules, stint.full, stint.odd_first = order, modules, full, early
    shift.stints += 1
    return True
