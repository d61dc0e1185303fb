"""Jobs in processes of their own."""

import os
import subprocess
import time

import pytest

from scenarios.files.sources import load_raw
from twinloop import Progress, open_run
from twinloop.worker import Messenger
from twinloop.workspace import drafts, jobs

ENDLESS = {"evaluations": 10**14, "replications": 2, "workers": 1}


@pytest.fixture
def processes(monkeypatch):
    started, popen = [], subprocess.Popen

    def remember(*arguments, **options):
        started.append(popen(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(jobs.subprocess, "Popen", remember)
    yield started
    for process in started:
        process.kill()


def start(workspace, arguments):
    draft = drafts.store(workspace, load_raw("depot"))
    return jobs.start(workspace, jobs.ApiCall("plan", draft, arguments), "depot")


def wait(workspace, job, until=lambda status: False):
    for _ in range(9000):
        status = jobs.status(workspace, job)
        if status.ended or until(status):
            return status
        time.sleep(0.1)
    raise TimeoutError(status)


@pytest.mark.slow
def test_stop_keeps_the_best_plan(workspace, processes):
    job = start(workspace, ENDLESS)
    assert not wait(workspace, job, lambda status: status.curve).ended
    jobs.stop(workspace, job)
    result = open_run(workspace.root / wait(workspace, job).run)
    assert result.feasible and result.summary["stopped"]


def test_a_worker_that_dies_leaves_a_plain_message(workspace, processes):
    job = start(workspace, ENDLESS)
    processes[0].kill()
    assert wait(workspace, job).errors[0].startswith(jobs.ENDED)


def test_a_discarded_job_leaves_nothing(workspace, processes):
    job = start(workspace, ENDLESS)
    jobs.stop(workspace, job, discard=True)
    status = wait(workspace, job)
    assert (status.run, status.errors) == ("", [])
    assert not workspace.runs.exists()


def test_bad_arguments_come_back_as_the_api_words_them(workspace, inline_jobs):
    status = jobs.status(workspace, start(workspace, {"seed": -1}))
    assert status.errors == ["seed must be a whole number of at least 0, not -1."]


def test_the_silent_job_of_an_earlier_server_is_given_up(workspace, monkeypatch):
    monkeypatch.setattr(jobs, "launch", lambda *_: None)
    job = start(workspace, {})
    assert not jobs.status(workspace, job).ended
    os.utime(jobs.folder_of(workspace, job), (0, 0))
    assert jobs.status(workspace, job).errors == [jobs.ENDED]


def test_the_live_curve_begins_again_with_each_search(tmp_path):
    messenger = Messenger(tmp_path)
    for second, (stage, best) in enumerate([("a", 5), ("a", 1), ("b", 9), ("b", 8), ("c", None)]):
        messenger.note(Progress(stage, 0.0, second, 0, best))
    assert messenger.latest["curve"] == [(2, 9), (3, 8)]
    assert (messenger.latest["stage"], messenger.latest["curve_stage"]) == ("c", "b")
