"""Checks of a job shop's input that the table declarations cannot express."""

from collections.abc import Iterator

from scenarios.ceilings import too_large, too_many, too_unreliable
from scenarios.faults import Fault, suggestion
from scenarios.files.limits import HORIZON_MINUTES
from scenarios.jobshop.problem import Problem, key_of, name_of
from scenarios.jobshop.state import State
from scenarios.scenario import Scenario

MOST_OPERATIONS = 20_000
MOST_ROWS = 200_000
MOST_MACHINES = 2_000
MOST_SETUP_CELLS = 20_000_000
MOST_WEIGHT = 1e9


def check(scenario: Scenario) -> Iterator[Fault]:
    problem = Problem(scenario)
    beyond = [*too_large(scenario, {"jobs": {"weight": MOST_WEIGHT}}), *_sizes(scenario, problem)]
    yield from beyond
    yield from _jobs(scenario, problem)
    yield from _families(scenario)
    yield from _tools(scenario)
    if not beyond:
        state = State(scenario, problem)
        yield from _progress(scenario, state)
        yield from _pins(scenario, state)


def _sizes(scenario: Scenario, problem: Problem) -> Iterator[Fault]:
    operations = scenario.tables["operations"]
    if not operations.rows:
        yield operations.fault(None, None, "There are no operations to plan.")
    yield from too_many(operations, len(operations.rows), MOST_ROWS)
    yield from too_many(operations, len(problem.options), MOST_OPERATIONS, "operations")
    yield from too_many(operations, len(problem.machines), MOST_MACHINES, "machines")
    families = {family for _, *pair in problem.setups for family in pair}
    matrices = len({machine for machine, _, _ in problem.setups} | {None})
    if matrices * len(families) ** 2 > MOST_SETUP_CELLS:
        message = f"The setups span more than {MOST_SETUP_CELLS:,} pairs of families."
        yield scenario.tables["setups"].fault(None, None, message, "Use fewer families.")
    work = sum(max(o.duration for o in ways.values()) for ways in problem.options.values())
    yield from too_unreliable(scenario, work, HORIZON_MINUTES)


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


def _tools(scenario: Scenario) -> Iterator[Fault]:
    """A tool that is not listed has one copy, so a mistyped name would pass unseen."""
    operations = scenario.tables["operations"]
    listed = [row["tool"] for row in scenario.rows("tools")]
    known = {None, *listed}
    for index, row in enumerate(operations.rows if listed else ()):
        if row["tool"] not in known:
            known.add(row["tool"])
            message = f"{row['tool']} is not among the tools, so it has one copy."
            yield operations.fault(
                index, "tool", message, suggestion(row["tool"], listed), warning=True
            )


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
