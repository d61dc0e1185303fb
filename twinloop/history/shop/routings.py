"""Routings in a fit: those that the bookings show, and what is left of one for a job under way."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from scenarios.faults import Fault
from scenarios.history.record import JoinedTable
from scenarios.jobshop.machines import MachineNames
from scenarios.jobshop.routes import Keys, routed_jobs
from scenarios.tables import Row, Table
from scenarios.wording import listing
from twinloop.history.base import Base
from twinloop.history.shop.open_work import MAX_EXAMPLES


def usual_routes(steps: pd.DataFrame, open_jobs: pd.Series) -> pd.DataFrame:
    """For each part, the steps of the one among its latest finished jobs whose route is median."""
    done = steps[~steps["job"].isin(open_jobs) & (steps["part"] != "")]
    jobs = done.groupby("job", observed=True).agg(
        part=("part", "first"), end=("end", "max"), length=("end", "size")
    )
    latest = jobs.sort_values("end").groupby("part", observed=True).tail(MAX_EXAMPLES)
    by_part = latest.sort_values("length", kind="stable").groupby("part", observed=True)
    median = by_part.cumcount() == by_part["length"].transform("size") // 2
    routes = done[done["job"].isin(median.index[median])]
    return (
        routes[["part", "machine", "operation"]].astype(object).sort_values("part", kind="stable")
    )


def with_steps_left(
    base: Base, bookings: pd.DataFrame, names: MachineNames, faults: list[Fault]
) -> Base:
    """The scenario in which each booked job that has a routing lists the rest of it instead."""
    scenario = base.scenario
    booked = set(bookings["job"].cat.categories)
    under_way = {job: rows for job, rows in routed_jobs(scenario).items() if job in booked}
    if not under_way:
        return base
    operations, routings, keys = (
        scenario.tables["operations"],
        scenario.tables["routings"],
        Keys(scenario),
    )
    added: list[tuple[str, int]] = []
    complete = []
    for job, own in bookings[bookings["job"].isin(under_way)].groupby("job", observed=True):
        route: dict[tuple[object, ...], list[int]] = defaultdict(list)
        for index in sorted(under_way[job], key=lambda index: routings.rows[index]["step"]):
            route[keys.of(routings.rows[index] | {"job": job})].append(index)
        steps = [[routings.rows[index] for index in indices] for indices in route.values()]
        left = _left(steps, own, names)
        if not any(left):
            complete.append(job)
            left[-1] = True
        kept = (indices for indices, is_left in zip(route.values(), left, strict=True) if is_left)
        added += [(job, index) for indices in kept for index in indices]
    message = (
        f"For {listing(under_way)}, the steps of the routing that are booked already are taken to "
        "be done, with their links. operations.csv lists the rest."
    )
    faults.append(routings.fault(None, None, message, warning=True))
    if complete:
        message = f"All steps of {listing(complete)} seem done, but the last one is still planned."
        faults.append(routings.fault(None, None, message, "Delete finished jobs.", warning=True))
    rows = [routings.rows[index] | {"job": job} for job, index in added]
    tables = {
        "operations": JoinedTable(
            operations.spec,
            [*operations.rows, *({name: r[name] for name in operations.spec.names} for r in rows)],
            operations.source,
            [*operations.row_numbers, *(routings.row_numbers[index] for _, index in added)],
            operations.headers,
            origins=[operations] * len(operations.rows) + [routings] * len(rows),
        ),
        "links": _open_links(scenario.tables["links"], rows, routings, under_way),
    }
    first = len(operations.rows)
    untimed = {first + at for at, (_, index) in enumerate(added) if index in base.untimed_routings}
    scenario = replace(scenario, tables=scenario.tables | tables)
    return replace(base, scenario=scenario, untimed=base.untimed | untimed)


def _left(route: list[list[Row]], bookings: pd.DataFrame, names: MachineNames) -> list[bool]:
    """For each operation of a route, given as its rows, whether it is still to be finished."""
    machines = [{m for row in rows for m in names.members(row["machine"])} for rows in route]
    steps = [rows[0]["step"] for rows in route]
    reached, running, previous, at = min(steps), {}, None, None
    for machine, is_running in zip(bookings["machine"], bookings["running"], strict=True):
        if machine != previous:
            ahead = (i for i, step in enumerate(steps) if step >= reached and i not in running)
            at = next((i for i in ahead if machine in machines[i]), None)
        if at is not None:
            reached, running[at] = steps[at], is_running
        previous = machine
    return [running.get(index, step >= reached) for index, step in enumerate(steps)]


def _open_links(
    links: Table, left: list[Row], routings: Table, under_way: dict[str, list[int]]
) -> Table:
    """The links without those to or from a step that is done."""
    done: set[tuple[str, int | None]] = set()
    steps_left = {(row["job"], row["step"]) for row in left}
    for job, indices in under_way.items():
        steps = sorted(routings.rows[index]["step"] for index in indices)
        done |= {(job, step) for step in steps} - steps_left
        if (job, steps[0]) in done:
            done.add((job, None))  # a link without a step is to the first
    rows = [
        row
        for row in links.rows
        if (row["job"], row["step"]) not in done
        and (row["after_step"] is None or (row["after_job"], row["after_step"]) not in done)
    ]
    return Table(links.spec, rows, links.source)
