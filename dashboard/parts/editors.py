"""Editing a draft's tables and settings, and saving it."""

from dataclasses import replace
from functools import partial

import streamlit as st

from dashboard import session
from dashboard.parts import grid, mending, show
from scenarios.files.raw import RawTable
from scenarios.tables import TableSpec
from twinloop.workspace import drafts, editing, fields, transfers
from twinloop.workspace.drafts import ScenarioDraft
from twinloop.workspace.folder import file_name


def tables(draft: ScenarioDraft) -> None:
    """A grid for whichever of the draft's tables is chosen."""
    specs = editing.table_specs(draft)
    name = st.segmented_control(
        "Table",
        list(specs),
        default=next(iter(draft.sizes or specs)),
        wrap=True,
        required=True,
        key=f"table-{'-'.join(specs)}",
        label_visibility="collapsed",
    )
    spec = specs[name]

    def keep(table: RawTable) -> None:
        session.change_scenario(editing.with_table(draft.raw, name, table))

    how = "Double-click a cell to change it, or paste from a spreadsheet. Add rows at the bottom."
    show.text(f"{spec.help} {how}", "quiet")
    grid.edit(editing.editable(draft, name), spec, f"grid-{name}-{session.edition()}", keep)
    _replacement(draft, spec)


def settings(draft: ScenarioDraft) -> None:
    """The draft's settings as a form."""
    for heading, group in fields.form(draft).items():
        show.text(heading, "heading")
        with st.grid(4, min_column_width=190, vertical_alignment="bottom"):
            for field in group:
                _field(draft, field)


def saving(draft: ScenarioDraft) -> None:
    """Saving the scenario in the workspace, and downloading it."""
    if draft.scenario is None:
        show.text("Mend the problems first. Until then, this page's link keeps your edits.", "note")
        return
    scenario, workspace = draft.scenario, session.workspace()

    def save() -> None:
        name = st.session_state.save_name.strip()
        path = transfers.save(workspace, scenario, name, st.session_state.overwrite)
        # Only the name changes, so the results stay.
        renamed = drafts.store(workspace, replace(draft.raw, name=name))
        if not session.desk().job:
            session.keep(replace(session.desk(), scenario=renamed))
        session.tell("good", f"Saved as {name}, in {path}.")

    with st.form("save", width=480):
        st.text_input("Name", draft.raw.name, key="save_name")
        st.checkbox("Replace a saved scenario of this name", key="overwrite")
        st.form_submit_button("Save", on_click=show.callback(save), key="save-button")
    st.download_button(
        "Download as a workbook",
        partial(transfers.workbook, workspace, scenario),
        f"{file_name(draft.raw.name[:40] or 'scenario')}.xlsx",
        on_click="ignore",
        icon=":material/download:",
    )


def _replacement(draft: ScenarioDraft, spec: TableSpec) -> None:
    key = f"replace-{spec.name}-{session.edition()}"

    def read() -> None:
        if file := st.session_state[key]:
            table = transfers.read_uploaded_table(
                session.workspace(), file.name, file.getvalue(), spec
            )
            mending.change(editing.with_table(draft.raw, spec.name, table))

    st.file_uploader(f"Or take {spec.name} from a file", key=key, on_change=show.callback(read))


def _field(draft: ScenarioDraft, field: fields.Field) -> None:
    key = f"setting-{field.key}-{session.edition()}"

    def keep() -> None:
        # The desk's draft, not this page's: two fields can change before the page is redrawn.
        raw = (session.draft() or draft).raw
        session.change_scenario(fields.with_setting(raw, field.key, st.session_state[key]))

    # A key that we do not know is the user's own text, and a label would read it as Markdown.
    label = f"`{field.key.replace('`', '')}`" if field.is_unknown else field.label
    hint, default = field.help or None, field.default or "not set"
    if field.choices:
        choices = list(dict.fromkeys(["", *field.choices, field.value]))
        st.selectbox(
            label,
            choices,
            choices.index(field.value),
            format_func=lambda choice: choice or f"({default})",
            key=key,
            help=hint,
            on_change=show.callback(keep),
        )
    else:
        st.text_input(
            label,
            field.value,
            key=key,
            help=hint,
            placeholder=default,
            on_change=show.callback(keep),
        )
