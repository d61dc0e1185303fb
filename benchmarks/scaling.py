"""Time and memory of each kind at its usual size and at ten times that. All data is synthetic.

python -m benchmarks.scaling [KIND ...]
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import twinloop
from benchmarks.common import peak_megabytes, print_table
from scenarios.allocation import generator as allocation
from scenarios.catching import generator as catching
from scenarios.chain.brewery import brewery_chain
from scenarios.delivery import generator as delivery
from scenarios.files.writer import write_scenario
from scenarios.jobshop import generator as jobshop
from scenarios.warehouse import generator as warehouse

SECONDS = 5

# From a multiple of the usual size, a scenario.
MAKERS: dict[str, Callable[[int], Any]] = {
    "warehouse": lambda size: warehouse.generate(orders=525 * size),
    "jobshop": lambda size: jobshop.generate(jobs=170 * size),
    "catching": lambda size: catching.generate_day(5, size=size),
    "delivery": lambda size: delivery.concrete_day(300 * size, 2 * size, 18 * size),
    "allocation": lambda size: allocation.generate(200 * size, 12),
    "chain": lambda size: brewery_chain(size=size),
}


def measure(kind: str, folder: Path) -> list[str]:
    """In a process of its own, so that the peak is this scenario's."""
    from twin.chance import Chance
    from twinloop.kinds import kind_of

    record, marks = kind_of(kind), [time.perf_counter()]
    scenario = twinloop.read(folder / "scenario")
    marks.append(time.perf_counter())
    result = twinloop.plan(scenario, seconds=SECONDS, workers=1)
    marks.append(time.perf_counter())
    result.save(folder / "run")
    marks.append(time.perf_counter())
    record.twin(scenario).outcome(result.plan_rows(), Chance())
    reading, writing, twin = (
        marks[1] - marks[0],
        marks[3] - marks[2],
        time.perf_counter() - marks[3],
    )
    rows = sum(len(table.rows) for table in scenario.tables.values())
    figures = (reading, twin, result.summary["seconds"], writing)
    return [f"{rows:,}", *(f"{seconds:.2f}" for seconds in figures), f"{peak_megabytes():,.0f}"]


def rows(kinds: list[str]) -> Iterator[list[str]]:
    for kind in kinds:
        for size in (1, 10):
            made = MAKERS[kind](size)
            with (
                tempfile.TemporaryDirectory() as scratch,
                ProcessPoolExecutor(1, get_context("spawn")) as process,
            ):
                write_scenario(twinloop.read(made), Path(scratch) / "scenario")
                yield [kind, f"{size}", *process.submit(measure, kind, Path(scratch)).result()]


if __name__ == "__main__":
    header = ["kind", "size", "rows", "read (s)", "twin run (s)", "job (s)", "write (s)", "peak MB"]
    print_table(header, rows(sys.argv[1:] or list(MAKERS)))
