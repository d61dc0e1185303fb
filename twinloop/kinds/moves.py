"""What a replan changed."""

from typing import Any

from scenarios.clock import Clock
from scenarios.plans import Plan
from scenarios.scenario import Scenario, Schema
from scenarios.tables import Cell, Column, Row, Table, TableSpec, result_table
from twinloop.display import cell_text


def moved_table(scenario: Scenario, schema: Schema, plan: Plan) -> Table:
    """The rows not yet started that were added, dropped or decided differently."""
    key, (start, end) = schema.plan.key, schema.span or ("", "")
    identify = schema.identity(scenario)

    def by_key(rows: list[Row]) -> dict[tuple[Any, ...], Row]:
        return {identify(row): row for row in rows}

    old, new = by_key(scenario.rows("previous")), by_key(plan)
    started = by_key(scenario.rows("progress"))
    skipped = {*key, *schema.derived, end}
    decisions = [c for c in (*schema.plan.columns, *schema.plan_extras) if c.name not in skipped]
    rows = []
    for identity in [*new, *(identity for identity in old if identity not in new)]:
        before, after = old.get(identity), new.get(identity)
        if before is None or after is None:
            change = "added" if before is None else "dropped"
        else:
            change = "; ".join(
                filter(None, (_change(c, before, after, scenario.clock) for c in decisions))
            )
        if change and identity not in started:
            times = {"was_start": before and before[start], "start": after and after[start]}
            rows.append((after or before or {}) | {"change": change} | times)
    columns = moved_columns(schema.plan)
    if any(len(identity) > len(key) for identity in (*old, *new)):
        # The key does not tell parallel operations apart.
        columns = {name: columns[name] for name in key} | {"operation": Cell.TEXT} | columns
    return result_table("moved", columns, rows)


def moved_columns(plan: TableSpec) -> dict[str, Cell]:
    """The columns of moved.csv: the plan's key, the change in words, and both starts."""
    names = {name: cell for name, cell in plan.cells.items() if name in plan.key}
    return names | {"change": Cell.TEXT, "was_start": Cell.TIME, "start": Cell.TIME}


def _change(column: Column, before: Row, after: Row, clock: Clock) -> str:
    was, now = before.get(column.name), after.get(column.name)
    if was is None or now is None or was == now:
        return ""
    if column.type is Cell.TIME and abs(was - now) <= clock.tolerance:
        return ""
    shown = [cell_text(value, column.type, clock) for value in (was, now)]
    return f"{column.name.replace('_', ' ')} from {shown[0]} to {shown[1]}"
