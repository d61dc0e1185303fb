"""The scenario of a replan: the old plan, the time now, and what has happened since."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from scenarios.faults import Fault, InputError
from scenarios.files.reader import read_plan, read_scenario, read_table, read_time
from scenarios.plans import Plan
from scenarios.registry import schema_of
from scenarios.scenario import Scenario
from scenarios.tables import Table
from twinloop.run_record import RunRecord


def replan_scenario(
    run: RunRecord,
    now: Any,
    progress: Any,
    changed: Any = None,
    plan: Any = None,
    settings: Mapping[str, Any] | None = None,
) -> Scenario:
    """`plan` stands in for the run's own, as when a user has pinned rows in a copy of it."""
    old, schema = run.scenario, schema_of(run.scenario.kind)
    if schema.span is None:
        raise InputError(f"A plan of the kind {old.kind} has no timetable to replan.")
    if "plan" not in run.tables:
        raise InputError(f"A run of {run.summary['command']} has no plan to replan.")
    # The old plan's times count from the old start, whatever the changed tables begin with.
    origin = {} if old.clock.form == "minutes" else {"start": old.clock.write(0)}
    if changed is None:
        scenario = read_scenario(old, settings)
    else:
        scenario = read_scenario(changed, {**origin, **(settings or {})})
    if (scenario.kind, scenario.clock) != (old.kind, old.clock):
        raise InputError(
            f"The changed scenario must be a {old.kind} scenario like the run's, "
            f"with its times in the same form ({old.clock.form})."
        )
    previous = run.tables["plan"] if plan is None else read_plan(plan, scenario)
    spec = scenario.tables["progress"].spec
    started = Table(spec) if progress is None else read_table(progress, spec, scenario)
    scenario = replace(
        scenario, now=read_time(now, scenario), tables=scenario.tables | {"progress": started}
    )
    if faults := list(_in_the_future(scenario, schema.span)):
        raise InputError(faults)
    return with_previous(scenario.warned([*previous.warnings, *started.warnings]), previous.rows)


def with_previous(scenario: Scenario, plan: Plan) -> Scenario:
    """The scenario with `plan` as the one that is being changed, checked by its kind."""
    spec = scenario.tables["previous"].spec
    rows = [{name: row.get(name) for name in spec.names} for row in plan]
    rows = [row | {"pinned": bool(row["pinned"])} for row in rows]
    tables = scenario.tables | {"previous": Table(spec, rows, "plan.csv")}
    scenario = replace(scenario, tables=tables)
    faults = list(schema_of(scenario.kind).check(scenario))
    if errors := [fault for fault in faults if not fault.warning]:
        raise InputError(errors)
    return scenario.warned(faults)


def _in_the_future(scenario: Scenario, span: tuple[str, str]) -> Iterator[Fault]:
    table, clock = scenario.tables["progress"], scenario.clock
    mends = ("List only what has started.", "Leave the end empty for what is still running.")
    for index, row in enumerate(table.rows):
        for column, mend in zip(span, mends, strict=True):
            if row[column] is not None and row[column] > scenario.now + clock.tolerance:
                message = f"{clock.write(row[column])} is after now, {clock.write(scenario.now)}."
                yield table.fault(index, column, message, mend)
