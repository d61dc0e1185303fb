"""Open a scenario, mend it, edit it and save it."""

import streamlit as st

from dashboard import session
from dashboard.parts import editors, mending, opening, show
from twinloop.workspace.drafts import ScenarioDraft


def main() -> None:
    """Draw the page for opening and editing a scenario."""
    draft = session.draft()
    if draft is None or st.session_state.get("choosing"):
        _choose(draft)
        return
    _heading(draft)
    with st.container():
        mending.problems(draft)
    if draft.schema is None:
        return
    tabs = {
        "Load": _load,
        "Tables": editors.tables,
        "Settings": editors.settings,
        "Your headers": _headers,
        "Save": editors.saving,
    }
    for draw, tab in zip(
        tabs.values(), st.tabs(list(tabs), key="part", on_change="rerun"), strict=True
    ):
        if tab.open:
            with tab:
                draw(draft)


def _choose(draft: ScenarioDraft | None) -> None:
    if draft is None:
        show.text(
            "Twinloop plans your day, then tries the plan on simulated days on which things "
            "go wrong. Start with the tables that describe the day."
        )
    else:
        st.button("Back", icon=":material/arrow_back:", on_click=_set_choosing, args=(False,))
    opening.chooser()


def _set_choosing(choosing: bool) -> None:
    st.session_state.choosing = choosing


def _heading(draft: ScenarioDraft) -> None:
    about, buttons = st.columns([2, 1], vertical_alignment="center")
    with about.container(gap=None):
        show.text(draft.raw.name, "answer")
        if draft.schema:
            sizes = ", ".join(f"{name} {size:,}" for name, size in draft.sizes.items())
            show.text(f"{draft.schema.about}\nRows: {sizes or 'none'}.", "quiet")
    with buttons.container(horizontal=True, horizontal_alignment="right"):
        st.button("Open another", "another", on_click=_set_choosing, args=(True,))
        icon, is_faulty = ":material/arrow_forward:", draft.scenario is None
        if st.button("Go on to plan", "onward", type="primary", icon=icon, disabled=is_faulty):
            session.go("plan")


def _load(draft: ScenarioDraft) -> None:
    if draft.scenario is None or draft.preview is None:
        show.text("The load against the capacity shows here once the problems are mended.", "quiet")
    else:
        show.section(draft.preview, draft.scenario.clock, "preview")


def _headers(draft: ScenarioDraft) -> None:
    if not mending.questions(draft, only_needed=False):
        show.text("There is no further sheet or header to match.", "quiet")


main()
