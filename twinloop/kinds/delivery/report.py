"""The findings, report sections and sheets of a delivery plan, and its preview."""

from collections import Counter

from scenarios.delivery.occupancy import levels
from scenarios.delivery.problem import DeliveryProblem
from scenarios.scenario import Scenario
from scenarios.tables import Cell, Table, result_table
from scenarios.wording import natural
from twinloop.display import number, percent
from twinloop.kinds.delivery.charts import (
    WAITS,
    TripCharts,
    chance_chart,
    is_at_risk,
    need_chart,
    wait_chart,
)
from twinloop.kinds.delivery.tables import BOTH, EITHER, LEFT_OUT, MIXERS, VEHICLES
from twinloop.kinds.record import SAFE_CHANCE
from twinloop.run_record import RunRecord
from twinloop.sections import Section

LACKS = {
    MIXERS: "a mixer",
    VEHICLES: "a vehicle",
    BOTH: "both a mixer and a vehicle",
    EITHER: "a mixer and a vehicle at the same start",
}
MAX_ROWS = 15
PLANT_SHEET = {
    "start": Cell.TIME,
    "mixer": Cell.INTEGER,
    "order": Cell.TEXT,
    "departure": Cell.TIME,
}
VEHICLES_SHEET = {
    **dict.fromkeys(("vehicle", "order"), Cell.TEXT),
    **dict.fromkeys(("departure", "arrival", "latest", "end"), Cell.TIME),
}


def findings(result: RunRecord) -> list[str]:
    """How many orders are accepted, what more capacity would earn, and what is at risk."""
    found = (_accepted(result), _gap(result), _extra(result), _risk(result))
    return [sentence for sentence in found if sentence]


def _accepted(result: RunRecord) -> str:
    accepted, rejected = len(result.rows("plan")), result.rows("rejected")
    if not rejected:
        return "Every order is accepted."
    sentence = f"The {result.subject} accepts {accepted:,} of {accepted + len(rejected):,} orders."
    causes = Counter(row["blocked_by"] for row in rejected)
    cause, count = causes.most_common(1)[0]
    if cause in LACKS:
        sentence += f" Of the rest, {count:,} lack {LACKS[cause]}."
    if causes[LEFT_OUT]:
        sentence += f" {causes[LEFT_OUT]:,} would each fit in room that is kept free."
    return sentence


def _gap(result: RunRecord) -> str:
    bound, profit = result.summary.get("bound"), result.nominal["profit"]
    if not bound or bound <= profit or result.summary["optimal"]:
        return ""
    sentence = (
        f"If nothing goes wrong it earns {number(profit)}, and no plan can earn more than "
        f"{number(bound)}: a gap of {percent((bound - profit) / bound)}."
    )
    if result.twin and result.scenario.is_random and result.summary["method"] == "auto":
        sentence += " It was chosen for what it earns when times vary, which can mean more slack."
    return sentence


def _extra(result: RunRecord) -> str:
    parts = [
        f"one more {row['one_more']} would earn "
        + (number(row["earns"]) if row["proven"] else f"about {number(row['earns'], 2)}")
        + (" (proven)" if row["proven"] else "")
        for row in sorted(result.rows("extra_capacity"), key=lambda row: -row["earns"])
    ]
    return f"If nothing goes wrong, {', and '.join(parts)}." if parts else ""


def _risk(result: RunRecord) -> str:
    risky = list(filter(is_at_risk, result.rows("plan")))
    if not risky:
        return ""
    worst = max(risky, key=lambda row: row["profit"] - row["expected_profit"])
    return (
        f"The chance of meeting the window is below {SAFE_CHANCE:.0%} for {len(risky):,} of the "
        f"accepted orders. Most is lost on {worst['order']}, which is on time "
        f"{result.risk.how_often(worst['on_time_chance'])}: ask for a later window."
    )


