"""The ways to open a scenario: an upload, an example, or a saved one."""

from functools import partial

import streamlit as st

from dashboard import session
from dashboard.parts import show
from scenarios.files.raw import RawScenario
from scenarios.files.sources import load_raw
from scenarios.registry import examples, kind_names, schema_of
from twinloop.workspace import transfers
from twinloop.workspace.jobs import ApiCall

TRIAL_SECONDS = 10


def chooser() -> None:
    """The ways to open a scenario: an upload, a saved one, a template or an example."""
    own, blank = st.columns([3, 2], border=True)
    with own:
        _upload()
        _saved()
    with blank:
        _templates()
    show.text("Or try an example", "heading")
    with st.grid(3, min_column_width=260):
        for name, (schema, example) in examples().items():
            with st.container(border=True, height="stretch", vertical_alignment="distribute"):
                with st.container(gap=None):
                    show.text(f"{name} ({schema.kind})", "strong")
                    show.text(example.about, "quiet")
                _example_buttons(name)


def _open(raw: RawScenario) -> None:
    session.change_scenario(raw)
    session.reset_editors()
    st.session_state.choosing = False


def _upload() -> None:
    key = f"upload-{session.edition()}"

    def read() -> None:
        if files := {file.name: file.getvalue() for file in st.session_state[key]}:
            _open(transfers.read_uploads(session.workspace(), files))

    show.text("Your own data", "heading")
    st.file_uploader(
        "A workbook with a sheet for each table, a zip, or several CSV files at once",
        accept_multiple_files=True,
        key=key,
        on_change=show.callback(read),
    )


def _saved() -> None:
    def read() -> None:
        if name := st.session_state.saved:
            _open(transfers.read_saved(session.workspace(), name))

    if names := list(transfers.saved_scenarios(session.workspace())):
        st.selectbox("A saved scenario", names, None, key="saved", on_change=show.callback(read))


def _templates() -> None:
    show.text("No workbook yet?", "heading")
    kind = st.selectbox("What do you plan?", kind_names(), key="template")
    show.text(schema_of(kind).about, "quiet")
    st.download_button(
        "Download a template",
        partial(transfers.workbook, session.workspace(), transfers.template(kind)),
        f"{kind}.xlsx",
        on_click="ignore",
        icon=":material/download:",
    )


def _example_buttons(name: str) -> None:
    def read() -> None:
        _open(load_raw(transfers.example(name)))

    with st.container(horizontal=True):
        st.button("Open", f"open-{name}", on_click=show.callback(read))
        busy = bool(session.desk().job)
        if st.button("Plan it now", f"try-{name}", icon=":material/play_arrow:", disabled=busy):
            read()
            session.start(
                ApiCall("plan", session.desk().scenario, {"seconds": TRIAL_SECONDS}), name
            )
            session.go("plan")
