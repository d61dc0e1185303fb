"""The folders that `fit` and `backtest` write."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING

from scenarios.files.writer import write_csv, write_scenario
from twinloop.reports.html import render
from twinloop.runs.output import write_folder

if TYPE_CHECKING:
    from twinloop.history.backtest import Backtest
    from twinloop.history.fit import Fit

FIT_REPORT, BACKTEST_REPORT = "fit.html", "report.html"


def save_fit(fit: Fit, folder: Path) -> Path:
    """Write the scenario and its report, and give the folder that holds them."""
    from twinloop.reports.fit import report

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
    from twinloop.reports.backtest import report

    page = render(report(backtest))

    def fill(draft: Path) -> None:
        for name, table in backtest.tables.items():
            write_csv(table, draft / f"{name}.csv", backtest.clock)
        text = json.dumps(backtest.summary, indent=1, ensure_ascii=False)
        (draft / "summary.json").write_text(text + "\n", encoding="utf-8")
        (draft / BACKTEST_REPORT).write_text(page, encoding="utf-8")

    return write_folder(folder, fill)
