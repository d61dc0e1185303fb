"""The commands, as functions.

A scenario is a folder, a workbook, a zip, the name of a bundled example, a Scenario, or a mapping
of table names to pandas frames with a "settings" dict. Bad input raises InputError. With `out` the
result is also written there as a run folder. If that fails it is written somewhere else, with a
warning, and the Result's `folder` says where.
"""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios.faults import Fault, InputError
from scenarios.files.reader import read_scenario
from scenarios.scenario import Scenario
from twinloop.loop.options import Options, Overrides, Place, Watcher, require_whole
from twinloop.result import Result, open_run
from twinloop.risk import MIN_PERCENTILE_DAYS
from twinloop.run_record import RunRecord
from twinloop.runs.folder import check_destination, save_run
from twinloop.runs.output import holds_files, write_file, write_folder

if TYPE_CHECKING:
    from pandas import DataFrame

VALIDATE_REPLICATIONS = 30
COMPARE_EVALUATIONS = 100_000


def read(scenario: Any, *, settings: Overrides = None) -> Scenario:
    """Read and check a scenario. `settings` override its own, as `--set` does."""
    return read_scenario(scenario, settings)


def check(scenario: Any, *, settings: Overrides = None) -> list[Fault]:
    """Every problem of a scenario. It can be planned if all of them are warnings."""
    try:
        return list(read_scenario(scenario, settings).warnings)
    except InputError as error:
        return error.faults


def example(name: str | None = None, out: Place | None = None) -> Any:
    """With no name, what each bundled example is about. With a name, that Scenario.

    `out` is a new folder, .xlsx or .zip to write it to. The name "shop-history" gives the bookings
    of a synthetic shop as a frame, and its `out` is a CSV file or a workbook.
    """
    from scenarios.files.workbooks import WORKBOOKS
    from scenarios.files.writer import write_scenario
    from scenarios.history.generator import EXAMPLE
    from scenarios.registry import examples

    if out is not None and name is not None:
        path = Path(out).expanduser()
        if path.is_file() or holds_files(path):
            raise InputError([Fault(str(path), "This exists already.", mend="Choose a new name.")])
    if name == EXAMPLE:
        from twinloop.history.folders import example_bookings

        return example_bookings(None if out is None else path)
    bundled = examples()
    if name is None:
        return {key: f"{schema.kind}: {one.about}" for key, (schema, one) in bundled.items()}
    if name not in bundled:
        raise InputError(f"There is no example {name!r}. Choose from {', '.join(bundled)}.")
    scenario = bundled[name][1].build()
    if out is not None:
        if path.suffix.lower() in (".xlsx", ".zip"):
            write_file(path, partial(write_scenario, scenario))
        elif path.suffix.lower() in WORKBOOKS:
            write_scenario(scenario, path)  # This refuses, and names the formats that we write.
        else:
            write_folder(path, partial(write_scenario, scenario), lambda _: None)
    return scenario


def plan(
    scenario: Any,
    out: Place | None = None,
    *,
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    method: str = "auto",
    replications: int | None = None,
    workers: int | None = None,
    start: Any = None,
    settings: Overrides = None,
    scheduler: str | None = None,
    on_progress: Watcher = None,
    stop: threading.Event | None = None,
) -> Result:
    """Search for a plan, choose it in the twin, and validate it against the baseline.

    `seconds` (30 by default) bounds the whole job. `evaluations` bounds the search instead, and
    then a seed always gives the same plan. `replications=0` skips the twin. `start` is a user's
    plan, which then is the baseline. Setting `stop`, or Ctrl-C, ends with the best plan so far.
    """
    stop = stop or threading.Event()
    options = Options(
        seconds, evaluations, seed, replications, workers, scheduler, on_progress, stop
    )
    problem = _prepare(scenario, settings, out)
    from twinloop.loop.planning import make_plan

    return _saved(make_plan(problem, options, method, _rows_of(start)), out)


