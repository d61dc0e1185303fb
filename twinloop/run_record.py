"""A plan with its evidence. It holds exactly what a run folder stores."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from scenarios.plans import Metrics, Plan, Violation
from scenarios.registry import schema_of
from scenarios.scenario import Scenario
from scenarios.tables import Row, Table
from twinloop.risk import Risk
from twinloop.summary import Summary

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass
class RunRecord:
    """What the loop and the studies make, and reports read. Users get it as a `Result`."""

    scenario: Scenario
    summary: Summary  # summary.json
    tables: dict[str, Table]  # a CSV file each
    folder: Path | None = None  # where it was last saved, or opened from

    @property
    def plan(self) -> DataFrame:
        """plan.csv."""
        return self.frame("plan")

    @property
    def feasible(self) -> bool:
        """Whether the plan keeps every rule."""
        return bool(self.summary["feasible"])

    @property
    def is_forecast(self) -> bool:
        """Whether this is `validate` without a plan, so that the plan is the baseline."""
        return bool(self.summary.get("forecast"))

    @property
    def subject(self) -> str:
        """What a report calls the run's rows: "plan", or "forecast" where no plan was made."""
        return "forecast" if self.is_forecast else "plan"

    @property
    def violations(self) -> list[Violation]:
        """The rules that the plan breaks."""
        return [Violation(**broken) for broken in self.summary.get("violations", [])]

    @property
    def nominal(self) -> Metrics:
        """The plan's metrics when nothing goes wrong."""
        return dict(self.summary.get("nominal", {}))

    @property
    def twin(self) -> dict[str, Metrics]:
        """Each metric's "mean", "low" and "high" in the twin; empty when the twin was skipped."""
        return dict(self.summary.get("twin", {}))

    @property
    def baseline(self) -> dict[str, Metrics]:
        """The same for the baseline."""
        return dict(self.summary.get("baseline", {}))

    @property
    def risk(self) -> Risk:
        """How the chances and percentiles in the tables were estimated."""
        return Risk.of(self.summary)

    def rows(self, table: str) -> list[Row]:
        """A table's rows, with times as minutes from the start; none when there is no table."""
        return self.tables[table].rows if table in self.tables else []

    def plan_rows(self, table: str = "plan") -> Plan:
        """A stored plan without its risk columns."""
        names = schema_of(self.scenario.kind).plan_cells(self.rows(table))
        return [{name: row.get(name) for name in names} for row in self.rows(table)]

    def frame(self, table: str) -> DataFrame:
        """A table as a pandas frame, with times in the form that the scenario used."""
        from scenarios.files.contents import to_frame

        return to_frame(self.tables[table], self.scenario.clock)
