"""Gets the files of a scenario out of a folder or a zip. Nothing is unpacked to disk."""

import io
import zipfile
from pathlib import Path, PurePosixPath

from scenarios.faults import Fault, InputError
from scenarios.files.limits import MOST_FILES, check_bytes
from scenarios.files.package import read_member
from scenarios.files.sheets import DAMAGED_ZIP, WORKBOOKS

Files = dict[str, bytes]

TEXT_TABLES = (".csv", ".tsv", ".txt")
# Where a run folder keeps its scenario, and the file that marks a run folder.
RUN_SCENARIO, RUN_MARK = "scenario", "summary.json"


def read_file(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError([Fault(str(path), "There is no such file.")])
        check_bytes(path.stat().st_size, path.name)
        return path.read_bytes()
    except OSError as error:
        raise _unreadable(path, error) from None


def folder_files(folder: Path) -> Files:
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
    """Hidden files and a spreadsheet's lock files are not."""
    suffixes = (*TEXT_TABLES, *WORKBOOKS, ".toml")
    return name.lower().endswith(suffixes) and not name.startswith((".", "~$"))


def _check_size(sizes: list[int], source: str) -> None:
    if len(sizes) > MOST_FILES:
        message = f"It holds more than {MOST_FILES:,} tables."
        raise InputError([Fault(source, message, mend="Give the scenario a folder of its own.")])
    check_bytes(sum(sizes), source)


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError([Fault(str(path), f"It cannot be read: {error.strerror}.")])
