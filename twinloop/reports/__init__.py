"""A Result in words, charts and tables: for report.html, the terminal and the dashboard."""

from importlib import import_module

from scenarios.tables import Table
from twinloop.kinds import kind_of
from twinloop.reports.report import Report
from twinloop.result import Result

_STUDIES = {"correlate": "correlation", "compare": "comparison", "what_if": "whatif"}


def report_of(result: Result) -> Report:
    module = _STUDIES.get(result.summary["command"], "plan")
    report: Report = import_module(f"twinloop.reports.{module}").report(result)
    return report


def was_simulated(result: Result) -> bool:
    """False for a study, and for a user's plan that breaks rules."""
    return bool(result.nominal)


def sheets_of(result: Result) -> list[Table]:
    if not was_simulated(result):
        return list(result.tables.values())
    moved = [result.tables["moved"]] if "moved" in result.tables else []
    return [*kind_of(result.scenario.kind).sheets(result), *moved]
