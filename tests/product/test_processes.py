"""Worker processes on machines that are not like ours."""

import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from twinloop import processes

pytestmark = pytest.mark.slow

POOL = """
import os, sys, time
from twinloop.executors import open_pool
with open_pool(2) as pool:
    print(pool.executor.submit(abs, -7).result(), flush=True)
    pool.executor.submit(time.sleep, 600)
    {then}
"""


def run_pool(script, **options):
    """This returns only when the workers have ended too, since they hold the pipes open."""
    words = [sys.executable, "-c", script]
    return subprocess.run(words, capture_output=True, text=True, timeout=120, **options)


@pytest.mark.parametrize(
    "then", ["pass", "pool.executor.submit(os._exit, 1).exception()"], ids=["done", "broken"]
)
def test_a_pool_ends_without_psutil_and_pgrep(tmp_path, then):
    script = "import sys; sys.modules['psutil'] = None" + POOL.format(then=then)
    done = run_pool(script, env=os.environ | {"PATH": str(tmp_path)})
    assert (done.returncode, done.stdout, done.stderr) == (0, "7\n", "")


def test_workers_leave_when_their_parent_dies():
    done = run_pool(POOL.format(then="os._exit(9)"))
    assert (done.returncode, done.stdout) == (9, "7\n")


@pytest.mark.parametrize("is_running", [True, False])
def test_on_windows_the_parent_itself_is_waited_for(monkeypatch, is_running):
    """There `getppid` never changes, as it does not in this test."""
    parent, ended, noticed = os.getppid(), threading.Event(), threading.Event()

    def open_process(_access, _inherit, pid):
        if not is_running:
            raise OSError("The parameter is incorrect")
        return {parent: ended}[pid]

    windows = SimpleNamespace(
        SYNCHRONIZE=0x100000,
        INFINITE=None,
        OpenProcess=open_process,
        WaitForSingleObject=threading.Event.wait,
    )
    monkeypatch.setitem(sys.modules, "_winapi", windows)
    monkeypatch.setattr(processes, "sys", SimpleNamespace(platform="win32"))
    processes.when_parent_ends(parent, noticed.set)
    if is_running:
        assert not noticed.wait(0.1)
        ended.set()
    assert noticed.wait(60)
