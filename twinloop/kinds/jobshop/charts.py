"""The bar charts of a job shop plan. Its Gantt charts are in `schedules`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from scenarios.clock import Clock
from scenarios.tables import Row
from twin.jobshop import lead_time
from twinloop.charts import style
from twinloop.kinds.jobshop.lateness import WAITS

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

WAIT_COLOURS = (
    *(style.RED, style.SKY, style.PINK, style.GREY, style.YELLOW, style.GREEN),
    *(style.faint(style.GREY, 0.35), style.faint(style.GREEN, 0.45), style.ORANGE),
    *("#7B3294", "#8C510A"),  # purple and brown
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
