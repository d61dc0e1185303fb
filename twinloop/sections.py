"""A part of a report. The HTML report and the dashboard show the same ones."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from scenarios.tables import Table
from twinloop.charts.gantt import Gantt

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True)
class Section:
    """A title, with any of a text, a chart and a table."""

    title: str
    text: str = ""  # plain text, never markup
    chart: Figure | Gantt | None = None
    table: Table | None = None  # shown whole, so keep it to the rows that matter
    # "risk" and "detail" follow the comparison with the baseline; "plan" comes before it.
    topic: str = "plan"

    def figure(self) -> Figure | None:
        """The chart as a Plotly figure."""
        return self.chart.figure() if isinstance(self.chart, Gantt) else self.chart
