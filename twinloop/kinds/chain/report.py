"""The findings, report sections and sheets of a chain, and its preview."""

from collections import defaultdict
from dataclasses import replace
from itertools import groupby

from scenarios.chain.handover import stage_scenarios
from scenarios.chain.problem import Chain
from scenarios.chain.stages import ALLOCATION, CATCHING, DELIVERY, DOCKS, LABELS, SHOP, split
from scenarios.chain.views import stages_of
from scenarios.scenario import Scenario
from scenarios.tables import Cell, Row, Table, result_table
from scenarios.wording import listing, natural
from twinloop.display import number
from twinloop.kinds import kind_of
from twinloop.kinds.chain.causes import SHORTAGE, TIMETABLE
from twinloop.kinds.chain.charts import GATES, LEVERS, flow_chart, gain_chart, workload_chart
from twinloop.run_record import RunRecord
from twinloop.sections import Section

AT_RISK = 0.2  # the share of days on which an order must be late to be named
MAX_ORDERS = 12
# How many of a kind's own sections a longer chain shows. The first is the stage's timetable.
SHOWN = {CATCHING: 3, SHOP: 1, DOCKS: 2, ALLOCATION: 1, DELIVERY: 1}


def findings(result: RunRecord) -> list[str]:
    """The bottleneck, the orders at risk, and where their delays begin."""
    chain = Chain(result.scenario)
    if chain.is_single:
        return [
            f for stage, own in _stage_results(result).items() for f in kind_of(stage).findings(own)
        ]
    found = (_bottleneck(result), _at_risk(result), _origins(result), _customers(chain, result))
    return [sentence for sentence in found if sentence]


def _bottleneck_row(result: RunRecord) -> Row | None:
    rows = (row for row in result.rows("stages") if (row["gain_if_faster"] or 0) > 1e-6)
    return max(rows, key=lambda row: row["gain_if_faster"], default=None)


def _bottleneck(result: RunRecord) -> str:
    if (row := _bottleneck_row(result)) is None:
        return ""
    text = (
        f"The bottleneck is {LEVERS[row['stage']]}: a tenth less time there would be worth about"
        f" {number(row['gain_if_faster'], 2)}"
    )
    more = 100 * row["more_on_time"]
    if more >= 0.1:
        text += f", with {number(more, 2)} points more on time and in full"
    return f"{text}."


def _at_risk(result: RunRecord) -> str:
    risk = result.risk
    rows = [r for r in result.rows("late_orders") if risk.share(r["late_chance"]) >= AT_RISK]
    if not rows:
        return ""
    worst = max(rows, key=lambda row: row["late_chance"] * row["minutes_late"])
    days = f" {risk.how_often(worst['late_chance'])}" if result.twin else ""
    text = f"{worst['order']} is late{days}, by {number(worst['minutes_late'], 2)} minutes"
    others = f" At risk too: {len(rows) - 1:,} more." if len(rows) > 1 else ""
    return f"{text}. Warn its customer.{others if result.twin else ''}"


def _origins(result: RunRecord) -> str:
    misses: dict[str, float] = defaultdict(float)
    share = result.risk.share
    for row in result.rows("late_orders"):
        if row["first_delay_in"]:
            misses[row["first_delay_in"]] += share(max(row["late_chance"], row["short_chance"]))
    if not misses:
        return ""
    origin, weight = max(misses.items(), key=lambda item: item[1])
    plain = {TIMETABLE: "are in the timetable already", SHORTAGE: "are shortages"}
    what = plain.get(origin, f"go back to a first delay in the stage {origin}")
    return f"Of the missed orders that were traced, {weight / sum(misses.values()):.0%} {what}."


def _customers(chain: Chain, result: RunRecord) -> str:
    if ALLOCATION not in chain.stages:
        return ""
    away, before = (
        set(chain.site(split(result.rows(table))[ALLOCATION]).elsewhere.values())
        for table in ("plan", "baseline")
    )
    count = len(set(chain.customers.values()))
    text = f"{chain.site_name} serves {count - len(away):,} of the {count:,} customers with orders."
    changes = [
        f"{verb} {listing(sorted(names, key=natural))}"
        for verb, names in (("hands over", away - before), ("takes on", before - away))
        if names
    ]
    return f"{text} Against the baseline it {', and '.join(changes)}." if changes else text


def _stage_results(result: RunRecord) -> dict[str, RunRecord]:
    results = {}
    parts = split(result.rows("plan"))
    for stage, scenario in stage_scenarios(Chain(result.scenario), parts).items():
        tables = {
            own: table.renamed(own)
            for name, table in result.tables.items()
            if (own := name.removeprefix(f"{stage}_")) != name
        }
        results[stage] = RunRecord(scenario, result.summary, tables)
    return results


