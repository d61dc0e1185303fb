"""A run on the page, from the same report as report.html."""

import streamlit as st

from dashboard.parts import controls, show
from twinloop.display import header_text
from twinloop.workspace import figures, filters
from twinloop.workspace.runs import OpenedRun

# The tab of each topic. Any other counts as a detail.
TABS = {
    "plan": "The plan",
    "gain": "Against the baseline",
    "risk": "Risks",
    "detail": "Details",
    "search": "The search",
}
ALL_TABLES = "Tables"
DOWNLOADS = {
    "plan.xlsx": "Plan (Excel)",
    "plan.csv": "Plan (CSV)",
    "tables.xlsx": "Tables (Excel)",
    "report.html": "Report",
}


def plan(run: OpenedRun) -> None:
    """A plan's report, with its sections in tabs."""
    report = run.report
    show.text(report.answer, "answer")
    _cards(run)
    if run.result.is_forecast:
        show.table(report.figures, report.clock)
    show.bullets(report.findings)
    show.lines(report.warnings, "warning")
    downloads(run)
    tabs = TABS | {"plan": f"The {run.result.subject}"}
    places = [tabs.get(section.topic, tabs["detail"]) for section in run.sections]
    names = [*(name for name in dict.fromkeys(tabs.values()) if name in places), ALL_TABLES]
    for name, tab in zip(names, st.tabs(names, key="topic", on_change="rerun"), strict=True):
        if not tab.open:
            continue
        with tab:
            if name == TABS["gain"]:
                show.table(report.figures, report.clock)
            _sections(run, [index for index, place in enumerate(places) if place == name])
            if name == ALL_TABLES:
                _tables(run)
    show.text(report.method, "quiet")
    show.lines(report.notes, "quiet")


def study(run: OpenedRun) -> None:
    """A study's report, with its sections one below the other."""
    report = run.report
    st.divider()
    show.text(report.answer, "answer")
    show.bullets(report.findings)
    show.lines(report.warnings, "warning")
    show.table(report.figures, report.clock)
    _sections(run, list(range(len(run.sections))))
    show.text(report.method, "quiet")
    show.lines(report.notes, "quiet")
    downloads(run)


def downloads(run: OpenedRun) -> None:
    """Buttons for the run's main files, and for all of it as a zip."""
    offered = {
        name: (label, (run.path / name).read_bytes)
        for name, label in DOWNLOADS.items()
        if (run.path / name).is_file()
    }
    # A quote is shown on the page of its plan, which has the same buttons.
    suffix = "-quote" * (run.result.summary["command"] == "quote")
    with st.container(horizontal=True):
        for name, (label, read) in (
            offered | {"run.zip": ("Everything (zip)", run.zipped)}
        ).items():
            icon, key = ":material/download:", f"download-{name}{suffix}"
            st.download_button(label, read, name, key=key, on_click="ignore", icon=icon)


def _cards(run: OpenedRun) -> None:
    cards = figures.cards(run.result)
    for card, column in zip(
        cards, st.columns(len(cards), border=True) if cards else (), strict=True
    ):
        with column.container(gap="xxsmall"):
            st.metric(
                card.label,
                card.value,
                card.change,
                "blue"
                if card.verdict == "better"
                else "orange"
                if card.verdict == "worse"
                else "off",
                delta_arrow="off",
                delta_description=card.verdict,
            )
            show.text(card.note, "quiet")


def _sections(run: OpenedRun, indices: list[int]) -> None:
    for index in indices:
        section, key = run.sections[index], f"{index}-{run.reference}"
        if section.title not in run.timetables:
            show.section(section, run.report.clock, f"chart-{key}")
            continue
        show.text(section.title, "heading")
        show.text(section.text, "quiet")
        _timetable(run.timetables[section.title], key)
        show.table(section.table, run.report.clock)


def _timetable(timetable: filters.FilteredGantt, key: str) -> None:
    gantt = timetable.gantt
    find, lanes, categories, time = st.columns([2, 2, 2, 3], gap="medium")
    with time:
        window = controls.window(timetable.marks, gantt.clock, f"window-{key}")
    wanted = filters.Filter(
        tuple(
            lanes.multiselect(
                gantt.lane_title or "Rows", gantt.lanes, key=f"lanes-{key}", placeholder="All"
            )
        ),
        tuple(
            categories.multiselect(
                "Bars", timetable.categories, key=f"bars-{key}", placeholder="All"
            )
        ),
        find.text_input("Find", key=f"find-{key}", placeholder="A name"),
        window,
    )
    narrowed = filters.narrowed(gantt, wanted)
    if not narrowed.bars:
        show.text("No bar fits the filter." if gantt.bars else "There is nothing to draw.", "note")
        return
    pages = filters.page_count(narrowed)
    page = st.pagination(pages, key=f"page-{pages}-{key}") if pages > 1 else 1
    show.chart(timetable.figure(wanted, page), f"chart-{key}")


def _tables(run: OpenedRun) -> None:
    names = [name for name, table in run.result.tables.items() if table.rows]
    if name := st.selectbox("Table", names, format_func=header_text, key="result-table", width=300):
        st.dataframe(run.result.frame(name), hide_index=True, placeholder="", height=500)
