"""Compare search methods at equal budgets."""

import streamlit as st

from dashboard import session
from dashboard.parts import controls, needs, progress, reports, show
from scenarios.registry import schema_of
from twinloop.kinds import kind_of
from twinloop.workspace.jobs import ApiCall


def main() -> None:
    """Draw the page for the comparison of methods."""
    scenario = needs.scenario()
    show.text(
        "Each method gets the same budget several times, and both simulators score its plans."
    )
    if progress.is_shown_for("compare"):
        return
    methods = kind_of(scenario.kind).methods
    usual = [name for name, method in methods.items() if method.compared]
    chosen = st.multiselect("Methods", list(methods), usual, key=f"methods-{scenario.kind}")
    with st.expander("What they are"):
        show.bullets(f"{name}: {method.about}" for name, method in methods.items())
    with st.container(horizontal=True, gap="large"):
        trials = st.number_input("Trials of each", 1, 100, 5, key="trials", width=160)
        seconds = controls.seconds("Time for each trial", (1, 2, 5, 10, 30, 60), 2, "trial-seconds")
    spec = schema_of(scenario.kind).plan
    own = controls.uploaded_table("A plan of your own, to compare as well", spec, "compared-plan")
    arguments = controls.advanced(scenario, seconds, "compare", method=False)
    if progress.start_button("Compare the methods", ready=bool(chosen)):
        arguments |= {"methods": chosen, "trials": trials}
        tables = {} if own is None else {"plan": own}
        progress.start(
            ApiCall("compare", session.desk().scenario, arguments, tables), scenario.name
        )
    if run := session.run("compare"):
        reports.study(run)


main()
