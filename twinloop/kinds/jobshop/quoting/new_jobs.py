"""Reads the jobs to quote, and adds them to a run's scenario."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from os import PathLike
from statistics import mean
from typing import Any

from scenarios.faults import Fault, InputError, errors_in, note, quoted, suggestion
from scenarios.files.contents import contents_of
from scenarios.files.headers import match_headers
from scenarios.files.job_columns import JOB_COLUMNS, lot_or_piece_faults, with_job_columns
from scenarios.files.raw import RawScenario, RawTable, table_from_python
from scenarios.files.reader import read_scenario, read_table
from scenarios.files.sources import load_raw
from scenarios.files.tables import NOTES, match_tables
from scenarios.history.record import JoinedTable
from scenarios.jobshop.problem import ShopProblem
from scenarios.jobshop.schema import SCHEMA
from scenarios.scenario import Scenario
from scenarios.tables import Row, Table, TableSpec
from scenarios.wording import listing

# What an enquiry may add. The shop itself, with its machines, people and hours, is the run's.
TABLES = ("jobs", "operations", "routings", "links")
SPECS = {spec.name: spec for spec in with_job_columns(SCHEMA.tables) if spec.name in TABLES}
FORM = replace(
    SPECS["jobs"],
    columns=tuple(
        next(column for column in SPECS["jobs"].columns if column.name == name)
        for name in ("job", "part", "quantity", "due")
    ),
)


def with_new_jobs(scenario: Scenario, source: Any) -> tuple[Scenario, list[str]]:
    """The scenario with the jobs of `source`, and their names. Faults name the user's files."""
    new, faults = _read(scenario, source)
    shop = ShopProblem(scenario)
    faults += _take_job_columns(new)
    faults += _clashes(scenario, shop, new)
    _refuse(faults)
    names = [row["job"] for row in new["jobs"].rows]
    for row in new["jobs"].rows:
        row["release"] = max(row["release"], scenario.now)
    faults += _unknown_machines(shop, new)
    faults += _add_usual_waits(shop, new)
    faults += _without_route(scenario, new)
    faults += _without_parts(scenario, shop, new)
    _refuse(faults)
    tables = {name: _joined(scenario.tables[name], table) for name, table in new.items()}
    both = replace(scenario, tables=scenario.tables | tables)
    sources = {table.source for table in new.values()}
    faults += (f for f in SCHEMA.faults(both) if not f.warning or f.file in sources)
    _refuse(faults)
    # It is read once more, as it will be from the quote's own folder.
    stored = read_scenario(contents_of(both), name=scenario.name)
    return replace(stored, warnings=tuple(faults)), names


def _refuse(faults: list[Fault]) -> None:
    if errors := errors_in(faults):
        raise InputError(errors)


def _read(scenario: Scenario, source: Any) -> tuple[dict[str, Table], list[Fault]]:
    """Each of the TABLES, with no rows where the source lacks it."""
    if isinstance(source, str | PathLike | Mapping):
        raw = load_raw(source)
    else:
        table = source if isinstance(source, RawTable) else table_from_python("new jobs", source)
        raw = RawScenario("new jobs", tables={"new jobs": table})
    found = {name: m.raw for name, m in match_tables(raw, SCHEMA).items() if name in TABLES}
    if len(raw.tables) == 1:
        # A lone table may have any name, so its columns say what it is.
        (lone,) = raw.tables.values()
        has_steps = "step" in match_headers(lone, SPECS["operations"], {}).positions
        found = {"operations" if has_steps else "jobs": lone}
    faults = list(raw.faults)
    for name, table in raw.tables.items():
        if all(table is not own for own in found.values()) and name.casefold() not in NOTES:
            message = f"A quote reads only the tables {', '.join(TABLES)}, so this one is ignored."
            mend = "To change the shop itself, replan the run first."
            faults.append(Fault(table.source, message, mend=mend, warning=True))
    if raw.settings:
        message = "These settings are ignored, because a quote keeps those of the run."
        faults.append(Fault(raw.name, message, warning=True))
    tables = {name: Table(spec, source=f"{raw.name} ({name})") for name, spec in SPECS.items()}
    for name, table in found.items():
        faults += lot_or_piece_faults(match_headers(table, SPECS[name], {}))
        if table.source == name:
            table = replace(table, source=f"new {name}")
        tables[name] = read_table(table, _unbound(SPECS[name]), scenario)
        faults += tables[name].warnings
    if not (tables["jobs"].rows or tables["operations"].rows):
        mend = "List them with the columns job, part and quantity, or give their operations."
        faults.append(Fault(raw.name, "There are no jobs to quote.", mend=mend))
    return tables, faults


def _unbound(spec: TableSpec) -> TableSpec:
    """Names may stand in the run's tables or in the new ones, so they are checked once joined."""
    columns = tuple(replace(column, refers=()) for column in spec.columns)
    return replace(spec, columns=columns, required=False)


def _take_job_columns(new: dict[str, Table]) -> Iterator[Fault]:
    """Gives each job a row in `jobs`, with what its operations say of it, such as its due date."""
    jobs, operations = new["jobs"], new["operations"]
    empty = {column.name: column.default for column in jobs.spec.columns}
    listed = {row["job"]: row for row in jobs.rows}
    for index, row in enumerate(operations.rows):
        if row["job"] not in listed:
            listed[row["job"]] = empty | {"job": row["job"]}
            jobs.rows.append(listed[row["job"]])
            jobs.row_numbers.append(operations.row_numbers[index])
            if not jobs.headers:
                jobs.source = operations.source
        job = listed[row["job"]]
        for name in JOB_COLUMNS:
            if (value := row.pop(name, empty[name])) == empty[name]:
                continue
            if job[name] not in (empty[name], value):
                yield operations.fault(index, name, f"{row['job']} has another {name} elsewhere.")
            job[name] = value


