"""Against a real Dask scheduler and two worker processes, all on loopback."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

import twinloop
from tests.product.helpers import QUICK

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")

LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
BATCH = {"scenarios": ["depot"], "seeds": 5, "evaluations": 1500, "replications": 3}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, depot_run):
    """The scheduler's address and the workers. Each has a folder of its own, and shares no file."""
    with ExitStack() as stack:

        def dask(*words):
            words = [sys.executable, "-m", "dask", *words, *LOOPBACK]
            home = tmp_path_factory.mktemp("dask")
            process = stack.enter_context(
                subprocess.Popen(words, cwd=home, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        card = tmp_path_factory.mktemp("card") / "scheduler.json"
        scheduler = dask("scheduler", "--port", "0", "--scheduler-file", str(card))
        while not (card.exists() and card.read_text().rstrip().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads(card.read_text())["address"]
        workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=600)
        yield address, workers


def test_replications_equal_the_local_ones(cluster, depot_run):
    remote = twinloop.plan("depot", scheduler=cluster[0], **QUICK)
    assert remote.rows("plan") == depot_run.rows("plan")
    assert remote.twin == depot_run.twin


def test_compare_equals_the_local_one(cluster):
    options = {"methods": ["random", "swap"], "trials": 2, **QUICK}
    remote = twinloop.compare("depot", scheduler=cluster[0], **options)
    assert remote.rows("twin") == twinloop.compare("depot", **options).rows("twin")


def test_a_batch_loses_nothing_when_a_worker_is_killed(cluster, tmp_path):
    address, workers = cluster

    def kill_one(progress):
        if progress.fraction > 0:
            workers[0].kill()

    remote = twinloop.batch(BATCH, tmp_path / "remote", scheduler=address, on_progress=kill_one)
    local = twinloop.batch(BATCH, tmp_path / "local", workers=1)
    assert workers[0].wait() != 0
    assert set(remote.status) == {"done"}
    assert remote.drop(columns="seconds").equals(local.drop(columns="seconds"))
