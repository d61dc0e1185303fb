"""The plan as Gantt charts, by machine and by tool."""

from collections import defaultdict
from collections.abc import Iterator

from scenarios.calendar import Calendar
from scenarios.jobshop.machines import with_machines
from scenarios.jobshop.problem import Key, Option, Problem
from scenarios.jobshop.state import State
from scenarios.jobshop.timetable import timetable
from scenarios.windows import Window
from scenarios.wording import natural
from twinloop.charts import style
from twinloop.charts.gantt import Bar, Gantt
from twinloop.kinds.record import SAFE_CHANCE
from twinloop.result import Result

ON_TIME, AT_RISK, LATE, STARTED = "On time", "On time, at risk", "Late", "Started"
PROCESSING, SETUP, DOWNTIME = "Processing", "Setup", "Downtime"
COLOURS = {
    PROCESSING: style.BLUE,
    ON_TIME: style.BLUE,
    AT_RISK: style.ORANGE,
    LATE: style.RED,
    STARTED: style.GREEN,
    SETUP: style.SKY,
    DOWNTIME: style.GREY,
}
# Closed time shorter than this share of the plan would be under a pixel wide, and is not drawn.
MIN_SHADED_SHARE = 1 / 2000


def is_at_risk(job: dict[str, float]) -> bool:
    chance = job.get("on_time_chance")
    return chance is not None and chance < SAFE_CHANCE and not job["minutes_late"]


class Timeline:
    """A result's timetable, and its charts."""

    def __init__(self, result: Result) -> None:
        planned = (row["machine"] for row in result.rows("plan"))
        self.problem = Problem(with_machines(result.scenario, planned))
        self.state = State(result.scenario, self.problem)
        self.slots = timetable(self.state, result.plan_rows())
        self._end = max(row["end"] for row in result.rows("plan"))
        self._without_shifts: dict[tuple[Window, ...], Calendar] = {}
        self._jobs = {row["job"]: row for row in result.rows("job_results")}

    def by_machine(self) -> Gantt:
        """Jobs that a machine holds at once are stacked in its lane."""
        bars = [
            Bar(past.option.machine, past.start, past.end, STARTED, key[0], _note(key, past.option))
            for key, past in self.state.started.items()
        ]
        for key, option, start, end, setup, setup_start, setup_end, *_ in self.slots:
            machine = option.machine
            bars += self._work(machine, key, option, start, end)
            if setup > 0:
                pieces = self._between_stops(machine, "", setup_start, setup_end)
                note = f"to {option.family}, for {key[0]}" if option.family else f"for {key[0]}"
                bars += [Bar(machine, *piece, SETUP, note=note) for piece in pieces]
        lanes = list(dict.fromkeys([*machines_in_order(self.problem), *(bar.lane for bar in bars)]))
        bars, rows = self._stacked(bars)
        first = min([0.0, *(bar.start for bar in bars)])
        bars += [bar for machine in lanes for bar in self._stops(machine, machine)]
        shifts = {lane: self.problem.calendar(lane).shifts for lane in lanes}
        shaded = {hours: self._closed(hours, first) for hours in set(shifts.values())}
        closed = {lane: shaded[hours] for lane, hours in shifts.items() if shaded[hours]}
        return Gantt(bars, lanes, COLOURS, self.problem.clock, "Machine", closed, rows)

    def by_tool(self) -> Gantt | None:
        bars: list[Bar] = []
        lanes: dict[str, dict[int, str]] = defaultdict(dict)
        for slot in self.slots:
            if tool := slot.option.tool:
                lane = tool if self.problem.copies[tool] == 1 else f"{tool} #{slot.copy + 1}"
                lanes[tool][slot.copy] = lane
                bars += self._work(lane, slot.key, slot.option, slot.start, slot.end)
        tool_of = {lane: tool for tool, copies in lanes.items() for lane in copies.values()}
        bars += [bar for lane, tool in tool_of.items() for bar in self._stops(lane, tool)]
        names = sorted(set(tool_of), key=natural)
        return Gantt(bars, names, COLOURS, self.problem.clock, "Tool") if names else None

    def _work(self, lane: str, key: Key, option: Option, start: float, end: float) -> list[Bar]:
        job = self._jobs[key[0]]
        category = PROCESSING if not self.problem.has_due_dates else ON_TIME
        category = LATE if job["minutes_late"] else AT_RISK if is_at_risk(job) else category
        note = _note(key, option)
        if job["due"] is not None:
            note += f", due {self.problem.clock.show(job['due'])}"
        pieces = self._between_stops(option.machine, option.tool, start, end)
        return [Bar(lane, *piece, category, key[0], note) for piece in pieces or [(start, end)]]

    def _between_stops(self, machine: str, tool: str, start: float, end: float) -> list[Window]:
        """Work keeps its machine overnight, so only a stop, which has a bar, cuts it in two."""
        stops = self.problem.calendar(machine, tool).stops
        if stops not in self._without_shifts:
            self._without_shifts[stops] = Calendar(stops=stops)
        return self._without_shifts[stops].uptimes(start, end)

    def _stacked(self, bars: list[Bar]) -> tuple[list[Bar], dict[str, int]]:
        """Each bar in the first row that is free, and the lanes' numbers of rows."""
        free: dict[str, list[float]] = defaultdict(list)
        placed = [bar for bar in bars if self.problem.capacity(bar.lane) == 1]
        shared = (bar for bar in bars if self.problem.capacity(bar.lane) > 1)
        for bar in sorted(shared, key=lambda bar: bar.start):
            ends, begins = free[bar.lane], bar.start + self.problem.clock.tolerance
            row = next((row for row, end in enumerate(ends) if end <= begins), len(ends))
            ends[row : row + 1] = [bar.end]
            placed.append(bar._replace(row=row))
        rows = {lane: len(ends) for lane, ends in free.items() if len(ends) > 1}
        return [bar._replace(rows=rows.get(bar.lane, 1)) for bar in placed], rows

    def _closed(self, shifts: Calendar, first: float) -> list[Window]:
        least = MIN_SHADED_SHARE * (self._end - first)
        return [(a, b) for a, b in shifts.closed(first, self._end) if b - a >= least]

    def _stops(self, lane: str, resource: str) -> Iterator[Bar]:
        for start, end in self.problem.calendar(resource).stops:
            if start < self._end and end > 0:
                yield Bar(lane, max(0.0, start), min(end, self._end), DOWNTIME)


def machines_in_order(problem: Problem) -> list[str]:
    """Groups of machines as the routes meet them, and by number within a group."""
    groups = list(dict.fromkeys(name.rstrip("0123456789") for name in problem.machines))
    numbered = sorted(set(problem.machines), key=natural)
    return sorted(numbered, key=lambda name: groups.index(name.rstrip("0123456789")))


def _note(key: Key, option: Option) -> str:
    parts = (f"step {key[1]} on {option.machine}", option.operation, option.family, option.tool)
    return ", ".join(dict.fromkeys(filter(None, parts)))
