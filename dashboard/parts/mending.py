"""A draft's problems, and the questions that match its sheets and headers to ours."""

from collections.abc import Callable, Mapping
from functools import partial

import streamlit as st

from dashboard import session
from dashboard.parts import grid, show
from scenarios.files.raw import RawScenario, RawTable
from scenarios.registry import kind_names, schema_of
from twinloop.display import counted
from twinloop.workspace import editing, fields
from twinloop.workspace.drafts import ScenarioDraft

Answers = Mapping[str, str | None]


def change(raw: RawScenario) -> None:
    """A change that the editors on the page have not made themselves."""
    session.change_scenario(raw)
    session.reset_editors()


def problems(draft: ScenarioDraft) -> None:
    """Unknown sheets and headers come first, since their answers may mend all the rest."""
    if draft.errors and questions(draft, only_needed=True):
        with st.expander(f"All {counted(len(draft.errors), 'problem')}"):
            show.lines(draft.errors, "error")
        return
    if draft.errors:
        show.text(f"{counted(len(draft.errors), 'problem')} to mend", "heading")
        show.lines(draft.errors, "error")
        _faulty_rows(draft)
    if warnings := [fault for fault in draft.warnings if not fault.note]:
        with st.expander(counted(len(warnings), "warning"), icon=":material/warning:"):
            show.lines(warnings, "warning")
    if notes := [fault for fault in draft.warnings if fault.note]:
        with st.expander("How your files were read", icon=":material/info:"):
            show.lines(notes, "quiet")


def questions(draft: ScenarioDraft, only_needed: bool) -> bool:
    """Ask what is unknown. False when there is nothing to ask."""
    if draft.schema is None:
        _ask_kind(draft)
        return True
    asked = False
    sheets = editing.sheet_questions(draft)
    if sheets and any(question.needed for question in sheets) == only_needed:
        title = "Which of your sheets or files is which table?"
        _ask(title, sheets, "sheets", partial(editing.with_sheets, draft.raw))
        asked = True
    for name, match in draft.matches.items():
        headers = editing.header_questions(match)
        if headers and bool(match.missing) == only_needed:
            title = f"Which of your headers in {match.raw.source} is which column?"
            _ask(title, headers, name, partial(editing.with_headers, draft.raw, name))
            asked = True
    return asked


def _ask_kind(draft: ScenarioDraft) -> None:
    def answer() -> None:
        change(fields.with_setting(draft.raw, "kind", st.session_state.kind))

    st.selectbox(
        "The tables do not show what kind of problem this is. What do you plan?",
        kind_names(),
        None,
        format_func=lambda kind: f"{kind}: {schema_of(kind).about}",
        key="kind",
        on_change=show.callback(answer),
    )


def _ask(
    title: str, asked: list[editing.Question], name: str, apply: Callable[[Answers], RawScenario]
) -> None:
    keys = {question.name: f"map-{name}-{question.name}-{session.edition()}" for question in asked}

    def answer() -> None:
        change(apply({ours: st.session_state[key] for ours, key in keys.items()}))

    with st.form(f"map-{name}"):
        show.text(title, "strong")
        with st.grid(4, min_column_width=170):
            for question in asked:
                choices = [None, *question.choices]
                st.selectbox(
                    question.name + ("" if question.needed else " (optional)"),
                    choices,
                    choices.index(question.likely),
                    format_func=lambda choice: choice or "(none)",
                    help=question.help or None,
                    key=keys[question.name],
                )
        st.form_submit_button(
            "Use these", on_click=show.callback(answer), type="primary", key=f"use-{name}"
        )


def _faulty_rows(draft: ScenarioDraft) -> None:
    def mend(name: str, table: RawTable) -> None:
        change(editing.with_table(draft.raw, name, table))

    for name, spec in editing.table_specs(draft).items():
        table = editing.editable(draft, name)
        if found := editing.problems_by_row(table, draft.errors):
            show.text(f"The rows of {name} with problems. Double-click a cell to mend it.", "quiet")
            grid.edit(table, spec, f"mend-{name}-{draft.id}", partial(mend, name), found)
