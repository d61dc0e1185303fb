"""The background job: starting it, watching it, stopping it, and taking its result."""

from dataclasses import replace

import streamlit as st

from dashboard import session
from dashboard.parts import show
from twinloop.charts.evidence import Points, curves
from twinloop.workspace import jobs
from twinloop.workspace.desk import slot_of
from twinloop.workspace.runs import COMMANDS

POLL_SECONDS = 0.7
# The page on which each command is started, and the one that shows its result.
STARTED_ON = {"correlate": "correlation", "compare": "methods", "quote": "result"}
SHOWN_ON = STARTED_ON | {"plan": "result", "replan": "result"}


def page_of(command: str) -> str:
    """The page that shows a command's result."""
    return SHOWN_ON.get(command, command)


def settle(page: str) -> None:
    """Take the result of a job that has ended, and go to it if the user was waiting for it."""
    workspace, desk = session.workspace(), session.desk()
    status = _status()
    if status is None:
        session.keep(replace(desk, job=""))
    if status is None or not status.ended:
        return
    session.keep(replace(desk, job=""))
    if status.errors:
        session.tell("error", "\n".join(status.errors))
    if not status.run:
        return
    session.keep(desk.after(workspace, status))
    if status.draft != desk.scenario:
        session.tell("note", "The work on the earlier scenario has ended. It is under Runs.")
    elif slot_of(status.command) == "plan" and page == status.command:
        session.go("result")
    elif page != page_of(status.command):
        st.toast(f"{COMMANDS[status.command]}: the result is ready.", icon=":material/check:")


def sidebar(page: str) -> None:
    """The scenario's name, and the running job unless this page shows it in full."""
    if draft := session.draft():
        with st.container(gap=None):
            show.text("Scenario", "quiet")
            show.text(draft.raw.name, "strong")
    status = _status()
    if status and page != STARTED_ON.get(status.command, status.command):
        _watch(brief=True)


def is_shown_for(command: str) -> bool:
    """Show the job in full, if it is this command's."""
    status = _status()
    if status is None or status.command != command:
        return False
    _watch(brief=False)
    return True


def start_button(label: str, ready: bool = True, key: str = "start") -> bool:
    """A button that is disabled while other work runs. True when it was pressed."""
    busy = bool(session.desk().job)
    hint = "Other work is running. Wait for it, or stop it in the sidebar." if busy else None
    icon = ":material/play_arrow:"
    return st.button(label, key, hint, type="primary", icon=icon, disabled=busy or not ready)


def start(task: jobs.ApiCall, name: str) -> None:
    """Start the task, and draw the page again to show its progress."""
    session.start(task, name)
    st.rerun()


def _status() -> jobs.Status | None:
    return jobs.status(session.workspace(), session.desk().job)


@st.fragment(run_every=POLL_SECONDS)
def _watch(brief: bool) -> None:
    status = _status()
    if status is None or status.ended:
        st.rerun()
    with show.plain_errors(), st.container(border=True):
        stage = "Stopping" if status.stopping else status.stage
        show.text(f"{COMMANDS[status.command]}: {stage[0].lower()}{stage[1:]}", "strong")
        st.progress(min(1.0, max(0.0, status.fraction)))
        tried = f", {status.evaluations:,} evaluations" if status.evaluations else ""
        show.text(f"{status.seconds:.0f} s{tried}", "quiet")
        _stop_button(status)
        if not brief:
            show.text("You can leave this page, or reload it. The work goes on.", "quiet")
        if not brief and status.curve and slot_of(status.command) == "plan":
            line = {status.curve_stage: Points(*zip(*status.curve, strict=True))}
            show.chart(curves(line, "Seconds", "Best score so far (lower is better)"), "live")


def _stop_button(status: jobs.Status) -> None:
    label = "Stop and keep the best plan" if slot_of(status.command) == "plan" else "Stop"
    if status.stopping:
        label = "Give up, and keep nothing"
    stop = show.callback(jobs.stop, session.workspace(), session.desk().job, status.stopping)
    key = "discard" if status.stopping else "stop"
    st.button(label, key, on_click=stop, icon=":material/stop:", wrap=True)
