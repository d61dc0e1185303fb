"""Scenarios and tables on their way in and out: uploads, templates and saved workbooks."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote

from scenarios.faults import InputError, quoted
from scenarios.files.raw import RawScenario, RawTable, folded
from scenarios.files.sources import load_raw, load_table
from scenarios.files.writer import write_scenario
from scenarios.registry import examples, schema_of
from scenarios.scenario import Scenario
from scenarios.tables import Table, TableSpec
from twinloop.workspace.folder import Workspace, file_name

UPLOAD_NAME = "my scenario"


def example(name: str) -> Scenario:
    """By its name alone, even where a folder has the same one."""
    return replace(examples()[name][1].build(), name=name)


def template(kind: str) -> Scenario:
    """A kind's tables with no rows, and its default settings."""
    schema = schema_of(kind)
    tables = {spec.name: Table(spec) for spec in schema.all_tables}
    return Scenario(kind, f"{kind} template", tables, schema.settings.model_validate({}))


def read_uploads(workspace: Workspace, files: Mapping[str, bytes]) -> RawScenario:
    """One workbook or zip, or the files of a scenario folder."""
    with workspace.scratch() as folder:
        paths = [put_upload(folder, name, data) for name, data in files.items()]
        if len(paths) == 1 and paths[0].suffix.lower() != ".toml":
            return replace(load_raw(paths[0]), name=unquote(paths[0].stem))
        if any(path.suffix.lower() == ".zip" for path in paths):
            raise InputError("Upload a zip on its own, without other files.")
        return replace(load_raw(folder), name=UPLOAD_NAME)


def read_uploaded_table(workspace: Workspace, name: str, data: bytes, spec: TableSpec) -> RawTable:
    """One uploaded file as a table, not yet checked."""
    with workspace.scratch() as folder:
        return load_table(put_upload(folder, name, data), spec.name, set(map(folded, spec.names)))


def workbook(workspace: Workspace, scenario: Scenario) -> bytes:
    """The scenario as the bytes of an .xlsx file."""
    with workspace.scratch() as folder:
        write_scenario(scenario, folder / "scenario.xlsx")
        return (folder / "scenario.xlsx").read_bytes()


def save(workspace: Workspace, scenario: Scenario, name: str, overwrite: bool = False) -> Path:
    """Save the scenario as a workbook in the workspace, and give its path."""
    target = workspace.saved / f"{file_name(name)}.xlsx"
    if target.exists() and not overwrite:
        raise InputError(f"{quoted(name)} is saved already. Choose another name, or replace it.")
    workspace.saved.mkdir(parents=True, exist_ok=True)
    with workspace.scratch() as folder:
        write_scenario(scenario, folder / target.name)
        return (folder / target.name).replace(target)


def saved_scenarios(workspace: Workspace) -> dict[str, Path]:
    """By name. A user may put workbooks, zips and scenario folders there too."""
    found = (path for path in workspace.saved.glob("*") if not path.name.startswith((".", "~$")))
    return {unquote(path.name if path.is_dir() else path.stem): path for path in sorted(found)}


def read_saved(workspace: Workspace, name: str) -> RawScenario:
    """One of the `saved_scenarios`, not yet checked."""
    saved = saved_scenarios(workspace)
    if name not in saved:
        raise InputError(f"{quoted(name)} is no longer in the workspace.")
    return replace(load_raw(saved[name]), name=name)


def put_upload(folder: Path, name: str, data: bytes) -> Path:
    """Write an uploaded file into a folder, whatever path its name holds."""
    # The Windows form knows both separators, so only the last part of any path is kept.
    path = folder / file_name(PureWindowsPath(name).name or "upload")
    path.write_bytes(data)
    return path
