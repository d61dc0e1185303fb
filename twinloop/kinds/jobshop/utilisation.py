"""What each machine's time goes to, from minute 0 to the end of the plan."""

from collections import defaultdict

from scenarios.jobshop.state import State
from scenarios.jobshop.timetable import Slot
from scenarios.tables import Cell, Row

MACHINES = {
    "machine": Cell.TEXT,
    "operations": Cell.INTEGER,
    "utilisation": Cell.SHARE,
    **dict.fromkeys(("processing", "setup", "downtime", "idle", "off_shift"), Cell.DURATION),
    "capacity": Cell.INTEGER,
}


def machine_rows(state: State, slots: list[Slot], makespan: float) -> list[Row]:
    """Processing, setup and idle minutes are summed over the places of a machine."""
    problem = state.problem
    work = defaultdict(list)
    for key, past in state.started.items():
        calendar = problem.calendar(past.option.machine)
        worked = calendar.minutes_up(max(0.0, past.start), past.end)
        work[past.option.machine].append((worked, state.past_setups[key] * (past.start >= 0)))
    for slot in slots:
        work[slot.option.machine].append((slot.option.duration, slot.setup))
    rows = []
    for machine in dict.fromkeys([*problem.machines, *work]):
        processing = sum(minutes for minutes, _ in work[machine])
        setup = sum(minutes for _, minutes in work[machine])
        calendar, capacity = problem.calendar(machine), problem.capacity(machine)
        up, on_shift = (hours.minutes_up(0.0, makespan) for hours in (calendar, calendar.shifts))
        rows.append(
            {
                "machine": machine,
                "operations": len(work[machine]),
                "utilisation": min(1.0, (processing + setup) / (capacity * up)) if up else 0.0,
                "processing": processing,
                "setup": setup,
                "downtime": on_shift - up,
                "idle": max(0.0, capacity * up - processing - setup),
                "off_shift": makespan - on_shift,
                "capacity": capacity,
            }
        )
    return rows
