"""plan.xlsx, for the dock office."""

from scenarios.tables import Table
from twinloop.kinds.warehouse.risk import riskiest
from twinloop.result import Result
from twinloop.risk import BASIS, Risk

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


def sheets(result: Result) -> list[Table]:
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
        plan.excerpt(AT_RISK, riskiest(plan.rows, Risk.of(result.summary))).renamed("At risk"),
        picks.excerpt(("order", "product", "quantity", "short"), short).renamed("Shortages"),
    ]
    return [sheet for sheet in found if sheet.rows]
