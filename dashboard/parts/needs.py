"""What a page needs before it can show anything, and the way to get it."""

from typing import NoReturn

import streamlit as st

from dashboard import session
from dashboard.parts import show
from scenarios.scenario import Scenario
from twinloop.workspace.runs import OpenedRun


def scenario() -> Scenario:
    """The tab's scenario. If there is none without errors, the page ends in a `detour`."""
    draft = session.draft()
    if draft is None:
        detour("There is no scenario yet.", "scenario", "Choose a scenario")
    if draft.scenario is None:
        detour("The scenario has problems to mend first.", "scenario", "See the problems")
    return draft.scenario


def plan() -> OpenedRun:
    """The tab's plan. If there is none, the page ends in a `detour`."""
    scenario()
    desk = session.desk()
    run = session.run("plan")
    if run is None and desk.job:
        detour("The work is still running.", "plan", "Go to Plan")
    if run is None and desk.earlier:
        detour("The scenario has changed since it was last planned.", "plan", "Plan it again")
    if run is None:
        detour("This scenario has no plan yet.", "plan", "Make a plan")
    return run


def detour(why: str, page: str, label: str) -> NoReturn:
    """Say what is missing, offer a button to the page that supplies it, and stop drawing."""
    show.text(why, "note")
    if st.button(label, "detour", type="primary", icon=":material/arrow_forward:"):
        session.go(page)
    st.stop()
