"""The Gantt charts of a job shop plan: by machine, by person and by tool."""

from collections import defaultdict
from collections.abc import Iterator

from scenarios.calendar import Calendar
from scenarios.jobshop.machines import with_machines
from scenarios.jobshop.problem import OUTSIDE, Key, Option, ShopProblem
from scenarios.jobshop.state import ShopState
from scenarios.jobshop.timetable import Slot, timetable
from scenarios.windows import Window
from scenarios.wording import natural
from twinloop.charts import style
from twinloop.charts.gantt import Bar, Gantt
from twinloop.kinds.record import SAFE_CHANCE
from twinloop.run_record import RunRecord

ON_TIME, AT_RISK, LATE, STARTED = "On time", "On time, at risk", "Late", "Started"
PROCESSING, SETUP, DOWNTIME, ABSENT = "Processing", "Setup", "Downtime", "Absent"
PAUSED = "Held for its operator"
UNDATED, HOLDS_UP = "On time, or no due date", "Holds up a late job"
COLOURS = {
    PROCESSING: style.BLUE,
    ON_TIME: style.BLUE,
    UNDATED: style.BLUE,
    AT_RISK: style.ORANGE,
    LATE: style.RED,
    HOLDS_UP: style.PINK,
    STARTED: style.GREEN,
    SETUP: style.SKY,
    PAUSED: style.faint(style.BLUE),
    DOWNTIME: style.GREY,
    ABSENT: style.GREY,
}
# Closed time shorter than this share of the plan would be under a pixel wide, and is not drawn.
MIN_SHADED_SHARE = 1 / 2000


def is_at_risk(job: dict[str, float]) -> bool:
    """Whether a job is on time in the timetable, but too often late in the twin."""
    chance = job.get("on_time_chance")
    return chance is not None and chance < SAFE_CHANCE and not job["minutes_late"]


