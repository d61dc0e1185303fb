"""The chain's part of the report, and the sheets of plan.xlsx."""

from dataclasses import replace
from itertools import groupby

from scenarios.chain.stages import ALLOCATION, CATCHING, DELIVERY, DOCKS, LABELS, SHOP
from scenarios.chain.views import stages_of
from scenarios.tables import Cell, Table, result_table
from twinloop.charts import style
from twinloop.display import number
from twinloop.kinds import kind_of
from twinloop.kinds.chain.findings import LEVERS, bottleneck
from twinloop.kinds.chain.stages import stage_results
from twinloop.result import Result
from twinloop.risk import Risk
from twinloop.sections import Section

MOST_ORDERS = 12
# How many of a kind's own sections a longer chain shows. The first is the stage's timetable.
SHOWN = {CATCHING: 3, SHOP: 1, DOCKS: 2, ALLOCATION: 1, DELIVERY: 1}
GATES = {
    "caught": ("Caught", "modules", style.PINK),
    "through_intake": ("Through the intake", "modules", style.ORANGE),
    "made": ("Made", "units", style.GREEN),
    "made_as_listed": ("Made", "units", style.GREEN),
    "loaded": ("Loaded", "units", style.BLUE),
    "delivered": ("Delivered", "units", style.GREY),
}


def sections(result: Result) -> list[Section]:
    own = {stage: kind_of(stage).sections(part) for stage, part in stage_results(result).items()}
    if len(stages_of(result.scenario)) == 1:
        return next(iter(own.values()))
    found = [_flow(result), _bottleneck(result), _late_orders(result), _costs(result)]
    for stage, listed in own.items():
        for place, section in enumerate(listed[: SHOWN[stage]]):
            title = (
                section.title
                if section.title == LABELS[stage]
                else f"{LABELS[stage]}: {section.title[0].lower()}{section.title[1:]}"
            )
            found.append(replace(section, title=title, topic="detail" if place else "plan"))
    return [section for section in found if section]


def sheets(result: Result) -> list[Table]:
    """The first sheet can be edited and read back. Each stage's own sheets follow."""
    found = [
        result.tables[name] for name in ("plan", "late_orders", "stages") if name in result.tables
    ]
    for stage, part in stage_results(result).items():
        found += [
            t.renamed(f"{LABELS[stage]} - {t.spec.name}")
            for t in kind_of(stage).sheets(part)
            if t.rows
        ]
    return found


def _flow(result: Result) -> Section:
    clock, totals = result.scenario.clock, []
    figure = style.time_figure(clock, "Share that has passed (%)", 400)
    for gate, group in groupby(result.rows("flow"), lambda row: row["gate"]):
        if gate not in GATES:
            continue
        rows, (label, unit, colour) = list(group), GATES[gate]
        shares = [round(100 * row["share"], 1) for row in rows]
        # With too few days for a band, it has no width.
        early, usual, late = (
            style.times(clock, (r["time"] if r[c] is None else r[c] for r in rows))
            for c in ("early", "time", "late")
        )
        band = {"fill": "toself", "fillcolor": style.faint(colour), "line": {"width": 0}}
        shared = {"mode": "lines", "legendgroup": gate}
        figure.add_scatter(
            x=early + late[::-1],
            y=shares + shares[::-1],
            hoverinfo="skip",
            showlegend=False,
            **band,
            **shared,
        )
        figure.add_scatter(x=usual, y=shares, name=label, line={"color": colour}, **shared)
        counted = unit if DOCKS in stages_of(result.scenario) or unit == "modules" else "orders"
        totals.append(f"{label.lower()} {number(rows[-1]['amount'])} {counted}")
    band_text = Risk.of(result.summary).band_text()
    days = f" The line is the median of the twin's days. {band_text}".rstrip()
    text = (
        "How much of the material has passed each point. A gap between two lines is stock, or"
        " time under way; loading from the opening stock can run ahead of making."
        f"{days if result.twin else ''} In all: {', '.join(totals)}."
    )
    return Section("From stage to stage", text, figure)


def _bottleneck(result: Result) -> Section | None:
    rows = [row for row in result.rows("stages") if row["gain_if_faster"] is not None]
    if (worst := bottleneck(result)) is None:
        return None
    figure = style.new_figure("Gain in the objective", height=120 + 36 * len(rows))
    figure.add_bar(
        orientation="h",
        x=[round(row["gain_if_faster"], 1) for row in rows],
        y=[LEVERS[row["stage"]].capitalize() for row in rows],
        text=[f"{100 * row['more_on_time']:+.1f} points on time and in full" for row in rows],
        textposition="auto",
        marker_color=[style.RED if row is worst else style.GREY for row in rows],
    )
    figure.update_yaxes(autorange="reversed", type="category", showgrid=False, ticksuffix=" ")
    text = (
        "What this plan would gain if one stage took a tenth less time, by the coarse simulator"
        " over sampled days. A stage that gains little is waiting for another."
    )
    return Section("The bottleneck", text, figure, topic="risk")


def _late_orders(result: Result) -> Section:
    table, title = result.tables["late_orders"], "Late orders, back to the first delay"
    if not table.rows:
        days = "on any of the twin's days" if result.twin else "when nothing goes wrong"
        return Section(title, f"No order is late or short {days}.", topic="risk")
    text = "The causes are read from the event log of one day on which the order was late."
    if len(table.rows) > MOST_ORDERS:
        text += (
            f" These are the {MOST_ORDERS} likeliest; late_orders.csv has all {len(table.rows):,}."
        )
    shown = ("order", "late_chance", "first_delay_in", "causes")
    rows = [
        row | {"causes": (row["causes"] or "").replace(" → ", "\n→ ")}
        for row in table.rows[:MOST_ORDERS]
    ]
    return Section(title, text, table=table.excerpt(shown, rows), topic="risk")


def _costs(result: Result) -> Section:
    rows = [
        {"stage": LABELS[row["stage"]], "baseline": row["baseline_cost"], "plan": row["cost"]}
        for row in result.rows("stages")
    ]
    table = result_table(
        "costs", {"stage": Cell.TEXT, "baseline": Cell.NUMBER, "plan": Cell.NUMBER}, rows
    )
    text = "A joint plan may spend more in one stage to save in another, or to be on time."
    return Section("Running cost by stage", text, table=table, topic="risk")
