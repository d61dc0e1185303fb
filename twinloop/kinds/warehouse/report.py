"""The findings, report sections and sheets of a warehouse plan, and its preview."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import median

from scenarios.scenario import Scenario
from scenarios.tables import Row, Table
from scenarios.warehouse.problem import ON_TIME_TOLERANCE, WarehouseProblem
from scenarios.warehouse.settings import WarehouseSettings
from twinloop.charts import style
from twinloop.display import counted, number, percent
from twinloop.kinds.warehouse.charts import (
    band_chart,
    compared_plans,
    dock_chart,
    product_chart,
    stay_chart,
    workload_chart,
    workloads,
)
from twinloop.kinds.warehouse.tables import NO_DOCK, NO_FORKLIFT, WAITING
from twinloop.risk import BASIS, Risk
from twinloop.run_record import RunRecord
from twinloop.sections import Section

LIKELY = 0.5  # the chance from which an order is called likely to be late or to overstay
NOTABLE_SLIP = 15  # minutes
MIN_NOTABLE_SHARE = 0.05  # of the time at dock
MAX_ROWS = 12
RISK_COLUMNS = ("order", "due", "end_p50", "end_p90", "late_chance", "overstay_chance", "waits_for")
# The first sheet keeps the names of plan.csv, so that it can be edited and read back.
CALL_IN = (
    *("position", "order", "mode", "customer", "pallets", "dock", "start", "end", "due"),
    *("end_p90", "late_chance", "overstay_chance", "waits_for", BASIS, "pinned"),
)
BY_DOCK = ("dock", "start", "end", "order", "customer", "pallets", "due")
AT_RISK = (
    *("order", "customer", "due", "end_p50", "end_p90"),
    *("late_chance", "overstay_chance", "waits_for", BASIS),
)


def findings(result: RunRecord) -> list[str]:
    """What ships short or late, what orders wait for, and whether the timetable holds."""
    if "time_use" not in result.tables:
        return []
    parts = (_shortages, _lateness, _overstays, _waits, _slippage)
    return [finding for part in parts for finding in part(result)]


def _orders(count: int) -> str:
    return "1 order is" if count == 1 else f"{count:,} orders are"


def _still_to_leave(result: RunRecord) -> list[Row]:
    gone = {row["order"] for row in result.scenario.rows("progress") if row["end"] is not None}
    return [row for row in result.rows("plan") if row["order"] not in gone]


def _slippage(result: RunRecord) -> Iterator[str]:
    slips = [row["end_p50"] - row["end"] for row in _still_to_leave(result) if "end_p50" in row]
    if slips and median(slips) > NOTABLE_SLIP:
        advice = " Promise carriers the time in end_p90."
        yield (
            f"The timetable is optimistic: in the twin half of the orders leave"
            f" {median(slips):,.0f} minutes or more after it."
            f"{advice if result.risk.has_percentiles else ''}"
        )


def _shortages(result: RunRecord) -> Iterator[str]:
    if short := [row for row in result.rows("picks") if row["short"]]:
        worst = max(short, key=lambda row: row["short"])
        yield (
            f"{_orders(len({row['order'] for row in short}))} shipped short, by"
            f" {number(sum(row['short'] for row in short))} units in all. The largest gap is"
            f" {number(worst['short'])} of {worst['product']} on {worst['order']}."
        )


def _lateness(result: RunRecord) -> Iterator[str]:
    dated = [row for row in _still_to_leave(result) if row.get("due") is not None]
    if not dated:
        return
    if not result.twin:
        late = sum(row["end"] > row["due"] + ON_TIME_TOLERANCE for row in dated)
        yield f"{_orders(late)} late in the timetable, of {len(dated):,} with a due time."
        return
    risk = result.risk
    likely = [row for row in _riskiest(dated, risk) if row["late_chance"] >= LIKELY]
    if not likely:
        yield f"Each of the {len(dated):,} orders with a due time is likely to leave on time."
        return
    worst, show = likely[0], result.scenario.clock.show
    yield (
        f"{_orders(len(likely))} likely to be late, of {len(dated):,} with a due time. Begin with"
        f" {worst['order']}: it is due at {show(worst['due'])}, and leaves at about"
        f" {show(worst['end_p50'])}."
    )


def _overstays(result: RunRecord) -> Iterator[str]:
    free = result.scenario.settings_as(WarehouseSettings).free_minutes
    plan = _still_to_leave(result)
    if count := sum((row.get("overstay_chance") or 0) >= LIKELY for row in plan):
        yield (
            f"{_orders(count)} likely to stay past the carrier's free time of {number(free)}"
            f" minutes (the setting free_minutes), of {len(plan):,}."
        )


def _waits(result: RunRecord) -> Iterator[str]:
    minutes = {row["activity"]: row["plan"] for row in result.rows("time_use")}
    stay = sum(minutes.values()) - minutes[NO_DOCK]
    if minutes[WAITING] > MIN_NOTABLE_SHARE * stay:
        shares: dict[str, float] = defaultdict(float)
        for row in result.rows("waits"):
            shares[row["product"]] += row["share"]
        worst = max(result.rows("waits"), key=lambda row: (shares[row["product"]], row["share"]))
        yield (
            f"Orders spend {percent(minutes[WAITING] / stay)} of their time at dock waiting for"
            f" product. {worst['product']} causes {percent(shares[worst['product']])} of that,"
            f" above all from line {worst['line']}."
        )
    forklifts = result.scenario.settings_as(WarehouseSettings).forklifts
    if minutes[NO_FORKLIFT] > MIN_NOTABLE_SHARE * stay:
        yield (
            f"An order waits {number(minutes[NO_FORKLIFT], 3)} minutes for forklifts, which is"
            f" {percent(minutes[NO_FORKLIFT] / stay)} of its time at dock. Try it with more"
            f" than {forklifts}."
        )


def _riskiest(plan: list[Row], risk: Risk) -> list[Row]:
    """The orders that were seen late or overstaying: the likeliest to be late first."""

    def rank(row: Row) -> tuple[float, ...]:
        late, end = risk.share(row.get("late_chance")), row["end_p90"] or row["end_p50"]
        return late, end - row["due"] if late else 0.0, row["overstay_chance"], end - row["start"]

    chances = ("late_chance", "overstay_chance")
    at_risk = [row for row in plan if any(risk.share(row.get(name)) for name in chances)]
    return sorted(at_risk, key=rank, reverse=True)


def sections(result: RunRecord) -> list[Section]:
    """The docks' timetable, the stock, the orders at risk, and what they wait for."""
    if "timeline" not in result.tables:
        return []
    parts = (_docks, _inventory, _at_risk, _short_lines, _time_use, _products, _forklifts)
    return [section for part in parts if (section := part(result))]


