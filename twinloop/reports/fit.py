"""The report of `fit`: what was read, what was learnt, and what each figure rests on."""

from __future__ import annotations

from typing import TYPE_CHECKING

from twinloop.reports import fit_shop
from twinloop.reports.report import Report, text_table
from twinloop.sections import Section

if TYPE_CHECKING:
    from twinloop.history.fit import Fit

NO_SCENARIO = (
    "There is no work to plan, so only the learnt tables are written. Copy them into a scenario, "
    "or fit again with --scenario."
)


def report(fit: Fit) -> Report:
    """The parts for bookings come from `fit_shop`."""
    history, shop = fit.history, fit.shop
    answer, findings = [], []
    if shop:
        answer.append(fit_shop.answer(fit, shop))
        findings += fit_shop.findings(fit, shop)
    warnings = [*fit.warnings, *(fit.scenario.warnings if fit.scenario else ())]
    return Report(
        f"What {history.name} teaches",
        history.clock,
        " ".join(answer if fit.scenario else [*answer, NO_SCENARIO]),
        findings,
        list(dict.fromkeys(map(str, warnings))),
        sections=lambda: [*(fit_shop.sections(fit, shop) if shop else ()), _reading(fit)],
        method=(
            "All that was learnt stands in the tables beside this page, and you may edit them. "
            "The table refits holds bootstrap refits. Each simulated day takes one of them, so a "
            "short history gives wider ranges."
        ),
    )


def _reading(fit: Fit) -> Section:
    rows = [
        (
            match.source,
            f"{match.rows:,} {match.shape}",
            "\n".join(f"{header} as {name}" for name, header in match.headers.items()),
            "\n".join(match.unused),
        )
        for match in fit.history.matches
    ]
    text = "If a column is taken for the wrong thing, say so as in --set columns.machine=Station."
    table = text_table(["File", "Records", "Columns", "Not used"], rows)
    return Section("How the files were read", text, table=table, topic="detail")
