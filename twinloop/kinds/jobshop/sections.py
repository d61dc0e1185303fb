"""The job shop's part of the report."""

from __future__ import annotations

from typing import TYPE_CHECKING

from scenarios.jobshop.floor import rule_of
from scenarios.tables import Row
from twinloop.charts import style
from twinloop.kinds.jobshop.lateness import WAITS
from twinloop.kinds.jobshop.promises import lead_time_section, promise_section
from twinloop.kinds.jobshop.timeline import Timeline, is_at_risk, machines_in_order
from twinloop.kinds.record import SAFE_CHANCE
from twinloop.result import Result
from twinloop.risk import Risk
from twinloop.sections import Section

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MOST_JOBS, MOST_MACHINES = 15, 60
WAIT_COLOURS: tuple[str, ...] = (
    style.RED,
    style.SKY,
    style.PINK,
    style.GREY,
    style.YELLOW,
    style.GREEN,
)
WAIT_COLOURS += (style.faint(style.GREY, 0.35), style.faint(style.GREEN, 0.45), style.ORANGE)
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


def sections(result: Result) -> list[Section]:
    timeline = Timeline(result)
    text = "The timetable when nothing goes wrong. A setup begins as soon as its machine is free."
    if rule_of(result.rows("plan")):
        text = "How the floor's rule works out when nothing goes wrong. Each day will differ."
    elif timeline.problem.settings.dispatch == "priority":
        text += " The floor follows its order, and passes over what is not ready."
    gantt = timeline.by_machine()
    if gantt.closed:
        text += " Closed time is shaded. A bar that crosses it pauses there, and keeps its machine."
    if gantt.rows:
        text += " Jobs that a machine holds at once are stacked."
    found = [Section("Schedule by machine", text, gantt)]
    if by_tool := timeline.by_tool():
        text = "A tool is held while an operation runs."
        found.append(Section("Schedule by tool", text, by_tool, topic="detail"))
    if promises := promise_section(result):
        found.insert(0 if result.is_forecast else len(found), promises)
    extras = (
        lead_time_section(result),
        _late_jobs(result) or _longest_jobs(result, timeline),
        _at_risk(result),
        _utilisation(result, timeline),
    )
    return found + [section for section in extras if section]


def _late_jobs(result: Result) -> Section | None:
    late = [row for row in result.rows("job_results") if row["minutes_late"]]
    if not late:
        return None
    worst = sorted(late, key=lambda row: -row["weight"] * row["minutes_late"])[:MOST_JOBS]
    figure = stacked_bars(worst, "job", FLOW, "Minutes from the job's release")
    figure.add_scatter(
        x=[row["due"] - row["release"] for row in worst],
        y=list(range(len(worst))),
        mode="markers",
        name="Due",
        marker={"symbol": "diamond", "size": 10, "color": "white", "line": {"width": 2}},
        hoverinfo="skip",
    )
    text = "Each bar is a late job's time in the shop, by what it was doing or waiting for."
    if len(late) > len(worst):
        text += f" These are the {len(worst)} that cost most, of {len(late)}."
    columns = ["job", "due", "end", "minutes_late", "weight", "why_late", "waited_at"]
    return Section(
        "Late jobs, and why",
        text,
        figure,
        result.tables["job_results"].excerpt(columns, worst),
        "risk",
    )


def _longest_jobs(result: Result, timeline: Timeline) -> Section | None:
    if timeline.problem.objective != "flow_time":
        return None
    jobs = sorted(result.rows("job_results"), key=lambda row: row["release"] - row["end"])
    figure = stacked_bars(jobs[:MOST_JOBS], "job", FLOW, "Minutes from the job's release")
    text = "Each bar is a job's time in the shop when nothing goes wrong, by what it went to."
    if len(jobs) > MOST_JOBS:
        text += f" These are the {MOST_JOBS} that stay longest, of {len(jobs)}."
    return Section("Where the jobs' time goes", text, figure, topic="detail")


def _at_risk(result: Result) -> Section | None:
    risky = sorted(
        filter(is_at_risk, result.rows("job_results")), key=lambda r: r["on_time_chance"]
    )
    if not risky:
        return None
    text = f"On time in the timetable, but with a chance below {SAFE_CHANCE:.0%} in the twin."
    if len(risky) > MOST_JOBS:
        text += f" These are the {MOST_JOBS} least likely, of {len(risky)}."
    text = f"{text} {Risk.of(result.summary).explanation()}".strip()
    columns = ["job", "due", "end", "mean_end", "end_p90", "on_time_chance"]
    return Section(
        "Jobs at risk",
        text,
        None,
        result.tables["job_results"].excerpt(columns, risky[:MOST_JOBS]),
        "risk",
    )


def _utilisation(result: Result, timeline: Timeline) -> Section:
    rows = sorted(result.rows("machines"), key=lambda row: -row["utilisation"])
    text = "Each machine's time up to the end of the plan."
    if len(rows) > MOST_MACHINES:
        text += f" These are the {MOST_MACHINES} busiest, of {len(rows)}."
    place = {name: index for index, name in enumerate(machines_in_order(timeline.problem))}
    rows = sorted(rows[:MOST_MACHINES], key=lambda row: place.get(row["machine"], len(place)))
    named = []
    for row in rows:
        places = row.get("capacity") or 1
        shares = {use: row[use] / places for use in ("processing", "setup", "idle")}
        named.append(row | shares | {"machine": f"{row['machine']} ({row['utilisation']:.0%})"})
    text += " The share is that of its uptime spent on processing and setups."
    if any((row.get("capacity") or 1) > 1 for row in rows):
        text += " A machine that holds several jobs at once shows the mean of its places."
    return Section(
        "Utilisation", text, stacked_bars(named, "machine", USES, "Minutes"), None, "detail"
    )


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
    figure.update_yaxes(
        tickvals=places,
        ticktext=[style.plain(row[name]) for row in rows],
        range=[len(rows) - 0.5, -0.5],
        ticklabelstandoff=6,
        showgrid=False,
        zeroline=False,
    )
    return figure
