"""What the commands print. Users' text is never read as markup."""

from __future__ import annotations

import io
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn
from rich.progress import Progress as Bar
from rich.table import Table

from scenarios.faults import Fault

if TYPE_CHECKING:
    from pathlib import Path

    from scenarios.plans import Violation
    from twinloop.loop.options import Progress
    from twinloop.reports.report import Report
    from twinloop.result import Result

RULE_BROKEN, BAD_INPUT = 1, 2
MAX_SHOWN_OF_A_RULE = 20
UNWRAPPED = 160


def accept_any_text() -> None:
    """Print a character that the output's encoding lacks as an escape, rather than failing.

    On Windows, output that is redirected to a file or a pipe has a code page such as cp1252.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")


def console(stderr: bool = False) -> Console:
    """A console that reads no markup, and wraps lines only on a terminal."""
    made = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = UNWRAPPED
    return made


def say(text: str, style: str | None = None) -> None:
    """Print a line to standard output."""
    console().print(text, style=style, soft_wrap=True)


def print_error(text: str) -> None:
    """Print an error to standard error."""
    console(stderr=True).print(f"error: {text}", style="red", soft_wrap=True)


def print_faults(faults: Iterable[Fault]) -> None:
    """Print each fault to standard error, marked as a note, a warning or an error."""
    for fault in faults:
        if fault.note:
            console(stderr=True).print(f"note: {fault}", style="dim", soft_wrap=True)
        elif fault.warning:
            console(stderr=True).print(f"warning: {fault}", style="yellow", soft_wrap=True)
        else:
            print_error(str(fault))


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], figures: bool = True
) -> None:
    """Print a table. With `figures`, all columns but the first are aligned right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        table.add_column(header, justify="right" if index and figures else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console().print(table)


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None]]:
    """A bar with the best so far. In a log file, a line for each stage."""
    from twinloop.display import number

    screen = console(stderr=True)
    columns = [TextColumn("{task.description}", markup=False), BarColumn(24), TaskProgressColumn()]
    bar = Bar(
        *columns,
        TextColumn("{task.fields[best]}", markup=False),
        console=screen,
        transient=True,
        disable=not screen.is_terminal,
    )
    task, stages = bar.add_task("Starting", total=1.0, best=""), {"Starting"}

    def show(progress: Progress) -> None:
        bar.update(task, description=progress.stage, completed=progress.fraction)
        if progress.best is not None:
            best = (
                f"best objective {number(progress.best)} after {progress.evaluations:,} evaluations"
            )
            bar.update(task, best=best)
        if not screen.is_terminal and progress.stage not in stages:
            stages.add(progress.stage)
            screen.print(f"{progress.seconds:6.1f} s  {progress.stage}")

    with bar:
        yield show


def print_report(report: Report, page: Path | None, violations: Sequence[Violation] = ()) -> None:
    """Print a report's answer and its short table, and where its whole `page` is."""
    from twinloop.display import table_text

    say(report.answer, "bold")
    for finding in report.findings:
        say(f"- {finding}")
    for warning in report.warnings:
        say(f"warning: {warning}", "yellow")
    for note in report.notes:
        say(f"note: {note}", "dim")
    for rule in dict.fromkeys(violation.rule for violation in violations):
        broken = [violation for violation in violations if violation.rule == rule]
        for violation in broken[:MAX_SHOWN_OF_A_RULE]:
            say(f"broken rule {violation}", "red")
        if len(broken) > MAX_SHOWN_OF_A_RULE:
            say(
                f"and {len(broken) - MAX_SHOWN_OF_A_RULE} more of {rule}; summary.json has all",
                "red",
            )
    if page is not None:
        say(f"Report: {page}")
    if report.figures is not None:
        print_table(*table_text(report.figures, report.clock))


def finish(result: Result) -> None:
    """Print a result, and leave with status 1 if a rule is broken."""
    from twinloop.reports import report_of

    page = result.folder / "report.html" if result.folder else None
    print_report(report_of(result), page, result.violations)
    if not result.feasible:
        raise typer.Exit(RULE_BROKEN)
