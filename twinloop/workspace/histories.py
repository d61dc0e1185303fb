"""Uploaded histories, and what is learnt from them. Each is named by the hash of its files."""

import hashlib
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from scenarios.faults import InputError
from scenarios.history import History, read_history
from scenarios.history.generator import EXAMPLE
from twinloop.history import api
from twinloop.history.fit import Fit
from twinloop.history.reports import fit as fit_report
from twinloop.reports.html import render
from twinloop.reports.report import Report
from twinloop.sections import Section
from twinloop.workspace import drafts
from twinloop.workspace.folder import Workspace, is_token
from twinloop.workspace.transfers import put_upload

UPLOAD_NAME = "my records"


@dataclass(frozen=True)
class CachedReport:
    """A report whose charts are drawn once, however often its page is."""

    report: Report

    @cached_property
    def sections(self) -> list[Section]:
        """Its sections."""
        return self.report.sections()

    def page(self) -> bytes:
        """The report as an HTML file."""
        return render(self.report).encode()


def store(workspace: Workspace, files: Mapping[str, bytes]) -> str:
    """Keep the files, so that a reload finds them, and give their id."""
    digest = hashlib.sha256()
    for name, data in sorted(files.items()):
        digest.update(repr((name, len(data))).encode() + data)
    history = digest.hexdigest()[:12]
    folder = _folder(workspace, history)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for name, data in files.items():
        put_upload(folder, name, data)
    return history


def read(workspace: Workspace, history: str, settings: Mapping[str, Any]) -> History:
    """The records of an upload, or of the bundled history."""
    if history == EXAMPLE:
        return api.read_records(EXAMPLE)
    folder = _folder(workspace, history)
    if not (is_token(history) and folder.is_dir()):
        raise InputError("These records are no longer in the workspace. Upload them again.")
    first, *others = folder.iterdir()
    records = read_history(folder if others else first, settings)
    return replace(records, name=UPLOAD_NAME if others else unquote(first.stem))


@lru_cache(maxsize=4)
def fitted(
    workspace: Workspace, history: str, draft: str, settings: tuple[tuple[str, str], ...] = ()
) -> tuple[Fit, CachedReport]:
    """The fit to a scenario's draft, or with no `draft` to the work that seems open."""
    scenario = drafts.load(workspace, draft) if draft else None
    fit = api.fit(read(workspace, history, dict(settings)), scenario=scenario)
    return fit, CachedReport(fit_report.report(fit))


def _folder(workspace: Workspace, history: str) -> Path:
    return workspace.hidden / "histories" / history
