"""Text, tables and charts. Streamlit's own elements read Markdown, so users' text goes here."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

import streamlit as st
from plotly.graph_objects import Figure

from dashboard import session
from scenarios.clock import Clock
from scenarios.faults import InputError
from scenarios.tables import Table
from twinloop.reports.html import worded_table
from twinloop.sections import Section

UNEXPECTED = (
    "Something went wrong in Twinloop itself. Your scenario and your runs are safe. "
    "The terminal that started the dashboard has the details."
)
MAX_LINES = 12
SHORT_CELL = 24
CHART_BUTTONS = [["zoom2d", "pan2d", "resetScale2d", "toImage"]]


def text(words: str, style: str = "text") -> None:
    """`style` names a class of style.css: answer, heading, quiet, error, warning, good, note."""
    if words:
        role = ' role="alert"' if style == "error" else ""
        st.html(f'<p class="tl tl-{style}"{role}>{escape(words)}</p>')


def lines(items: Iterable[object], style: str) -> None:
    """Several messages in one box."""
    every = list(map(str, items))
    more = [f"And {len(every) - MAX_LINES:,} more."] if len(every) > MAX_LINES else []
    text("\n".join([*every[:MAX_LINES], *more]), style)


def bullets(items: Iterable[str]) -> None:
    """A bulleted list of plain text."""
    if body := "".join(f"<li>{escape(item)}</li>" for item in items):
        st.html(f'<ul class="tl-list">{body}</ul>')


def table(shown: Table | None, clock: Clock) -> None:
    """A table as the HTML report words it; nothing for an empty one."""
    if (worded := worded_table(shown, clock)) is None:
        return
    headers, rows = worded["headers"], worded["rows"]
    aligned = ["tl-figure" if is_figure else "" for is_figure in worded["figures"]]

    def line(tag: str, cells: list[str]) -> str:
        return "".join(
            f'<{tag} class="{own} {"tl-short" if tag == "td" and len(cell) <= SHORT_CELL else ""}">'
            f"{escape(cell)}</{tag}>"
            for cell, own in zip(cells, aligned, strict=True)
        )

    body = "".join(f"<tr>{line('td', row)}</tr>" for row in rows)
    st.html(f'<div class="tl-table"><table><tr>{line("th", headers)}</tr>{body}</table></div>')


def chart(figure: Figure | None, key: str) -> None:
    """A Plotly figure in its own colours; nothing for None."""
    if figure is not None:
        config = {"displaylogo": False, "modeBarButtons": CHART_BUTTONS}
        st.plotly_chart(figure, theme=None, key=key, config=config)


def section(part: Section, clock: Clock, key: str) -> None:
    """A section of a report: its title, text, chart and table."""
    text(part.title, "heading")
    text(part.text, "quiet")
    chart(part.figure(), key)
    table(part.table, clock)


def messages() -> None:
    """Show, once, what `session.tell` left for this page."""
    for style, words in st.session_state.pop("messages", []):
        text(words, style)


@contextmanager
def plain_errors(report: Callable[[str], None] | None = None) -> Iterator[None]:
    """Whatever goes wrong within is put in words, and never shown as a traceback."""
    say = report or (lambda words: lines(words.splitlines(), "error"))
    try:
        yield
    except InputError as error:
        say(str(error))
    except OSError as error:
        say(f"A file could not be read or written: {error.strerror}. {error.filename or ''}")
    except Exception:
        logging.getLogger(__name__).exception("The dashboard failed.")
        say(UNEXPECTED)


def callback(action: Callable[..., Any], *arguments: Any) -> Callable[[], None]:
    """A widget's callback. It runs before the page, so its errors are left as messages."""

    def guarded() -> None:
        with plain_errors(lambda words: session.tell("error", words)):
            action(*arguments)

    return guarded
