"""Checks of the routes: routings, parallel steps, outside work and links."""

from collections import defaultdict
from collections.abc import Iterator

from scenarios.faults import Fault, note, quoted, suggestion
from scenarios.jobshop.problem import Key, ShopProblem, name_of
from scenarios.jobshop.routes import STEP_TABLES, link_ends
from scenarios.scenario import Scenario
from scenarios.tables import Table
from scenarios.wording import listing

MAX_NAMED_IN_CIRCLE = 12


def route_faults(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    """Jobs without a route, steps that are in doubt, and links that cannot be kept."""
    yield from _routings(scenario, problem)
    for name in STEP_TABLES:
        table = scenario.tables[name]
        yield from _same_steps(table, problem)
        yield from _outside(table)
    yield from _links(scenario, problem)
    yield from _circles(scenario, problem)


def _routings(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    """Where routings are in use, a job without one would be an order that is never made."""
    jobs, routings = scenario.tables["jobs"], scenario.tables["routings"]
    parts = dict.fromkeys(row["part"] for row in routings.rows)
    for index, row in enumerate(jobs.rows):
        job, part = row["job"], row.get("part")
        if job in problem.jobs:
            continue
        if not parts:
            message = f"{job} has no operations, so it is left out."
            yield jobs.fault(index, "job", message, warning=True)
        elif part:
            message = f"{job} has no operations, and its part {quoted(part)} has no routing."
            mend = f"{suggestion(part, parts)} Add the routing, or delete the job.".strip()
            yield jobs.fault(index, "part", message, mend)
        else:
            message = f"{job} has no operations, and no part to take a routing from."
            yield jobs.fault(index, "part", message, "Fill it in, or delete the job.")
    # Jobs under way list their own steps, and their parts' routings are there for the next ones.
    is_unused = not any(row["part"] in parts for row in jobs.rows)
    if parts and is_unused and problem.jobs.keys() >= {r["job"] for r in jobs.rows}:
        message = "No job takes its operations from this table."
        mend = "It serves the rows of jobs that have a part and no operations of their own."
        yield routings.fault(None, None, message, mend, warning=bool(problem.jobs))


def _same_steps(table: Table, problem: ShopProblem) -> Iterator[Fault]:
    """Rows of one step that differ in `operation` are parallel, unless a setting says otherwise."""
    owner, setting = table.spec.key[0], problem.settings.same_step
    steps: dict[tuple[str, int], list[int]] = defaultdict(list)
    if any(row["operation"] for row in table.rows):
        for index, row in enumerate(table.rows):
            steps[row[owner], row["step"]].append(index)
    doubtful = []
    for step, indices in steps.items():
        labels: dict[str | None, int] = {}
        for index in indices:
            labels.setdefault(table.rows[index]["operation"], index)
        unnamed = labels.pop(None, None)
        if setting == "alternatives" or len(labels) < 2:
            yield from _repeated(table, indices)
        elif unnamed is not None:
            message = f"{name_of(step)} has the operations {listing(map(quoted, labels))}."
            yield table.fault(unnamed, "operation", message, "Say which one this row is for.")
        elif setting is None:
            doubtful.append((step, labels))
    for step, labels in doubtful[:1]:
        message = (
            f"{name_of(step)} has {listing(map(quoted, labels))}, which are read as parallel: "
            "each is done, and the next step waits for all."
        )
        if doubtful[1:]:
            message += f" The same holds for {listing(name_of(own) for own, _ in doubtful[1:])}."
        mend = 'Set same_step = "parallel" if that is right, or "alternatives" if one will do.'
        yield table.fault(list(labels.values())[1], "operation", message, mend, warning=True)


def _repeated(table: Table, indices: list[int]) -> Iterator[Fault]:
    """A plan could not tell apart two alternatives that have the same machine and operator."""
    firsts: dict[tuple[str | None, str | None], int] = {}
    for index in indices:
        row = table.rows[index]
        if (first := firsts.setdefault((row["machine"], row["operator"]), index)) != index:
            number = table.fault(first, None, "").row
            message = f"This is a duplicate: row {number} is the same step on the same machine."
            mend = "Delete one of them. If both must be done, give each its own step."
            yield table.fault(index, "operation", message, mend)


def _outside(table: Table) -> Iterator[Fault]:
    """A machine may be missing by mistake, so the reading is said once."""
    empty = [i for i, row in enumerate(table.rows) if not (row["machine"] or row["operator"])]
    if empty:
        place, more = table.fault(empty[0], "machine", ""), len(empty) - 1
        message = "With no machine the step is done outside, and takes only time."
        message += f" So it is in {more:,} more row{'s' * (more > 1)}." if more else ""
        yield note(place.file, message, place.row, place.column)


def _links(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    links = scenario.tables["links"]
    for index, row in enumerate(links.rows):
        for job_column, step_column in (("job", "step"), ("after_job", "after_step")):
            name, step = row[job_column], row[step_column]
            if (job := problem.jobs.get(name)) is None:
                message = f"{quoted(name)} is not a job with operations."
                mend = (
                    f"{suggestion(name, problem.jobs)} If it is done or cancelled, delete the link."
                )
                yield links.fault(index, job_column, message, mend.strip())
            elif step is not None and not job.at_step(step):
                steps = listing(dict.fromkeys(str(key[1]) for key in job.route))
                message = f"{name} has no step {step}."
                yield links.fault(index, step_column, message, f"Its steps are {steps}.")
        sources, targets = link_ends(row, problem.jobs)
        if row["job"] == row["after_job"] and sources and targets and sources[0][1] < targets[0][1]:
            message = (
                f"The steps of {row['job']} run in rising order anyway, so the link is ignored."
            )
            yield links.fault(index, "after_job", message, warning=True)


def _circles(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    links = scenario.tables["links"]
    ends = [link_ends(row, problem.jobs) for row in links.rows] if problem.circles else []
    rows = {(then, first): i for i, (a, b) in enumerate(ends) for first in a for then in b}
    for circle in problem.circles:
        arcs = list(zip(circle, [*circle[1:], circle[0]], strict=True))
        indices = sorted({rows[arc] for arc in arcs if arc in rows})
        # The steps between a job's two links only make the message longer.
        named: list[Key] = list(dict.fromkeys(key for arc in arcs if arc in rows for key in arc))
        shown = [name_of(key) for key in named[1:MAX_NAMED_IN_CIRCLE]]
        shown += ["others"] * (len(named) > MAX_NAMED_IN_CIRCLE)
        chain = ", which waits for ".join([*shown, name_of(named[0])])
        message = f"The links go round in a circle: {name_of(named[0])} waits for {chain}."
        numbers = listing(str(links.fault(index, None, "").row) for index in indices)
        mend = f"Change or delete {'one of the rows' if indices[1:] else 'row'} {numbers}."
        yield links.fault(indices[-1], "after_job", message, mend)
