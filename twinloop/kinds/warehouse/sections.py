"""The warehouse's part of the report."""

from __future__ import annotations

from typing import TYPE_CHECKING

from scenarios.tables import Row
from scenarios.warehouse.settings import WarehouseSettings
from twinloop.charts import style
from twinloop.charts.gantt import Bar, Gantt
from twinloop.display import number
from twinloop.kinds.warehouse.risk import riskiest
from twinloop.kinds.warehouse.tables import NO_DOCK, NO_FORKLIFT
from twinloop.kinds.warehouse.timeline import BUSY, HANDLING, TRICKLE, WAITING
from twinloop.result import Result
from twinloop.risk import Risk
from twinloop.sections import Section

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

CLOSED = "Takes no new order"
COLOURS = {
    CLOSED: style.PINK,
    HANDLING: style.GREY,
    BUSY: style.BLUE,
    TRICKLE: style.SKY,
    WAITING: style.ORANGE,
    NO_FORKLIFT: style.RED,
}
MOST_ROWS = 12
RISK_COLUMNS = ("order", "due", "end_p50", "end_p90", "late_chance", "overstay_chance", "waits_for")


def sections(result: Result) -> list[Section]:
    if "timeline" not in result.tables:
        return []
    parts = (_docks, _inventory, _at_risk, _shortages, _time_use, _products, _forklifts)
    return [section for part in parts if (section := part(result))]


def _docks(result: Result) -> Section:
    scenario = result.scenario
    bars = [
        Bar(row["dock"], row["start"], row["end"], row["activity"], row["order"], _awaited(row))
        for row in result.rows("timeline")
    ]
    lanes = dict.fromkeys([*(r["dock"] for r in scenario.rows("docks")), *(b.lane for b in bars)])
    last = max((bar.end for bar in bars), default=0.0)
    bars += [
        Bar(row["resource"], max(0.0, row["start"]), min(last, row["end"]), CLOSED)
        for row in scenario.rows("downtime")
        if row["resource"] in lanes and row["start"] < last and row["end"] > 0
    ]
    text = (
        "The timetable when nothing goes wrong and forklifts are ample. On the day, keep to the"
        " call-in order: a free dock takes the next order of its mode, so docks and times shift."
    )
    return Section("Docks", text, Gantt(bars, list(lanes), COLOURS, scenario.clock, "Dock"))


def _awaited(row: Row) -> str:
    return f"{row['product']} from {row['line']}" if row["product"] else ""


def _bands(result: Result, table: str, y_title: str) -> Figure:
    rows, clock = result.rows(table), result.scenario.clock
    figure = style.time_figure(clock, y_title)
    x = style.times(clock, (row["time"] for row in rows))
    curves = {"baseline": style.BASELINE_COLOUR, "plan": style.PLAN_COLOUR}
    for whose in _compared(result):
        low, mean, high = ([row[whose + edge] for row in rows] for edge in ("_low", "", "_high"))
        style.add_band(figure, x, low, mean, high, whose.capitalize(), curves[whose])
    figure.update_yaxes(rangemode="tozero")
    return figure


def _compared(result: Result) -> tuple[str, ...]:
    return ("plan",) if result.summary.get("is_baseline") else ("baseline", "plan")


def _source(result: Result) -> str:
    if not result.twin:
        return "when nothing goes wrong and forklifts are ample."
    return f"as the mean of the twin's runs. {Risk.of(result.summary).band_text()}".strip()


def _inventory(result: Result) -> Section:
    text = f"Units in stock, {_source(result)}"
    return Section("Inventory", text, _bands(result, "inventory", "Units in stock"))


def _at_risk(result: Result) -> Section | None:
    if not result.twin:
        return None
    free = number(result.scenario.settings_as(WarehouseSettings).free_minutes)
    danger = f"late or stayed past the carrier's free time of {free} minutes"
    risk, title = Risk.of(result.summary), "Orders most at risk"
    runs = f"{risk.days:,} run{'' if risk.days == 1 else 's'}"
    rows = riskiest(result.rows("plan"), risk)
    if not rows:
        return Section(title, f"In {runs} of the twin, no order was {danger}.", topic="risk")
    text = (
        f"In {runs} of the twin, {len(rows):,} of the orders were at least once {danger}."
        " An order leaves by its P50 on half of the days. plan.csv has these figures for every"
        f" order. {risk.explanation()}"
    ).strip()
    table = result.tables["plan"].excerpt(RISK_COLUMNS, rows[:MOST_ROWS])
    return Section(title, text, table=table, topic="risk")


def _shortages(result: Result) -> Section | None:
    picks = result.tables["picks"]
    short = sorted((row for row in picks.rows if row["short"]), key=lambda row: -row["short"])
    if not short:
        return None
    text = "Demand beyond all supply falls on the last orders to dock. picks.csv has every line."
    table = picks.excerpt(("order", "product", "quantity", "short"), short[:MOST_ROWS])
    return Section("Shipped short", text, table=table, topic="risk")


def _time_use(result: Result) -> Section:
    rows = {
        row["activity"]: {whose: round(row[whose], 1) for whose in ("plan", "baseline")}
        for row in result.rows("time_use")
    }
    before, compared = rows.pop(NO_DOCK), _compared(result)[::-1]
    figure = style.new_figure("Minutes at dock, for the mean order", height=220)
    for activity, row in rows.items():
        minutes = [row[whose] for whose in compared]
        figure.add_bar(
            name=activity,
            orientation="h",
            x=minutes,
            y=[whose.capitalize() for whose in compared],
            text=[number(value, 3) for value in minutes],
            textposition="inside",
            insidetextanchor="middle",
            textangle=0,
            marker_color=COLOURS[activity],
        )
    figure.update_layout(barmode="stack", legend_traceorder="normal")
    figure.update_yaxes(showgrid=False, ticksuffix=" ")
    text = (
        f"At the dock the mean order waits {number(rows[WAITING]['plan'], 3)} minutes for product"
        f" and {number(rows[NO_FORKLIFT]['plan'], 3)} for forklifts. Before that it waits"
        f" {number(before['plan'], 3)} minutes for a dock, from its release until it is called in"
        f" (the baseline: {number(before['baseline'], 3)})."
    )
    if not result.twin:
        text += " Without the twin, forklifts count as ample."
    return Section("Why orders wait", text, figure, topic="risk")


def _products(result: Result) -> Section | None:
    rows = result.rows("waits")[:MOST_ROWS]
    if not rows:
        return None
    figure = style.new_figure("Minutes of waiting at the docks", height=110 + 24 * len(rows))
    figure.add_bar(
        orientation="h",
        x=[row["minutes"] for row in rows],
        y=[style.plain(_awaited(row)) for row in rows],
        hovertext=[f"orders held up: {number(row['orders'], 2)}" for row in rows],
        marker_color=COLOURS[WAITING],
    )
    figure.update_yaxes(autorange="reversed", type="category", showgrid=False, ticksuffix=" ")
    text = "The product and line whose pallet ended each wait. waits.csv has them all."
    return Section("The products that docks wait for", text, figure, topic="risk")


def _forklifts(result: Result) -> Section:
    figure = _bands(result, "forklift_use", "Forklifts at work")
    if pool := result.scenario.settings_as(WarehouseSettings).forklifts:
        line = {"dash": "dash", "color": style.RED, "width": 1}
        figure.add_hline(pool, line=line, annotation_text=f"The pool of {pool}")
    text = f"Forklifts that are loading or putting away, {_source(result)}"
    return Section("Forklifts", text, figure, topic="detail")
