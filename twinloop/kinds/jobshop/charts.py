"""The charts of a job shop plan."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

from scenarios.calendar import Calendar
from scenarios.clock import Clock
from scenarios.jobshop.machines import with_machines
from scenarios.jobshop.problem import Key, Option, ShopProblem
from scenarios.jobshop.state import ShopState
from scenarios.jobshop.timetable import timetable
from scenarios.tables import Row
from scenarios.windows import Window
from scenarios.wording import natural
from twin.jobshop import lead_time
from twinloop.charts import style
from twinloop.charts.gantt import Bar, Gantt
from twinloop.kinds.jobshop.lateness import WAITS
from twinloop.kinds.record import SAFE_CHANCE
from twinloop.run_record import RunRecord

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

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
WAIT_COLOURS = (
    *(style.RED, style.SKY, style.PINK, style.GREY, style.YELLOW, style.GREEN),
    *(style.faint(style.GREY, 0.35), style.faint(style.GREEN, 0.45), style.ORANGE),
)
FLOW = {"processing": ("Processing", style.BLUE)} | {
    column: (label, colour)
    for (column, label), colour in zip(WAITS.items(), WAIT_COLOURS, strict=True)
}
USES = {
    "processing": ("Processing", style.BLUE),
    "setup": ("Setup", style.SKY),
    "idle": ("Idle", style.faint(style.BLUE)),
    "downtime": ("Downtime", style.GREY),
    "off_shift": ("Off shift", style.faint(style.GREY, 0.22)),
}
LOADS = {
    "own": ("Work for this machine only", style.BLUE),
    "shared": ("Its share of work that others can do", style.SKY),
}
PARTS = {
    lead_time.QUEUEING: ("Queueing and setups", style.RED),
    lead_time.WORK: ("Work", style.BLUE),
    lead_time.CLOSED: ("Closed time", style.GREY),
    lead_time.LAGS: ("Lags", style.SKY),
    lead_time.WAITS: ("Waits that no queue explains", style.ORANGE),
}


def is_at_risk(job: dict[str, float]) -> bool:
    """Whether a job is on time in the timetable, but too often late in the twin."""
    chance = job.get("on_time_chance")
    return chance is not None and chance < SAFE_CHANCE and not job["minutes_late"]


class ShopCharts:
    """A result's timetable, and its charts."""

    def __init__(self, result: RunRecord) -> None:
        planned = (row["machine"] for row in result.rows("plan"))
        self.problem = ShopProblem(with_machines(result.scenario, planned))
        self.state = ShopState(result.scenario, self.problem)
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
                pieces = self._between_stops(machine, (), setup_start, setup_end)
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
        """A lane for each copy of a tool; None when the plan uses no tools."""
        bars: list[Bar] = []
        lanes: dict[str, dict[int, str]] = defaultdict(dict)
        for slot in self.slots:
            for tool, copy in zip(slot.option.tools, slot.copies, strict=True):
                lane = tool if self.problem.copies[tool] == 1 else f"{tool} #{copy + 1}"
                lanes[tool][copy] = lane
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
        pieces = self._between_stops(option.machine, option.tools, start, end)
        return [Bar(lane, *piece, category, key[0], note) for piece in pieces or [(start, end)]]

    def _between_stops(
        self, machine: str, tools: tuple[str, ...], start: float, end: float
    ) -> list[Window]:
        """Work keeps its machine overnight, so only a stop, which has a bar, cuts it in two."""
        stops = self.problem.calendar(machine, tools).stops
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


def machines_in_order(problem: ShopProblem) -> list[str]:
    """Groups of machines as the routes meet them, and by number within a group."""
    groups = list(dict.fromkeys(name.rstrip("0123456789") for name in problem.machines))
    numbered = sorted(set(problem.machines), key=natural)
    return sorted(numbered, key=lambda name: groups.index(name.rstrip("0123456789")))


