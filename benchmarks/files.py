"""How long the reader takes, on a synthetic warehouse with more and more order lines."""

import random
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import peak_megabytes, print_table
from scenarios.files.reader import read_scenario
from scenarios.files.writer import write_scenario
from scenarios.scenario import Scenario

CASES = ((20_000, "folder"), (20_000, "book.xlsx"), (200_000, "folder"))


def warehouse(lines: int) -> Scenario:
    """Twenty lines an order, each order with its own due date."""
    chance = random.Random(0)
    products = [f"P{number}" for number in range(500)]
    orders = [
        {
            "order": f"SO-{line // 20}",
            "mode": "truck",
            "product": chance.choice(products),
            "quantity": chance.randrange(1, 100),
            "due": line // 20,
        }
        for line in range(lines)
    ]
    contents = {
        "orders": orders,
        "production": [{"line": "L1", "product": "P0", "start": 0, "end": 60, "quantity": 100}],
        "docks": [{"dock": "D1", "mode": "truck"}],
        "stock": [{"product": product, "quantity": lines} for product in products],
        "settings": {"start": "2026-03-02 06:00", "units_per_pallet": 100},
    }
    return read_scenario(contents)


def readings(folder: Path) -> Iterator[list[str]]:
    for lines, container in CASES:
        write_scenario(warehouse(lines), folder / container)
        seconds = []
        for _ in range(3):
            began = time.perf_counter()
            read_scenario(folder / container)
            seconds.append(time.perf_counter() - began)
        form = "workbook" if container.endswith(".xlsx") else "CSV"
        yield [f"{lines:,}", form, f"{sorted(seconds)[1]:.2f}", f"{peak_megabytes():.0f}"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print_table(["rows", "saved as", "seconds", "peak MB so far"], readings(Path(folder)))


if __name__ == "__main__":
    main()
