"""The report of `fit`: what was read, what was learnt, and what each figure rests on."""

from __future__ import annotations

from typing import TYPE_CHECKING

from twinloop.reports import fit_shop
from twinloop.reports.report import Report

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
        list(dict.fromkeys(str(fault) for fault in warnings if not fault.note)),
        sections=lambda: fit_shop.sections(fit, shop) if shop else [],
        method=(
            "All that was learnt stands in the tables beside this page, and you may edit them. "
            "The table refits holds bootstrap refits. Each simulated day takes one of them, so a "
            "short history gives wider ranges."
        ),
        notes=[*map(str, history.matches), *(str(fault) for fault in warnings if fault.note)],
    )
