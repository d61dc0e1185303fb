"""What a what-if can change about a shop's people and hours."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import count

from scenarios.calendar import DAY, WEEK, Shift
from scenarios.faults import InputError
from scenarios.jobshop.machines import parts_of
from scenarios.jobshop.problem import ShopProblem
from scenarios.scenario import Contents, Scenario
from scenarios.shifts import DAYS, monday_of
from scenarios.tables import Row
from twinloop.kinds.record import Lever

MAX_PEOPLE = 1000
MAX_OVERTIME_HOURS = 12
MIN_REST = 3 * 60  # minutes; a shorter pause between two shifts is a break within the working day


def levers(scenario: Scenario) -> Iterator[Lever]:
    """More people, overtime, and a further skill for a person."""
    problem = ShopProblem(scenario)
    for skill, people in problem.skills.items():
        how = "A new person has this skill alone, and the shifts of the last one who has it."
        label, change = f"People with the skill {skill}", partial(_staff, problem, skill)
        yield Lever(f"operators:{skill}", label, len(people), True, how, apply=change)
    if problem.calendars.rosters:
        yield from _overtime_levers(problem)
    for person in problem.people:
        how = "A new person has the same skills, times and shifts."
        label, change = f"People like {person}", partial(_copy_person, problem, person)
        yield Lever(f"operators:{person}", label, 1, True, how, apply=change, span=(1, 3))
    for person in problem.people:
        for skill, people in problem.skills.items():
            name, label = f"skills:{person}:{skill}", f"{person} has the skill {skill} (1 = yes)"
            change = partial(_teach, problem, person, skill)
            yield Lever(name, label, int(person in people), True, apply=change, span=(0, 1))


def _overtime_levers(problem: ShopProblem) -> Iterator[Lever]:
    of_people = "The machines that they run stay open for them."
    of_machines = "Work that needs a person gains only while one is on shift."
    targets: dict[str, tuple[Sequence[str], str]] = {
        "": (list(problem.calendars.rosters), "Every working day ends so much later."),
    }
    for name in (*problem.skills, *problem.names.groups, *problem.people, *problem.machines):
        targets[name] = (
            problem.resources(name),
            of_machines if name in problem.equipment else of_people,
        )
    for target, (resources, how) in targets.items():
        if any(_roster(problem, name) for name in resources):
            name = f"overtime:{target}" if target else "overtime"
            label = f"Hours of overtime a day for {target or 'all'}"
            change = partial(_add_overtime, problem, resources)
            yield Lever(name, label, 0, False, how, apply=change, span=(0, 2))


def _teach(problem: ShopProblem, person: str, skill: str, contents: Contents, value: float) -> None:
    if value > 1:
        raise InputError(f"A person has a skill or not, so give 1 or 0, not {value:g}.")
    for table in ("shifts", "downtime"):
        # Hours that are given for the skill stay with the people who have it today.
        contents[table] = [
            row | {"resource": name}
            for row in contents.get(table, ())
            for name in (
                problem.resources(skill) if row["resource"] == skill else [row["resource"]]
            )
        ]
    rows = contents.setdefault("operators", [])
    if value:
        rows.append({"operator": person, "skill": skill})
        return
    for row in (row for row in rows if row["operator"] == person):
        row["skill"] = ", ".join(s for s in parts_of(row["skill"] or "") if s != skill) or None
    contents["operators"] = list({(row["operator"], row["skill"]): row for row in rows}.values())


def _staff(problem: ShopProblem, skill: str, contents: Contents, value: float) -> None:
    """With fewer, the last who have the skill lose it, and keep their other skills."""
    people = problem.skills[skill]
    for person in people[int(value) :]:
        _teach(problem, person, skill, contents, 0)
    for name in _hire(problem, people[-1], skill, int(value) - len(people), contents):
        _teach(problem, name, skill, contents, 1)


def _copy_person(problem: ShopProblem, person: str, contents: Contents, value: float) -> None:
    if value < 1:
        raise InputError(f"To try the shop without {person}, enter an absence in downtime.")
    skills = [skill for skill, people in problem.skills.items() if person in people]
    for name in _hire(problem, person, person, int(value) - 1, contents):
        rows = [{"operator": name, "skill": skill} for skill in skills] or [{"operator": name}]
        contents.setdefault("operators", []).extend(rows)
        for steps in (contents.get(table, []) for table in ("operations", "routings")):
            named = [
                row for row in steps if person in problem.staff.names_in(row["operator"] or "")
            ]
            steps += [row | {"operator": name} for row in named]


def _hire(problem: ShopProblem, like: str, stem: str, number: int, contents: Contents) -> list[str]:
    """The names of so many new people, who are given the shifts of the person `like`."""
    if number > MAX_PEOPLE:
        raise InputError(f"A what-if adds at most {MAX_PEOPLE:,} people.")
    free = (name for n in count(1) if (name := f"{stem}+{n}") not in problem.people)
    names = [next(free) for _ in range(number)]
    for name in names:
        for shift in (
            problem.calendars.rosters.get(like, ()) if like not in problem.equipment else ()
        ):
            contents["shifts"].append(_shift_row(problem, name, shift))
    return names


def _roster(problem: ShopProblem, resource: str) -> list[Shift]:
    rosters = problem.calendars.rosters
    return rosters.get(resource) or rosters.get("", [])


def _add_overtime(
    problem: ShopProblem, resources: Sequence[str], contents: Contents, hours: float
) -> None:
    """Each working day of the resources goes on for so many hours."""
    if hours > MAX_OVERTIME_HOURS:
        raise InputError(f"Overtime is in hours a day, up to {MAX_OVERTIME_HOURS}, not {hours:g}.")
    if not (minutes := round(60 * hours)):
        return
    extra = {
        name: [Shift(s.end, s.end + minutes, s.since, s.until + minutes) for s in _last_of_day(own)]
        for name in resources
        if (own := _roster(problem, name))
    }
    crews = {(o.machine, o.people) for options in problem.options.values() for o in options}
    for machine, people in sorted(crews) if "" not in resources else ():
        own = _roster(problem, machine) if machine else []
        for shift in [shift for person in people for shift in extra.get(person, ())]:
            if any((s.end - shift.start) % WEEK < minutes for s in own):
                extra.setdefault(machine, []).append(shift)
    for name, shifts in extra.items():
        # A resource that gets rows of its own no longer follows those for all.
        usual = [] if name in problem.calendars.rosters else _roster(problem, name)
        contents["shifts"] += [_shift_row(problem, name, s) for s in dict.fromkeys(usual + shifts)]


def _last_of_day(roster: list[Shift]) -> Iterator[Shift]:
    """The shifts that no other carries on, at once or after a break, for as long as they hold."""
    for shift in roster:
        others = (o for o in roster if o.since <= shift.since and shift.until <= o.until)
        if not any(
            (o.start - shift.end) % WEEK < MIN_REST
            or (shift.end - o.start) % WEEK < o.end - o.start
            for o in others
        ):
            yield shift


def _shift_row(problem: ShopProblem, resource: str, shift: Shift) -> Row:
    day, start = divmod((shift.start - monday_of(problem.clock)) % WEEK, DAY)
    times = (divmod(round(t) % DAY, 60) for t in (start, start + shift.end - shift.start))
    begins, ends = (f"{hour:02d}:{minute:02d}" for hour, minute in times)
    since, until = (time if math.isfinite(time) else None for time in (shift.since, shift.until))
    row = {"resource": resource or None, "days": DAYS[int(day)], "start": begins, "end": ends}
    return row | {"from": since, "until": until}
