"""Against a real Dask scheduler and two worker processes, all on loopback."""

import json
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pytest

import twinloop
from tests.product.helpers import QUICK, rows_of
from twinloop import cluster as connection
from twinloop.executors import open_pool

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")

LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
BATCH = {"scenarios": ["depot"], "seeds": 5, "evaluations": 1500, "replications": 3}


@contextmanager
def started(tmp_path_factory, count):
    """An address, its scheduler and its workers. Each has a folder of its own."""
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
        workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(count)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=600)
        yield address, scheduler, workers


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, depot_run):
    with started(tmp_path_factory, 2) as (address, _, workers):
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


def test_a_batch_that_loses_its_scheduler_says_so_and_keeps_its_runs(
    tmp_path_factory, tmp_path, caplog
):
    batch = BATCH | {"seeds": 4, "replications": 0, "methods": "random", "evaluations": 20}
    with started(tmp_path_factory, 1) as (address, scheduler, _):

        def kill_it(progress):
            if progress.fraction > 0:
                scheduler.kill()

        with pytest.raises(twinloop.InputError, match=f"{address} was lost.*kept"):
            twinloop.batch(batch, tmp_path, scheduler=address, on_progress=kill_it)
    assert {row["status"] for row in rows_of(tmp_path / "results.csv")} == {"done", "waiting"}
    assert "Traceback" not in caplog.text


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs to freeze a process")
def test_no_wait_is_endless_without_workers_or_answers(tmp_path_factory, monkeypatch):
    with started(tmp_path_factory, 1) as (address, scheduler, (worker,)):
        with open_pool(1, address) as pool:
            monkeypatch.setattr(connection, "PATIENCE_SECONDS", 1.5)
            monkeypatch.setattr(connection, "CONNECT_SECONDS", 1)
            scheduler.send_signal(signal.SIGSTOP)
            with pytest.raises(twinloop.InputError, match="no longer answers"):
                pool.executor.submit(abs, -1).result(timeout=60)
        scheduler.send_signal(signal.SIGCONT)
        monkeypatch.undo()
        with open_pool(1, address) as pool:
            monkeypatch.setattr(connection, "PATIENCE_SECONDS", 1.5)
            worker.kill()
            worker.wait()
            with pytest.raises(twinloop.InputError, match="no workers left"):
                pool.executor.submit(abs, -1).result(timeout=60)
        with pytest.raises(twinloop.InputError, match="has no workers"):
            twinloop.plan("depot", scheduler=address, **QUICK)
