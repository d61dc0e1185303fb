"""A batch file, and the runs that it stands for."""

import hashlib
import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from scenarios.faults import Fault, InputError
from scenarios.files.reader import read_scenario
from scenarios.files.settings import dotted, parse_toml
from scenarios.files.sources import read_file
from scenarios.files.text import decode
from scenarios.scenario import Scenario

MAX_RUNS = 100_000
BUDGET = {"seconds", "evaluations", "replications"}
# `seed = 3` is one seed, and `seeds = 3` is three.
_ALIASES = {"scenario": "scenarios", "method": "methods", "seed": "seeds", "set": "settings"}


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _dotted(table: Any) -> Any:
    """TOML reads `weights.cost = 1` as a table within a table."""
    return dict(dotted(table)) if isinstance(table, Mapping) else table


Values = Annotated[list[Any], BeforeValidator(_listed), Field(min_length=1)]


class Group(BaseModel):
    """Every combination of scenarios, swept settings, methods and seeds."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    scenarios: Annotated[list[str | Path], BeforeValidator(_listed), Field(min_length=1)]
    methods: Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)] = ["auto"]
    seeds: Annotated[
        list[Annotated[int, Field(ge=0)]], BeforeValidator(_listed), Field(min_length=1)
    ] = [0]
    seconds: float | None = Field(None, gt=0)
    evaluations: int | None = Field(None, gt=0)
    replications: int | None = Field(None, ge=0)
    settings: Annotated[dict[str, Any], BeforeValidator(_dotted)] = {}
    sweep: Annotated[dict[str, Values], BeforeValidator(_dotted)] = {}


@dataclass(frozen=True)
class BatchRun:
    """One combination of a batch."""

    name: str  # of its folder; it changes when anything that decides the result does
    source: str
    swept: dict[str, Any]
    options: dict[str, Any]  # for `plan`
    scenario: Scenario | None
    error: str = ""  # why the scenario could not be read


def read_batch(file: str | Path | Mapping[str, Any]) -> list[BatchRun]:
    """The runs that a batch file, or a mapping of the same shape, stands for."""
    if isinstance(file, Mapping):
        label, base, contents = "the batch", Path(), dict(file)
    else:
        path = Path(file).expanduser()
        label, base, contents = str(file), path.parent, _load(path)
    groups = _groups(contents, label)
    sizes = (
        [len(g.scenarios), len(g.methods), len(g.seeds), *map(len, g.sweep.values())]
        for g in groups
    )
    if (count := sum(map(math.prod, sizes))) > MAX_RUNS:
        raise InputError([Fault(label, f"It has {count:,} runs, and the limit is {MAX_RUNS:,}.")])
    runs = (run for group in groups for run in _runs(group, _apart(group, groups), base))
    return list({run.name: run for run in runs}.values())


def _fixed(group: Group) -> dict[str, Any]:
    budget = group.model_dump(include=BUDGET, exclude_none=True)
    return group.settings | {f"budget.{key}": value for key, value in budget.items()}


def _apart(group: Group, groups: list[Group]) -> dict[str, Any]:
    """What sets a group apart from others on its scenarios, so that no results are mixed."""
    rivals = [_fixed(other) for other in groups if set(other.scenarios) & set(group.scenarios)]
    return {
        key: value
        for key, value in _fixed(group).items()
        if any(rival.get(key) != value for rival in rivals)
    }


def _load(path: Path) -> dict[str, Any]:
    text, _ = decode(read_file(path), str(path))
    try:
        return parse_toml(text)
    except ValueError as error:
        raise InputError([Fault(str(path), f"This is not valid TOML: {error}.")]) from None


def _canonical(keys: Mapping[str, Any]) -> dict[str, Any]:
    named = {_ALIASES.get(key, key): value for key, value in keys.items()}
    if isinstance(keys.get("seeds"), int):
        named["seeds"] = range(min(keys["seeds"], MAX_RUNS + 1))
    return named


def _groups(contents: dict[str, Any], label: str) -> list[Group]:
    """Each [[runs]] table, with the keys at the top of the file as its defaults."""
    tables = _listed(contents.pop("runs", {}))
    defaults, groups, faults = _canonical(contents), [], []
    for number, table in enumerate(tables, 1):
        place = f"{label}, [[runs]] {number}" if table else label
        if not isinstance(table, Mapping):
            raise InputError([Fault(label, "Each of `runs` must be a [[runs]] table.")])
        own = _canonical(table)
        overridden = (
            {"seconds", "evaluations"} if own.keys() & {"seconds", "evaluations"} else set()
        )
        keys = {key: value for key, value in defaults.items() if key not in overridden} | own
        if all(isinstance(keys.get("settings"), Mapping) for keys in (defaults, own)):
            keys["settings"] = _dotted(defaults["settings"]) | _dotted(own["settings"])
        try:
            groups.append(Group.model_validate(keys))
        except ValidationError as error:
            faults += [_fault(place, problem) for problem in error.errors()]
        if keys.get("seconds") and keys.get("evaluations"):
            faults.append(Fault(place, "Give seconds or evaluations, not both."))
    if faults or not groups:
        raise InputError(faults or [Fault(label, "It has no runs.")])
    return groups


def _fault(place: str, problem: Any) -> Fault:
    key = str(problem["loc"][0])
    if problem["type"] != "extra_forbidden":
        return Fault(place, f"{key}: {problem['msg']}.")
    close = get_close_matches(key, Group.model_fields, 1)
    mend = (
        f"Did you mean {close[0]}?" if close else f"The keys are {', '.join(Group.model_fields)}."
    )
    return Fault(place, f"{key} is no key of a batch.", mend=mend)


def _runs(group: Group, apart: dict[str, Any], base: Path) -> Iterator[BatchRun]:
    budget = group.model_dump(include=BUDGET)
    for source, *values in itertools.product(group.scenarios, *group.sweep.values()):
        swept = dict(zip(group.sweep, values, strict=True))
        scenario, error = None, ""
        try:
            path = base / source
            scenario = read_scenario(path if path.exists() else str(source), group.settings | swept)
        except InputError as refusal:
            error = " ".join(map(str, refusal.faults[:3]))
        data = _digest(scenario) if scenario else error
        for method, seed in itertools.product(group.methods, group.seeds):
            options = budget | {"method": method, "seed": seed}
            words = [
                Path(source).stem,
                *(f"{k}-{v}" for k, v in swept.items()),
                method,
                f"seed-{seed}",
            ]
            identity = hashlib.sha256(
                repr((str(source), swept, data, options)).encode()
            ).hexdigest()
            name = re.sub(r"[^\w.]+", "-", "_".join(words))[:60].lstrip(".-") + f"_{identity[:8]}"
            yield BatchRun(name, str(source), apart | swept, options, scenario, error)


def _digest(scenario: Scenario) -> str:
    rows = {name: table.rows for name, table in scenario.tables.items()}
    return hashlib.sha256(
        repr((rows, scenario.settings, scenario.clock, scenario.now)).encode()
    ).hexdigest()
