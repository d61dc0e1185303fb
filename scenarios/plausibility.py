"""Checks that the kinds share, for values that can be read but are most likely a slip."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from itertools import pairwise

from scenarios.faults import Fault, closest, quoted
from scenarios.scenario import Scenario
from scenarios.tables import Table
from scenarios.wording import listing

DAY = 1440
# Times with a longer gap between them are not part of one plan.
MAX_GAP_DAYS = 90
# A value that is this many times the next smaller one is out of scale.
MAX_RATIO = 1000
# Looking for a near match is slow, so it is done only for the first names of a column.
MAX_SUGGESTIONS = 20

_SEPARATOR = re.compile(r"[,;/|+&\n]| (?:and|or) ")
_NUMBERED = re.compile(r"(\D+)\d+")
_is_stored = ContextVar("is_stored", default=False)


@contextmanager
def reading_stored_run() -> Iterator[None]:
    """Within this block `refused` gives warnings, so that the runs of earlier releases open."""
    token = _is_stored.set(True)
    try:
        yield
    finally:
        _is_stored.reset(token)


def refused(faults: Iterable[Fault]) -> Iterator[Fault]:
    """Errors for input that an earlier release accepted, and so may have stored in a run."""
    for fault in faults:
        yield replace(fault, warning=True) if _is_stored.get() else fault


def names_in(scenario: Scenario, *columns: str) -> set[str]:
    """The names in some columns, each given as "table.column"."""
    places = (column.split(".") for column in columns)
    return {row[column] for table, column in places for row in scenario.rows(table) if row[column]}


def first_rows(table: Table, column: str) -> dict[str, int]:
    """The index of the first row that has each value of a column."""
    first: dict[str, int] = {}
    for index, row in enumerate(table.rows):
        first.setdefault(row[column], index)
    return first


def guess(name: str, known: Iterable[str]) -> str:
    """A mend that offers the known name which is very like this one, if there is one."""
    close = closest(name, sorted(known), cutoff=0.8)
    return f"Did you mean {quoted(close)}?" if close else ""


def list_parts(text: str) -> list[str]:
    """A cell's text, cut at commas, slashes and the other marks that people list names with."""
    return [part.strip() for part in _SEPARATOR.split(text) if part.strip()]


def listed_names(text: str, known: Collection[str] = ()) -> list[str]:
    """The names that one cell lists; none if it reads as a single name.

    A comma alone does not make a list, as "Lager, 330 ml" shows. The parts must be `known` names,
    or be numbered alike, as in "D1/D2".
    """
    parts = list_parts(text)
    if len(parts) < 2:
        return []
    stems = {match and match[1] for match in map(_NUMBERED.fullmatch, parts)}
    is_numbered = len(stems) == 1 and None not in stems
    return parts if is_numbered or all(part in known for part in parts) else []


def several_names(
    table: Table, column: str, known: Collection[str] = (), mend: str = "Give each its own row."
) -> Iterator[Fault]:
    """A warning for each list in a column that takes one name."""
    firsts = first_rows(table, column)
    known = {*known, *firsts}
    for text, index in firsts.items():
        if text and (parts := listed_names(text, known)):
            message = f"{quoted(text)} is read as one name, not as {listing(parts)}."
            yield table.fault(index, column, message, mend, warning=True)


def unmatched_names(
    table: Table, column: str, known: Collection[str], sentence: str
) -> Iterator[Fault]:
    """Warnings for the names of a column that are not `known`. Lists are left to `several_names`.

    `sentence` has {names} where they go. A name that is very like a known one gets a warning of
    its own, and the rest share one, since master data may have thousands that are not used today.
    """
    firsts = first_rows(table, column)
    single = {*known, *firsts}
    unknown = [
        name for name in firsts if name and name not in known and not listed_names(name, single)
    ]
    mends = {name: guess(name, known) for name in unknown[:MAX_SUGGESTIONS]}
    groups = [[name] for name, mend in mends.items() if mend]
    groups.append([name for name in unknown if not mends.get(name)])
    for names in filter(None, groups):
        message = sentence.format(names=listing(map(quoted, names)))
        yield table.fault(firsts[names[0]], column, message, mends.get(names[0], ""), warning=True)


def dead_ends(table: Table, places: Collection[str], what: str) -> Iterator[Fault]:
    """Warnings for the ends of roads or aisles that are neither one of `places` nor a junction."""
    neighbours: dict[str, set[str]] = {}
    for row in table.rows:
        neighbours.setdefault(row["from"], set()).add(row["to"])
        neighbours.setdefault(row["to"], set()).add(row["from"])
    known = {*places, *(name for name, others in neighbours.items() if len(others) > 1)}
    sentence = f"Nothing else names {{names}}, so no trip takes the {what} there."
    for column in ("from", "to"):
        yield from unmatched_names(table, column, known, sentence)
        yield from several_names(table, column, known)


def far_off_times(scenario: Scenario, columns: Mapping[str, Iterable[str]]) -> Iterator[Fault]:
    """A warning for each row with a time that lies months from most of the others.

    `columns` names, by table, the times that belong to one planning period.
    """
    cells = [
        (row[column], name, index, column)
        for name, own in columns.items()
        for column in own
        for index, row in enumerate(scenario.rows(name))
        if row[column] is not None
    ]
    times = [cell[0] for cell in cells]
    # Plain minutes count from the start, so that is one of the times.
    first, last = _main_period([0.0, *times] if scenario.clock.form == "minutes" else times)
    reported = set()
    for time, name, index, column in cells:
        if not first <= time <= last and (name, index) not in reported:
            reported.add((name, index))
            days, side = (first - time, "before") if time < first else (time - last, "after")
            message = f"This is {days / DAY:,.0f} days {side} most of the other times."
            mend = "Check the date." if scenario.clock.form == "date" else "Check the time."
            yield scenario.tables[name].fault(index, column, message, mend, warning=True)


def out_of_scale(
    table: Table, column: str, mend: str, skipped: Collection[int] = ()
) -> Iterator[Fault]:
    """A warning for each of a few values that dwarf the rest, outside the `skipped` rows."""
    values = {
        i: row[column] for i, row in enumerate(table.rows) if row[column] and i not in skipped
    }
    ordered = sorted(values.values())
    upper_half = pairwise(ordered[(len(ordered) - 1) // 2 :])
    usual = next((low for low, high in upper_half if high >= MAX_RATIO * low), None)
    for index, value in values.items():
        if usual and value > usual:
            message = f"{value:,.13g} is taken as it stands, though most are {usual:,.12g} or less."
            yield table.fault(index, column, message, mend, warning=True)


def _main_period(times: list[float]) -> tuple[float, float]:
    """The first and last time of the largest group without a long gap; of equals, the earliest."""
    groups: list[list[float]] = []
    for time in sorted(times):
        if not groups or time - groups[-1][-1] > MAX_GAP_DAYS * DAY:
            groups.append([])
        groups[-1].append(time)
    main = max(groups, key=len, default=[0.0])
    return main[0], main[-1]