def validate(
    scenario: Any,
    plan: Any = None,
    out: Place | None = None,
    *,
    replications: int | None = None,
    seed: int = 0,
    against: Any = None,
    workers: int | None = None,
    settings: Overrides = None,
    scheduler: str | None = None,
    on_progress: Watcher = None,
    stop: threading.Event | None = None,
) -> Result:
    """Check a plan's rules, and run it in the twin beside the baseline or the plan `against`.

    A plan is a file, a frame or a Result. One that breaks rules gives a Result that is not
    `feasible` and has the `violations`.

    Without a plan it is a forecast of the plant as it is run today, with no search. That takes
    200 `replications` by default, or down to 30 for a large scenario.
    """
    if plan is None and against is not None:
        raise InputError("There is no plan to compare with the other one. Give both, or neither.")
    count = VALIDATE_REPLICATIONS if replications is None and plan is not None else replications
    options = Options(
        None, 1, seed, count, workers, scheduler, on_progress, stop or threading.Event()
    )
    problem = _prepare(scenario, settings, out)
    from twinloop.loop.planning import forecast, validate_plan

    if plan is None:
        return _saved(forecast(problem, options), out)
    return _saved(validate_plan(problem, options, _rows_of(plan), _rows_of(against)), out)


def replan(
    run: Place | Result,
    now: Any,
    progress: Any,
    out: Place | None = None,
    *,
    scenario: Any = None,
    plan: Any = None,
    settings: Overrides = None,
    **options: Any,
) -> Result:
    """Plan the rest of a run's day. What has started, and pinned rows, stay as they are.

    `progress` has the rows of the plan that have started, with their real times. `scenario` is the
    changed one, if anything has changed. `plan` is a copy of the run's plan with rows pinned.
    `options` are those of `plan`.
    """
    from twinloop.loop.replanning import replan_scenario

    if not isinstance(run, Result):
        run = open_run(run)
    situation = replan_scenario(run, now, progress, scenario, _rows_of(plan), settings)
    return _plan(situation, out, **options)


_plan = plan


def quote(
    run: Place | Result,
    jobs: Any,
    out: Place | None = None,
    *,
    replications: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    on_progress: Watcher = None,
    stop: threading.Event | None = None,
) -> Result:
    """Give new jobs the dates that can be promised at 90%, and say which jobs they would delay.

    `jobs` is a file, a frame or rows with job, part, quantity and perhaps a wished `due`; or a
    workbook, a folder or a mapping with the tables jobs, operations, routings and links. The
    answer is in the tables "quotes" and "delays". The Result is also a run with the new jobs in its
    plan, to go on from if they are ordered. `run` itself is never changed.
    """
    require_whole("replications", replications, MIN_PERCENTILE_DAYS)
    stop = stop or threading.Event()
    options = Options(None, 1, seed, replications, workers, None, on_progress, stop)
    if not isinstance(run, Result):
        run = open_run(run)
    if out is not None:
        if run.folder and Path(out).expanduser().resolve().is_relative_to(run.folder.resolve()):
            message = "This is the run's own folder, which a quote leaves as it is."
            raise InputError([Fault(str(out), message, mend="Choose another folder.")])
        check_destination(Path(out))
    from twinloop.loop import quoting

    return _saved(quoting.quote(run, quoting.read_enquiry(run, jobs), options), out)


def correlate(
    scenario: Any,
    out: Place | None = None,
    *,
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    plans: int = 20,
    method: str = "auto",
    replications: int | None = None,
    workers: int | None = None,
    settings: Overrides = None,
    scheduler: str | None = None,
    on_progress: Watcher = None,
    stop: threading.Event | None = None,
) -> Result:
    """Measure how well the coarse simulator predicts the twin, over random and over good plans.

    The budget is that of the whole study. `plans` is the number of good plans.
    """
    require_whole("plans", plans, 3, 1000)
    require_whole("replications", replications, 1)
    stop = stop or threading.Event()
    options = Options(
        seconds, evaluations, seed, replications, workers, scheduler, on_progress, stop
    )
    problem = _prepare(scenario, settings, out)
    from twinloop.studies import correlation

    return _saved(correlation.correlate(problem, options, method, plans), out)


