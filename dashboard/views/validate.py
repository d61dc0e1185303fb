"""Check a plan of the user's own, forecast the plant without one, and replay simulated days."""

import streamlit as st

from dashboard import session
from dashboard.parts import controls, grid, needs, progress, replay, reports, show
from scenarios.clock import Clock
from scenarios.faults import InputError
from scenarios.files.raw import RawTable
from scenarios.registry import schema_of
from scenarios.scenario import Scenario
from twinloop.display import counted
from twinloop.reports import was_simulated
from twinloop.reports.report import text_table
from twinloop.workspace import plans
from twinloop.workspace.jobs import ApiCall
from twinloop.workspace.runs import OpenedRun

OPTIMIZED, BASELINE, YOURS, UPLOAD = "The optimized plan", "The baseline", "Your plan", "A file"
FORECAST = "The forecast"
MAX_RULES = 200


def main() -> None:
    """Draw the page for checks and forecasts."""
    scenario = needs.scenario()
    best, checked = session.run("plan"), session.run("validate")
    best = best if best and was_simulated(best.result) else None
    stored = {OPTIMIZED: (best, "plan"), BASELINE: (best, "baseline")} if best else {}
    forecast = checked if checked and checked.result.is_forecast else None
    stored |= {FORECAST if forecast else YOURS: (checked, "plan")} if checked else {}
    own, today, playback = st.tabs(
        ["Your own plan", "Forecast", "Replay a day"], key="validate-tab", on_change="rerun"
    )
    # Always drawn, so that a look at the replay does not lose the edits.
    with own:
        _check(best.result.scenario if best else scenario, best, stored, not today.open)
        if checked and not forecast and own.open and not session.desk().job:
            st.divider()
            show.text("Your plan, as it was last run in the twin", "quiet")
            reports.plan(checked)
    if today.open:
        with today:
            _forecast(scenario, forecast)
    if playback.open:
        with playback:
            _replay({name: one for name, one in stored.items() if was_simulated(one[0].result)})


def _forecast(scenario: Scenario, last: OpenedRun | None) -> None:
    show.text("What to expect of the plant as it is run today, with no search.", "quiet")
    if progress.is_shown_for("validate"):
        return
    if progress.start_button("Make a forecast", key="start-forecast"):
        progress.start(ApiCall("validate", session.desk().scenario, {}, {}), scenario.name)
    if last:
        st.divider()
        reports.plan(last)


def _check(
    scenario: Scenario,
    best: OpenedRun | None,
    stored: dict[str, tuple[OpenedRun, str]],
    shows_work: bool,
) -> None:
    spec = schema_of(scenario.kind).plan
    sources = [*stored, UPLOAD]
    source = st.segmented_control(
        "Start from", sources, default=sources[0], required=True, key="source"
    )
    if source in stored:
        run, table = stored[source]
        start, origin = plans.decisions(scenario, run.result.plan_rows(table)), run.reference
    else:
        needed = ", ".join(column.name for column in spec.columns if column.required)
        file = controls.uploaded_table(
            f"A CSV file or a workbook, with {needed}", spec, "plan-file"
        )
        if file is None:
            if shows_work:
                progress.is_shown_for("validate")
            return
        start, origin = file, st.session_state["plan-file"].file_id
    show.text(f"{spec.help} Double-click a cell to change it.", "quiet")
    plan = grid.edit(start, spec, f"own-plan-{source}-{origin}")
    is_sound = _rules(scenario, plan)
    if shows_work and not progress.is_shown_for("validate"):
        _start(scenario, plan, best, is_sound)


def _rules(scenario: Scenario, plan: RawTable) -> bool:
    try:
        broken = plans.broken_rules(scenario, plan)
    except InputError as error:
        show.lines(error.faults, "error")
        return False
    if not broken:
        show.text("As far as it is filled in, this plan keeps every rule.", "good")
        return True
    show.text(f"This plan breaks the rules in {counted(len(broken), 'place')}.", "error")
    rows = [(one.rule, f"{one.message} {one.mend}") for one in broken[:MAX_RULES]]
    show.table(text_table(["Rule", "What is wrong"], rows), Clock())
    return False


def _start(scenario: Scenario, plan: RawTable, best: OpenedRun | None, is_sound: bool) -> None:
    rival = best if best and best.result.feasible else None
    label = f"Run it in the twin against {(OPTIMIZED if rival else BASELINE).lower()}"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        days = st.number_input("Simulated days", 1, 1000, 30, key="validate-days", width=160)
        is_pressed = progress.start_button(label, is_sound)
    if is_pressed:
        task = ApiCall(
            "validate",
            session.desk().scenario,
            {"replications": days, "seed": best.result.summary["seed"] if best else 0},
            {"plan": plan} | ({"against": plans.with_pins(rival.result, ())} if rival else {}),
            best.folder if best else "",
        )
        progress.start(task, scenario.name)


def _replay(playable: dict[str, tuple[OpenedRun, str]]) -> None:
    if not playable:
        needs.detour("There is no plan to replay yet.", "plan", "Make a plan")
    replay.player(playable)


main()
