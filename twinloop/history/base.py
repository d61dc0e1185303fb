"""The scenario that a fit adds to, and how its times relate to those of the history."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any

from scenarios.calendar import DAY, WEEK
from scenarios.clock import Clock
from scenarios.faults import Fault, InputError
from scenarios.files.numbers import NO_VALUE, CellError
from scenarios.files.raw import RawScenario, RawTable, text_of, tidy
from scenarios.files.reader import read_scenario
from scenarios.files.settings import dotted
from scenarios.files.sources import load_raw
from scenarios.files.tables import guess_kind, match_tables
from scenarios.files.times import TimeConverter
from scenarios.history.record import SHAPES, History
from scenarios.jobshop.routes import STEP_TABLES
from scenarios.jobshop.schema import SCHEMA as JOBSHOP
from scenarios.scenario import Scenario
from scenarios.settings import ReadingSettings

# Settings with an entry for each of a file's own headers. They are about the history, unless
# they name one of the scenario's tables.
BY_HEADER = ("columns", "units")


@dataclass(frozen=True)
class Base:
    """A user's scenario. Its operations that have no time yet hold a stand-in."""

    scenario: Scenario
    untimed: frozenset[int] = field(default_factory=frozenset)  # indices into `operations`
    start: float | None = None  # its minute 0 in the history's minutes, if dates cannot tell
    untimed_routings: frozenset[int] = field(default_factory=frozenset)

    def start_in(self, history: History) -> float | None:
        """Its minute 0 in the history's minutes, if that is known."""
        return stated_start(self.scenario, history) if self.start is None else self.start


def scenario_overrides(overrides: Mapping[str, Any] | None, has_files: bool) -> dict[str, Any]:
    """Those of `--set` that apply to the scenario. One that `fit` makes up has no files to read."""
    shapes, kept = {spec.name for spec in SHAPES}, {}
    for key, value in dotted(overrides or {}):
        name, *rest = key.split(".")
        is_own_table = len(rest) > 1 and rest[0] not in shapes
        # Names that a history keeps apart must stay apart in the scenario that is made from it.
        is_about_files = name in ReadingSettings.model_fields and name != "exact_names"
        if not is_about_files or (has_files and (name not in BY_HEADER or is_own_table)):
            kept[key] = value
    return kept


def read_base(source: Any, overrides: Mapping[str, Any]) -> Base:
    """Read a scenario in which a job shop's steps may leave their times to the fit."""
    raw = load_raw(source, overrides)
    is_shop = guess_kind(raw) == JOBSHOP.kind
    filled = {name: _with_stand_ins(raw, name) if is_shop else set() for name in STEP_TABLES}
    scenario = read_scenario(raw)
    operations, routings = (
        frozenset(
            i for i, n in enumerate(scenario.tables[name].row_numbers if own else ()) if n in own
        )
        for name, own in filled.items()
    )
    return Base(scenario, operations, untimed_routings=routings)


def _with_stand_ins(raw: RawScenario, steps: str) -> set[int]:
    """Put a duration into the rows of a table of steps that have no time. Gives their numbers."""
    match = match_tables(raw, JOBSHOP).get(steps)
    if match is None:
        return set()
    old = match.raw
    times = [match.positions[name] for name in ("duration", "per_piece") if name in match.positions]
    table: RawTable = replace(old, headers=list(old.headers), rows=[list(row) for row in old.rows])
    if (column := match.positions.get("duration")) is None:
        column = len(table.headers)
        table.headers.append("duration")
        table.rows = [[*row, ""] for row in table.rows]
    filled = set()
    for number, row in zip(table.row_numbers, table.rows, strict=True):
        if all(tidy(row[at]) in NO_VALUE for at in times):
            row[column] = "1"
            filled.add(number)
    columns = raw.settings.get("columns", {})
    if len(filled) == len(table.rows) and isinstance(columns, Mapping):
        # Say that the stand-ins are for the lot, or a quantity beside them raises that question.
        mapping = {"duration": table.headers[column]}
        own = columns.get(steps, {})
        if isinstance(own, Mapping):
            raw.settings = raw.settings | {"columns": {**columns, steps: {**own, **mapping}}}
    name = next(name for name, own in raw.tables.items() if own.source == old.source)
    raw.tables = raw.tables | {name: table}
    return filled


def read_moment(value: Any, history: History, name: str, date_order: str | None = None) -> float:
    """A time that the user gave as `name`, in the history's minutes."""
    try:
        return TimeConverter(history.clock, 0).of_text(tidy(text_of(value)), date_order)
    except CellError as error:
        raise InputError([Fault(name, error.message, mend=error.mend)]) from None


def stated_start(scenario: Scenario, history: History) -> float | None:
    """The scenario's minute 0 in the history's minutes. None unless both have dates."""
    if not scenario.clock.form == history.clock.form == "date":
        return None
    return (scenario.clock.origin - history.clock.origin) / timedelta(minutes=1)


def start_after(until: float, scenario: Scenario | None, clock: Clock) -> float:
    """When a scenario without dates begins, in the history's minutes.

    It is the end of the history, or the next moment at which its clock times or shifts fit. Plain
    minutes count from a Monday, so the open work of a history without dates begins on the last.
    """
    monday = -clock.origin.weekday() * DAY - clock.start_of_day
    if scenario is None:
        return until if clock.form == "date" else until - (until - monday) % WEEK
    if scenario.rows("shifts") or clock.form != "date":
        return until + (monday + scenario.clock.start_of_day - until) % WEEK
    if scenario.clock.form == "clock":
        return until + (monday + scenario.clock.start_of_day - until) % DAY
    return until
