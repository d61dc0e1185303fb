"""A scenario as it was read, and the declaration of a kind that drives the reading."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

from scenarios.activities import Activity, distribution_faults
from scenarios.clock import Clock
from scenarios.faults import Fault, errors_in
from scenarios.randomness import DISTRIBUTIONS, REFITS, Randomness, RandomTables, is_random_table
from scenarios.settings import ReadingSettings, Settings
from scenarios.tables import Cell, Column, Row, Table, TableSpec

KindSettings = TypeVar("KindSettings", bound=Settings)

PINNED = Column("pinned", Cell.FLAG, "Keep this row as it is.", required=False, default=False)


@dataclass(frozen=True)
class Scenario:
    """Checked tables and settings. Every declared table is there, an absent one with no rows.

    A replan is a scenario with more in it: `now`, the table `progress` (rows of the plan that have
    started, with their real times) and the table `previous` (the old plan, with `pinned` flags).
    """

    kind: str
    name: str
    tables: dict[str, Table]
    settings: Settings
    clock: Clock = field(default_factory=Clock)
    now: float = 0.0
    warnings: tuple[Fault, ...] = ()
    # How its files were read. A plan or a list of progress is read in the same way.
    reading: ReadingSettings = field(default_factory=ReadingSettings, compare=False)

    @property
    def is_replan(self) -> bool:
        """Whether it has an old plan or progress to start from."""
        return any(name in self.tables and self.rows(name) for name in ("previous", "progress"))

    @cached_property
    def randomness(self) -> Randomness:
        """Its distributions. A chain's are those of its stages, each of which is a scenario."""
        names = (DISTRIBUTIONS.name, REFITS.name)
        rows = (self.rows(name) if name in self.tables else [] for name in names)
        return Randomness(self.settings, RandomTables(*rows))

    @property
    def is_random(self) -> bool:
        """Whether a run of the twin can differ from the nominal one. Ask this, not the settings."""
        stated = (table.rows for name, table in self.tables.items() if is_random_table(name))
        return self.settings.is_random or any(stated)

    def deterministic(self) -> "Scenario":
        """The same with nothing random, and every task as long as planned."""
        tables = {
            name: Table(table.spec) if is_random_table(name) else table
            for name, table in self.tables.items()
        }
        return replace(self, tables=tables, settings=self.settings.deterministic())

    def calm(self) -> "Scenario":
        """Another name for `deterministic`, which programs written for release 1 use."""
        return self.deterministic()

    def warned(self, faults: Iterable[Fault]) -> "Scenario":
        """A copy with these warnings as well, each once."""
        return replace(self, warnings=tuple(dict.fromkeys([*self.warnings, *faults])))

    def rows(self, table: str) -> list[Row]:
        """The rows of a table."""
        return self.tables[table].rows

    def settings_as(self, model: type[KindSettings]) -> KindSettings:
        """The settings, typed as those of the scenario's kind."""
        if not isinstance(self.settings, model):
            raise TypeError(f"A {self.kind} scenario has no {model.__name__}.")
        return self.settings


@dataclass(frozen=True)
class Example:
    """A bundled scenario, which is built when it is asked for."""

    name: str
    about: str  # one line, which says so when the data is synthetic
    build: Callable[[], Scenario]


# Rows by table name, and "settings" as a dict: what `read_scenario` takes from Python.
Contents = dict[str, Any]


@dataclass(frozen=True)
class Schema:
    """A kind's tables, settings and plan. `scenarios/<kind>/schema.py` holds one as `SCHEMA`."""

    kind: str
    about: str
    tables: tuple[TableSpec, ...]
    settings: type[Settings]
    # plan.csv without the risk columns. `required` marks what a user's own plan must have.
    plan: TableSpec
    # Checks that the declarations cannot express. Called once every cell has been read well.
    check: Callable[[Scenario], Iterable[Fault]]
    examples: tuple[Example, ...] = ()
    # The metrics that `weights` may name, with their default weights.
    weights: dict[str, float] = field(default_factory=dict)
    # Columns of the plan that follow from the others. A user's values are recomputed.
    derived: tuple[str, ...] = ()
    # With clock times or dates, minute 0 is the earliest value in these "table.column"s, or else
    # midnight of the first day.
    starts_at: tuple[str, ...] = ()
    # The plan's columns for the start and the end of a row. A kind without them has no replan.
    span: tuple[str, str] | None = None
    # Recognises the text of a single file in another tool's format; None when it is not one.
    foreign: Callable[[str, str], Contents | None] | None = None  # (file name, text)
    # What `distributions` may describe. With any, the kind gains that table and `refits`.
    activities: tuple[Activity, ...] = ()
    # Further columns that few plans have. Rows and files carry one only where it is filled.
    plan_extras: tuple[Column, ...] = ()
    # Tells a plan's rows apart, where the scenario decides whether the plan's key is enough.
    plan_keys: Callable[[Scenario], Callable[[Row], tuple[Any, ...]]] | None = None

    def __post_init__(self) -> None:
        if self.activities and DISTRIBUTIONS not in self.tables:
            object.__setattr__(self, "tables", (*self.tables, DISTRIBUTIONS, REFITS))

    def faults(
        self, scenario: Scenario, check: Callable[[Scenario], Iterable[Fault]] | None = None
    ) -> list[Fault]:
        """Those of the distributions, and then those of `check`, which relies on them."""
        faults = distribution_faults(scenario, self.activities) if self.activities else []
        return faults if errors_in(faults) else [*(check or self.check)(scenario), *faults]

    def decisions_of(self, given: list[Row]) -> list[Row]:
        """A user's plan as the rule checker takes it: None for what is missing or derived."""
        names = self.plan_cells(given)
        return [
            {name: None if name in self.derived else row.get(name) for name in names}
            for row in given
        ]

    def identity(self, scenario: Scenario) -> Callable[[Row], tuple[Any, ...]]:
        """Gives the same for rows of plans and of progress that are about the same thing."""
        if self.plan_keys:
            return self.plan_keys(scenario)
        return lambda row: tuple(row[name] for name in self.plan.key)

    def plan_cells(self, plan: list[Row]) -> dict[str, Cell]:
        """The columns of a plan, with those of the extras that it fills."""
        filled = (c for c in self.plan_extras if any(row.get(c.name) for row in plan))
        return self.plan.cells | {column.name: column.type for column in filled}

    @property
    def all_tables(self) -> tuple[TableSpec, ...]:
        """The kind's own tables, and the two that a replan adds."""
        if self.span is None:
            return self.tables
        needed = {*self.plan.key, self.span[0]}
        loose = tuple(
            replace(c, required=c.name in self.plan.key, refers=()) for c in self.plan.columns
        )
        started = tuple(replace(c, required=c.name in needed) for c in loose)
        loose, started = (*loose, *self.plan_extras), (*started, *self.plan_extras)
        key = () if self.plan_keys else self.plan.key  # then `check` finds the duplicates
        return (
            *self.tables,
            TableSpec("progress", started, "Rows that have started.", False, key, self.span),
            TableSpec("previous", (*loose, PINNED), "The plan that is being changed.", False, key),
        )
