"""The commands. Each one calls the function of its name, and prints the result."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import twinloop
from scenarios.faults import InputError
from twinloop.cli import arguments as take
from twinloop.cli.arguments import settings_from
from twinloop.cli.terminal import (
    RULE_BROKEN,
    finish,
    print_error,
    print_faults,
    print_table,
    progress_bar,
    say,
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        say(f"twinloop {twinloop.__version__}")
        raise typer.Exit


@app.callback()
def root(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Plan a plant's day in a fast simulator, and try the plan in a detailed twin."""


def _actual(context: typer.Context, wanted: Path) -> Path:
    """Where an output went. `main` puts the list of those that went elsewhere in the context."""
    moved = {move.wanted: move.actual for move in context.obj or ()}
    return moved.get(wanted.expanduser(), wanted)


def _run(command: Callable[..., Any], settings: list[str] | None, **arguments: Any) -> None:
    with progress_bar() as show:
        result = command(**arguments, settings=settings_from(settings), on_progress=show)
    finish(result)


@app.command()
def plan(
    scenario: take.ScenarioName,
    out: take.Out,
    seconds: take.Seconds = None,
    evaluations: take.Evaluations = None,
    seed: take.Seed = 0,
    method: take.MethodName = "auto",
    replications: take.Replications = None,
    workers: take.Workers = None,
    start: Annotated[
        Path | None, Option("--from", metavar="PLAN", help="Your plan, as start and baseline.")
    ] = None,
    settings: take.Assignments = None,
    scheduler: take.Scheduler = None,
) -> None:
    """Search for a plan and validate it in the twin. Ctrl-C saves the best plan so far."""
    _run(twinloop.plan, **locals())


@app.command()
def validate(
    scenario: take.ScenarioName,
    out: take.Out,
    plan: Annotated[
        Path | None, Option(metavar="FILE", help="Your plan. Without one, a forecast.")
    ] = None,
    replications: take.Replications = None,
    seed: take.Seed = 0,
    against: Annotated[
        Path | None, Option(metavar="FILE", help="Another plan, to take the baseline's place.")
    ] = None,
    workers: take.Workers = None,
    settings: take.Assignments = None,
    scheduler: take.Scheduler = None,
) -> None:
    """Check your own plan in the twin, or forecast the plant as it is run today."""
    _run(twinloop.validate, **locals())


@app.command()
def replan(
    run: take.RunFolder,
    now: Annotated[str, Option(metavar="TIME", help="The time now, in the scenario's form.")],
    progress: Annotated[
        Path, Option(metavar="FILE", help="The rows that have started, with their real times.")
    ],
    out: take.Out,
    scenario: Annotated[
        str | None, Option(metavar="CHANGED", help="The scenario as it is now.")
    ] = None,
    plan: Annotated[
        Path | None, Option(metavar="FILE", help="A copy of the run's plan, with rows pinned.")
    ] = None,
    seconds: take.Seconds = None,
    evaluations: take.Evaluations = None,
    seed: take.Seed = 0,
    method: take.MethodName = "auto",
    replications: take.Replications = None,
    workers: take.Workers = None,
    settings: take.Assignments = None,
) -> None:
    """Plan the rest of the day. What has started, and pinned rows, stay as they are."""
    _run(twinloop.replan, **locals())


@app.command()
def quote(
    run: take.RunFolder,
    jobs: Annotated[
        Path, Option(metavar="FILE", help="The new jobs: a table, a workbook or a folder.")
    ],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A folder for the report and the new plan.")
    ] = None,
    replications: Annotated[
        int | None, Option(help="Simulated days.", show_default="200, or fewer in a large shop")
    ] = None,
    seed: take.Seed = 0,
    workers: take.Workers = None,
) -> None:
    """Give new jobs the dates that can be promised at 90%, and say which jobs they would delay."""
    arguments = dict(locals())
    with progress_bar() as show:
        result = twinloop.quote(**arguments, on_progress=show)
    finish(result)


@app.command()
def correlate(
    scenario: take.ScenarioName,
    out: take.Out,
    seconds: take.Seconds = None,
    evaluations: take.Evaluations = None,
    seed: take.Seed = 0,
    plans: Annotated[int, Option(help="How many good plans to search for.")] = 20,
    method: take.MethodName = "auto",
    replications: Annotated[int | None, Option(help="Twin runs of each good plan.")] = None,
    workers: take.Workers = None,
    settings: take.Assignments = None,
    scheduler: take.Scheduler = None,
) -> None:
    """Measure how well the coarse simulator predicts the twin."""
    _run(twinloop.correlate, **locals())


