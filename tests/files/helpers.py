"""A small warehouse whose files the tests save in many ways."""

import pytest

from scenarios.faults import InputError
from scenarios.files.reader import read_scenario

PLANT = {
    "orders.csv": "order,mode,product,quantity\n007,truck,Käse,1250\n12,truck,P2,2.5\n",
    "production.csv": "line,product,start,end,quantity\nL1,Käse,0,90,2000\nL1,P2,100,160,50\n",
    "docks.csv": "dock,mode\nD1,truck\n",
    "products.csv": "product,units_per_pallet\nKäse,100\nP2,10\n",
}
ORDERS = [("007", "Käse", 1250), ("12", "P2", 2.5)]


def plant(folder, settings=None, **tables):
    """Writes the folder with some tables replaced. None leaves one out."""
    files = PLANT | {f"{name}.csv": text for name, text in tables.items()}
    for name, text in (files | {"scenario.toml": settings}).items():
        if text is not None:
            (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def contents(**changes):
    """The same plant as row dicts."""
    tables = {}
    for file, text in PLANT.items():
        header, *lines = (line.split(",") for line in text.splitlines())
        tables[file.removesuffix(".csv")] = [dict(zip(header, line, strict=True)) for line in lines]
    return tables | changes


def runs(*spans):
    """A production table with each (start, end) on a line of its own."""
    rows = [f'L{n},Käse,"{start}","{end}",900' for n, (start, end) in enumerate(spans)]
    return "\n".join(["line,product,start,end,quantity", *rows])


def column(scenario, table, *names):
    rows = scenario.rows(table)
    return [tuple(row[n] for n in names) if names[1:] else row[names[0]] for row in rows]


def orders(scenario):
    return column(scenario, "orders", "order", "product", "quantity")


def errors(source, overrides=None):
    with pytest.raises(InputError) as refusal:
        read_scenario(source, overrides)
    return [fault for fault in refusal.value.faults if not fault.warning]


def only_error(source, overrides=None):
    (fault,) = errors(source, overrides)
    return fault


def place(fault):
    return fault.file, fault.row, fault.column


def warned(scenario, words):
    return any(words in str(warning) for warning in scenario.warnings)


def shop(folder, settings=None, **tables):
    """Writes a job shop of two jobs, with some tables replaced or added. None leaves one out."""
    tables = {"operations": "job,step,machine,duration\nA,1,Saw,30\nB,1,Saw,45\n"} | tables
    files = {f"{name}.csv": text for name, text in tables.items()} | {"scenario.toml": settings}
    for name, text in files.items():
        if text is not None:
            (folder / name).write_text(text, encoding="utf-8")
    return folder


def said(scenario, note):
    """The notes, or the warnings that are more than notes."""
    return [str(fault) for fault in scenario.warnings if fault.note == note]
