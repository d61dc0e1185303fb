"""What a table of operations says about whole jobs.

Exports often repeat a job's own columns, such as its due date, on each of its operations. And a
time that stands beside a quantity may be for the lot or for one piece.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from scenarios.faults import Fault, note, quoted
from scenarios.files.cells import TableDraft
from scenarios.files.headers import Match
from scenarios.tables import Table, TableSpec

STEPS, ROUTINGS, JOBS, JOB = "operations", "routings", "jobs", "job"
# `weight` is not among them: beside an operation it is as likely to be kilograms.
JOB_COLUMNS = ("release", "due", "part", "quantity")


def with_job_columns(specs: Sequence[TableSpec]) -> list[TableSpec]:
    """The tables as they may be given, in which `operations` may have the columns of `jobs`."""
    by_name = {spec.name: spec for spec in specs}
    for steps, jobs in table_pairs(by_name):
        own = by_name[steps]
        more = (
            c for c in by_name[jobs].columns if c.name in JOB_COLUMNS and c.name not in own.names
        )
        by_name[steps] = replace(own, columns=(*own.columns, *more))
    return list(by_name.values())


def with_job_starts(starts_at: Sequence[str]) -> list[str]:
    """A release says when the plan starts, in whichever of the two tables it stands."""
    return [*starts_at, *(name.replace(f"{JOBS}.", f"{STEPS}.") for name in starts_at)]


def lot_or_piece_faults(match: Match) -> Iterator[Fault]:
    """Asks what `duration` is for, where a quantity stands beside it."""
    found = match.positions
    if "per_piece" not in match.spec.names or "duration" in match.mapped:
        return
    if not (_is_filled(match, "quantity") and "duration" in found) or _is_filled(
        match, "per_piece"
    ):
        return
    message = f"Beside {quoted(match.header('quantity'))}, is this the time for a piece or the lot?"
    yield _lot_or_piece(match, message)


def whole_lot_faults(matches: Mapping[str, Match]) -> Iterator[Fault]:
    """Warns of times that take no account of the quantities in `jobs`, and may be for one piece."""
    for name, match in matches.items():
        jobs = matches.get(name.removesuffix(STEPS).removesuffix(ROUTINGS) + JOBS)
        found = match.positions
        if "per_piece" not in match.spec.names or not (jobs and _is_filled(jobs, "quantity")):
            continue
        if "per_piece" in found or "duration" in match.mapped or _is_filled(match, "quantity"):
            continue
        # A routing serves lots of any size, so there even our own header is in doubt.
        if "duration" in (found if name.endswith(ROUTINGS) else match.recognised):
            message = "This is read as the time for the whole lot, whatever its quantity."
            yield replace(_lot_or_piece(match, message), warning=True)


def _lot_or_piece(match: Match, message: str) -> Fault:
    header, table = match.header("duration"), match.spec.name
    mend = (
        f'For a piece, set columns.{table}.per_piece = "{header}". '
        f'For the lot, set columns.{table}.duration = "{header}".'
    )
    return Fault(match.raw.source, message, None, header, mend)


def move_job_columns(
    drafts: Mapping[str, TableDraft], tables: dict[str, Table], specs: Sequence[TableSpec]
) -> list[Fault]:
    """Moves the jobs' values from the finished `operations` to `jobs`."""
    by_name = {spec.name: spec for spec in specs}
    faults: list[Fault] = []
    for steps, jobs in table_pairs(by_name):
        if steps not in drafts:
            continue
        draft, table = drafts[steps], tables[steps]
        extra = [name for name in draft.spec.names if name not in by_name[steps].names]
        for name in (name for name in extra if any(draft.texts.get(name, ()))):
            faults += _move_column(draft, name, tables[jobs], drafts.get(jobs))
        table.spec = by_name[steps]
        table.headers = {name: own for name, own in table.headers.items() if name not in extra}
        for row in table.rows:
            for name in extra:
                del row[name]
    return faults


def table_pairs(specs: Mapping[str, TableSpec]) -> list[tuple[str, str]]:
    """The names of `operations` and its `jobs`. In a chain they have a prefix."""
    prefixes = [name.removesuffix(STEPS) for name in specs if name.endswith(STEPS)]
    return [(prefix + STEPS, prefix + JOBS) for prefix in prefixes if prefix + JOBS in specs]


def _is_filled(match: Match, column: str) -> bool:
    at = match.positions.get(column)
    return at is not None and any(row[at].strip() for row in match.raw.rows)


def _move_column(
    steps: TableDraft, name: str, jobs: Table, listed: TableDraft | None
) -> Iterator[Fault]:
    """A value in `jobs` holds. Otherwise the earliest release does, or the last step's value."""
    ids, values, texts = steps.values[JOB], steps.values[name], steps.texts[name]
    filled = [index for index, value in enumerate(values) if value is not None]
    order: list[Any] = [-(v or 0) for v in values] if name == "release" else steps.values["step"]
    chosen = {ids[index]: index for index in sorted(filled, key=order.__getitem__)}
    stated = listed.values if listed else {}
    given = dict(zip(stated.get(JOB, ()), stated.get(name, ()), strict=False))
    rows = {row[JOB]: row for row in jobs.rows}
    if not jobs.rows:
        jobs.source, jobs.headers = steps.table.source, dict(steps.table.headers)
    for index, job in enumerate(ids):
        if job not in rows:
            rows[job] = {column.name: column.default for column in jobs.spec.columns} | {JOB: job}
            jobs.rows.append(rows[job])
            jobs.row_numbers.append(steps.table.row_numbers[index])
        if chosen.get(job) == index and given.get(job) is None:
            rows[job][name] = values[index]

    header = steps.table.headers[name]
    yield note(
        steps.table.source,
        f"It is read as the column {name} of the table {jobs.spec.name}.",
        None,
        header,
    )
    differing = [index for index in filled if values[index] != rows[ids[index]][name]]
    if differing:
        index, job = differing[0], ids[differing[0]]
        row = steps.table.row_numbers[chosen[job]]
        used = f"that of row {row}" if given.get(job) is None else f"that in {jobs.source}"
        message = f"{quoted(texts[index])} is not used: job {quoted(job)} has one {name}, {used}."
        more = f"So it is in {len(differing) - 1:,} more rows." if differing[1:] else ""
        yield steps.table.fault(index, name, message, more, warning=True)
