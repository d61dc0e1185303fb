"""The charts of a warehouse plan, and the workloads that its preview shows."""

from __future__ import annotations

from statistics import fmean
from typing import TYPE_CHECKING

from scenarios.tables import Row
from scenarios.warehouse.problem import WarehouseProblem
from scenarios.warehouse.records import ShippingOrder, pallet_count
from twinloop.charts import style
from twinloop.charts.gantt import Bar, Gantt
from twinloop.display import number
from twinloop.kinds.warehouse.tables import BUSY, HANDLING, LINE_PACED, NO_FORKLIFT, WAITING
from twinloop.run_record import RunRecord

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

CLOSED = "Takes no new order"
COLOURS = {
    CLOSED: style.PINK,
    HANDLING: style.GREY,
    BUSY: style.BLUE,
    LINE_PACED: style.SKY,
    WAITING: style.ORANGE,
    NO_FORKLIFT: style.RED,
}


def awaited(row: Row) -> str:
    """The product and line that a row waits for, in words."""
    return f"{row['product']} from {row['line']}" if row["product"] else ""


def band_chart(result: RunRecord, table: str, y_title: str) -> Figure:
    """A table's curve over time with its band, for each of the `compared_plans`."""
    rows, clock = result.rows(table), result.scenario.clock
    figure = style.time_figure(clock, y_title)
    x = style.times(clock, (row["time"] for row in rows))
    curves = {"baseline": style.BASELINE_COLOUR, "plan": style.PLAN_COLOUR}
    for whose, label in compared_plans(result).items():
        low, mean, high = ([row[whose + edge] for row in rows] for edge in ("_low", "", "_high"))
        style.add_band(figure, x, low, mean, high, label, curves[whose])
    figure.update_yaxes(rangemode="tozero")
    return figure


def compared_plans(result: RunRecord) -> dict[str, str]:
    """The plans to show, with their labels. A plan that is the baseline stands alone."""
    own = {"plan": result.subject.capitalize()}
    return own if result.summary.get("is_baseline") else {"baseline": "Baseline"} | own


def dock_chart(result: RunRecord) -> Gantt:
    """The timetable by dock, with what each order does there, and the docks' downtime."""
    scenario = result.scenario
    bars = [
        Bar(row["dock"], row["start"], row["end"], row["activity"], row["order"], awaited(row))
        for row in result.rows("timeline")
    ]
    lanes = dict.fromkeys([*(r["dock"] for r in scenario.rows("docks")), *(b.lane for b in bars)])
    last = max((bar.end for bar in bars), default=0.0)
    bars += [
        Bar(row["resource"], max(0.0, row["start"]), min(last, row["end"]), CLOSED)
        for row in scenario.rows("downtime")
        if row["resource"] in lanes and row["start"] < last and row["end"] > 0
    ]
    return Gantt(bars, list(lanes), COLOURS, scenario.clock, "Dock")


def stay_chart(rows: dict[str, Row], compared: dict[str, str]) -> Figure:
    """The mean order's minutes at dock. `rows` has them by activity, then by compared plan."""
    figure = style.new_figure("Minutes at dock, for the mean order", height=220)
    for activity, row in rows.items():
        minutes = [row[whose] for whose in compared]
        figure.add_bar(
            name=activity,
            orientation="h",
            x=minutes,
            y=list(compared.values()),
            text=[number(value, 3) for value in minutes],
            textposition="inside",
            insidetextanchor="middle",
            textangle=0,
            marker_color=COLOURS[activity],
        )
    figure.update_layout(barmode="stack", legend_traceorder="normal")
    figure.update_yaxes(showgrid=False, ticksuffix=" ")
    return figure


def product_chart(rows: list[Row]) -> Figure:
    """The minutes that docks wait for each product and line, from the rows of waits.csv."""
    figure = style.new_figure("Minutes of waiting at the docks", height=110 + 24 * len(rows))
    figure.add_bar(
        orientation="h",
        x=[row["minutes"] for row in rows],
        y=[style.plain(awaited(row)) for row in rows],
        hovertext=[f"orders held up: {number(row['orders'], 2)}" for row in rows],
        marker_color=COLOURS[WAITING],
    )
    style.list_categories(figure)
    return figure


def workload_chart(loads: dict[str, tuple[float, float]]) -> Figure:
    """A bar for each resource's `workloads`."""
    figure = style.workload_figure(130 + 44 * len(loads))
    bars = {"y": [style.plain(name) for name in loads], "orientation": "h"}
    least = [low for low, _ in loads.values()]
    more = [high - low for low, high in loads.values()]
    figure.add_bar(name="At the least", x=least, marker_color=style.BLUE, **bars)
    figure.add_bar(name="If all goes through stock", x=more, marker_color=style.SKY, **bars)
    return figure.update_layout(barmode="stack", legend_traceorder="normal")


def workloads(problem: WarehouseProblem) -> dict[str, tuple[float, float]]:
    """By resource: its share of the horizon with direct loading, and with all through stock."""
    settings, horizon = problem.settings, problem.horizon
    fixed = settings.arrival_minutes + settings.departure_minutes
    loads, lifting = {}, [0.0, 0.0]
    for mode, docks in problem.docks_of.items():
        work = [_loading(problem, order) for order in problem.orders if order.mode == mode]
        least, most = sum(low for low, _ in work), sum(high for _, high in work)
        lifting = [lifting[0] + least, lifting[1] + most]
        room, stays = len(docks) * horizon, fixed * len(work)
        loads[f"Docks for {mode} ({len(docks)})"] = ((least + stays) / room, (most + stays) / room)
    if problem.forklifts:
        room = problem.forklifts * horizon
        loads[f"Forklifts ({problem.forklifts})"] = (
            lifting[0] / room,
            (lifting[1] + _putting_away(problem)) / room,
        )
    return loads


def _loading(problem: WarehouseProblem, order: ShippingOrder) -> tuple[float, float]:
    """Minutes at the mode's mean dock: with all that is produced loaded directly, and with none."""
    docks = problem.docks_of[order.mode]
    least = most = 0.0
    for index, units in order.items:
        product = problem.products[index]
        from_stock = fmean(problem.stock_lift[product.zone][dock] for dock in docks)
        direct = [
            fmean(problem.line_lift[line][d] for d in docks) for line in problem.makers[index]
        ]
        stocked = min(1.0, product.stock / (problem.demand[index] or 1))
        count = pallet_count(units, product.pallet)
        least += count * (stocked * from_stock + (1 - stocked) * min([from_stock, *direct]))
        most += count * from_stock
    return least, most


def _putting_away(problem: WarehouseProblem) -> float:
    return sum(
        pallet_count(run.quantity, problem.products[run.product].pallet)
        * lifts[problem.products[run.product].zone]
        for line, lifts in zip(problem.lines, problem.putaway_lift, strict=True)
        for run in line.runs
    )
