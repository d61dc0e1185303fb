"""Checks of a job shop's input that the table declarations cannot express."""

from collections.abc import Iterator

from scenarios.faults import Fault
from scenarios.jobshop.problem import Problem, key_of, name_of
from scenarios.jobshop.state import State
from scenarios.scenario import Scenario

MOST_OPERATIONS = 20_000
MOST_ROWS = 200_000
MOST_MACHINES = 2_000
MOST_SETUP_CELLS = 20_000_000
MOST_MINUTES = 1e8
MOST_WEIGHT = 1e9
MOST_BREAKDOWNS = 200_000

LIMITED = {
    "operations": {"duration": MOST_MINUTES},
    "jobs": {"release": MOST_MINUTES, "due": MOST_MINUTES, "weight": MOST_WEIGHT},
    "setups": {"duration": MOST_MINUTES},
    "downtime": {"start": MOST_MINUTES, "end": MOST_MINUTES},
}


def check(scenario: Scenario) -> Iterator[Fault]:
    problem = Problem(scenario)
    too_large = [*_values(scenario), *_sizes(scenario, problem)]
    yield from too_large
    yield from _jobs(scenario, problem)
    yield from _families(scenario)
    if not too_large:
        state = State(scenario, problem)
        yield from _progress(scenario, state)
        yield from _pins(scenario, state)


def _values(scenario: Scenario) -> Iterator[Fault]:
    for name, limits in LIMITED.items():
        table = scenario.tables[name]
        for column, limit in limits.items():
            for index, row in enumerate(table.rows):
                if row[column] is not None and abs(row[column]) > limit:
                    message = f"{row[column]:g} is beyond the limit of {limit:,.0f}."
                    yield table.fault(index, column, message)


def _sizes(scenario: Scenario, problem: Problem) -> Iterator[Fault]:
    operations, settings = scenario.tables["operations"], problem.settings
    if not operations.rows:
        yield operations.fault(None, None, "There are no operations to plan.")
    counts = (
        (len(operations.rows), MOST_ROWS, "rows"),
        (len(problem.options), MOST_OPERATIONS, "operations"),
        (len(problem.machines), MOST_MACHINES, "machines"),
    )
    for count, limit, what in counts:
        if count > limit:
            message = f"There are {count:,} {what}; the limit is {limit:,}."
            yield operations.fault(None, None, message, "Plan a shorter period.")
    families = {family for _, *pair in problem.setups for family in pair}
    matrices = len({machine for machine, _, _ in problem.setups} | {None})
    if matrices * len(families) ** 2 > MOST_SETUP_CELLS:
        message = f"The setups span more than {MOST_SETUP_CELLS:,} pairs of families."
        yield scenario.tables["setups"].fault(None, None, message, "Use fewer families.")
    work = sum(max(o.duration for o in ways.values()) for ways in problem.options.values())
    if settings.breaks_down and work > MOST_BREAKDOWNS * settings.mtbf_minutes:
        message = f"mtbf_minutes means more than {MOST_BREAKDOWNS:,} breakdowns in one run."
        yield Fault("settings", message, mend="Raise it.")
    if settings.mttr_minutes > MOST_MINUTES:
        yield Fault("settings", f"mttr_minutes is beyond the limit of {MOST_MINUTES:,.0f}.")


def _jobs(scenario: Scenario, problem: Problem) -> Iterator[Fault]:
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
    if problem.objective != "makespan" and not problem.has_due_dates:
        message = f"The objective is {problem.objective}, but no job has a due date."
        yield jobs.fault(None, "due", message, "Give some, or minimise makespan.", warning=True)


def _families(scenario: Scenario) -> Iterator[Fault]:
    """A plant's matrix covers families that are not made today; one that meets none is a slip."""
    setups = scenario.tables["setups"]
    made = {row["family"] for row in scenario.rows("operations")}
    if setups.rows and not any(row["to"] in made for row in setups.rows):
        message = "No operation has any of these families, so no setup applies."
        yield setups.fault(0, "to", message, "Fill in the operations' family.", warning=True)


def _progress(scenario: Scenario, state: State) -> Iterator[Fault]:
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


def _pins(scenario: Scenario, state: State) -> Iterator[Fault]:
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
