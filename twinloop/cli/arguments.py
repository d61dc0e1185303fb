"""The arguments that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scenarios.faults import InputError

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A folder, a workbook, a zip, or a bundled example.")
]
RunFolder = Annotated[Path, Argument(metavar="RUN", help="A run folder.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write.")]
Seconds = Annotated[float | None, Option(help="Time for the whole job.", show_default="30")]
Evaluations = Annotated[
    int | None, Option(help="A budget in place of --seconds. A seed then always gives one plan.")
]
Seed = Annotated[int, Option(help="The seed of every random draw.")]
MethodName = Annotated[str, Option(help="The search method. `twinloop methods` lists them.")]
Replications = Annotated[int | None, Option(help="Simulated days in the twin; 0 skips the twin.")]
Workers = Annotated[int | None, Option(help="Cores to use.", show_default="all")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to run on.")]
Assignments = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a setting. May be repeated."),
]


def settings_from(assignments: list[str] | None) -> dict[str, str]:
    """The values of `--set KEY=VALUE`, by key."""
    settings = {}
    for assignment in assignments or ():
        key, equals, value = assignment.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"--set takes KEY=VALUE, as in variability=0.2, not {assignment!r}.")
        settings[key.strip()] = value.strip()
    return settings
