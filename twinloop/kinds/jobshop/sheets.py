"""The sheets of plan.xlsx."""

from scenarios.tables import Cell, Table, result_table
from twinloop.kinds.jobshop.timeline import Timeline, machines_in_order
from twinloop.result import Result

DISPATCH_LIST = {
    "machine": Cell.TEXT,
    "job": Cell.TEXT,
    "step": Cell.INTEGER,
    "family": Cell.TEXT,
    "tool": Cell.TEXT,
    "setup_minutes": Cell.DURATION,
    "start": Cell.TIME,
    "end": Cell.TIME,
    "due": Cell.TIME,
}


def sheets(result: Result) -> list[Table]:
    return [
        result.tables["plan"],
        _dispatch_list(Timeline(result)),
        result.tables["job_results"].renamed("jobs"),
        result.tables["machines"],
    ]


def _dispatch_list(timeline: Timeline) -> Table:
    """What each machine has yet to do, in order."""
    place = {name: index for index, name in enumerate(machines_in_order(timeline.problem))}
    rows = (
        slot.option._asdict()
        | {"job": slot.key[0], "step": slot.key[1], "setup_minutes": slot.setup}
        | {"start": slot.start, "end": slot.end, "due": timeline.problem.jobs[slot.key[0]].due}
        for slot in sorted(timeline.slots, key=lambda slot: place[slot.option.machine])
    )
    return result_table("by machine", DISPATCH_LIST, rows)