def _docks(result: RunRecord) -> Section:
    text = (
        "The timetable when nothing goes wrong and forklifts are ample. On the day, keep to the"
        " call-in order: a free dock takes the next order of its mode, so docks and times shift."
    )
    return Section("Docks", text, dock_chart(result))


def _source(result: RunRecord) -> str:
    if not result.twin:
        return "when nothing goes wrong and forklifts are ample."
    return f"as the mean of the twin's runs. {result.risk.band_text()}".strip()


def _inventory(result: RunRecord) -> Section:
    text = f"Units in stock, {_source(result)}"
    return Section("Inventory", text, band_chart(result, "inventory", "Units in stock"))


def _at_risk(result: RunRecord) -> Section | None:
    if not result.twin:
        return None
    free = number(result.scenario.settings_as(WarehouseSettings).free_minutes)
    danger = f"late or stayed past the carrier's free time of {free} minutes"
    risk, title = result.risk, "Orders most at risk"
    runs = counted(risk.days, "run")
    rows = _riskiest(result.rows("plan"), risk)
    if not rows:
        return Section(title, f"In {runs} of the twin, no order was {danger}.", topic="risk")
    text = (
        f"In {runs} of the twin, {len(rows):,} of the orders were at least once {danger}."
        " An order leaves by its P50 on half of the days. plan.csv has these figures for every"
        f" order. {risk.explanation()}"
    ).strip()
    table = result.tables["plan"].excerpt(RISK_COLUMNS, rows[:MAX_ROWS])
    return Section(title, text, table=table, topic="risk")