class ShopCharts:
    """A result's timetable, and its Gantt charts."""

    def __init__(self, result: RunRecord) -> None:
        planned = filter(None, (row["machine"] for row in result.rows("plan")))
        self.problem = ShopProblem(with_machines(result.scenario, planned))
        self.state = ShopState(result.scenario, self.problem)
        self.slots = timetable(self.state, result.plan_rows())
        self._end = max(row["end"] for row in result.rows("plan"))
        self._without_shifts: dict[tuple[Window, ...], Calendar] = {}
        self._jobs = {row["job"]: row for row in result.rows("job_results")}
        self._to_chase = {row.get("held_up_by") for row in self._jobs.values()}
        dated = {row["due"] is not None for row in self._jobs.values()}
        self._usual = UNDATED if len(dated) > 1 else ON_TIME if True in dated else PROCESSING

    def by_machine(self) -> Gantt:
        """Jobs that a machine holds at once are stacked in its lane, and so is outside work."""
        problem = self.problem
        bars = [bar._replace(lane=option.machine or OUTSIDE) for option, bar in self._started()]
        for slot in self.slots:
            machine, family, job = slot.option.machine, slot.option.family, slot.key[0]
            bars += self._work(machine or OUTSIDE, slot)
            if slot.option.operator and machine:
                pauses = problem.calendar_of(slot.option).closed(slot.start, slot.end)
                spans = (
                    s for p in pauses for s in self._between_stops(problem.calendar(machine), *p)
                )
                bars += [Bar(machine, *span, PAUSED, note=f"with {job}") for span in spans]
            if slot.setup > 0:
                own = problem.calendar(machine)
                pieces = self._between_stops(own, slot.setup_start, slot.setup_end)
                note = f"to {family}, for {job}" if family else f"for {job}"
                bars += [Bar(machine, *piece, SETUP, note=note) for piece in pieces]
        lanes = list(dict.fromkeys([*machines_in_order(problem), *(bar.lane for bar in bars)]))
        outside = {OUTSIDE}.difference(problem.machines)
        bars, rows = self._stacked(bars, {m for m in lanes if problem.capacity(m) > 1} | outside)
        calendars = {lane: problem.calendar("" if lane in outside else lane) for lane in lanes}
        return self._gantt("Machine", bars, calendars, DOWNTIME, rows)

    def by_operator(self) -> Gantt | None:
        """A lane for each person; None in a shop without people."""
        problem = self.problem
        bars = [bar._replace(lane=option.operator) for option, bar in self._started()]
        bars = [bar for bar in bars if bar.lane]
        for slot in (slot for slot in self.slots if slot.option.operator):
            bars += self._work(slot.option.operator, slot)
        lanes = dict.fromkeys([*problem.people, *(bar.lane for bar in bars)])
        calendars = {person: problem.calendar(operator=person) for person in lanes}
        return self._gantt("Operator", bars, calendars, ABSENT, {}) if lanes else None

    def by_tool(self) -> Gantt | None:
        """A lane for each copy of a tool; None when the plan uses no tools."""
        bars: list[Bar] = []
        tool_of: dict[str, str] = {}
        for slot in self.slots:
            for tool, copy in zip(slot.option.tools, slot.copies, strict=True):
                lane = tool if self.problem.copies[tool] == 1 else f"{tool} #{copy + 1}"
                tool_of[lane] = tool
                bars += self._work(lane, slot)
        lanes = sorted(tool_of, key=natural)
        calendars = {lane: self.problem.calendar(tools=(tool_of[lane],)) for lane in lanes}
        return self._gantt("Tool", bars, calendars, DOWNTIME, {}) if lanes else None

    def _gantt(
        self,
        title: str,
        bars: list[Bar],
        calendars: dict[str, Calendar],
        stopped: str,
        rows: dict[str, int],
    ) -> Gantt:
        """`calendars` has the lanes. Their stops become bars of the category `stopped`."""
        first = min([0.0, *(bar.start for bar in bars)])
        stops = [
            Bar(lane, max(0.0, start), min(end, self._end), stopped)
            for lane, calendar in calendars.items()
            for start, end in calendar.stops
            if start < self._end and end > 0
        ]
        shifts = {lane: calendar.shifts for lane, calendar in calendars.items()}
        shaded = {hours: self._closed(hours, first) for hours in set(shifts.values())}
        closed = {lane: shaded[hours] for lane, hours in shifts.items() if shaded[hours]}
        return Gantt(
            bars + stops, list(calendars), COLOURS, self.problem.clock, title, closed, rows
        )

    def _started(self) -> Iterator[tuple[Option, Bar]]:
        for key, (option, start, end, *_) in self.state.started.items():
            yield option, Bar("", start, end, STARTED, key[0], _note(key, option))

    def _work(self, lane: str, slot: Slot) -> list[Bar]:
        job, span = self._jobs[slot.key[0]], (slot.start, slot.end)
        category = AT_RISK if is_at_risk(job) else self._usual
        category = HOLDS_UP if job["job"] in self._to_chase else category
        category = LATE if job["minutes_late"] else category
        note = _note(slot.key, slot.option)
        if job["due"] is not None:
            note += f", due {self.problem.clock.show(job['due'])}"
        calendar = self.problem.calendar_of(slot.option)
        # People work few of the week's hours, so a bar through their pauses would be mostly pause.
        pieces = (
            calendar.uptimes(*span)
            if slot.option.operator
            else self._between_stops(calendar, *span)
        )
        return [Bar(lane, *piece, category, job["job"], note) for piece in pieces or [span]]

    def _between_stops(self, calendar: Calendar, start: float, end: float) -> list[Window]:
        """Work keeps its machine overnight, so only a stop, which has a bar, cuts it in two."""
        if (stops := calendar.stops) not in self._without_shifts:
            self._without_shifts[stops] = Calendar(stops=stops)
        return self._without_shifts[stops].uptimes(start, end)

    def _stacked(self, bars: list[Bar], lanes: set[str]) -> tuple[list[Bar], dict[str, int]]:
        """Each bar of these lanes in the first row that is free, and the lanes' numbers of rows."""
        free: dict[str, list[float]] = defaultdict(list)
        placed = [bar for bar in bars if bar.lane not in lanes]
        for bar in sorted((bar for bar in bars if bar.lane in lanes), key=lambda bar: bar.start):
            ends, begins = free[bar.lane], bar.start + self.problem.clock.tolerance
            row = next((row for row, end in enumerate(ends) if end <= begins), len(ends))
            ends[row : row + 1] = [bar.end]
            placed.append(bar._replace(row=row))
        rows = {lane: len(ends) for lane, ends in free.items() if len(ends) > 1}
        return [bar._replace(rows=rows.get(bar.lane, 1)) for bar in placed], rows

    def _closed(self, shifts: Calendar, first: float) -> list[Window]:
        least = MIN_SHADED_SHARE * (self._end - first)
        return [(a, b) for a, b in shifts.closed(first, self._end) if b - a >= least]


def machines_in_order(problem: ShopProblem) -> list[str]:
    """Groups of machines as the routes meet them, and by number within a group."""
    groups = list(dict.fromkeys(name.rstrip("0123456789") for name in problem.machines))
    numbered = sorted(set(problem.machines), key=natural)
    return sorted(numbered, key=lambda name: groups.index(name.rstrip("0123456789")))


def _note(key: Key, option: Option) -> str:
    where = f"step {key[1]} on {option.machine}" if option.machine else f"step {key[1]}, {OUTSIDE}"
    by = f"by {option.operator}" if option.operator else ""
    parts = (where, by, option.operation, option.family, *option.tools)
    return ", ".join(dict.fromkeys(filter(None, parts)))
