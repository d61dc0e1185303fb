"""One browser tab's desk. The URL holds it, so a reload finds it and no other tab shares it."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

import streamlit as st

from scenarios.files.raw import RawScenario
from twinloop.workspace import drafts, jobs, runs
from twinloop.workspace.desk import Desk
from twinloop.workspace.folder import VARIABLE, Workspace


def workspace() -> Workspace:
    """The workspace that the server was started on."""
    return Workspace(Path(os.environ.get(VARIABLE, ".")).resolve())


def page(name: str) -> str:
    """The script of a page, as Streamlit names it."""
    return f"views/{name}.py"


def desk() -> Desk:
    """What this tab is working on."""
    held: Desk = st.session_state.get("desk", Desk())
    return held


def keep(changed: Desk) -> None:
    """Remember the desk, in the session and in the URL."""
    st.session_state.desk = changed
    if st.query_params.to_dict() != changed.to_url():
        st.query_params.from_dict(changed.to_url())


def restore() -> None:
    """Take the desk from the URL. A change of page empties the URL, and then it is filled again."""
    found = Desk.from_url(st.query_params.to_dict()) if st.query_params else desk()
    if found.scenario != desk().scenario:
        reset_editors()
    if found.scenario and not drafts.exists(workspace(), found.scenario):
        tell("warning", "The scenario of this link is no longer in the workspace.")
        found = Desk()
    keep(found)


def go(name: str) -> NoReturn:
    """Switch to another page, taking the desk along."""
    st.switch_page(page(name), query_params=desk().to_url())


def tell(style: str, text: str) -> None:
    """Leave a message for the top of the page that is drawn next."""
    st.session_state.setdefault("messages", []).append((style, text))


def draft() -> drafts.ScenarioDraft | None:
    """The tab's scenario, read and checked; None before one is opened."""
    return drafts.review(workspace(), desk().scenario) if desk().scenario else None


def run(slot: str) -> runs.OpenedRun | None:
    """The desk's result of a command."""
    return runs.find(workspace(), getattr(desk(), slot))


def change_scenario(raw: RawScenario) -> None:
    """Make `raw` the tab's scenario. The old one's results leave the desk."""
    keep(desk().with_scenario(drafts.store(workspace(), raw)))


def edition() -> int:
    """Part of each editor's key. It rises when what they show is changed from elsewhere."""
    return int(st.session_state.get("edition", 0))


def reset_editors() -> None:
    """Make every editor drop its state and show the draft afresh."""
    st.session_state.edition = edition() + 1


def start(task: jobs.ApiCall, name: str) -> None:
    """Start a background job for this tab. `name` is the scenario's."""
    keep(replace(desk(), job=jobs.start(workspace(), task, name)))