def sections(result: RunRecord) -> list[Section]:
    """The timetables, the rejected orders, and each order's chance and waits in the twin."""
    found: list[Section | None] = []
    if result.rows("plan"):
        charts = TripCharts(result)
        text = "The timetable when nothing goes wrong."
        found += [
            Section("Vehicles", text, charts.by_vehicle()),
            Section("Plant", "Each order leaves as soon as it is made.", charts.by_mixer()),
        ]
    found += [_rejected(result), _extra_capacity(result), _at_risk(result), _waits(result)]
    return [section for section in (*found, preview(result.scenario)) if section]


def _rejected(result: RunRecord) -> Section | None:
    rows = sorted(result.rows("rejected"), key=lambda row: -row["value"])
    if not rows:
        return None
    text = "Rivals are the accepted orders that overlap it most on what it lacks."
    if len(rows) > MAX_ROWS:
        text += f" These are the {MAX_ROWS} most valuable; rejected.csv has all {len(rows):,}."
    table = result.tables["rejected"].excerpt(
        ["order", "value", "reason", "rivals"], rows[:MAX_ROWS]
    )
    return Section("Rejected orders, and why", text, table=table)


def _extra_capacity(result: RunRecord) -> Section | None:
    if not result.rows("extra_capacity"):
        return None
    text = (
        "What it adds to the best profit when nothing goes wrong, before its own cost. "
        "The two limits are proven. Where they differ, what it earns is an estimate."
    )
    return Section("One more mixer or vehicle", text, table=result.tables["extra_capacity"])


def _at_risk(result: RunRecord) -> Section | None:
    rows = [row for row in result.rows("plan") if row.get("on_time_chance") is not None]
    if not rows:
        return None
    risky = sorted(filter(is_at_risk, rows), key=lambda row: row["expected_profit"] - row["profit"])
    basis = result.risk.explanation()
    text = f"Each accepted order, at its planned arrival. {basis}".strip()
    table = None
    if risky:
        text += f" Of those below {SAFE_CHANCE:.0%}, the table has the ones that lose most."
        names = ["order", "arrival", "latest", "on_time_chance", "profit", "expected_profit"]
        table = result.tables["plan"].excerpt(names, risky[:MAX_ROWS])
    return Section(
        "Each order's chance", text, chance_chart(rows, result.scenario.clock), table, "risk"
    )


def _waits(result: RunRecord) -> Section | None:
    rows, clock = result.rows("plan"), result.scenario.clock
    if not any(row.get(column) for row in rows for column in WAITS):
        return None
    text = (
        "How long each order waits in the twin, by its planned start. A batch without a vehicle "
        "stays in its mixer, so one late return holds up the orders behind it."
    )
    return Section("How lateness spreads", text, wait_chart(rows, clock), topic="risk")


def preview(scenario: Scenario) -> Section:
    """What all orders would need at their ideal times, against what the plant has."""
    problem = DeliveryProblem(scenario)
    trips = [order.trip(order.ideal - order.lead) for order in problem.orders.values()]
    needs = {
        "Mixers": (
            levels([(t.start, t.departure) for t in trips]),
            problem.settings.plant_capacity,
        ),
        "Vehicles": (levels([(t.departure, t.end) for t in trips]), problem.fleet_size),
    }
    peaks = (
        f"{max((level for _, level in steps), default=0)} {name.lower()} (of {size})"
        for name, (steps, size) in needs.items()
    )
    text = f"Serving every order at its ideal time would take {' and '.join(peaks)} at the peak."
    return Section(
        "Demand against capacity", text, need_chart(needs, scenario.clock), topic="detail"
    )


def sheets(result: RunRecord) -> list[Table]:
    """The plan, a list for the plant, a list for the drivers, and what was turned down."""
    mixers, rows = TripCharts(result).mixers(), result.rows("plan")
    batches = [row | {"mixer": mixers[row["order"]]} for row in rows]
    rounds = sorted(rows, key=lambda row: (natural(row["vehicle"] or ""), row["departure"]))
    return [
        result.tables["plan"],
        result_table("plant", PLANT_SHEET | {"vehicle": Cell.TEXT}, batches),
        result_table("vehicles", VEHICLES_SHEET, rounds),
        result.tables["rejected"],
    ]
