"""The people in a plan: the skill that each operation asks for, and each person's work."""

from collections import defaultdict
from collections.abc import Sequence

from scenarios.jobshop.problem import Key, Option, ShopProblem
from scenarios.jobshop.state import ShopState
from scenarios.jobshop.timetable import Slot
from scenarios.tables import Cell, Row, Table, result_table

PEOPLE = {
    "operator": Cell.TEXT,
    "skills": Cell.TEXT,
    "operations": Cell.INTEGER,
    "utilisation": Cell.SHARE,
    **dict.fromkeys(("working", "idle", "absent"), Cell.DURATION),
}
WORK_LIST = {
    "operator": Cell.TEXT,
    "start": Cell.TIME,
    "end": Cell.TIME,
    "machine": Cell.TEXT,
    "job": Cell.TEXT,
    "step": Cell.INTEGER,
    "operation": Cell.TEXT,
    "part": Cell.TEXT,
    "quantity": Cell.NUMBER,
    "skill": Cell.TEXT,
    "minutes": Cell.DURATION,
    "due": Cell.TIME,
}


def all_work(state: ShopState, slots: Sequence[Slot]) -> list[tuple[Key, Option, float, float]]:
    """Each operation with its option, start and end, whether it has started or not."""
    started = [(key, past.option, past.start, past.end) for key, past in state.started.items()]
    return started + [(slot.key, slot.option, slot.start, slot.end) for slot in slots]


class Skills:
    """Says for which skill a person is given an operation."""

    def __init__(self, problem: ShopProblem) -> None:
        self._problem = problem
        self._rows: dict[Key, list[Row]] = defaultdict(list)
        for row in problem.operations if problem.skills else ():
            if row["operator"]:
                self._rows[problem.key_of(row)].append(row)

    def asked(self, key: Key, option: Option) -> str:
        """The skill of the option's person that its row names. Empty if it names only people."""
        problem = self._problem
        for row in self._rows.get(key, ()):
            if option.machine in problem.names.members(row["machine"]):
                for name in problem.staff.names_in(row["operator"]):
                    if option.operator in problem.skills.get(name, ()):
                        return name
        return ""


def people_table(state: ShopState, slots: Sequence[Slot], makespan: float) -> Table:
    """people.csv: each person's time on shift, up to the end of the plan."""
    problem = state.problem
    work: dict[str, list[float]] = defaultdict(list)
    for _, option, start, end in all_work(state, slots):
        work[option.operator].append(problem.calendar_of(option).minutes_up(max(0.0, start), end))
    rows = []
    for person in problem.people:
        calendar, working = problem.calendar(operator=person), sum(work[person])
        up, on_shift = (hours.minutes_up(0.0, makespan) for hours in (calendar, calendar.shifts))
        rows.append(
            {
                "operator": person,
                "skills": ", ".join(s for s, own in problem.skills.items() if person in own)
                or None,
                "operations": len(work[person]),
                "utilisation": min(1.0, working / up) if up else 0.0,
                "working": working,
                "idle": max(0.0, up - working),
                "absent": on_shift - up,
            }
        )
    return result_table("people", PEOPLE, rows)


def work_list(problem: ShopProblem, slots: Sequence[Slot]) -> Table:
    """by_operator.csv: what each person has yet to do, in order."""
    skills, place = Skills(problem), {name: index for index, name in enumerate(problem.people)}
    attended = (slot for slot in slots if slot.option.operator)
    rows = (
        {
            "operator": slot.option.operator,
            "start": slot.start,
            "end": slot.end,
            "machine": slot.option.machine or None,
            "job": job.name,
            "step": slot.key[1],
            "operation": slot.option.operation or None,
            "part": job.part or None,
            "quantity": job.quantity,
            "skill": skills.asked(slot.key, slot.option) or None,
            "minutes": slot.option.duration,
            "due": job.due,
        }
        for slot in sorted(attended, key=lambda slot: (place[slot.option.operator], slot.start))
        for job in [problem.jobs[slot.key[0]]]
    )
    return result_table("by_operator", WORK_LIST, rows)
