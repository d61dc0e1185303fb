"""Plan the rest of the day, around what has happened and what the user pins."""

import streamlit as st

from dashboard import session
from dashboard.parts import controls, grid, needs, progress, show
from scenarios.files.contents import exact_time
from scenarios.files.raw import RawTable
from scenarios.registry import schema_of
from scenarios.scenario import Scenario
from twinloop.display import counted
from twinloop.reports import was_simulated
from twinloop.workspace import plans
from twinloop.workspace.jobs import ApiCall
from twinloop.workspace.runs import OpenedRun


def main() -> None:
    """Draw the page for replanning."""
    if progress.is_shown_for("replan"):
        return
    scenario = needs.scenario()
    if schema_of(scenario.kind).span is None:
        needs.detour("This kind of plan has no timetable, so plan it afresh.", "plan", "Go to Plan")
    current = session.run("plan")
    run = current or session.run("earlier")
    if run is None or run.result.scenario.kind != scenario.kind or not was_simulated(run.result):
        why = "A replan starts from a plan. Make one, or reopen one under Runs."
        needs.detour(why, "plan", "Make a plan")
    if current:
        show.text("For a rush order or a breakdown, first edit the scenario, then come back here.")
    else:
        show.text(f"The last plan, {run.folder}, will be fitted to the changed scenario.", "note")
    now, started = _what_has_happened(run)
    pins = _pins(run, plans.unstarted(run.result, now, started))
    _start(scenario if current is None else run.result.scenario, run, now, started, pins)


def _what_has_happened(run: OpenedRun) -> tuple[str, RawTable]:
    scenario = run.result.scenario
    spec = scenario.tables["progress"].spec
    show.text("1. What has happened", "heading")
    left, right = st.columns([1, 3], gap="medium")
    now = left.text_input(
        "The time now",
        exact_time(scenario.now, scenario.clock),
        key=f"now-{run.reference}",
        help="Leave it at the start to change a plan before the day begins.",
        persist_state="session",
    )
    with right:
        file = controls.uploaded_table(
            "The started rows, if you have a file", spec, "progress-file"
        )
    table = file or plans.progress_as_planned(run.result, now)
    if not table.rows:
        show.text("Nothing has started by then. Set the time now to see what has.", "quiet")
        return now, table
    origin = st.session_state["progress-file"].file_id if file else now
    filled = "" if file else "These rows have started, if all went to plan. "
    show.text(f"{filled}Put in the real times. An empty end means still running.", "quiet")
    return now, grid.edit(table, spec, f"progress-{run.reference}-{origin}")


def _pins(run: OpenedRun, movable: list[int]) -> set[int]:
    show.text("2. What must stay as it is", "heading")
    frame = run.result.plan[schema_of(run.result.scenario.kind).plan.names].iloc[movable]
    frame.insert(0, "pinned", frame.index.isin(plans.pinned_rows(run.result)))
    ticked = st.data_editor(
        frame,
        key=f"pins-{run.reference}",
        hide_index=True,
        disabled=list(frame.columns[1:]),
        column_config={"pinned": st.column_config.CheckboxColumn("Pin", width=50)},
        placeholder="",
        height=280,
    )
    pins = set(ticked.index[ticked["pinned"]])
    show.text(f"{counted(len(pins), 'row')} pinned, of {len(movable):,} yet to start.", "quiet")
    return pins


def _start(scenario: Scenario, run: OpenedRun, now: str, started: RawTable, pins: set[int]) -> None:
    show.text("3. The rest", "heading")
    left, right = st.columns([1, 3], gap="medium")
    cost = left.number_input(
        "The cost of changing a row",
        0.0,
        value=float(scenario.settings.change_cost),
        step=1.0,
        help=type(scenario.settings).model_fields["change_cost"].description,
        key=f"change-cost-{run.reference}",
    )
    with right:
        seconds = controls.seconds("Time to spend", (5, 10, 30, 60, 300), 10, "replan-seconds")
    arguments = controls.advanced(scenario, seconds, "replan")
    if progress.start_button("Replan"):
        task = ApiCall(
            "replan",
            session.desk().scenario,
            arguments | {"now": now, "settings": {"change_cost": cost}},
            {"progress": started, "plan": plans.with_pins(run.result, pins)},
            run.folder,
            changed=scenario is not run.result.scenario,
        )
        progress.start(task, scenario.name)


main()
