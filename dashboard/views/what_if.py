"""Change resources or reliability, and compare on the same simulated days."""

import streamlit as st

from dashboard import session
from dashboard.parts import controls, needs, progress, reports, show
from scenarios.scenario import Scenario
from twinloop.display import number
from twinloop.kinds.record import Lever
from twinloop.studies import levers
from twinloop.workspace import plans
from twinloop.workspace.jobs import ApiCall

CHANGE, SWEEP = "Change some things", "Sweep one thing"


def main() -> None:
    """Draw the page for what-if cases."""
    scenario = needs.scenario()
    known = levers.levers_of(scenario)
    show.text(
        "Each case meets the same simulated days, and the result says which differences stand out "
        "from the noise. Unless a plan is kept, the unchanged scenario is planned three times."
    )
    mode = st.segmented_control(
        "Question",
        (CHANGE, SWEEP),
        default=CHANGE,
        required=True,
        key="mode",
        label_visibility="collapsed",
    )
    cases = _one_case(scenario, known) if mode == CHANGE else _sweep(scenario, known)
    if progress.is_shown_for("what_if"):
        return
    _start(scenario, cases)
    if run := session.run("what_if"):
        reports.study(run)


def _one_case(scenario: Scenario, known: dict[str, Lever]) -> list[dict[str, float]]:
    names = st.multiselect(
        "What to change",
        list(known),
        list(known)[:1],
        format_func=lambda name: known[name].label,
        key=f"levers-{scenario.kind}",
    )
    values = {}
    with st.grid(4, min_column_width=190, vertical_alignment="bottom"):
        for lever in (known[name] for name in names):
            with st.container(gap="xxsmall"):
                show.text(f"{lever.label}, now {number(lever.value) or 'not set'}", "quiet")
                values[lever.name] = _value("New value", lever, lever.value, hidden=True)
    change = {n: v for n, v in values.items() if v is not None and v != known[n].value}
    return [change] if change else []


def _sweep(scenario: Scenario, known: dict[str, Lever]) -> list[dict[str, float]]:
    which, low, high, count = st.columns([2, 1, 1, 1])
    labels, key = {name: lever.label for name, lever in known.items()}, f"swept-{scenario.kind}"
    lever = known[
        which.selectbox("What to sweep", list(known), format_func=labels.__getitem__, key=key)
    ]
    suggested = levers.usual_range(lever)
    with low:
        first = _value("From", lever, suggested[0])
    with high:
        last = _value("To", lever, suggested[1])
    steps = count.number_input("Steps", 2, levers.MAX_CASES, 5, key="steps")
    return [] if first is None or last is None else levers.sweep(lever, first, last, steps)


def _value(label: str, lever: Lever, value: float | None, hidden: bool = False) -> float | None:
    return st.number_input(
        label,
        0.0,
        value=None if value is None else float(value),
        step=1.0 if lever.whole or (value or 1) >= 1 else 0.05,
        format="%g",
        key=f"lever-{label}-{lever.name}-{session.desk().scenario}",
        label_visibility="collapsed" if hidden else "visible",
    )


def _start(scenario: Scenario, cases: list[dict[str, float]]) -> None:
    best = session.run("plan")
    kept = st.checkbox(
        "Keep the optimized plan, to see how it copes",
        disabled=not (best and best.result.feasible),
        key="keep-plan",
        help="Otherwise each case gets a plan of its own.",
    )
    tables = {"plan": plans.with_pins(best.result, ())} if kept and best else {}
    seconds = 10.0
    if not tables:
        seconds = controls.seconds("Time to plan each case", (2, 5, 10, 30, 60), 5, "case-seconds")
    arguments = controls.advanced(scenario, seconds, "what-if", method=not tables)
    if progress.start_button("Compare", ready=bool(cases)):
        task = ApiCall("what_if", session.desk().scenario, arguments | {"changes": cases}, tables)
        progress.start(task, scenario.name)
    if not cases:
        show.text("Give something a new value first.", "quiet")


main()
