"""The workspace's runs: reopen one, or set two side by side."""

import streamlit as st

from dashboard import session
from dashboard.parts import progress, show
from twinloop.workspace import figures, runs


def main() -> None:
    """Draw the page for the stored runs."""
    workspace = session.workspace()
    entries = runs.entries(workspace)
    show.text(f"The run folders in {workspace.root}, from here and from the command line.", "quiet")
    if not entries:
        show.text("There are no runs yet.", "note")
        return
    _listing(entries)
    labels = {entry.reference: entry.label for entry in entries}
    left, right = st.columns(2, gap="medium")
    with left:
        first = _choice("Run A", "first", labels, 0)
    with right:
        second = _choice("Run B, to set beside it", "second", labels, None)
    if first and second:
        for index, section in enumerate(figures.contrast(first.result, second.result)):
            show.section(section, first.report.clock, f"contrast-{index}")


def _listing(entries: list[runs.ListedRun]) -> None:
    rows = [
        {
            "Made": f"{entry.created:%Y-%m-%d %H:%M}",
            "Scenario": entry.scenario,
            "Kind": entry.kind,
            "What": runs.COMMANDS[entry.command] + ("" if entry.feasible else " (breaks rules)"),
            "Folder": entry.folder,
        }
        for entry in entries
    ]
    st.dataframe(rows, hide_index=True, height=min(36 * len(rows) + 37, 290))


def _choice(
    label: str, key: str, labels: dict[str, str], index: int | None
) -> runs.OpenedRun | None:
    reference = st.selectbox(label, list(labels), index, format_func=labels.__getitem__, key=key)
    if reference is None:
        return None
    with show.plain_errors():
        run = runs.require(session.workspace(), reference)
        show.text(run.report.answer)
        if st.button("Reopen", f"reopen-{key}", icon=":material/folder_open:"):
            session.keep(session.desk().reopened(session.workspace(), run))
            session.reset_editors()
            session.go(progress.page_of(run.result.summary["command"]))
        return run
    return None


main()