@app.command()
def compare(
    scenario: take.ScenarioName,
    out: take.Out,
    methods: Annotated[str | None, Option(metavar="A,B,...", help="The methods to run.")] = None,
    trials: Annotated[int, Option(help="Trials of each method.")] = 5,
    plan: Annotated[
        Path | None, Option(metavar="FILE", help="A plan of your own, to compare as well.")
    ] = None,
    evaluations: Annotated[
        int | None, Option(help="The budget of each trial.", show_default="100000")
    ] = None,
    seconds: Annotated[float | None, Option(help="Or each trial's time, on one core.")] = None,
    seed: take.Seed = 0,
    replications: take.Replications = None,
    workers: take.Workers = None,
    settings: take.Assignments = None,
    scheduler: take.Scheduler = None,
) -> None:
    """Compare search methods at equal budgets, in both simulators."""
    _run(twinloop.compare, **locals())


@app.command()
def batch(
    context: typer.Context,
    file: Annotated[Path, Argument(metavar="FILE.toml", help="Scenarios, sweeps, methods, seeds.")],
    out: take.Out,
    workers: take.Workers = None,
    scheduler: take.Scheduler = None,
) -> None:
    """Plan every combination in a batch file. Run it again to resume."""
    with progress_bar() as show:
        runs = twinloop.batch(file, out, workers=workers, scheduler=scheduler, on_progress=show)
    for run, error in zip(runs["run"], runs["error"], strict=True):
        if isinstance(error, str) and error:
            print_error(f"{run}: {error}")
    counts = ", ".join(
        f"{count} {status}" for status, count in runs["status"].value_counts().items()
    )
    results, report = (_actual(context, out / name) for name in ("results.csv", "report.html"))
    say(f"Runs: {counts}. See {results} and {report}.")
    if (runs["status"] != "done").any():
        raise typer.Exit(RULE_BROKEN)


@app.command()
def check(scenario: take.ScenarioName, settings: take.Assignments = None) -> None:
    """List every problem of a scenario."""
    read = twinloop.read(scenario, settings=settings_from(settings))
    print_faults(read.warnings)
    sizes = [f"{name} {len(table.rows):,}" for name, table in read.tables.items() if table.rows]
    say(f"{read.name} is a sound {read.kind} scenario. Rows: {', '.join(sizes)}.")


@app.command()
def example(
    context: typer.Context,
    name: Annotated[str | None, Argument(help="A bundled example.")] = None,
    out: Annotated[Path | None, Argument(metavar="[DIR]", help="A folder, .xlsx or .zip.")] = None,
) -> None:
    """List the bundled examples, or write one out to fill in with your own data."""
    from scenarios.history.generator import ABOUT, EXAMPLE

    if name is None:
        print_table(["Example", "What it is"], twinloop.example().items(), figures=False)
        say(f"There is also a history, {EXAMPLE}. {ABOUT}")
    elif out is None:
        raise InputError(f"Say where to write it, as in: twinloop example {name} {name}.xlsx")
    else:
        twinloop.example(name, out)
        out = _actual(context, out)
        step = f"Learn from it with: twinloop fit {out} --out shop"
        say(
            f"Wrote {out}. "
            + (step if name == EXAMPLE else f"Plan it with: twinloop plan {out} --out run")
        )


@app.command()
def methods(scenario: take.ScenarioName) -> None:
    """List the search methods for a scenario, or for a kind such as jobshop."""
    from scenarios.registry import kind_names
    from twinloop.kinds import kind_of

    kind = kind_of(scenario if scenario in kind_names() else twinloop.read(scenario).kind)
    rows = [(name, method.about) for name, method in kind.methods.items()]
    print_table(["Method", "What it is"], rows, figures=False)


@app.command()
def events(
    context: typer.Context,
    run: take.RunFolder,
    out: Annotated[Path, Option(metavar="FILE", help="The CSV file to write.")],
    replication: Annotated[int, Option(help="Which of the validation's days, from 0.")] = 0,
    baseline: Annotated[bool, Option("--baseline", help="Run the baseline instead.")] = False,
) -> None:
    """Export the twin's event log of one simulated day."""
    log = twinloop.events(run, out, replication=replication, baseline=baseline)
    say(f"Wrote {len(log):,} events to {_actual(context, out)}.")
