"""Loads a scenario from wherever it is, as text."""

import re
from collections.abc import Mapping, Set, Sized
from copy import deepcopy
from dataclasses import replace
from os import PathLike
from pathlib import Path, PurePath
from typing import Any

from scenarios.faults import Fault, InputError, suggestion
from scenarios.files import keys
from scenarios.files.containers import (
    Files,
    folder_files,
    is_run,
    is_zipped_run,
    read_file,
    zip_files,
)
from scenarios.files.contents import raw_of
from scenarios.files.decoding import CodePage, decode, guess_code_page
from scenarios.files.delimited import split, table_from_bytes
from scenarios.files.grid import Grid, known_names, table_from_grid
from scenarios.files.headers import row_limits, vocabulary_of
from scenarios.files.limits import check_rows
from scenarios.files.package import sheet_source
from scenarios.files.raw import RawScenario, RawTable, folded, table_from_python
from scenarios.files.sheets import is_workbook, read_sheets
from scenarios.registry import examples, kind_names, schema_of
from scenarios.scenario import Scenario

Source = str | PathLike[str] | Mapping[str, Any] | Scenario | RawScenario
Overrides = Mapping[str, Any] | None

SETTINGS, SETTINGS_FILE = "settings", "scenario.toml"
FILLED_LINE = re.compile(rb'\n[\0"]*\w')


def load_raw(source: Source, overrides: Overrides = None) -> RawScenario:
    """The scenario as text. Raises InputError only when the source cannot be opened at all."""
    if isinstance(source, str | PathLike):
        return _from_path(source, overrides)
    if isinstance(source, RawScenario):
        raw = replace(source, settings={}, places={})
        for key, value in keys.dotted(deepcopy(source.settings)):
            keys.put(raw, key, value, *source.places.get(key, (SETTINGS, None)))
    elif isinstance(source, Scenario):
        raw = raw_of(source)
    elif isinstance(source, Mapping):
        raw = _from_mapping(source)
    else:
        raise InputError(f"A {type(source).__name__} is not a scenario. Give a path or a dict.")
    keys.put_all(raw, overrides or {}, "--set")
    if isinstance(source, Scenario) and raw.settings.get("units") == source.reading.units:
        del raw.settings["units"]  # they were applied when it was read
    return raw


def load_table(
    source: Any, name: str, vocabulary: Set[str], encoding: str | None = None
) -> RawTable:
    """One table: a text file, a workbook's sheet called `name` or its best, a frame or rows."""
    if isinstance(source, RawTable):
        return source
    if not isinstance(source, str | PathLike):
        return table_from_python(name, source)
    path = Path(source).expanduser()
    if path.is_dir():
        path = path / f"{name}.csv"
    data = read_file(path)
    if is_workbook(path.name, data):
        return _best_sheet(path.name, data, name, vocabulary)
    return table_from_bytes(path.name, data, vocabulary, CodePage(encoding) if encoding else None)


def example_named(source: object) -> Scenario | None:
    """The bundled example of this name, unless a path of that name exists."""
    if not isinstance(source, str | PathLike) or _exists(Path(source)):
        return None
    bundled = examples()
    if str(source) not in bundled:
        message = "There is no such folder, file or bundled example."
        raise InputError([Fault(str(source), message, mend=suggestion(str(source), bundled))])
    return replace(bundled[str(source)][1].build(), name=str(source))


def _exists(path: Path) -> bool:
    try:
        return path.expanduser().exists()
    except (OSError, RuntimeError):
        return False


def _from_mapping(contents: Mapping[str, Any]) -> RawScenario:
    raw = RawScenario("scenario")
    for name, given in contents.items():
        if folded(str(name)) != SETTINGS:
            if isinstance(given, Sized):
                check_rows(len(given), row_limits().get(folded(str(name))), str(name), roughly=True)
            if given is not None:
                raw.tables[str(name)] = table_from_python(str(name), given)
        elif isinstance(given, Mapping):
            keys.put_all(raw, given, SETTINGS)
        elif given is not None:
            table = table_from_python(SETTINGS, given)
            raw.faults += table.faults
            keys.put_rows(raw, [table.headers, *table.rows], SETTINGS)
    return raw


def _from_path(source: str | PathLike[str], overrides: Overrides) -> RawScenario:
    if example := example_named(source):
        return load_raw(example, overrides)
    path = Path(source).expanduser().resolve()
    if path.name.lower() == SETTINGS_FILE:
        path = path.parent
    # A run's scenario was read once already. Its names must stay those of its plan.
    as_stored = {"exact_names": True, **(overrides or {})}
    if path.is_dir():
        files = folder_files(path)
        # A public instance is one text file, which may have been given a folder of its own.
        is_lone_text = len(files) == 1 and min(files).lower().endswith(".txt")
        if is_lone_text and (contents := _foreign(*min(files.items()))):
            return replace(load_raw(contents, overrides), name=path.name)
        return _from_files(path.name, files, as_stored if is_run(path) else overrides)
    data = read_file(path)
    if path.suffix.lower() == ".zip":
        files = zip_files(path.name, data)
        return _from_files(path.stem, files, as_stored if is_zipped_run(data) else overrides)
    if not is_workbook(path.name, data) and (contents := _foreign(path.name, data)):
        return replace(load_raw(contents, overrides), name=path.stem)
    return _from_files(path.stem, {path.name: data}, overrides)


