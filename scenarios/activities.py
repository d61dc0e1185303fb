"""A kind's activities, and the checks of the tables `distributions` and `refits` against them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from scenarios.distributions import EMPIRICAL, EXPONENTIAL, FAMILIES, MAX_CV
from scenarios.faults import Fault, errors_in, quoted, suggestion
from scenarios.randomness import (
    BREAKDOWN_SETTINGS,
    DISTRIBUTIONS,
    REFITS,
    REPAIR,
    UPTIME,
    Key,
    family_of,
    key_of,
)
from scenarios.tables import Table

if TYPE_CHECKING:
    from scenarios.scenario import Scenario

# The most by which a task's planned time, or a refit's mean or cv, may be multiplied.
MAX_FACTOR = 1000.0
# A task's mean factor beyond this is more likely to be minutes that were written by mistake.
MAX_USUAL_BIAS = 5.0
# A cv beyond this, unless it was fitted, is more likely to be a percentage or minutes.
MAX_USUAL_CV = 5.0

Resources = Callable[["Scenario"], Iterable[str]]


class Activity(NamedTuple):
    """Something whose length a row of `distributions` may describe."""

    name: str
    resources: Resources  # those that do it in a scenario
    # Its names in the twin's event log, if they are others. For uptime, those of running time.
    logged: tuple[str, ...] = ()
    logged_by: str = "resource"  # the log's column that names who does it
    is_quantity: bool = False  # True when its factor is on a quantity, not on a time
    is_wait: bool = False  # True for time that passes between tasks


def named_in(*columns: str) -> Resources:
    """The resources that stand in these "table.column"s."""

    def resources(scenario: Scenario) -> Iterable[str]:
        pairs = (column.split(".") for column in columns)
        names = (row[column] for table, column in pairs for row in scenario.rows(table))
        return dict.fromkeys(filter(None, names))

    return resources


def breakdowns_of(resources: Resources, *running: str) -> tuple[Activity, Activity]:
    """The two activities of resources that break down during the log's activities `running`."""
    return Activity(UPTIME, resources, running), Activity(REPAIR, resources)


def distribution_faults(scenario: Scenario, activities: Sequence[Activity]) -> list[Fault]:
    """What is wrong with the two tables. It relies on none of the kind's own checks."""
    table, refits = scenario.tables[DISTRIBUTIONS.name], scenario.tables[REFITS.name]
    faults = [*_names(scenario, table, activities)]
    faults += _names(scenario, refits, activities)
    faults += _refit_factors(refits)
    for key, indices in _groups(table).items():
        faults += _group_faults(table, key, indices)
    if not errors_in(faults):
        faults += _half_stated_breakdowns(scenario, table)
    return faults


def _groups(table: Table) -> dict[Key, list[int]]:
    groups: dict[Key, list[int]] = {}
    for index, row in enumerate(table.rows):
        groups.setdefault(key_of(row), []).append(index)
    return groups


def _names(scenario: Scenario, table: Table, activities: Sequence[Activity]) -> Iterator[Fault]:
    if not table.rows:
        return
    known = {own.name: dict.fromkeys(own.resources(scenario)) for own in activities}
    for (activity, resource), (index, *_) in _groups(table).items():
        if activity not in known:
            message = f"A {scenario.kind} scenario has no activity {quoted(activity)}."
            yield table.fault(index, "activity", message, suggestion(activity, known))
        elif resource and resource not in known[activity]:
            message = f"No resource {quoted(resource)} has the activity {activity} here."
            mend = suggestion(resource, known[activity])
            yield table.fault(index, "resource", message, mend, warning=True)


def _refit_factors(table: Table) -> Iterator[Fault]:
    for index, row in enumerate(table.rows):
        if not 1 / MAX_FACTOR <= row["mean_factor"] <= MAX_FACTOR:
            message = f"It must lie between {1 / MAX_FACTOR:g} and {MAX_FACTOR:,g}."
            yield table.fault(index, "mean_factor", message)


