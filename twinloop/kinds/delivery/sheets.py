"""The sheets of plan.xlsx."""

from scenarios.tables import Cell, Table, result_table
from scenarios.wording import natural
from twinloop.kinds.delivery.timeline import Timeline
from twinloop.result import Result

PLANT = {"start": Cell.TIME, "mixer": Cell.INTEGER, "order": Cell.TEXT, "departure": Cell.TIME}
VEHICLES = {
    **dict.fromkeys(("vehicle", "order"), Cell.TEXT),
    **dict.fromkeys(("departure", "arrival", "latest", "end"), Cell.TIME),
}


def sheets(result: Result) -> list[Table]:
    """The plan, a list for the plant, a list for the drivers, and what was turned down."""
    mixers, rows = Timeline(result).mixers(), result.rows("plan")
    batches = [row | {"mixer": mixers[row["order"]]} for row in rows]
    rounds = sorted(rows, key=lambda row: (natural(row["vehicle"] or ""), row["departure"]))
    return [
        result.tables["plan"],
        result_table("plant", PLANT | {"vehicle": Cell.TEXT}, batches),
        result_table("vehicles", VEHICLES, rounds),
        result.tables["rejected"],
    ]
