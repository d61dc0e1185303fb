"""Checks of a job shop's input that the table declarations cannot express."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import product

from scenarios.ceilings import too_large, too_many, too_unreliable
from scenarios.faults import Fault, quoted
from scenarios.files.raw import HORIZON_MINUTES
from scenarios.jobshop.hours import hours_faults
from scenarios.jobshop.machines import ANY
from scenarios.jobshop.problem import Key, ShopProblem, key_of, name_of
from scenarios.jobshop.references import reference_faults
from scenarios.jobshop.state import ShopState
from scenarios.scenario import Scenario
from scenarios.shifts import shift_faults
from scenarios.wording import listing

MAX_OPERATIONS = 20_000
MAX_ROWS = 200_000
MAX_MACHINES = 2_000
MAX_SETUP_CELLS = 20_000_000
MAX_WEIGHT = 1e9
MAX_SHIFT_ROWS = 20_000
YEAR = 365 * 1440


def check(scenario: Scenario) -> Iterator[Fault]:
    """The faults and warnings of a scenario whose cells have all been read."""
    problem = ShopProblem(scenario)
    beyond = [*too_large(scenario, {"jobs": {"weight": MAX_WEIGHT}}), *_sizes(scenario, problem)]
    beyond += [*_durations(scenario, problem), *shift_faults(scenario.tables["shifts"])]
    yield from beyond
    yield from _jobs(scenario, problem)
    yield from _dates(scenario)
    yield from _lots(scenario, problem)
    yield from _parallel_steps(scenario)
    yield from reference_faults(scenario, problem)
    if not beyond:
        state = ShopState(scenario, problem)
        yield from hours_faults(scenario, state)
        yield from _progress(scenario, state)
        yield from _pins(scenario, state)


def _sizes(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    operations = scenario.tables["operations"]
    if not operations.rows:
        yield operations.fault(None, None, "There are no operations to plan.")
    yield from too_many(operations, len(operations.rows), MAX_ROWS)
    if (pairs := sum(map(len, problem.options.values()))) > len(operations.rows):
        yield from too_many(operations, pairs, MAX_ROWS, "pairs of an operation and a machine")
    yield from too_many(scenario.tables["shifts"], len(scenario.rows("shifts")), MAX_SHIFT_ROWS)
    yield from too_many(operations, len(problem.options), MAX_OPERATIONS, "operations")
    yield from too_many(operations, len(problem.machines), MAX_MACHINES, "machines")
    families = {family for _, *pair in problem.setups for family in pair}
    if ANY in families:
        families |= {row["family"] for row in operations.rows}
    matrices = len({machine for machine, _, _ in problem.setups} | {None})
    if matrices * len(families) ** 2 > MAX_SETUP_CELLS:
        message = f"The setups span more than {MAX_SETUP_CELLS:,} pairs of families."
        yield scenario.tables["setups"].fault(None, None, message, "Use fewer families.")
    work = sum(
        max(o.duration for o in alternatives.values()) for alternatives in problem.options.values()
    )
    yield from too_unreliable(scenario, work, HORIZON_MINUTES)


def _durations(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    operations = scenario.tables["operations"]
    for index, row in enumerate(operations.rows):
        if row["per_piece"] is None:
            if row["duration"] is None:
                mend = "Fill it in, or delete the row."
                yield operations.fault(index, "duration", "The cell is empty.", mend)
        elif row["per_piece"] * (quantity := problem.jobs[row["job"]].quantity) > HORIZON_MINUTES:
            message = f"For {quantity:,.12g} pieces that is more than ten years."
            yield operations.fault(index, "per_piece", message, "Give it in minutes a piece.")


def _jobs(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    jobs, operations = scenario.tables["jobs"], scenario.tables["operations"]
    for index, row in enumerate(jobs.rows):
        if row["job"] not in problem.jobs:
            message = f"{row['job']} has no operations, so it is left out."
            yield jobs.fault(index, "job", message, warning=True)
    known = {row["job"] for row in jobs.rows}
    for index, row in enumerate(operations.rows if known else ()):
        if row["job"] not in known:
            known.add(row["job"])
            message = f"{row['job']} is not among the jobs, so it has no release or due date."
            yield operations.fault(index, "job", message, warning=True)
    if problem.objective not in ("makespan", "flow_time") and not problem.has_due_dates:
        message = f"The objective is {problem.objective}, but no job has a due date."
        yield jobs.fault(None, "due", message, "Give some, or minimise makespan.", warning=True)


def _dates(scenario: Scenario) -> Iterator[Fault]:
    """Times that are possible, but far more often a slip."""
    jobs, show = scenario.tables["jobs"], scenario.clock.show
    releases = sorted(row["release"] for row in jobs.rows)
    usual = releases[(len(releases) - 1) // 2] if releases else 0.0
    # A job that is released at the start may simply be overdue.
    overdue = [
        (index, row)
        for index, row in enumerate(jobs.rows)
        if row["due"] is not None and row["release"] > max(0.0, row["due"])
    ]
    for index, row in overdue[:1]:
        message = f"{row['job']} is due at {show(row['due'])}, before its release at "
        message += f"{show(row['release'])}, and is late in any plan."
        if len(overdue) > 1:
            message += f" The same holds for {listing(row['job'] for _, row in overdue[1:])}."
        yield jobs.fault(index, "due", message, warning=True)
    for index, row in enumerate(jobs.rows):
        job, release = row["job"], row["release"]
        if (away := row["still_away_at"]) is not None:
            since = release if row["waiting_since"] is None else row["waiting_since"]
            if away < since:
                message = f"{job} only begins to wait at {show(since)}, so this time is ignored."
                mend = "Give an earlier waiting_since."
                yield jobs.fault(index, "still_away_at", message, mend, warning=True)
        near = bisect_right(releases, release + YEAR / 2) - bisect_left(
            releases, release - YEAR / 2
        )
        if abs(release - usual) > 0.9 * YEAR and near <= max(1, len(releases) // 10):
            days = f"{abs(release - usual) / 1440:,.0f} days"
            message = f"{job} is released at {show(release)}, {days} from the other jobs."
            yield jobs.fault(index, "release", message, "Check the year.", warning=True)


def _lots(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    """Columns that count pieces need the job's quantity, and one without use is said to be so."""
    operations, jobs = scenario.tables["operations"], scenario.tables["jobs"]
    counted = {row["job"] for row in jobs.rows if row["quantity"]}
    for index, row in enumerate(operations.rows):
        column = "per_piece" if row["per_piece"] else "transfer" if row["transfer"] else None
        if column and row["job"] not in counted:
            counted.add(row["job"])
            message = f"{row['job']} has no quantity, so it is taken to be one piece."
            yield operations.fault(index, column, message, "Give it in jobs.", warning=True)
    if problem.setups:
        machines = scenario.tables["machines"]
        targets = {(owner, family) for owner, _, family in problem.setups}
        changing = {
            machine
            for alternatives in problem.options.values()
            for machine, option in alternatives.items()
            if option.family
            and problem.capacity(machine) > 1
            and not targets.isdisjoint(product((None, machine), (option.family, ANY)))
        }
        for index, row in enumerate(machines.rows):
            if row["machine"] in changing:
                message = f"{row['machine']} holds several jobs at once, so no changeover applies."
                mend = "If it is several machines, list each, and give them one group."
                yield machines.fault(index, "capacity", message, mend, warning=True)


