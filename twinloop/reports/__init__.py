"""A Result in words, charts and tables: for report.html, the terminal and the dashboard."""

from dataclasses import replace
from importlib import import_module

from scenarios.files.headers import IGNORED
from scenarios.tables import Table
from twinloop.kinds import kind_of
from twinloop.reports.report import Report
from twinloop.run_record import RunRecord

MAX_WARNINGS = 8
_MODULES = {
    "correlate": "correlation",
    "compare": "comparison",
    "what_if": "whatif",
    "quote": "quote",
}


def report_of(result: RunRecord) -> Report:
    """The report that suits the command which made the result."""
    module = _MODULES.get(result.summary["command"], "plan")
    report: Report = import_module(f"twinloop.reports.{module}").report(result)
    return replace(
        report,
        warnings=[*report.warnings, *_input_warnings(result.summary["warnings"])],
        notes=result.summary.get("reading", []),
    )


def _input_warnings(warnings: list[str]) -> list[str]:
    """The first few warnings about the scenario, and every one about a column that is ignored."""
    shown = [text for at, text in enumerate(warnings) if at < MAX_WARNINGS or IGNORED in text]
    more = ["`twinloop check` lists the other warnings about the scenario."]
    return shown + more * (len(shown) < len(warnings))


def was_simulated(result: RunRecord) -> bool:
    """False for a study, and for a user's plan that breaks rules."""
    return bool(result.nominal)


def sheets_of(result: RunRecord) -> list[Table]:
    """The sheets of a run's workbook: the kind's own for a plan, and else every table."""
    if not was_simulated(result):
        return list(result.tables.values())
    moved = [result.tables["moved"]] if "moved" in result.tables else []
    quoted = [result.tables[name] for name in ("quotes", "delays") if name in result.tables]
    return [*quoted, *kind_of(result.scenario.kind).sheets(result), *moved]
