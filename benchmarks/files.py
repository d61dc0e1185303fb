"""How long the reader takes, on a synthetic warehouse and on a synthetic history."""

import random
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from benchmarks.common import peak_megabytes, print_table
from scenarios.faults import InputError
from scenarios.files.reader import read_scenario
from scenarios.files.writer import write_scenario
from scenarios.history import read_history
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


def histories(folder: Path) -> Iterator[list[str]]:
    """Every time differs and has its day first, which is the slow case."""
    first, path = datetime(2024, 1, 1), folder / "bookings.csv"
    for rows in (50_000, 500_000):
        with path.open("w") as stream:
            stream.write("job,machine,start,end,part,quantity\n")
            for row in range(rows):
                start, end = (first + timedelta(seconds=97 * row + s) for s in (0, 1000))
                times = f"{start:%d.%m.%Y %H:%M:%S},{end:%d.%m.%Y %H:%M:%S}"
                stream.write(f"J{row // 6},M{row % 30},{times},P{row % 200},{row % 90}\n")
        began = time.perf_counter()
        read_history(path)
        seconds = time.perf_counter() - began
        yield [f"{rows:,}", "CSV of bookings", f"{seconds:.2f}", f"{peak_megabytes():.0f}"]


def refusal(folder: Path, rows: int = 999_000) -> list[str]:
    """How long a job shop that is far past its limit keeps its user waiting."""
    lines = (f"J{row // 10},{row % 10},M{row % 7},30\n" for row in range(rows))
    (path := folder / "operations.csv").write_text("job,step,machine,duration\n" + "".join(lines))
    began = time.perf_counter()
    with suppress(InputError):
        read_scenario(path)
    seconds = time.perf_counter() - began
    return [f"{rows:,}", "CSV of operations, refused", f"{seconds:.2f}", f"{peak_megabytes():.0f}"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [*readings(Path(folder)), refusal(Path(folder)), *histories(Path(folder))]
        print_table(["rows", "saved as", "seconds", "peak MB so far"], rows)


if __name__ == "__main__":
    main()
