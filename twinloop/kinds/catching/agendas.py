"""Each squad's and each driver's day as a list of tasks, for the charts and the day sheets."""

from typing import NamedTuple

from scenarios.catching.history import Situation
from scenarios.catching.problem import Load, grouped
from scenarios.catching.timetable import Duty, LorryTrip, duties
from scenarios.wording import natural

TRAVEL, CATCH = "Travel", "Catch"
DRIVE_EMPTY, STAND, DRIVE_LOADED, UNLOAD = "Drive empty", "Load", "Drive loaded", "Unload"
BREAK, FETCH, GO_HOME = "Break", "Go to the lorry", "Go back to base"


class AgendaItem(NamedTuple):
    """One line of a squad's or a driver's day."""

    start: float
    end: float
    what: str
    place: str  # where it ends
    load: Load
    origin: str = ""  # for a journey


def squad_agendas(situation: Situation, loads: list[Load]) -> dict[str, list[AgendaItem]]:
    """By squad: its travel and its catching, from its base and back."""
    by_squad, agendas = grouped(loads, lambda load: load.squad), {}
    for name in [name for name in situation.squads if name in by_squad]:
        base = place = situation.squads[name].base
        tasks = []
        for load in by_squad[name]:
            if way := situation.travel[place][load.farm]:
                start = load.catch_start
                tasks.append(AgendaItem(start - way, start, TRAVEL, load.farm, load, place))
            tasks.append(AgendaItem(load.catch_start, load.catch_end, CATCH, load.farm, load))
            place = load.farm
        home = load.catch_end + situation.travel[place][base]
        agendas[name] = [*tasks, AgendaItem(load.catch_end, home, TRAVEL, base, load, place)]
    return agendas


def driver_agendas(situation: Situation, loads: list[Load]) -> dict[str, list[AgendaItem]]:
    """Of a load that had started before a replan, the way to the farm is not known."""
    started = grouped(situation.started.values(), lambda load: load.driver)
    agendas = {
        name: [task for load in own for task in _carrying(situation, load)]
        for name, own in started.items()
    }
    for duty in duties(situation, loads):
        agendas.setdefault(duty.driver, []).extend(_duty(situation, duty))
    return {name: agendas[name] for name in sorted(agendas, key=natural)}


def _duty(situation: Situation, duty: Duty) -> list[AgendaItem]:
    tasks = []
    for trip in duty.trips:
        tasks += _approach(trip) + _carrying(situation, trip.load)
    last, base = duty.trips[-1].load, situation.driver_bases.get(duty.driver, "")
    tasks.append(AgendaItem(duty.ends - duty.way_home, duty.ends, GO_HOME, base, last))
    return [task for task in tasks if task.end > task.start]


def _approach(trip: LorryTrip) -> list[AgendaItem]:
    load, leaves = trip.load, trip.sets_out + trip.commute
    return [
        AgendaItem(trip.driver_free, trip.driver_free + trip.rest_before, BREAK, trip.origin, load),
        AgendaItem(trip.sets_out, leaves, FETCH, trip.origin, load),
        AgendaItem(leaves, leaves + trip.out, DRIVE_EMPTY, load.farm, load, trip.origin),
        AgendaItem(load.catch_start - trip.rest_at_farm, load.catch_start, BREAK, load.farm, load),
    ]


def _carrying(situation: Situation, load: Load) -> list[AgendaItem]:
    unloaded = load.arrival + situation.settings.unload_minutes
    return [
        AgendaItem(load.catch_start, load.catch_end, STAND, load.farm, load),
        AgendaItem(load.catch_end, load.arrival, DRIVE_LOADED, load.factory, load, load.farm),
        AgendaItem(load.arrival, unloaded, UNLOAD, load.factory, load),
    ]
