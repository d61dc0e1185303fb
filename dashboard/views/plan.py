"""Search for a plan."""

import streamlit as st

from dashboard import session
from dashboard.parts import controls, needs, progress, show
from twinloop.workspace import fields
from twinloop.workspace.jobs import ApiCall


def main() -> None:
    """Draw the page for the search."""
    if progress.is_shown_for("plan"):
        return
    scenario = needs.scenario()
    show.text(
        "Twinloop searches for good plans, tries the best of them on simulated days with the "
        "scenario's delays and breakdowns, and hands back the one that did best there."
    )
    seconds = controls.seconds("Time to spend", (5, 10, 30, 60, 300, 900), 30, "plan-seconds")
    priorities = fields.priorities(scenario)
    priority = st.selectbox(
        "What matters most",
        list(priorities),
        key=f"priority-{scenario.kind}",
        help="The exact weights are among the scenario's settings.",
        width=420,
        persist_state="session",
    )
    arguments = controls.advanced(scenario, seconds, "plan") | {"settings": priorities[priority]}
    if progress.start_button("Make a plan"):
        progress.start(ApiCall("plan", session.desk().scenario, arguments), scenario.name)


main()