def _group_faults(table: Table, key: Key, indices: list[int]) -> Iterator[Fault]:
    """The faults of the rows for one activity and resource."""
    families = {index: family_of(table.rows[index]) for index in indices}
    if unknown := [index for index, family in families.items() if family not in FAMILIES]:
        family = families[unknown[0]]
        message = f"There is no distribution {quoted(family)}."
        yield table.fault(unknown[0], "distribution", message, suggestion(family, FAMILIES))
    elif set(families.values()) == {EMPIRICAL}:
        yield from _empirical_faults(table, key, indices)
    elif len(indices) > 1:
        first = table.fault(indices[0], None, "").row
        message = f"Row {first} is also for {' at '.join(filter(None, key))}."
        mend = "Delete one of them. Only an empirical distribution has several rows."
        yield table.fault(indices[1], "activity", message, mend)
    else:
        yield from _parametric_faults(table, key, indices[0])


def _empirical_faults(table: Table, key: Key, indices: list[int]) -> Iterator[Fault]:
    rows = {index: table.rows[index] for index in indices}
    for column in ("mean", "cv"):
        if given := [index for index, row in rows.items() if row[column] is not None]:
            message = f"The {column} of an empirical distribution follows from its values."
            yield table.fault(given[0], column, message, "Leave it empty.")
    if empty := [index for index, row in rows.items() if row["value"] is None]:
        yield table.fault(empty[0], "value", "Each row of an empirical distribution needs a value.")
        return
    drawn = {index: row["value"] for index, row in rows.items() if row["weight"] != 0}
    if not drawn:
        yield table.fault(indices[0], "weight", "Every value has the weight 0.")
    elif key[0] not in (UPTIME, REPAIR):
        largest, least = max(drawn, key=drawn.__getitem__), min(drawn, key=drawn.__getitem__)
        is_impossible = not 0 < drawn[largest] <= MAX_FACTOR
        if is_impossible or drawn[least] > MAX_USUAL_BIAS:
            yield from _task_factor(table, largest if is_impossible else least, "value")


def _parametric_faults(table: Table, key: Key, index: int) -> Iterator[Fault]:
    row, family = table.rows[index], family_of(table.rows[index])
    for column in ("value", "weight"):
        if row[column] is not None:
            message = f"Only an empirical distribution has a {column}, and this one is {family}."
            yield table.fault(index, column, message, "Leave it empty, or write empirical.")
    if family == EXPONENTIAL and row["cv"] not in (None, 1):
        message = "The cv of an exponential distribution is 1."
        yield table.fault(index, "cv", message, "Leave it empty, or write gamma.")
    elif (row["cv"] or 0) > MAX_CV:
        yield table.fault(index, "cv", f"{row['cv']:,.12g} is past the limit of {MAX_CV:g}.")
    elif (row["cv"] or 0) > MAX_USUAL_CV and not row["records"]:
        message = f"This makes the standard deviation {row['cv']:g} times the mean."
        yield table.fault(index, "cv", message, "For 30% of the mean, write 0.3.", warning=True)
    if key[0] not in (UPTIME, REPAIR) and row["mean"] is not None:
        yield from _task_factor(table, index, "mean")


def _task_factor(table: Table, index: int, column: str) -> Iterator[Fault]:
    factor = table.rows[index][column]
    mend = "For a task it is a factor on the planned time, not minutes: 1.2 is a fifth longer."
    if not 0 < factor <= MAX_FACTOR:
        yield table.fault(index, column, f"It must be above 0 and at most {MAX_FACTOR:,g}.", mend)
    elif factor > MAX_USUAL_BIAS:
        message = f"This makes the task {factor:,.3g} times as long as planned."
        yield table.fault(index, column, message, mend, warning=True)


def _half_stated_breakdowns(scenario: Scenario, table: Table) -> Iterator[Fault]:
    """A breakdown needs both an uptime and a repair time. A mean of 0 turns it off on purpose."""
    randomness, groups = scenario.randomness, _groups(table)
    for (activity, resource), (index, *_) in groups.items():
        is_used = randomness.breakdowns(resource) if resource else randomness.breaks_down
        if activity not in BREAKDOWN_SETTINGS or is_used:
            continue
        for needed, setting in BREAKDOWN_SETTINGS.items():
            is_stated = {"", resource} & set(randomness.overrides(needed, "mean"))
            if not (is_stated or randomness.of(needed, resource).mean):
                message = f"The row has no effect, because there is no mean {needed}."
                mend = f"Give one in a row for {needed}, or set {setting}."
                yield table.fault(index, "activity", message, mend, warning=True)
                break
