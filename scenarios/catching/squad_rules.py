"""The rules for squads."""

from collections.abc import Iterator
from itertools import pairwise

from scenarios.catching.history import Situation
from scenarios.catching.problem import Load
from scenarios.catching.timetable import SquadShift, shifts, visits
from scenarios.plans import Violation
from scenarios.wording import minutes

Violations = Iterator[Violation]


def squad_rules(situation: Situation, loads: list[Load]) -> Violations:
    """The violations of each squad's start, timing, route, and limits on modules."""
    working = {shift.squad: shift for shift in shifts(situation, loads)}
    for name in situation.squads:
        done = situation.done_by.get(name, [])
        if shift := working.get(name):
            yield from _start(situation, shift)
            yield from _timing(situation, shift)
            yield from _route(situation, name, done + shift.loads)
            yield from _above_max(situation, name, done + shift.loads)
        if shift or done:
            yield from _below_min(situation, name, done + (shift.loads if shift else []))


def _above_max(situation: Situation, name: str, loads: list[Load]) -> Violations:
    squad, modules = situation.squads[name], sum(load.modules for load in loads)
    if (over := modules - squad.max_modules) > 0:
        yield Violation(
            "max_modules",
            f"Squad {name} catches {modules} modules, {over} more than its most.",
            f"Give {over} to another squad, add a squad, or raise max_modules to {modules}.",
        )
    week = squad.week_modules + modules
    if squad.week_max is not None and (over := week - squad.week_max) > 0:
        yield Violation(
            "week_max",
            f"Squad {name} reaches {week} modules this week, {over} more than its most.",
            f"Give {over} to another squad, or raise week_max to {week}.",
        )


def _below_min(situation: Situation, name: str, loads: list[Load]) -> Violations:
    modules = sum(load.modules for load in loads)
    if (short := situation.min_modules(name) - modules) > 0:
        daily = modules < situation.squads[name].min_modules
        rule, span = ("min_modules", "day") if daily else ("week_min", "week")
        yield Violation(
            rule,
            f"Squad {name} catches {modules} modules, {short} short of its least for the {span}.",
            f"Give it {short} more, leave it at home, or lower {rule}.",
        )


def _start(situation: Situation, shift: SquadShift) -> Violations:
    """A squad leaves once it is free, and from its base only on a quarter hour in its window."""
    name, show, slack = shift.squad, situation.clock.show, situation.tolerance
    squad, state = situation.squads[name], situation.squad_states[name]
    leaves = f"Squad {name} leaves {shift.origin} at {show(shift.sets_out)}"
    early = state.ready(shift.loads[0].farm) - shift.sets_out
    if situation.now > 0 and early > slack:
        message = f"{leaves}, {minutes(early)} before it can."
        yield Violation("squad_overlap", message, f"Start load {shift.loads[0].load} later.")
    if state.at_work:
        return
    outside = max(squad.earliest_start - shift.sets_out, shift.sets_out - squad.latest_start)
    if outside > slack:
        window = f"{show(squad.earliest_start)} to {show(squad.latest_start)}"
        yield Violation(
            "start_window",
            f"{leaves}, {minutes(outside)} outside its window of {window}.",
            "Move its shift, or widen the window.",
        )
    quarter = situation.quarter_hour(shift.sets_out)
    if abs(quarter - shift.sets_out) > slack:
        off = minutes(abs(quarter - shift.sets_out))
        message = f"{leaves}, {off} off the quarter hour."
        yield Violation("quarter_hour", message, f"Let it leave at {show(quarter)}.")


def _timing(situation: Situation, shift: SquadShift) -> Violations:
    """A squad goes from load to load without a pause, and is home within its longest shift."""
    name = shift.squad
    for before, after in pairwise(shift.loads):
        there = before.catch_end + situation.travel[before.farm][after.farm]
        gap = after.catch_start - there
        mend = f"Start load {after.load} at {situation.clock.show(there)}."
        if gap > situation.tolerance:
            message = f"Squad {name} stands idle for {minutes(gap)} before load {after.load}."
            yield Violation("squad_break", message, mend)
        elif gap < -situation.tolerance:
            message = f"Squad {name} starts load {after.load} {minutes(-gap)} before it can."
            yield Violation("squad_overlap", message, mend)
    length = shift.ends - shift.began
    if (over := length - situation.squads[name].max_shift_minutes) > situation.tolerance:
        yield Violation(
            "squad_shift",
            f"Squad {name} is out for {minutes(length)}, {minutes(over)} too long.",
            "Give it fewer modules or nearer farms, or raise max_shift_minutes.",
        )


def _route(situation: Situation, name: str, loads: list[Load]) -> Violations:
    """A squad visits each farm once, and never moves to a lower disease rank."""
    been: list[str] = []
    for visit in visits(loads):
        farm = situation.farms[visit[0].farm]
        if visit[0].load not in situation.started and been:
            last = situation.farms[been[-1]]
            if farm.disease_rank < last.disease_rank:
                yield Violation(
                    "disease_order",
                    f"Squad {name} goes from {last.farm} (rank {last.disease_rank}) to "
                    f"{farm.farm} (rank {farm.disease_rank}).",
                    f"Visit {farm.farm} first, or send another squad.",
                )
            if farm.farm in been:
                message = f"Squad {name} goes back to {farm.farm}."
                yield Violation("doubling_back", message, "Catch all its loads there in one visit.")
        if visit[-1].load not in situation.started:
            yield from _visit(situation, name, visit)
        been.append(farm.farm)


def _visit(situation: Situation, name: str, visit: list[Load]) -> Violations:
    farm, modules = situation.farms[visit[0].farm], sum(load.modules for load in visit)
    if farm.own_squad not in (None, name):
        yield Violation(
            "own_squad",
            f"Squad {name} catches {modules} modules at {farm.farm}, which has its own squad.",
            f"Give them to {farm.own_squad}, or clear own_squad.",
        )
    if (short := situation.settings.min_modules_per_visit - modules) > 0:
        yield Violation(
            "small_visit",
            f"Squad {name} catches {modules} modules at {farm.farm}, {short} too few for a visit.",
            f"Join them to another visit, or lower min_modules_per_visit to {modules}.",
        )