def _parallel_steps(scenario: Scenario) -> Iterator[Fault]:
    operations = scenario.tables["operations"]
    labels: dict[Key, str] = {}
    for index, row in enumerate(operations.rows):
        key, label = key_of(row), row["operation"]
        if label and labels.setdefault(key, label) != label:
            message = (
                f"{quoted(labels[key])} and {quoted(label)} are both {name_of(key)}, so they are "
                "read as alternatives, and only one of them is planned."
            )
            mend = "If both must be done, give each its own step; steps cannot run in parallel."
            yield operations.fault(index, "operation", message, mend, warning=True)


def _progress(scenario: Scenario, state: ShopState) -> Iterator[Fault]:
    progress, problem = scenario.tables["progress"], state.problem
    planned = {key_of(row): row["machine"] for row in scenario.rows("previous")}
    for index, row in enumerate(progress.rows):
        key = key_of(row)
        before = problem.step_before.get(key)
        if key not in problem.options and key not in planned:
            message = f"{name_of(key)} is in neither the operations nor the old plan."
            yield progress.fault(index, "job", message)
        elif not (row["machine"] or planned.get(key)) and len(problem.options.get(key, ())) != 1:
            yield progress.fault(index, "machine", f"Say which machine {name_of(key)} started on.")
        elif before is not None and before not in state.started:
            message = f"{name_of(key)} has started, but step {before[1]} has not."
            yield progress.fault(index, "step", message, "Add its row.")


def _pins(scenario: Scenario, state: ShopState) -> Iterator[Fault]:
    previous, pending = scenario.tables["previous"], set(state.pending)
    for index, row in enumerate(previous.rows):
        key = key_of(row)
        if not row["pinned"] or key not in pending:
            continue
        if key not in state.pins:
            message = f"{name_of(key)} cannot run on {row['machine']}, so its pin is dropped."
            yield previous.fault(index, "machine", message, warning=True)
        elif state.pins[key].start is None and row["start"] is not None:
            message = f"{name_of(key)} can no longer start as pinned. It keeps its machine."
            yield previous.fault(index, "start", message, warning=True)
