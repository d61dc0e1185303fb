"""Checks of a job shop's input that the table declarations cannot express."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import product

from scenarios.ceilings import too_large, too_many, too_unreliable
from scenarios.faults import Fault, quoted, suggestion
from scenarios.files.raw import HORIZON_MINUTES
from scenarios.jobshop.hours import hours_faults
from scenarios.jobshop.machines import ANY
from scenarios.jobshop.problem import Key, ShopProblem, name_of, step_of
from scenarios.jobshop.references import reference_faults
from scenarios.jobshop.route_checks import route_faults
from scenarios.jobshop.routes import STEP_TABLES, operation_sources, routed_jobs
from scenarios.jobshop.state import ShopState
from scenarios.scenario import Scenario
from scenarios.shifts import shift_faults
from scenarios.tables import Table
from scenarios.wording import listing

MAX_OPERATIONS = 20_000
MAX_ROWS = 200_000
MAX_MACHINES = 2_000
MAX_PEOPLE = 2_000
MAX_SETUP_CELLS = 20_000_000
MAX_WEIGHT = 1e9
MAX_SHIFT_ROWS = 20_000
YEAR = 365 * 1440


def check(scenario: Scenario) -> Iterator[Fault]:
    """The faults and warnings of a scenario whose cells have all been read."""
    # A few rows of routings can stand for millions, so they are counted before they are made.
    rows = len(scenario.rows("operations")) + sum(map(len, routed_jobs(scenario).values()))
    if rows > MAX_ROWS:
        yield from too_many(_steps_table(scenario), rows, MAX_ROWS)
        return
    problem = ShopProblem(scenario)
    beyond = [*too_large(scenario, {"jobs": {"weight": MAX_WEIGHT}}), *_sizes(scenario, problem)]
    beyond += [*_durations(scenario, problem), *shift_faults(scenario.tables["shifts"])]
    yield from beyond
    yield from _jobs(scenario, problem)
    yield from _dates(scenario)
    yield from _lots(scenario, problem)
    yield from route_faults(scenario, problem)
    yield from reference_faults(scenario, problem)
    for name in ("progress", "previous"):
        yield from _duplicates(scenario.tables[name], problem)
    if not beyond:
        state = ShopState(scenario, problem)
        yield from hours_faults(scenario, state)
        yield from _progress(scenario, state)
        yield from _pins(scenario, state)


def _steps_table(scenario: Scenario) -> Table:
    """The table that a message about all operations names."""
    return scenario.tables["routings" if routed_jobs(scenario) else "operations"]


def _sizes(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    operations = _steps_table(scenario)
    if not (problem.operations or scenario.rows("routings")):
        yield operations.fault(None, None, "The table has no rows.", "Add at least one.")
    yield from too_many(scenario.tables["operators"], len(problem.people), MAX_PEOPLE, "people")
    if (pairs := sum(map(len, problem.options.values()))) > len(problem.operations):
        yield from too_many(operations, pairs, MAX_ROWS, "pairs of an operation and a machine")
    yield from too_many(scenario.tables["shifts"], len(scenario.rows("shifts")), MAX_SHIFT_ROWS)
    yield from too_many(operations, len(problem.options), MAX_OPERATIONS, "operations")
    yield from too_many(operations, len(problem.machines), MAX_MACHINES, "machines")
    families = {family for _, *pair in problem.setups for family in pair}
    if ANY in families:
        families |= {row["family"] for row in problem.operations}
    matrices = len({machine for machine, _, _ in problem.setups} | {None})
    if matrices * len(families) ** 2 > MAX_SETUP_CELLS:
        message = f"The setups span more than {MAX_SETUP_CELLS:,} pairs of families."
        yield scenario.tables["setups"].fault(None, None, message, "Use fewer families.")
    work = sum(max(o.duration for o in alternatives) for alternatives in problem.options.values())
    yield from too_unreliable(scenario, work, HORIZON_MINUTES)


def _durations(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    for table in map(scenario.tables.__getitem__, STEP_TABLES):
        for index, row in enumerate(table.rows):
            if row["per_piece"] is None and row["duration"] is None:
                mend = "Fill it in, or delete the row."
                yield table.fault(index, "duration", "The cell is empty.", mend)
    for row, (table, index) in zip(problem.operations, operation_sources(scenario), strict=True):
        quantity = problem.jobs[row["job"]].quantity
        if (row["per_piece"] or 0.0) * quantity > HORIZON_MINUTES:
            message = f"For {quantity:,.12g} pieces that is more than ten years."
            yield table.fault(index, "per_piece", message, "Give it in minutes a piece.")


def _jobs(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    jobs, operations = scenario.tables["jobs"], scenario.tables["operations"]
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
    overdue = [
        (index, row)
        for index, row in enumerate(jobs.rows)
        if row["due"] is not None and row["release"] > row["due"]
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
    counted = {row["job"] for row in scenario.rows("jobs") if row.get("quantity")}
    for row, (table, index) in zip(problem.operations, operation_sources(scenario), strict=True):
        column = "per_piece" if row["per_piece"] else "transfer" if row["transfer"] else None
        if column and row["job"] not in counted:
            counted.add(row["job"])
            message = f"{row['job']} has no quantity, so it is taken to be one piece."
            yield table.fault(index, column, message, "Give it in jobs.", warning=True)
    if problem.setups:
        machines = scenario.tables["machines"]
        targets = {(owner, family) for owner, _, family in problem.setups}
        changing = {
            option.machine
            for alternatives in problem.options.values()
            for option in alternatives
            if option.family
            and problem.capacity(option.machine) > 1
            and not targets.isdisjoint(product((None, option.machine), (option.family, ANY)))
        }
        for index, row in enumerate(machines.rows):
            if row["machine"] in changing:
                message = f"{row['machine']} holds several jobs at once, so no changeover applies."
                mend = "If it is several machines, list each, and give them one group."
                yield machines.fault(index, "capacity", message, mend, warning=True)


def _progress(scenario: Scenario, state: ShopState) -> Iterator[Fault]:
    progress, problem = scenario.tables["progress"], state.problem
    planned = {problem.key_of(row): row for row in scenario.rows("previous")}
    known = {*problem.people, *(row.get("operator") for row in planned.values()), None}
    for index, row in enumerate(progress.rows):
        key, person = problem.key_of(row), row.get("operator")
        name, option = name_of(key), state.started[key].option
        machines = {own.machine for own in problem.options.get(key, ())}
        open_before = [k for k in problem.before.get(key, ()) if k not in state.started]
        if key not in problem.options and key not in planned:
            if len(key) == 3:
                message = f"{name_of(key[:2])} has parallel operations, and this is none of them."
                yield progress.fault(index, "operation", message, "Name it as the plan does.")
            else:
                message = f"{name} is in neither the operations nor the old plan."
                yield progress.fault(index, "job", message)
        elif not (row["machine"] or key in planned or len(machines) == 1 or "" in machines):
            yield progress.fault(index, "machine", f"Say which machine {name} started on.")
        elif open_before and open_before[0][0] == key[0]:
            message = f"{name} has started, but step {step_of(open_before[0])} has not."
            yield progress.fault(index, "step", message, "Add its row.")
        elif open_before:
            message = f"{name} has started before {name_of(open_before[0])}, which it is linked to."
            mend = "It no longer waits for that. If that has started too, add its row."
            yield progress.fault(index, "job", message, mend, warning=True)
        if problem.people and person not in known:
            message = (
                f"{quoted(person)} is not among the people, so none of them is held by {name}."
            )
            mend = suggestion(person or "", problem.people)
            yield progress.fault(index, "operator", message, mend, warning=row["end"] is not None)
        elif row["end"] is None and option.people and not option.operator:
            yield progress.fault(index, "operator", f"Say who is working on {name}.")
        elif row["end"] is None and option.operator:
            end, absences = state.started[key].end, problem.calendar(operator=option.operator).stops
            for _, back in [stop for stop in absences if stop[0] <= state.now < stop[1] < end]:
                message = f"{option.operator} is away until {problem.clock.show(back)}, and {name} "
                mend = "To hand it over, name the other person here."
                yield progress.fault(
                    index, "operator", f"{message}waits for them.", mend, warning=True
                )


def _duplicates(table: Table, problem: ShopProblem) -> Iterator[Fault]:
    firsts: dict[Key, int] = {}
    for index, key in enumerate(map(problem.key_of, table.rows)):
        if (first := firsts.setdefault(key, index)) != index:
            number = table.fault(first, None, "").row
            message = f"This is a duplicate: row {number} also has {name_of(key)}."
            yield table.fault(index, "job", message, "Change or delete one of them.")


def _pins(scenario: Scenario, state: ShopState) -> Iterator[Fault]:
    previous = scenario.tables["previous"]
    for index, row in enumerate(previous.rows):
        key = state.problem.key_of(row)
        if not row["pinned"] or key not in state.before:
            continue
        if (pin := state.pins.get(key)) is None:
            where = f"run on {row['machine']}" if row["machine"] else "be done outside"
            message = f"{name_of(key)} cannot {where}, so its pin is dropped."
            yield previous.fault(index, "machine", message, warning=True)
            continue
        if (person := row.get("operator")) and state.problem.people and not pin.operator:
            message = f"{name_of(key)} can no longer be done by {person}, as it is pinned."
            yield previous.fault(index, "operator", message, warning=True)
        if pin.start is None and row["start"] is not None:
            kept = "machine and its person" if pin.operator else "machine"
            message = f"{name_of(key)} can no longer start as pinned. It keeps its {kept}."
            yield previous.fault(index, "start", message, warning=True)