def _note(key: Key, option: Option) -> str:
    parts = (f"step {key[1]} on {option.machine}", option.operation, option.family, *option.tools)
    return ", ".join(dict.fromkeys(filter(None, parts)))


def stacked_bars(
    rows: list[Row], name: str, parts: dict[str, tuple[str, str]], x_title: str
) -> Figure:
    """A bar for each row. `parts` has the columns to stack, with their labels and colours."""
    figure = style.new_figure(x_title, height=130 + 22 * len(rows))
    places = list(range(len(rows)))
    for column, (label, colour) in parts.items():
        if any(round(row.get(column) or 0, 1) for row in rows):
            figure.add_bar(
                x=[round(row[column], 1) for row in rows],
                y=places,
                orientation="h",
                name=label,
                marker_color=colour,
                hovertemplate="%{x:,} min",
            )
    figure.update_layout(barmode="stack", showlegend=True, legend_traceorder="normal")
    style.label_rows(figure, [style.plain(row[name]) for row in rows], ticklabelstandoff=6)
    return figure


def promise_chart(jobs: list[Row], clock: Clock) -> Figure:
    """Each job's range from its P50 to its P90, and its due date."""
    figure = style.time_figure(clock, height=130 + 16 * len(jobs))
    places, names = list(range(len(jobs))), [style.plain(row["job"]) for row in jobs]
    spans = ((*style.times(clock, (row["end_p50"], row["end_p90"])), None) for row in jobs)
    figure.add_scatter(
        x=[time for span in spans for time in span],
        y=[own for place in places for own in (place, place, None)],
        mode="lines",
        line={"color": style.faint(style.BLUE, 0.35), "width": 4},
        hoverinfo="skip",
        showlegend=False,
    )
    marks = {
        "end_p50": ("Likely end", {"color": style.SKY, "size": 7}),
        "end_p90": ("Date to promise", {"color": style.BLUE, "size": 9}),
        "due": ("Due", {"color": style.RED, "size": 8, "symbol": "diamond"}),
    }
    for column, (label, marker) in marks.items():
        if own := [place for place in places if jobs[place][column] is not None]:
            figure.add_scatter(
                x=style.times(clock, (jobs[place][column] for place in own)),
                y=own,
                text=[names[place] for place in own],
                mode="markers",
                name=label,
                marker=marker,
                hovertemplate="%{text}: %{x}",
            )
    figure.update_layout(showlegend=True)
    figure.update_yaxes(
        tickvals=places, ticktext=names, range=[len(jobs) - 0.5, -0.5], zeroline=False
    )
    return figure


def lead_time_chart(rows: list[Row], bars: dict[str, str], size: int, unit: str) -> Figure:
    """The parts of the lead time, stacked. `bars` has each bar's column; `size` is in minutes."""
    figure = style.new_figure(f"Mean {unit} for a job", height=130 + 40 * len(bars))
    for row in rows:
        if row["minutes"] or row["baseline_minutes"]:
            label, colour = PARTS[row["part"]]
            figure.add_bar(
                x=[round(row[column] / size, 2) for column in bars.values()],
                y=list(bars),
                orientation="h",
                name=label,
                marker_color=colour,
                hovertemplate=f"%{{x:,}} {unit}",
            )
    figure.update_layout(barmode="stack", showlegend=True, legend_traceorder="normal")
    figure.update_yaxes(autorange="reversed", ticklabelstandoff=6)
    return figure


def late_job_chart(jobs: list[Row]) -> Figure:
    """Each job's time in the shop by what it went to, with a mark at its due date."""
    figure = stacked_bars(jobs, "job", FLOW, "Minutes from the job's release")
    figure.add_scatter(
        x=[row["due"] - row["release"] for row in jobs],
        y=list(range(len(jobs))),
        mode="markers",
        name="Due",
        marker={"symbol": "diamond", "size": 10, "color": "white", "line": {"width": 2}},
        hoverinfo="skip",
    )
    return figure
