"""The metrics that can be counted in a plan's rows, and that no bad day changes."""

from itertools import pairwise

from scenarios.catching.history import Situation
from scenarios.catching.problem import Load, grouped
from scenarios.catching.rules import violations
from scenarios.catching.timetable import duties, shifts, visits
from scenarios.plans import Metrics, Plan


def tally(situation: Situation, plan: Plan) -> Metrics:
    """The coarse simulator's counts. The twin makes its own from its log."""
    loads = situation.loads(plan)
    by_squad = grouped(loads, lambda load: load.squad)
    stops = [visit[0] for own in by_squad.values() for visit in visits(own)]
    lorries = {load.lorry for load in loads} - {None}
    drivers = {load.driver for load in loads} - {None}
    hired = [n for n in lorries if n not in situation.lorries and not situation.is_lost("lorry", n)]
    hired += [
        n for n in drivers if n not in situation.driver_bases and not situation.is_lost("driver", n)
    ]
    counts = {
        "farm_visits": len(stops),
        "lorries": len(lorries),
        "drivers": len(drivers),
        "hired": len(hired),
        "driving_minutes": _driving(situation, loads),
        "both_sides": sum(_crosses(situation, own) for own in by_squad.values()),
        "lent_visits": sum(_is_lent(situation, stop) for stop in stops),
        "week_shortfall": _week_shortfall(situation, by_squad),
        "changes": sum(map(situation.is_changed, situation.open_loads(loads))),
        "broken_rules": len(violations(situation, plan)),
    }
    return {name: float(count) for name, count in counts.items()}


def _driving(situation: Situation, loads: list[Load]) -> float:
    """The minutes that drivers and squads have still to spend on the road."""
    minutes = sum(duty.driving - duty.standing.driven for duty in duties(situation, loads))
    for shift in shifts(situation, loads):
        stops = [shift.origin, *(x.farm for x in shift.loads), situation.squads[shift.squad].base]
        minutes += sum(situation.travel[a][b] for a, b in pairwise(stops))
    return minutes


def _crosses(situation: Situation, loads: list[Load]) -> bool:
    return len({situation.farms[load.farm].side for load in loads} - {None}) > 1


def _is_lent(situation: Situation, load: Load) -> bool:
    """Whether a farm's own squad catches this load at another farm."""
    at_home = situation.farms[load.farm].own_squad == load.squad
    return load.squad in situation.own_squads and not at_home


def _week_shortfall(situation: Situation, by_squad: dict[str, list[Load]]) -> int:
    shortfall = 0
    for name, squad in situation.squads.items():
        caught = sum(load.modules for load in by_squad.get(name, []))
        shortfall += max(0, squad.owed(situation.settings.days_left) - caught)
    return shortfall
