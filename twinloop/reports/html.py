"""A report as one HTML file that needs no network."""

import re
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from scenarios.clock import Clock
from scenarios.tables import Table
from twinloop.display import table_text
from twinloop.reports.report import Report

_FIGURE = re.compile(r"[-+<]?[\d,.]+(%|$| )")


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("twinloop.reports", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html.j2")


def render(report: Report) -> str:
    """The page. Plotly's script is embedded if there is a chart."""
    from plotly.offline import get_plotlyjs

    sections = []
    for section in report.sections():
        figure = section.figure()
        sections.append(
            {
                "title": section.title,
                "text": section.text,
                # Plotly's JSON spells <, > and / as escapes, so it cannot close its script tag.
                "figure": None if figure is None else figure.to_json(),
                "table": worded_table(section.table, report.clock),
            }
        )
    return _template().render(
        report=report,
        figures=worded_table(report.figures, report.clock),
        sections=sections,
        plotly=get_plotlyjs() if any(section["figure"] for section in sections) else "",
    )


def worded_table(table: Table | None, clock: Clock) -> dict[str, Any] | None:
    """Headers and cells as text, and for each column whether it holds figures."""
    if table is None or not table.rows:
        return None
    headers, rows = table_text(table, clock)
    figures = [
        index > 0 and all(not cell or (_FIGURE.match(cell) and len(cell) < 36) for cell in column)
        for index, column in enumerate(zip(*rows, strict=True))
    ]
    return {"headers": headers, "rows": rows, "figures": figures}
