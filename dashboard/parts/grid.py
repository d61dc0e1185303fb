"""A table of text that a user edits like a sheet."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import streamlit as st

from dashboard.parts import show
from scenarios.files.raw import RawTable
from scenarios.tables import TableSpec
from twinloop.workspace.editing import edited

MAX_ROWS = 20_000


def edit(
    table: RawTable,
    spec: TableSpec,
    key: str,
    on_edit: Callable[[RawTable], None] | None = None,
    problems: Mapping[int, str] | None = None,
) -> RawTable:
    """The table with the user's edits. With `problems`, only those rows are shown.

    Edits count from the table as it was when the grid first had this `key`. Handing the grid its
    own edits back would scroll it to the top after each one.
    """
    bases = st.session_state.setdefault("grid bases", {})
    for stale in [name for name in bases if name not in st.session_state]:
        del bases[stale]
    base = bases.setdefault(key, table)
    shown = list(problems or range(min(len(base.rows), MAX_ROWS)))

    def current() -> RawTable:
        return edited(base, st.session_state[key], shown)

    if len(base.rows) > MAX_ROWS and not problems:
        show.text(f"These are the first {MAX_ROWS:,} of {len(base.rows):,} rows.", "quiet")
    names = [str(at) for at in range(len(base.headers))]
    frame = pd.DataFrame([base.rows[index] for index in shown], columns=names, dtype="str")
    frame.insert(0, "row", pd.Series([base.row_numbers[index] for index in shown], dtype="Int64"))
    if problems:
        frame.insert(1, "problem", list(problems.values()))
    st.data_editor(
        frame,
        key=key,
        hide_index=True,
        num_rows="delete" if problems else "dynamic",
        column_config=_columns(base, spec),
        disabled=["row", "problem"],
        placeholder="",
        on_change=show.callback(lambda: on_edit(current())) if on_edit else "rerun",
    )
    return current()


def _columns(table: RawTable, spec: TableSpec) -> dict[str, Any]:
    helps = {column.name: column.help for column in spec.columns}
    own = {
        str(at): st.column_config.TextColumn(header or " ", help=helps.get(header) or None)
        for at, header in enumerate(table.headers)
    }
    row = st.column_config.NumberColumn("Row", width=50, pinned=True, format="%d")
    return {"row": row, "problem": st.column_config.TextColumn("Problem"), **own}
