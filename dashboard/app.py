"""The frame around every page. `twinloop dashboard` starts it."""

from pathlib import Path

import streamlit as st

from dashboard import session
from dashboard.parts import progress, show

# The file in views/, the title, and the Material icon.
PAGES = {
    "Plan the day": [
        ("scenario", "Scenario", "table_view"),
        ("records", "Records", "history"),
        ("plan", "Plan", "play_circle"),
        ("result", "Result", "view_timeline"),
        ("validate", "Validate", "rule"),
        ("replan", "Replan", "update"),
    ],
    "Study": [
        ("what_if", "What if", "tune"),
        ("correlation", "Correlation", "scatter_plot"),
        ("methods", "Methods", "leaderboard"),
    ],
    "Workspace": [("runs", "Runs", "folder_open")],
}


def main() -> None:
    """Draw the navigation and the sidebar, and run the chosen page."""
    here = Path(__file__).parent
    st.set_page_config("Twinloop", here / "icon.svg", "wide")
    st.html(here / "style.css")
    st.logo(here / "logo.svg", icon_image=here / "icon.svg", size="large")
    page = st.navigation(
        {
            heading: [
                st.Page(session.page(name), title=title, icon=f":material/{icon}:")
                for name, title, icon in pages
            ]
            for heading, pages in PAGES.items()
        }
    )
    with show.plain_errors():
        session.restore()
        progress.settle(page.url_path)
        st.title(page.title, anchor=False)
        with st.container():
            show.messages()
        with st.sidebar:
            progress.sidebar(page.url_path)
        page.run()


main()
