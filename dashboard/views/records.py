"""Learn the plant from an export of its records, test the promises, and go on to a plan."""

from dataclasses import replace

import streamlit as st

import twinloop
from dashboard import session
from dashboard.parts import show
from scenarios.files.sources import load_raw
from scenarios.history.generator import ABOUT, EXAMPLE
from scenarios.history.record import BOOKINGS
from twinloop.history.fit import Fit
from twinloop.history.reports import backtest as backtest_report
from twinloop.loop.options import Progress
from twinloop.workspace import histories
from twinloop.workspace.histories import CachedReport

DATE_ORDERS = {"": "As the dates show", "dmy": "Day first", "mdy": "Month first"}
UNITS = ("", "seconds", "minutes", "hours", "days")


def main() -> None:
    """Draw the page for fitting and backtesting."""
    history = session.desk().history
    if not history:
        _choose()
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Use other records", "other-records", on_click=_open, args=("",))
        draft = _order_book()
        settings = _reading()
    with st.spinner("Learning from the records"):
        fit, shown = histories.fitted(session.workspace(), history, draft, settings)
    show.text(shown.report.answer, "answer")
    if fit.scenario is None:
        show.text(
            'To plan with these records, open a scenario, and turn on "Fit the scenario that is '
            'open" here.',
            "note",
        )
    _buttons(fit, shown)
    tabs = st.tabs(["What was learnt", "Did the dates hold?"], key="proof", on_change="rerun")
    if tabs[0].open:
        with tabs[0]:
            _report(shown, "fit")
    else:
        with tabs[1]:
            _backtest(fit, f"backtest-{history}-{settings}")


def _open(history: str) -> None:
    session.keep(replace(session.desk(), history=history))


def _choose() -> None:
    def read() -> None:
        if files := {file.name: file.getvalue() for file in st.session_state["records"]}:
            _open(histories.store(session.workspace(), files))

    show.text(
        "Twinloop learns your times, working hours and waits from what has been booked, and makes "
        "a scenario of the work that is open. Upload the export as it comes."
    )
    own, example = st.columns([3, 2], border=True)
    with own:
        show.text("Your own records", "heading")
        st.file_uploader(
            "Bookings (job, machine, start, end), stops (start, end) or timings (planned, actual)",
            accept_multiple_files=True,
            key="records",
            on_change=show.callback(read),
        )
    with example:
        show.text("No export at hand?", "heading")
        show.text(ABOUT, "quiet")
        st.button("Try an example", "example-records", on_click=_open, args=(EXAMPLE,))


def _order_book() -> str:
    """The draft that the fit is to add to, if the user wants one."""
    if not session.desk().scenario:
        return ""
    hint = "Its operations may leave their durations empty. Stops and timings need a scenario."
    wanted = st.toggle("Fit the scenario that is open", key="fit-open", help=hint)
    return session.desk().scenario if wanted else ""


def _reading() -> tuple[tuple[str, str], ...]:
    """The settings for an export that can be read in more than one way."""
    with st.popover("Headers and dates"):
        show.text("Needed only where a column is not recognised. Type your header.", "quiet")
        stated = {
            f"columns.{name}": st.text_input(name.capitalize(), key=f"records-{name}").strip()
            for name in BOOKINGS.names[:6]
        }
        stated["date_order"] = st.selectbox(
            "03/04/2026 has the", list(DATE_ORDERS), format_func=DATE_ORDERS.__getitem__
        )
        stated["units.duration"] = st.selectbox(
            "A column of durations is in",
            UNITS,
            format_func=lambda unit: unit.capitalize() or "The unit of its header, or minutes",
            key="records-unit",
        )
    return tuple((key, value) for key, value in stated.items() if value)


def _buttons(fit: Fit, shown: CachedReport) -> None:
    with st.container(horizontal=True):
        icon, none = ":material/arrow_forward:", fit.scenario is None
        planning = st.button("Go on to plan", "fit-plan", type="primary", icon=icon, disabled=none)
        editing = st.button("Check the tables", "fit-edit", disabled=none)
        _download(shown, "fit.html")
    if fit.scenario and (planning or editing):
        session.change_scenario(load_raw(fit.scenario))
        session.reset_editors()
        st.session_state.choosing = False
        session.go("plan" if planning else "scenario")


def _download(shown: CachedReport, name: str) -> None:
    icon = ":material/download:"
    st.download_button("Report", shown.page, name, key=name, on_click="ignore", icon=icon)


def _report(shown: CachedReport, key: str) -> None:
    report = shown.report
    show.table(report.figures, report.clock)
    show.bullets(report.findings)
    show.lines(report.warnings, "warning")
    for index, section in enumerate(shown.sections):
        show.section(section, report.clock, f"{key}-{index}")
    show.text(report.method, "quiet")
    show.lines(report.notes, "quiet")


def _backtest(fit: Fit, key: str) -> None:
    if not fit.history.bookings.rows:
        show.text("Promised dates can be tested only on bookings, and there are none.", "note")
        return
    if key not in st.session_state:
        show.text(
            "Twinloop goes back to past days, learns from what was known then, and compares the "
            "dates that it would have promised with what happened. Stay on this page meanwhile."
        )
        if not st.button("Test the promises", "backtest", icon=":material/play_arrow:"):
            return
        bar = st.progress(0.0)

        def tell(progress: Progress) -> None:
            bar.progress(progress.fraction, progress.stage)

        result = twinloop.backtest(fit.history, on_progress=tell)
        st.session_state[key] = CachedReport(backtest_report.report(result))
        st.rerun()
    shown = st.session_state[key]
    show.text(shown.report.answer, "answer")
    _report(shown, "backtest")
    _download(shown, "backtest.html")


main()
