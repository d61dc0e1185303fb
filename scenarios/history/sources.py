"""Loads every table of a history as text, whatever its files and sheets are called."""

from collections.abc import Iterator, Mapping, Set
from os import PathLike
from pathlib import Path
from typing import Any

from scenarios.faults import Fault, InputError
from scenarios.files.grid import table_from_grid
from scenarios.files.headers import vocabulary_for
from scenarios.files.raw import RawScenario, RawTable, table_from_python
from scenarios.files.settings import put_settings
from scenarios.files.sources import (
    SETTINGS,
    Files,
    Overrides,
    folder_files,
    read_file,
    read_toml,
    zip_files,
)
from scenarios.files.tables import mapped_names
from scenarios.files.text import CodePage, guess_code_page, table_from_bytes
from scenarios.files.workbooks import is_workbook, read_sheets, sheet_source
from scenarios.history.record import SHAPES

NAME = "history"


def load_records(source: Any, overrides: Overrides) -> RawScenario:
    """The tables by their sources, and the settings that say how to read them."""
    raw = RawScenario(NAME)
    parts = dict(source) if isinstance(source, Mapping) else {NAME: source}
    if isinstance(parts.get(SETTINGS), Mapping):
        put_settings(raw, parts.pop(SETTINGS), SETTINGS)
    if isinstance(source, str | PathLike):
        path = Path(source).expanduser().resolve()
        raw.name = path.name if path.is_dir() else path.stem

    files: Files = {}
    for name, part in parts.items():
        if isinstance(part, str | PathLike):
            for file, data in _files_at(Path(part).expanduser()).items():
                files[f"{name}/{file}" if file in files else file] = data
        elif part is not None:
            is_raw = isinstance(part, RawTable)
            raw.tables[str(name)] = part if is_raw else table_from_python(str(name), part)
    read_toml(raw, {f: files.pop(f) for f in list(files) if f.lower().endswith(".toml")})
    put_settings(raw, overrides or {}, "--set")

    vocabulary = vocabulary_for(SHAPES) | mapped_names(raw.settings)
    stated = raw.settings.get("encoding")
    texts = (data for file, data in files.items() if not is_workbook(file, data))
    code_page = CodePage(str(stated)) if stated else guess_code_page(texts)
    for file, data in files.items():
        raw.tables |= {table.source: table for table in _tables(file, data, vocabulary, code_page)}
    return raw


def _files_at(path: Path) -> Files:
    if path.is_dir():
        return folder_files(path)
    if not path.exists():
        raise InputError([Fault(str(path), "There is no such file or folder.")])
    data = read_file(path)
    return zip_files(path.name, data) if path.suffix.lower() == ".zip" else {path.name: data}


def _tables(
    file: str, data: bytes, vocabulary: Set[str], code_page: CodePage | None
) -> Iterator[RawTable]:
    if not is_workbook(file, data):
        yield table_from_bytes(file, data, vocabulary, code_page)
        return
    for sheet, grid in read_sheets(file, data).items():
        yield table_from_grid(sheet_source(file, sheet), grid, vocabulary)
