"""Plans as a user edits them: by hand, with pins, and with what has happened so far."""

from collections.abc import Collection

from scenarios.clock import Clock
from scenarios.files.contents import raw_table_of
from scenarios.files.raw import RawTable
from scenarios.files.reader import read_plan, read_time
from scenarios.jobshop.floor import RULE
from scenarios.plans import Plan, Violation
from scenarios.registry import schema_of
from scenarios.scenario import PINNED, Scenario
from scenarios.tables import Cell, Table, result_table
from twinloop.kinds import kind_of
from twinloop.loop.replanning import replan_scenario
from twinloop.result import Result


def decisions(scenario: Scenario, plan: Plan) -> RawTable:
    """A plan to edit, without the columns that follow from the others."""
    schema = schema_of(scenario.kind)
    following = {*schema.derived, *(schema.span or ())[1:]}
    kept = {c.name: c.type for c in schema.plan.columns if c.required or c.name not in following}
    extras = schema.plan_cells(plan).items()
    kept |= {name: cell for name, cell in extras if name not in (*schema.plan.names, RULE)}
    return _as_text(result_table("plan", kept, plan), scenario.clock)


def broken_rules(scenario: Scenario, plan: RawTable) -> list[Violation]:
    """What the rule checker finds before any gap is filled. Unreadable cells raise InputError."""
    kind = kind_of(scenario.kind)
    return kind.check_plan(scenario, kind.schema.decisions_of(read_plan(plan, scenario).rows))


def progress_as_planned(run: Result, now: str) -> RawTable:
    """The rows that have started by `now`, if all has gone to plan."""
    schema, clock = schema_of(run.scenario.kind), run.scenario.clock
    start, end = schema.span or ("", "")
    minute = read_time(now, run.scenario)
    columns, identify = schema.plan_cells(run.rows("plan")), schema.identity(run.scenario)
    columns.pop(RULE, None)
    times = [name for name, cell in columns.items() if cell is Cell.TIME]
    rows = [
        row | {name: None for name in times if row[name] is not None and row[name] > minute}
        for row in run.plan_rows()
        if row[start] is not None and row[start] < minute
    ]
    # After an earlier replan, the real times of what had ended by then are known.
    ended = {identify(row): row for row in run.scenario.rows("progress") if row[end] is not None}
    rows = [ended.get(identify(row), row) for row in rows]
    rows.sort(key=lambda row: (row[end] is not None, -row[start]))
    return _as_text(result_table("progress", columns, rows), clock)


def unstarted(run: Result, now: str, progress: RawTable) -> list[int]:
    """The indices of the plan's rows that can still move. Bad progress raises InputError."""
    scenario = replan_scenario(run, now, progress)
    identify = schema_of(scenario.kind).identity(scenario)
    started = set(map(identify, scenario.rows("progress")))
    return [index for index, row in enumerate(run.rows("plan")) if identify(row) not in started]


def pinned_rows(run: Result) -> set[int]:
    """The indices of the plan's rows that are pinned."""
    return {index for index, row in enumerate(run.rows("plan")) if row.get(PINNED.name)}


def with_pins(run: Result, pinned: Collection[int]) -> RawTable:
    """The run's plan, with the rows at these indices pinned."""
    cells = schema_of(run.scenario.kind).plan_cells(run.rows("plan"))
    rows = (row | {PINNED.name: index in pinned} for index, row in enumerate(run.plan_rows()))
    table = result_table("plan", cells | {PINNED.name: PINNED.type}, rows)
    return _as_text(table, run.scenario.clock)


def _as_text(table: Table, clock: Clock) -> RawTable:
    times = [column.name for column in table.spec.columns if column.type is Cell.TIME]
    rows = [row | {n: round(row[n], 6) for n in times if row[n] is not None} for row in table.rows]
    return raw_table_of(Table(table.spec, rows), clock)