def _clashes(scenario: Scenario, shop: ShopProblem, new: dict[str, Table]) -> Iterator[Fault]:
    """An enquiry adds to the run, and changes nothing that is in it."""
    taken = {*shop.jobs, *(r["job"] for t in ("jobs", "progress") for r in scenario.rows(t))}
    names = {row["job"] for row in new["jobs"].rows}
    for index, row in enumerate(new["jobs"].rows):
        if row["job"] in taken:
            message = f"The run has a job {row['job']} already."
            yield new["jobs"].fault(index, "job", message, "Give the new one another name.")
    parts = {row["part"] for row in scenario.rows("routings")}
    for index, row in enumerate(new["routings"].rows):
        if row["part"] in parts:
            parts.remove(row["part"])
            message = f"The run has a routing for {row['part']} already."
            mend = "Leave it out, or give the job operations of its own."
            yield new["routings"].fault(index, "part", message, mend)
    for index, row in enumerate(new["links"].rows):
        if row["job"] not in names:
            message = f"{row['job']} is not a new job, and only those may wait for others here."
            mend = "To change an existing job, replan the run."
            yield new["links"].fault(index, "job", message, mend)


def _unknown_machines(shop: ShopProblem, new: dict[str, Table]) -> Iterator[Fault]:
    """A misspelt machine would count as an idle one, and give a date that is too early."""
    known = set(shop.equipment)
    for table in (new["operations"], new["routings"]):
        for index, row in enumerate(table.rows):
            for name in shop.names.members(row["machine"]) if row["machine"] else ():
                if name not in known:
                    message = f"The run has no machine {quoted(name)}, so it is taken to be idle."
                    mend = suggestion(name, shop.machines)
                    yield table.fault(index, "machine", message, mend, warning=True)
                    known.add(name)


def _without_route(scenario: Scenario, new: dict[str, Table]) -> Iterator[Fault]:
    parts = dict.fromkeys(r["part"] for r in [*scenario.rows("routings"), *new["routings"].rows])
    routed = {row["job"] for row in new["operations"].rows}
    for index, row in enumerate(new["jobs"].rows):
        if row["job"] in routed or row["part"] in parts:
            continue
        message = f"{row['job']} has no operations and no part."
        mend = "Give its steps in a table operations, or its part's in a table routings."
        if row["part"]:
            message = f"{row['job']} has no operations, and {quoted(row['part'])} has no routing."
            mend = f"{suggestion(row['part'], parts)} {mend}" if parts else mend
        yield new["jobs"].fault(index, "part", message, mend)


def _without_parts(scenario: Scenario, shop: ShopProblem, new: dict[str, Table]) -> Iterator[Fault]:
    """A routing says nothing of what goes into an assembly, so its date would be too early."""
    needs: dict[str, dict[str, None]] = defaultdict(dict)
    for link in scenario.rows("links"):
        whole, own = shop.jobs[link["job"]].part, shop.jobs[link["after_job"]].part
        if whole and own and own != whole:
            needs[whole][own] = None
    linked = {row["job"] for row in new["links"].rows}
    for index, row in enumerate(new["jobs"].rows):
        if row["part"] in needs and row["job"] not in linked:
            message = (
                f"The run's jobs for {row['part']} wait for {listing(needs[row['part']])}. "
                f"{row['job']} waits for nothing, so its date holds only if those are in stock."
            )
            mend = "If they must be made, quote their jobs too, with a table links."
            yield new["jobs"].fault(index, "part", message, mend, warning=True)


def _add_usual_waits(shop: ShopProblem, new: dict[str, Table]) -> Iterator[Fault]:
    """Where jobs usually wait between steps, as in a fitted shop, a new job will wait too."""
    waits: dict[str, list[float]] = defaultdict(list)
    for job in shop.jobs.values():
        for key in job.route[len(job.firsts) :]:
            for option in shop.options[key]:
                waits[option.machine].append(option.wait)
    every = [wait for own in waits.values() for wait in own]
    if not any(every):
        return
    for table, owner in ((new["operations"], "job"), (new["routings"], "part")):
        first = {r[owner]: r["step"] for r in sorted(table.rows, key=lambda r: -r["step"])}
        unstated = [r for r in table.rows if r["wait"] is None and r["step"] > first[r[owner]]]
        for row in unstated:
            machines = shop.names.members(row["machine"])
            row["wait"] = round(mean([wait for m in machines for wait in waits[m]] or every), 1)
        if any(row["wait"] for row in unstated):
            yield note(
                table.source,
                "Each step after the first is given the mean usual wait of the run's steps on "
                "its machine. To state another, fill in the column wait.",
            )


def _joined(old: Table, new: Table) -> Table:
    rows: list[Row] = [{name: row.get(name) for name in old.spec.names} for row in new.rows]
    numbers = old.row_numbers or range(2, len(old.rows) + 2)
    return JoinedTable(
        old.spec,
        [*old.rows, *rows],
        old.source,
        [*numbers, *new.row_numbers],
        old.headers,
        origins=[old] * len(old.rows) + [new] * len(rows),
    )
