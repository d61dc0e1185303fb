"""Opens a scenario wherever it is, and loads it as text.

A source is a folder, a zip, a workbook, a single file, a bundled example, or Python data. Nothing
is unpacked to disk.
"""

import io
import re
import zipfile
from collections.abc import Mapping, Set, Sized
from copy import deepcopy
from dataclasses import replace
from os import PathLike
from pathlib import Path, PurePath, PurePosixPath
from typing import Any

from scenarios.faults import Fault, InputError, suggestion
from scenarios.files.contents import raw_of
from scenarios.files.grid import known_names, table_from_grid
from scenarios.files.raw import (
    MAX_FILES,
    Grid,
    RawScenario,
    RawTable,
    check_bytes,
    check_rows,
    folded,
    table_from_python,
)
from scenarios.files.settings import (
    KEY_HEADERS,
    dotted,
    put_rows,
    put_setting,
    put_settings,
    put_toml,
)
from scenarios.files.tables import row_limits, vocabulary_of
from scenarios.files.text import CodePage, decode, guess_code_page, split, table_from_bytes
from scenarios.files.workbooks import (
    DAMAGED_ZIP,
    WORKBOOKS,
    is_workbook,
    read_member,
    read_sheets,
    sheet_source,
)
from scenarios.registry import examples, kind_names, schema_of
from scenarios.scenario import Scenario

Files = dict[str, bytes]

TEXT_TABLES = (".csv", ".tsv", ".txt")
# Where a run folder keeps its scenario, and the file that marks a run folder.
RUN_SCENARIO, RUN_MARK = "scenario", "summary.json"

Source = str | PathLike[str] | Mapping[str, Any] | Scenario | RawScenario
Overrides = Mapping[str, Any] | None

SETTINGS, SETTINGS_FILE = "settings", "scenario.toml"
FILLED_LINE = re.compile(rb'\n[\0"]*\w')


def read_file(path: Path) -> bytes:
    """A file's bytes. Raises InputError if it is missing, unreadable or too large."""
    try:
        if not path.is_file():
            raise InputError([Fault(str(path), "There is no such file.")])
        check_bytes(path.stat().st_size, path.name)
        return path.read_bytes()
    except OSError as error:
        raise _unreadable(path, error) from None


def folder_files(folder: Path) -> Files:
    """The tables and settings files in a folder. For a run folder, those of its scenario."""
    try:
        paths = sorted(path for path in folder.iterdir() if _wanted(path.name) and path.is_file())
        inner = folder / RUN_SCENARIO
        if inner.is_dir() and ((folder / RUN_MARK).exists() or not paths):
            return folder_files(inner)
        _check_size([path.stat().st_size for path in paths], str(folder))
    except OSError as error:
        raise _unreadable(folder, error) from None
    return {path.name: read_file(path) for path in paths}


def is_run(folder: Path) -> bool:
    """Whether a folder is a run's, or the scenario in one."""
    run = folder.parent if folder.name == RUN_SCENARIO else folder
    return (run / RUN_MARK).is_file() and (run / RUN_SCENARIO).is_dir()


def is_zipped_run(data: bytes) -> bool:
    """Whether a zip that can be opened holds a run folder."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        paths = [PurePosixPath(name.replace("\\", "/")) for name in archive.namelist()]
    runs = {path.parent for path in paths if path.name == RUN_MARK}
    return any(path.parent.name == RUN_SCENARIO and path.parent.parent in runs for path in paths)


def zip_files(name: str, data: bytes) -> Files:
    """The tables and settings files in a zip, which must hold one scenario."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = _scenario_members(archive, name)
            _check_size([member.file_size for member in members.values()], name)
            return {file: read_member(archive, member) for file, member in members.items()}
    except InputError:
        raise
    except DAMAGED_ZIP as error:
        mend = "Zip the folder again, without a password."
        raise InputError([Fault(name, f"The zip cannot be opened: {error}.", mend=mend)]) from None


def _scenario_members(archive: zipfile.ZipFile, name: str) -> dict[str, zipfile.ZipInfo]:
    """The files of the topmost folder that has any."""
    paths = {PurePosixPath(info.filename.replace("\\", "/")): info for info in archive.infolist()}
    runs = {path.parent for path in paths if path.name == RUN_MARK}
    folders: dict[PurePosixPath, dict[str, zipfile.ZipInfo]] = {}
    for path, info in sorted(paths.items()):
        if _wanted(path.name) and "__MACOSX" not in path.parts and not info.is_dir():
            folders.setdefault(path.parent, {})[path.name] = info
    holding = [
        folder
        for folder, files in folders.items()
        if not (folder in runs and folder / RUN_SCENARIO in folders)
        and not all(file.lower().endswith(".txt") for file in files)
    ] or list(folders)
    depth = min((len(folder.parts) for folder in holding), default=0)
    top = [folder for folder in holding if len(folder.parts) == depth]
    if len(top) > 1:
        message = f"The zip holds several folders: {', '.join(map(str, top[:5]))}."
        raise InputError([Fault(name, message, mend="Zip one scenario at a time.")])
    return folders[top[0]] if top else {}


def _wanted(name: str) -> bool:
    """Whether a file may be a table or settings. Hidden files and lock files are not."""
    suffixes = (*TEXT_TABLES, *WORKBOOKS, ".toml")
    return name.lower().endswith(suffixes) and not name.startswith((".", "~$"))


def _check_size(sizes: list[int], source: str) -> None:
    if len(sizes) > MAX_FILES:
        message = f"It holds more than {MAX_FILES:,} tables."
        raise InputError([Fault(source, message, mend="Give the scenario a folder of its own.")])
    check_bytes(sum(sizes), source)


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError([Fault(str(path), f"It cannot be read: {error.strerror}.")])


def load_raw(source: Source, overrides: Overrides = None) -> RawScenario:
    """The scenario as text. Raises InputError only when the source cannot be opened at all."""
    if isinstance(source, str | PathLike):
        return _from_path(source, overrides)
    if isinstance(source, RawScenario):
        raw = replace(source, settings={}, places={})
        for key, value in dotted(deepcopy(source.settings)):
            put_setting(raw, key, value, *source.places.get(key, (SETTINGS, None)))
    elif isinstance(source, Scenario):
        raw = raw_of(source)
    elif isinstance(source, Mapping):
        raw = _from_mapping(source)
    else:
        raise InputError(f"A {type(source).__name__} is not a scenario. Give a path or a dict.")
    put_settings(raw, overrides or {}, "--set")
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
            put_settings(raw, given, SETTINGS)
        elif given is not None:
            table = table_from_python(SETTINGS, given)
            raw.faults += table.faults
            put_rows(raw, [table.headers, *table.rows], SETTINGS)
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
    """The contents of a file in another tool's format, if a kind recognises it."""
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
        put_rows(raw, _settings_grid(file, tables.pop(file)), file)
    books = [file for file, data in tables.items() if is_workbook(file, data)]
    if len(books) == 1 and all(file in books or file.lower().endswith(".txt") for file in tables):
        _add_sheets(raw, books[0], tables.pop(books[0]), overrides)
    put_settings(raw, overrides or {}, "--set")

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
        put_rows(raw, sheets.pop(sheet), sheet_source(file, sheet))
    put_settings(raw, overrides or {}, "--set")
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
            put_toml(raw, text, file)


def _settings_grid(file: str, data: bytes) -> Grid:
    if is_workbook(file, data):
        return next(iter(read_sheets(file, data).values()), [])
    return split(decode(data, file)[0], file, {*KEY_HEADERS, "value"})[0]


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