def sections(result: RunRecord) -> list[Section]:
    """The chain as a whole, and then the first sections of each stage's own report."""
    own = {stage: kind_of(stage).sections(part) for stage, part in _stage_results(result).items()}
    if len(stages_of(result.scenario)) == 1:
        return next(iter(own.values()))
    found = [_flow(result), _bottleneck_section(result), _late_orders(result), _costs(result)]
    for stage, listed in own.items():
        for place, section in enumerate(listed[: SHOWN[stage]]):
            title = section.title
            if title != LABELS[stage]:
                title = f"{LABELS[stage]}: {title[0].lower()}{title[1:]}"
            found.append(replace(section, title=title, topic="detail" if place else "plan"))
    return [section for section in found if section]


def sheets(result: RunRecord) -> list[Table]:
    """The first sheet can be edited and read back. Each stage's own sheets follow."""
    found = [
        result.tables[name] for name in ("plan", "late_orders", "stages") if name in result.tables
    ]
    for stage, part in _stage_results(result).items():
        found += [
            t.renamed(f"{LABELS[stage]} - {t.spec.name}")
            for t in kind_of(stage).sheets(part)
            if t.rows
        ]
    return found


def _flow(result: RunRecord) -> Section:
    by_gate = groupby(result.rows("flow"), lambda row: row["gate"])
    gates = {gate: list(rows) for gate, rows in by_gate if gate in GATES}
    totals = []
    for gate, rows in gates.items():
        label, unit, _ = GATES[gate]
        counted = unit if DOCKS in stages_of(result.scenario) or unit == "modules" else "orders"
        totals.append(f"{label.lower()} {number(rows[-1]['amount'])} {counted}")
    band_text = result.risk.band_text()
    days = f" The line is the median of the twin's days. {band_text}".rstrip()
    text = (
        "How much of the material has passed each point. A gap between two lines is stock, or"
        " time under way; loading from the opening stock can run ahead of making."
        f"{days if result.twin else ''} In all: {', '.join(totals)}."
    )
    return Section("From stage to stage", text, flow_chart(gates, result.scenario.clock))


def _bottleneck_section(result: RunRecord) -> Section | None:
    rows = [row for row in result.rows("stages") if row["gain_if_faster"] is not None]
    if (worst := _bottleneck_row(result)) is None:
        return None
    text = (
        "What would be gained if one stage took a tenth less time, by the coarse simulator"
        " over sampled days. A stage that gains little is waiting for another."
    )
    return Section("The bottleneck", text, gain_chart(rows, worst), topic="risk")


def _late_orders(result: RunRecord) -> Section:
    table, title = result.tables["late_orders"], "Late orders, back to the first delay"
    if not table.rows:
        days = "on any of the twin's days" if result.twin else "when nothing goes wrong"
        return Section(title, f"No order is late or short {days}.", topic="risk")
    text = "The causes are read from the event log of one day on which the order was late."
    if len(table.rows) > MAX_ORDERS:
        text += (
            f" These are the {MAX_ORDERS} likeliest; late_orders.csv has all {len(table.rows):,}."
        )
    shown = ("order", "late_chance", "first_delay_in", "causes")
    rows = [
        row | {"causes": (row["causes"] or "").replace(" → ", "\n→ ")}
        for row in table.rows[:MAX_ORDERS]
    ]
    return Section(title, text, table=table.excerpt(shown, rows), topic="risk")


def _costs(result: RunRecord) -> Section:
    title = "Running cost by stage"
    if result.is_forecast:
        rows = [row | {"stage": LABELS[row["stage"]]} for row in result.rows("stages")]
        table = result.tables["stages"].excerpt(("stage", "cost"), rows)
        return Section(title, table=table, topic="risk")
    rows = [
        {"stage": LABELS[row["stage"]], "baseline": row["baseline_cost"], "plan": row["cost"]}
        for row in result.rows("stages")
    ]
    table = result_table(
        "costs", {"stage": Cell.TEXT, "baseline": Cell.NUMBER, "plan": Cell.NUMBER}, rows
    )
    text = "A joint plan may spend more in one stage to save in another, or to be on time."
    return Section(title, text, table=table, topic="risk")


def preview(scenario: Scenario) -> Section:
    """Each stage's load against its capacity."""
    chain = Chain(scenario)
    if chain.is_single:
        return kind_of(chain.stages[0]).preview(chain.scenarios[chain.stages[0]])
    text = "The least work of each stage. Setups, breakdowns and waiting come on top."
    if ALLOCATION in chain.stages:
        text += " Docks and vehicles are shown as if this site served every customer."
    return Section("Load against capacity", text, workload_chart(chain))
