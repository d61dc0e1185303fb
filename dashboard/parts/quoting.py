"""The form on a plan's page that gives dates to new jobs."""

import streamlit as st

from dashboard import session
from dashboard.parts import controls, grid, progress, reports, show
from scenarios.files.raw import RawTable
from twinloop.kinds import kind_of
from twinloop.workspace.jobs import ApiCall
from twinloop.workspace.runs import OpenedRun


def form(run: OpenedRun) -> None:
    """The form and its last answer. Nothing for a plan that cannot take new jobs."""
    quoting = kind_of(run.result.scenario.kind).quoting
    if quoting is None or not run.result.feasible:
        return
    st.divider()
    show.text("Quote new jobs", "heading")
    if progress.is_shown_for("quote"):
        return
    show.text(
        "Each job gets the date that can be promised with nine chances in ten. With a wished due "
        "date it may go ahead of other work. This plan stays as it is.",
        "quiet",
    )
    spec = quoting.form
    left, right = st.columns([3, 2], gap="medium")
    with right:
        jobs = controls.uploaded_table("Or a table of jobs, or of their steps", spec, "quote-file")
    if jobs is None:
        with left:
            blank = RawTable("the new jobs", spec.names, [[""] * len(spec.names)], [2])
            jobs = grid.edit(blank, spec, f"quote-{run.reference}")
    if progress.start_button("Quote", ready=any(map(any, jobs.rows)), key="quote"):
        task = ApiCall("quote", session.desk().scenario, {}, {"jobs": jobs}, run.folder)
        progress.start(task, run.result.scenario.name)
    if answer := session.run("quote"):
        reports.study(answer)