def _foreign(file: str, data: bytes) -> dict[str, Any] | None:
    text, _ = decode(data, file)
    for schema in map(schema_of, kind_names()):
        if schema.foreign and (contents := schema.foreign(file, text)) is not None:
            return {**contents, SETTINGS: {"kind": schema.kind, **contents.get(SETTINGS, {})}}
    return None


def _from_files(name: str, files: Files, overrides: Overrides) -> RawScenario:
    """Settings come first, since they say how the tables are to be read."""
    raw = RawScenario(name)
    tables = {file: data for file, data in files.items() if not file.lower().endswith(".toml")}
    read_toml(raw, {file: data for file, data in files.items() if file not in tables})
    for file in [file for file in tables if folded(PurePath(file).stem) == SETTINGS]:
        keys.put_rows(raw, _settings_grid(file, tables.pop(file)), file)
    books = [file for file, data in tables.items() if is_workbook(file, data)]
    if len(books) == 1 and all(file in books or file.lower().endswith(".txt") for file in tables):
        _add_sheets(raw, books[0], tables.pop(books[0]), overrides)
    keys.put_all(raw, overrides or {}, "--set")

    vocabulary = vocabulary_of(raw.settings)
    stated = raw.settings.get("encoding")
    texts = (data for file, data in tables.items() if file not in books)
    code_page = CodePage(str(stated)) if stated else guess_code_page(texts)
    for file in sorted(tables, key=lambda file: not file.lower().endswith(".csv")):
        _add_file(raw, file, tables[file], vocabulary, code_page)
    return raw


def _add_sheets(raw: RawScenario, file: str, data: bytes, overrides: Overrides) -> None:
    sheets = read_sheets(file, data, row_limits())
    for sheet in [sheet for sheet in sheets if folded(sheet) == SETTINGS]:
        keys.put_rows(raw, sheets.pop(sheet), sheet_source(file, sheet))
    keys.put_all(raw, overrides or {}, "--set")
    vocabulary = vocabulary_of(raw.settings)
    filled = [sheet for sheet, grid in sheets.items() if grid]
    for sheet, grid in sheets.items():
        # Sheet1, alone in orders.xlsx, is the table `orders`.
        name = PurePath(file).stem if filled == [sheet] and sheet[-1].isdigit() else sheet
        raw.tables[name] = table_from_grid(sheet_source(file, sheet), grid, vocabulary)


def read_toml(raw: RawScenario, files: Files) -> None:
    """Takes the settings from the .toml files of a folder."""
    for file, data in files.items():
        if folded(PurePath(file).stem) not in ("scenario", SETTINGS):
            mend = f"If it holds the settings, name it {SETTINGS_FILE}."
            raw.faults.append(Fault(file, "The file is not read.", mend=mend, warning=True))
            continue
        try:
            text, warnings = decode(data, file)
        except InputError as error:
            raw.faults += error.faults
        else:
            raw.faults += warnings
            keys.put_toml(raw, text, file)


def _settings_grid(file: str, data: bytes) -> Grid:
    if is_workbook(file, data):
        return next(iter(read_sheets(file, data).values()), [])
    return split(decode(data, file)[0], file, {*keys.KEY_HEADERS, "value"})[0]


def _add_file(
    raw: RawScenario, file: str, data: bytes, vocabulary: Set[str], code_page: CodePage | None
) -> None:
    name = PurePath(file).stem
    if first := raw.tables.get(name):
        message = f"The file is not read, because {first.source} is."
        first.faults.append(Fault(file, message, mend="Keep one of them.", warning=True))
        return
    try:
        if is_workbook(file, data):
            raw.tables[name] = _best_sheet(file, data, name, vocabulary)
        else:
            if limit := row_limits().get(folded(name)):
                check_rows(len(FILLED_LINE.findall(data)), limit, file, roughly=True)
            raw.tables[name] = table_from_bytes(file, data, vocabulary, code_page)
    except InputError as error:
        raw.tables[name] = RawTable(file, faults=error.faults)


def _best_sheet(file: str, data: bytes, name: str, vocabulary: Set[str]) -> RawTable:
    tables = {
        sheet: table_from_grid(sheet_source(file, sheet), grid, vocabulary)
        for sheet, grid in read_sheets(file, data).items()
    }

    def fit(sheet: str) -> tuple[bool, int]:
        return folded(sheet) == folded(name), known_names(tables[sheet].headers, vocabulary)

    return tables[max(tables, key=fit)] if tables else RawTable(file)
