"""Counts the visits, vehicles and planned driving of a run from what its log says took place.

The coarse simulator counts the same from the plan's rows, with code of its own.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby, pairwise

from scenarios.catching.history import Situation
from scenarios.catching.problem import Load
from scenarios.plans import Metrics
from twin.parts.road import Roads
from twin.world import Event


def counts(
    situation: Situation, roads: Roads, loads: dict[str, Load], catches: list[Event]
) -> Metrics:
    """The metrics that delays do not change. `catches` are the run's "catching" events."""
    catches = sorted(catches, key=lambda event: event.start)
    by_squad: dict[str, list[Event]] = defaultdict(list)
    for event in catches:
        by_squad[event.resource].append(event)
    farms = {squad: [event.item for event in own] for squad, own in by_squad.items()}
    visits = [(squad, farm) for squad, own in farms.items() for farm, _ in groupby(own)]
    carried = [loads[event.subject] for event in catches]
    still_open = [load for load in carried if load.load not in situation.started]
    lorries = {load.lorry for load in carried if load.lorry}
    drivers = {load.driver for load in carried if load.driver}
    strangers = [("lorry", name) for name in lorries - set(situation.lorries)]
    strangers += [("driver", name) for name in drivers - set(situation.driver_bases)]
    days_left = situation.settings.days_left
    found = {
        "farm_visits": len(visits),
        "lorries": len(lorries),
        "drivers": len(drivers),
        "hired": sum(not situation.is_lost(*stranger) for stranger in strangers),
        "driving_minutes": sum(
            roads.minutes(*leg)
            for legs in (_squad_legs(situation, still_open), _driver_legs(situation, still_open))
            for leg in legs
        ),
        "both_sides": sum(
            len({situation.farms[farm].side for farm in own} - {None}) > 1 for own in farms.values()
        ),
        "lent_visits": sum(
            squad in situation.own_squads and situation.farms[farm].own_squad != squad
            for squad, farm in visits
        ),
        "week_shortfall": sum(
            max(0, squad.owed(days_left) - sum(event.quantity for event in by_squad[name]))
            for name, squad in situation.squads.items()
        ),
        "changes": sum(situation.is_changed(load) for load in still_open),
    }
    return {name: float(value) for name, value in found.items()}


def _squad_legs(situation: Situation, loads: list[Load]) -> Iterable[tuple[str, str]]:
    """Each squad goes from where it stands to its farms in turn, and then to its base."""
    stops: dict[str, list[str]] = {}
    for load in loads:
        stops.setdefault(load.squad, [situation.squad_standing[load.squad].place]).append(load.farm)
    for squad, own in stops.items():
        yield from pairwise([*own, situation.squads[squad].base])


def _driver_legs(situation: Situation, loads: list[Load]) -> Iterable[tuple[str, str]]:
    """A driver goes to the lorry, takes it to the farm and the factory, and at last goes home.

    A hired lorry starts where it ends. A hired driver starts and ends wherever the lorry is.
    """
    lorry_at = {load.lorry: load.factory for load in loads}
    lorry_at |= {name: standing.place for name, standing in situation.lorry_standing.items()}
    stops: dict[str, list[str]] = {}
    for load in loads:
        driver = load.driver or ""
        if driver not in stops:
            standing = situation.driver_standing.get(driver)
            stops[driver] = [standing.place] if standing else []
        stops[driver] += [lorry_at[load.lorry], load.farm, load.factory]
        lorry_at[load.lorry] = load.factory
    for driver, own in stops.items():
        yield from pairwise([*own, situation.driver_bases.get(driver, own[-1])])
