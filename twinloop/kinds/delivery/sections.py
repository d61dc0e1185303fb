"""The delivery part of the report."""

from twinloop.charts import style
from twinloop.kinds.delivery.preview import preview
from twinloop.kinds.delivery.timeline import Timeline, is_at_risk
from twinloop.kinds.record import SAFE_CHANCE
from twinloop.result import Result
from twinloop.risk import Risk
from twinloop.sections import Section

MOST_ROWS = 15
WAITS = {"mixer_wait": ("For a mixer", style.SKY), "vehicle_wait": ("For a vehicle", style.ORANGE)}


def sections(result: Result) -> list[Section]:
    found: list[Section | None] = []
    if result.rows("plan"):
        timeline = Timeline(result)
        text = "The timetable when nothing goes wrong."
        found += [
            Section("Vehicles", text, timeline.by_vehicle()),
            Section("Plant", "Each order leaves as soon as it is made.", timeline.by_mixer()),
        ]
    found += [_rejected(result), _extra_capacity(result), _at_risk(result), _waits(result)]
    return [section for section in (*found, preview(result.scenario)) if section]


def _rejected(result: Result) -> Section | None:
    rows = sorted(result.rows("rejected"), key=lambda row: -row["value"])
    if not rows:
        return None
    text = "Rivals are the accepted orders that overlap it most on what it lacks."
    if len(rows) > MOST_ROWS:
        text += f" These are the {MOST_ROWS} most valuable; rejected.csv has all {len(rows):,}."
    table = result.tables["rejected"].excerpt(
        ["order", "value", "reason", "rivals"], rows[:MOST_ROWS]
    )
    return Section("Rejected orders, and why", text, table=table)


def _extra_capacity(result: Result) -> Section | None:
    if not result.rows("extra_capacity"):
        return None
    text = (
        "What it adds to the best profit when nothing goes wrong, before its own cost. "
        "The two limits are proven. Where they differ, what it earns is an estimate."
    )
    return Section("One more mixer or vehicle", text, table=result.tables["extra_capacity"])


def _at_risk(result: Result) -> Section | None:
    rows = [row for row in result.rows("plan") if row.get("on_time_chance") is not None]
    if not rows:
        return None
    clock = result.scenario.clock
    figure = style.time_figure(clock, "Chance of meeting the window (%)", 320)
    figure.add_scatter(
        x=style.times(clock, (row["arrival"] for row in rows)),
        y=[round(100 * row["on_time_chance"], 1) for row in rows],
        mode="markers",
        marker={"color": [style.RED if is_at_risk(row) else style.BLUE for row in rows], "size": 7},
        hovertext=[style.plain(row["order"]) for row in rows],
        hoverinfo="text+y",
    )
    figure.update_yaxes(range=[-4, 104])
    risky = sorted(filter(is_at_risk, rows), key=lambda row: row["expected_profit"] - row["profit"])
    basis = Risk.of(result.summary).explanation()
    text = f"Each accepted order, at its planned arrival. {basis}".strip()
    table = None
    if risky:
        text += f" Of those below {SAFE_CHANCE:.0%}, the table has the ones that lose most."
        names = ["order", "arrival", "latest", "on_time_chance", "profit", "expected_profit"]
        table = result.tables["plan"].excerpt(names, risky[:MOST_ROWS])
    return Section("Each order's chance", text, figure, table, "risk")


def _waits(result: Result) -> Section | None:
    rows, clock = result.rows("plan"), result.scenario.clock
    if not any(row.get(column) for row in rows for column in WAITS):
        return None
    figure = style.time_figure(clock, "Mean wait (min)", 300)
    for column, (name, colour) in WAITS.items():
        figure.add_scatter(
            x=style.times(clock, (row["start"] for row in rows)),
            y=[round(row[column], 2) for row in rows],
            name=name,
            stackgroup="waits",
            line={"color": colour, "width": 1},
            hovertext=[style.plain(row["order"]) for row in rows],
        )
    text = (
        "How long each order waits in the twin, by its planned start. A batch without a vehicle "
        "stays in its mixer, so one late return holds up the orders behind it."
    )
    return Section("How lateness spreads", text, figure, topic="risk")
