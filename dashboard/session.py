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
    return Workspace(Path(os.environ.get(VARIABLE, ".")).resolve())


def page(name: str) -> str:
    return f"views/{name}.py"


def desk() -> Desk:
    held: Desk = st.session_state.get("desk", Desk())
    return held


def keep(changed: Desk) -> None:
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
    st.switch_page(page(name), query_params=desk().to_url())


def tell(style: str, text: str) -> None:
    """Leave a message for the top of the page that is drawn next."""
    st.session_state.setdefault("messages", []).append((style, text))


def draft() -> drafts.Draft | None:
    return drafts.review(workspace(), desk().scenario) if desk().scenario else None


def run(slot: str) -> runs.Run | None:
    """The desk's result of a command."""
    return runs.find(workspace(), getattr(desk(), slot))


def change_scenario(raw: RawScenario) -> None:
    keep(desk().with_scenario(drafts.store(workspace(), raw)))


def edition() -> int:
    """Part of each editor's key. It rises when what they show is changed from elsewhere."""
    return int(st.session_state.get("edition", 0))


def reset_editors() -> None:
    st.session_state.edition = edition() + 1


def start(task: jobs.Task, name: str) -> None:
    keep(replace(desk(), job=jobs.start(workspace(), task, name)))
