"""A simulated day, played back."""

import streamlit as st

from dashboard.parts import controls, show
from twinloop.workspace import days
from twinloop.workspace.runs import OpenedRun


def player(plans: dict[str, tuple[OpenedRun, str]]) -> None:
    """`plans` has, by name, a run and which of its stored plans to play."""
    which, when, span = st.columns([2, 3, 3], gap="medium")
    run, table = plans[which.selectbox("Plan", list(plans), key="replay-plan")]
    labels = days.day_labels(run, table)
    day = when.selectbox("Day", list(labels), format_func=labels.__getitem__, key="replay-day")
    with span:
        marks = days.marks_of(run, table, day)
        key = f"replay-window-{run.reference}-{table}-{day}"
        window = controls.window(marks, run.result.scenario.clock, key)
    show.text(
        "Press Play, or drag the slider beside it. A shorter time gives finer steps.", "quiet"
    )
    show.chart(days.figure_of(run, table, day, window), f"{key}-{window}")