def compare(
    scenario: Any,
    out: Place | None = None,
    *,
    methods: str | Sequence[str] | None = None,
    trials: int = 5,
    plan: Any = None,
    evaluations: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    replications: int | None = None,
    workers: int | None = None,
    settings: Overrides = None,
    scheduler: str | None = None,
    on_progress: Watcher = None,
    stop: threading.Event | None = None,
) -> Result:
    """Run each method `trials` times, and evaluate the plans in both simulators.

    The budget is each trial's: 100,000 `evaluations` by default, or `seconds` on one core.
    `plan` is a plan of your own, which gets a row beside the methods.
    """
    require_whole("trials", trials, 1, 10_000)
    if isinstance(methods, str):
        methods = [name.strip() for name in methods.split(",") if name.strip()]
    if seconds is None and evaluations is None:
        evaluations = COMPARE_EVALUATIONS
    stop = stop or threading.Event()
    options = Options(
        seconds, evaluations, seed, replications, workers, scheduler, on_progress, stop
    )
    problem = _prepare(scenario, settings, out)
    from twinloop.studies import comparison

    return _saved(comparison.compare(problem, options, methods, trials, _rows_of(plan)), out)


def batch(
    file: Place | Mapping[str, Any],
    out: Place,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: Watcher = None,
    stop: threading.Event | None = None,
) -> DataFrame:
    """Plan every combination in a batch file, or in a mapping of the same shape.

    Gives results.csv. Runs that `out` already holds are not repeated, and a failed run is recorded
    in the columns `status` and `error`.
    """
    from twinloop.batches.runner import run_batch

    options = Options(None, 1, 0, None, workers, scheduler, on_progress, stop or threading.Event())
    return run_batch(file, Path(out).expanduser(), options)


def what_if(
    scenario: Any,
    changes: Mapping[str, Any] | Sequence[Mapping[str, Any]],
    out: Place | None = None,
    *,
    plan: Any = None,
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    method: str = "auto",
    replications: int | None = None,
    workers: int | None = None,
    settings: Overrides = None,
    on_progress: Watcher = None,
    stop: threading.Event | None = None,
) -> Result:
    """Compare the scenario with changed ones, on the same simulated days.

    `changes` is one case, such as `{"docks": "-2", "mttr_minutes": 60}`, or a list of cases. Each
    is planned afresh within the budget, unless `plan` gives one plan for all of them to keep.
    """
    require_whole("replications", replications, 1)
    stop = stop or threading.Event()
    options = Options(seconds, evaluations, seed, replications, workers, None, on_progress, stop)
    problem = _prepare(scenario, settings, out)
    from twinloop.studies import whatif

    cases = [changes] if isinstance(changes, Mapping) else list(changes)
    return _saved(whatif.what_if(problem, cases, options, method, _rows_of(plan)), out)


def events(
    run: Place | Result, out: Place | None = None, *, replication: int = 0, baseline: bool = False
) -> DataFrame:
    """The twin's event log of one of the days on which a run's plan was validated.

    `out` is a CSV file to write it to.
    """
    from scenarios.files.contents import to_frame
    from scenarios.files.writer import write_csv
    from twinloop.runs.replay import event_table

    require_whole("replication", replication, 0)
    result = run if isinstance(run, Result) else open_run(run)
    table = event_table(result, int(replication), "baseline" if baseline else "plan")
    if out is not None:
        write_file(Path(out), lambda draft: write_csv(table, draft, result.scenario.clock))
    return to_frame(table, result.scenario.clock)


def dashboard(port: int = 8501, workspace: Place = ".") -> int:
    """Serve the dashboard on this machine until Ctrl-C. Gives its exit status."""
    from twinloop.workspace.server import serve

    require_whole("port", port, 1, 65535)
    return serve(port, Path(workspace), print)


def _prepare(scenario: Any, settings: Overrides, out: Place | None) -> Scenario:
    """All that can be refused is refused before numba is imported."""
    problem = read_scenario(scenario, settings)
    if out is not None:
        check_destination(Path(out))
    return problem


def _rows_of(plan: Any) -> Any:
    return plan.plan if isinstance(plan, Result) else plan


def _saved(record: RunRecord, out: Place | None) -> Result:
    result = Result(**vars(record))
    if out is not None:
        # The place was checked before the work. Whatever has happened to it since, the run is kept.
        result.folder = save_run(result, Path(out))
    return result
