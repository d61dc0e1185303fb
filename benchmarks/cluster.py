"""What a task costs on a Dask cluster, beside local processes. The cluster runs on loopback.

python -m benchmarks.cluster
"""

import pickle
import statistics
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from distributed import LocalCluster

import twinloop
from benchmarks.common import print_table
from twinloop.batches import runner
from twinloop.executors import WorkerPool, open_pool, results_of

TASKS = 60


def echo(_argument: object, packed_answer: bytes) -> Any:
    """A task that does no work, and only carries a real task's data there and back."""
    return pickle.loads(packed_answer)


def milliseconds_each(work: Callable[[], object], count: int) -> float:
    seconds = []
    for _ in range(3):
        began = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - began)
    return 1000 * statistics.median(seconds) / count


def overhead(pool: WorkerPool, argument: object, answer: object) -> float:
    tasks = [(argument, pickle.dumps(answer))] * TASKS
    return milliseconds_each(lambda: list(results_of(pool, echo, tasks, threading.Event())), TASKS)


def main() -> None:
    from twin.chance import Chance
    from twinloop.kinds import kind_of

    scenario = twinloop.read("brewery")
    kind = kind_of(scenario.kind)
    twin, plan = kind.twin(scenario), kind.coarse(scenario).baseline()
    folder = runner.run_packed(scenario, {"evaluations": 1000, "replications": 2})
    assert isinstance(folder, bytes), folder
    loads = {
        "empty": (None, None),
        "a replication of brewery": ((pickle.dumps(twin), plan), twin.outcome(plan, Chance())),
        "a batch's run of brewery": (scenario, folder),
    }
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        open_pool(2, cluster.scheduler_address) as remote,
        open_pool(2) as near,
    ):
        rows = (
            [name, *(f"{overhead(pool, *load):.1f}" for pool in (near, remote))]
            for name, load in loads.items()
        )
        print_table(["Data of the task", "Local processes (ms)", "Dask (ms)"], rows)
    with tempfile.TemporaryDirectory() as scratch:
        stored = milliseconds_each(lambda: runner.unpack(folder, Path(scratch) / "run"), 1)
    print(f"Storing a run folder takes {stored:.0f} ms.")


if __name__ == "__main__":
    main()
