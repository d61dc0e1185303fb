"""Inputs that several pages share."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from dashboard import session
from scenarios.clock import Clock
from scenarios.files.raw import RawTable
from scenarios.scenario import Scenario
from scenarios.tables import TableSpec
from twinloop.kinds import kind_of
from twinloop.workspace import transfers


def seconds(label: str, choices: Sequence[int], default: int, key: str) -> float:
    """A choice among time limits. Gives the chosen one."""
    chosen = st.segmented_control(
        label,
        choices,
        default=default,
        required=True,
        format_func=lambda s: f"{s} s" if s < 60 else f"{s // 60} min",
        key=key,
        persist_state="session",
    )
    return float(chosen or default)


def advanced(scenario: Scenario, seconds: float, key: str, method: bool = True) -> dict[str, Any]:
    """The budget, and the arguments that most users leave alone."""
    methods = kind_of(scenario.kind).methods
    chosen: dict[str, Any] = {}
    with st.expander("Advanced"):
        if method:
            chosen["method"] = st.selectbox(
                "Method",
                sorted(methods, key=lambda name: name != "auto"),
                format_func=lambda name: f"{name}: {methods[name].about}",
                key=f"{key}-method-{scenario.kind}",
            )
        with st.grid(4, min_column_width=150):
            chosen["seed"] = st.number_input("Seed", 0, value=0, key=f"{key}-seed")
            for name, label, least, hint in (
                (
                    "evaluations",
                    "Evaluations",
                    1,
                    "In place of the time. A seed then always gives the same result.",
                ),
                ("replications", "Simulated days", 0, "Runs of each plan in the twin."),
                ("workers", "Cores", 1, "All of them when empty."),
            ):
                chosen[name] = st.number_input(
                    label,
                    least,
                    value=None,
                    key=f"{key}-{name}",
                    help=hint,
                    placeholder="automatic",
                )
    return chosen | {"seconds": None if chosen["evaluations"] else seconds}


def window(marks: list[float], clock: Clock, key: str) -> tuple[float, float]:
    """A slider for a span of time, which is never empty."""
    first, last = st.select_slider(
        "Time", marks, (marks[0], marks[-1]), format_func=clock.show, key=key
    )
    at = min(marks.index(first), len(marks) - 2)
    return (first, last) if first < last else (marks[at], marks[at + 1])


def uploaded_table(label: str, spec: TableSpec, key: str) -> RawTable | None:
    """An upload field for one table; None until a file is chosen."""
    file = st.file_uploader(label, key=key)
    if file is None:
        return None
    return transfers.read_uploaded_table(session.workspace(), file.name, file.getvalue(), spec)
