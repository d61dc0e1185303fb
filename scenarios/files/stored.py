"""Reads back the CSV files that `write_csv` wrote, exactly and without guessing."""

import csv
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from scenarios.clock import Clock
from scenarios.faults import Fault, InputError
from scenarios.files.delimited import unguarded
from scenarios.files.moments import parse_moment, seconds_of
from scenarios.files.numbers import parse_flag
from scenarios.tables import Cell, Table, TableSpec


def read_stored(path: str | PathLike[str], spec: TableSpec, clock: Clock) -> Table:
    def time(text: str) -> float:
        if clock.form == "minutes":
            return float(text)
        return (parse_moment(text, ".", None).value - seconds_of(clock.origin)) / 60

    parsers: dict[Cell, Callable[[str], Any]] = {
        Cell.TEXT: unguarded,
        Cell.INTEGER: lambda text: int(text) if text.lstrip("-").isdigit() else float(text),
        Cell.FLAG: parse_flag,
        Cell.TIME: time,
    }
    file = Path(path)
    try:
        with file.open(encoding="utf-8-sig", newline="") as stream:
            headers, *lines = csv.reader(stream)
        positions = {unguarded(header): at for at, header in enumerate(headers)}
        rows: list[dict[str, Any]] = [{} for _ in lines]
        for column in spec.columns:
            parse = parsers.get(column.type, float)
            at = positions[column.name]
            texts = [line[at] for line in lines]
            values = {text: parse(text) if text else column.default for text in set(texts)}
            for row, text in zip(rows, texts, strict=True):
                row[column.name] = values[text]
    except (OSError, ValueError, LookupError, csv.Error) as error:
        message = f"The file is missing, or has changed since it was written ({error!r})."
        raise InputError([Fault(str(file), message)]) from None
    return Table(spec, rows, file.name)
