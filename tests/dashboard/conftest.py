import pytest

from twinloop import worker
from twinloop.workspace import jobs
from twinloop.workspace.folder import VARIABLE, Workspace


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    root = tmp_path.resolve() / "workspace"
    root.mkdir()
    monkeypatch.setenv(VARIABLE, str(root))
    return Workspace(root)


@pytest.fixture
def inline_jobs(monkeypatch):
    """Jobs are done at once and in this process, which saves each the start of a Python."""

    def work(workspace, job):
        worker.work(workspace, worker.Messenger(jobs.folder_of(workspace, job)))

    monkeypatch.setattr(jobs, "launch", work)
