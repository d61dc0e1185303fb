"""plan.xlsx, for the dock office."""

from scenarios.tables import Row, Table, result_table
from twinloop.kinds.warehouse.risk import riskiest
from twinloop.result import Result

# The first sheet keeps the names of plan.csv, so that it can be edited and read back.
CALL_IN = (
    *("position", "order", "mode", "customer", "pallets", "dock", "start", "end", "due"),
    *("end_p90", "late_chance", "overstay_chance", "waits_for", "pinned"),
)
BY_DOCK = ("dock", "start", "end", "order", "customer", "pallets", "due")
AT_RISK = (
    *("order", "customer", "due", "end_p50", "end_p90"),
    *("late_chance", "overstay_chance", "waits_for"),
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
        excerpt("Call-in order", plan, CALL_IN, plan.rows),
        excerpt("By dock", plan, BY_DOCK, by_dock),
        excerpt("Pick list", picks, tuple(picks.spec.names), picks.rows),
        excerpt("At risk", plan, AT_RISK, riskiest(plan.rows)),
        excerpt("Shortages", picks, ("order", "product", "quantity", "short"), short),
    ]
    return [sheet for sheet in found if sheet.rows]


def excerpt(name: str, table: Table, columns: tuple[str, ...], rows: list[Row]) -> Table:
    """Some rows of a table, with those of the columns that it has."""
    cells = {column.name: column.type for column in table.spec.columns}
    return result_table(
        name, {column: cells[column] for column in columns if column in cells}, rows
    )
