"""The folders that `fit` and `backtest` write, and the file of the bundled history."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING

from scenarios.files.contents import to_frame
from scenarios.files.writer import write_csv, write_scenario, write_workbook
from scenarios.history import read_history
from scenarios.history.generator import example_history
from twinloop.reports.html import render
from twinloop.runs.output import write_file, write_folder

if TYPE_CHECKING:
    from pandas import DataFrame

    from twinloop.history.backtest import Backtest
    from twinloop.history.fit import Fit

FIT_REPORT, BACKTEST_REPORT = "fit.html", "report.html"


def save_fit(fit: Fit, folder: Path) -> Path:
    """Write the scenario and its report, and give the folder that holds them."""
    from twinloop.history.reports.fit import report

    page = render(report(fit))

    def fill(draft: Path) -> None:
        if fit.scenario:
            write_scenario(fit.scenario, draft)
        for name, table in fit.tables.items():
            write_csv(table, draft / f"{name}.csv", fit.history.clock)
        (draft / FIT_REPORT).write_text(page, encoding="utf-8")

    return write_folder(folder, fill)


def save_backtest(backtest: Backtest, folder: Path) -> Path:
    """Write the forecasts, their scores and the report, and give the folder that holds them."""
    from twinloop.history.reports.backtest import report

    page = render(report(backtest))

    def fill(draft: Path) -> None:
        for name, table in backtest.tables.items():
            write_csv(table, draft / f"{name}.csv", backtest.clock)
        text = json.dumps(backtest.summary, indent=1, ensure_ascii=False)
        (draft / "summary.json").write_text(text + "\n", encoding="utf-8")
        (draft / BACKTEST_REPORT).write_text(page, encoding="utf-8")

    return write_folder(folder, fill)


def example_bookings(path: Path | None) -> DataFrame:
    """The bundled history. With a path, it is also written as a workbook or else as a CSV file."""
    history = read_history(example_history())
    table, clock = (
        history.bookings.excerpt(history.bookings.headers, history.bookings.rows),
        history.clock,
    )
    if path is not None and path.suffix.lower() == ".xlsx":
        write_file(path, lambda draft: write_workbook([table], draft, clock))
    elif path is not None:
        file = path if path.suffix.lower() == ".csv" else path / "bookings.csv"
        write_file(file, lambda draft: write_csv(table, draft, clock))
    return to_frame(table, clock)
