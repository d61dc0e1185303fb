"""Scenarios as they are being worked on, faults and all.

A draft is named by the hash of its contents and never changes. An edit makes another one, so two
sessions can start from the same draft and never meet.
"""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from scenarios.faults import Fault, InputError
from scenarios.files.headers import Match
from scenarios.files.raw import RawScenario, RawTable, TextCell, text_of
from scenarios.files.reader import read_scenario
from scenarios.files.tables import guess_kind, match_tables
from scenarios.registry import schema_of
from scenarios.scenario import Scenario, Schema
from twinloop.kinds import kind_of
from twinloop.sections import Section
from twinloop.workspace.folder import Workspace, is_token, read_json, write_whole


@dataclass(frozen=True)
class ScenarioDraft:
    """A scenario as it was typed, with all that reading and checking it found."""

    id: str
    raw: RawScenario
    schema: Schema | None  # None when the kind cannot be told
    matches: dict[str, Match]
    scenario: Scenario | None  # None while there are errors
    faults: list[Fault]

    @property
    def errors(self) -> list[Fault]:
        """The faults that stop it from being planned."""
        return [fault for fault in self.faults if not fault.warning]

    @property
    def warnings(self) -> list[Fault]:
        """The other faults."""
        return [fault for fault in self.faults if fault.warning]

    @property
    def sizes(self) -> dict[str, int]:
        """The number of rows in each table that has any."""
        return {name: len(match.raw.rows) for name, match in self.matches.items() if match.raw.rows}

    @cached_property
    def preview(self) -> Section | None:
        """The load against the capacity."""
        return kind_of(self.scenario.kind).preview(self.scenario) if self.scenario else None


def store(workspace: Workspace, raw: RawScenario) -> str:
    """Keep a draft, and give its id."""
    record = vars(raw) | {
        "tables": {name: table_record(table) for name, table in raw.tables.items()},
        "faults": [asdict(fault) for fault in raw.faults],
    }
    text = json.dumps(record, default=text_of)
    draft = hashlib.sha256(text.encode()).hexdigest()[:12]
    write_whole(_path(workspace, draft), text)
    return draft


def exists(workspace: Workspace, draft: str) -> bool:
    """Whether the workspace has a draft with this id."""
    return is_token(draft) and _path(workspace, draft).is_file()


def load(workspace: Workspace, draft: str) -> RawScenario:
    """A draft as it was typed. One that is gone raises InputError."""
    record = read_json(_path(workspace, draft)) if is_token(draft) else None
    if record is None:
        raise InputError("This scenario is no longer in the workspace. Open it again.")
    return RawScenario(
        record["name"],
        record["settings"],
        {name: table_from_record(table) for name, table in record["tables"].items()},
        [Fault(**fault) for fault in record["faults"]],
        {key: tuple(place) for key, place in record["places"].items()},
    )


@lru_cache(maxsize=16)
def review(workspace: Workspace, draft: str) -> ScenarioDraft:
    """A draft, read and checked."""
    raw = load(workspace, draft)
    kind = guess_kind(raw)
    schema = schema_of(kind) if kind else None
    matches = match_tables(raw, schema) if schema else {}
    try:
        scenario = read_scenario(raw)
    except InputError as error:
        return ScenarioDraft(draft, raw, schema, matches, None, error.faults)
    return ScenarioDraft(draft, raw, schema, matches, scenario, list(scenario.warnings))


def table_record(table: RawTable) -> dict[str, Any]:
    """JSON has one sort of text, so the places of a sheet's text cells are listed."""
    spelt = [
        (row, column)
        for row, cells in enumerate(table.rows)
        for column, cell in enumerate(cells)
        if isinstance(cell, TextCell)
    ]
    return vars(table) | {"faults": [asdict(fault) for fault in table.faults], "spelt": spelt}


def table_from_record(record: dict[str, Any]) -> RawTable:
    """The inverse of `table_record`."""
    table = RawTable(**{key: value for key, value in record.items() if key != "spelt"})
    for row, column in record["spelt"]:
        table.rows[row][column] = TextCell(table.rows[row][column])
    return replace(table, faults=[Fault(**fault) for fault in record["faults"]])


def _path(workspace: Workspace, draft: str) -> Path:
    return workspace.hidden / "drafts" / f"{draft}.json"