def _short_lines(result: RunRecord) -> Section | None:
    picks = result.tables["picks"]
    short = sorted((row for row in picks.rows if row["short"]), key=lambda row: -row["short"])
    if not short:
        return None
    text = "Demand beyond all supply falls on the last orders to dock. picks.csv has every line."
    table = picks.excerpt(("order", "product", "quantity", "short"), short[:MAX_ROWS])
    return Section("Shipped short", text, table=table, topic="risk")


def _time_use(result: RunRecord) -> Section:
    rows = {
        row["activity"]: {whose: round(row[whose], 1) for whose in ("plan", "baseline")}
        for row in result.rows("time_use")
    }
    before = rows.pop(NO_DOCK)
    figure = stay_chart(rows, dict(reversed(compared_plans(result).items())))
    text = (
        f"At the dock the mean order waits {number(rows[WAITING]['plan'], 3)} minutes for product"
        f" and {number(rows[NO_FORKLIFT]['plan'], 3)} for forklifts. Before that it waits"
        f" {number(before['plan'], 3)} minutes for a dock, from its release until it is called in"
    )
    text += "." if result.is_forecast else f" (the baseline: {number(before['baseline'], 3)})."
    if not result.twin:
        text += " Without the twin, forklifts count as ample."
    return Section("Why orders wait", text, figure, topic="risk")


def _products(result: RunRecord) -> Section | None:
    rows = result.rows("waits")[:MAX_ROWS]
    if not rows:
        return None
    text = "The product and line whose pallet ended each wait. waits.csv has them all."
    return Section("The products that docks wait for", text, product_chart(rows), topic="risk")


def _forklifts(result: RunRecord) -> Section:
    figure = band_chart(result, "forklift_use", "Forklifts at work")
    if pool := result.scenario.settings_as(WarehouseSettings).forklifts:
        figure.add_hline(pool, line=style.LIMIT_LINE, annotation_text=f"The pool of {pool}")
    text = f"Forklifts that are loading or putting away, {_source(result)}"
    return Section("Forklifts", text, figure, topic="detail")


def preview(scenario: Scenario) -> Section:
    """The workload of the docks and the forklifts."""
    problem = WarehouseProblem(scenario)
    text = (
        f"Orders: {len(problem.orders):,}, with {sum(map(problem.pallets_of, problem.orders)):,}"
        f" pallets, over {number(problem.horizon / 60, 3)} hours. They ask for"
        f" {number(sum(problem.demand))} units; stock and production come to"
        f" {number(sum(problem.supply))}. The bars show work only: waiting comes on top."
    )
    return Section("Load against capacity", text, workload_chart(workloads(problem)))


def sheets(result: RunRecord) -> list[Table]:
    """The dock office's lists: call-in order, docks, picks, risks and shortages."""
    plan = result.tables["plan"]
    if "picks" not in result.tables:
        return [plan]
    place = {row["dock"]: n for n, row in enumerate(result.scenario.rows("docks"))}
    by_dock = sorted(plan.rows, key=lambda row: (place.get(row["dock"], len(place)), row["start"]))
    picks = result.tables["picks"]
    short = [row for row in picks.rows if row["short"]]
    found = [
        plan.excerpt(CALL_IN, plan.rows).renamed("Call-in order"),
        plan.excerpt(BY_DOCK, by_dock).renamed("By dock"),
        picks.renamed("Pick list"),
        plan.excerpt(AT_RISK, _riskiest(plan.rows, result.risk)).renamed("At risk"),
        picks.excerpt(("order", "product", "quantity", "short"), short).renamed("Shortages"),
    ]
    return [sheet for sheet in found if sheet.rows]
