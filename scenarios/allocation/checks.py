"""Checks of an allocation's input that the tables' declarations cannot express."""

from collections.abc import Iterator

from scenarios.allocation.problem import (
    AllocationProblem,
    forbidden_cost,
    forbidden_rows,
    problem_of,
    tolerance,
)
from scenarios.allocation.settings import AllocationSettings
from scenarios.allocation.shortage import shortages
from scenarios.ceilings import too_large, too_many, too_many_rows, too_unreliable
from scenarios.faults import Fault, errors_in
from scenarios.plausibility import names_in, out_of_scale, refused, several_names, unmatched_names
from scenarios.scenario import Scenario
from scenarios.wording import amount, listing

MAX_ROWS = {"customers": 100_000, "warehouses": 2_000}
MAX_PAIRS = 5_000_000
MAX_REPAIR_MINUTES = 365 * 24 * 60
MAX_VALUES: dict[str, dict[str, float]] = {
    "customers": {"demand": 1e11},
    "lanes": {"usage": 1e11, "time": 1_000_000},
}


def check_scenario(scenario: Scenario) -> list[Fault]:
    """The faults and warnings of a scenario.

    A shortage is only a warning, because the search still gives the plan that overloads least.
    """
    faults = [*_sizes(scenario), *_times(scenario), *_weights(scenario), *_indivisible(scenario)]
    if errors_in(faults):
        return faults
    problem = problem_of(scenario)
    faults += [*_names(scenario), *_huge_values(scenario)]
    errors = [*_unreachable(scenario, problem), *_breakdowns(scenario, problem)]
    return faults + (errors or list(_capacity(scenario, problem)))


def _sizes(scenario: Scenario) -> Iterator[Fault]:
    yield from too_many_rows(scenario, MAX_ROWS)
    yield from refused(too_large(scenario, MAX_VALUES))
    pairs = len(scenario.rows("customers")) * len(scenario.rows("warehouses"))
    yield from too_many(
        scenario.tables["customers"], pairs, MAX_PAIRS, "customers times warehouses"
    )


def _times(scenario: Scenario) -> Iterator[Fault]:
    lanes = scenario.tables["lanes"]
    untimed = [index for index, row in enumerate(lanes.rows) if row["time"] is None]
    if len(untimed) < len(lanes.rows):
        for index in untimed:
            mend = "Give every lane a time, or none."
            yield lanes.fault(index, "time", "This lane has no time, and others have.", mend)


def _weights(scenario: Scenario) -> Iterator[Fault]:
    if not any(scenario.settings.weights.values()):
        yield Fault("settings", "The weights are both 0.", mend="Give cost or time a weight.")


def _indivisible(scenario: Scenario) -> Iterator[Fault]:
    if not scenario.settings_as(AllocationSettings).split:
        return
    idle = {row["customer"] for row in scenario.rows("customers") if row["demand"] == 0}
    for index, row in enumerate(scenario.rows("lanes")):
        if row["usage"] and row["customer"] in idle:
            message = f"With split = true usage goes by quantity, and {row['customer']} has none."
            yield scenario.tables["lanes"].fault(index, "usage", message, "Set it to 0.")


def _names(scenario: Scenario) -> Iterator[Fault]:
    warehouses, linked = scenario.tables["warehouses"], names_in(scenario, "lanes.warehouse")
    yield from several_names(warehouses, "warehouse")
    yield from several_names(scenario.tables["customers"], "customer")
    sentence = "No lane starts at {names}, so that capacity is not used."
    yield from unmatched_names(warehouses, "warehouse", linked, sentence)


def _huge_values(scenario: Scenario) -> Iterator[Fault]:
    """Say which lanes their cost forbids, and which other figures will swamp the results."""
    lanes, limit = scenario.tables["lanes"], forbidden_cost(scenario)
    is_stated = scenario.settings_as(AllocationSettings).forbidden_cost is not None
    forbidden = forbidden_rows(scenario)
    marked = {i for i, row in enumerate(lanes.rows) if limit and row["cost"] >= limit}
    if forbidden and not is_stated:
        message = (
            f"A cost of {limit:,.13g} or more is taken to forbid a lane, so neither the plan nor"
            f" the twin uses {_lane_names(scenario, forbidden)}."
        )
        mend = "Set forbidden_cost to that cost to confirm it, or above it if it is a real price."
        yield lanes.fault(min(forbidden), "cost", message, mend, warning=True)
    if kept := marked - forbidden:
        message = (
            f"A cost of {limit:,.13g} or more forbids a lane, but not where the customer has no"
            f" other. So the cost counts in full for {_lane_names(scenario, kept)}."
        )
        mend = "Add a lane, or remove the customer."
        yield lanes.fault(min(kept), "cost", message, mend, warning=True)
    mend = "To forbid the lane, delete its row."
    if not is_stated:
        yield from out_of_scale(lanes, "cost", mend, marked)
    yield from out_of_scale(lanes, "time", mend, marked)
    mend = "To keep the warehouse closed, delete it and its lanes."
    yield from out_of_scale(scenario.tables["warehouses"], "opening_cost", mend)


def _lane_names(scenario: Scenario, indices: set[int]) -> str:
    rows = map(scenario.rows("lanes").__getitem__, sorted(indices))
    return listing(f"{row['warehouse']} to {row['customer']}" for row in rows)


def _unreachable(scenario: Scenario, problem: AllocationProblem) -> Iterator[Fault]:
    for index, (customer, lanes) in enumerate(problem.lanes.items()):
        if not lanes:
            mend = "Add a row to lanes, or remove the customer."
            message = f"{customer} has no lane to any warehouse."
            yield scenario.tables["customers"].fault(index, "customer", message, mend)


def _breakdowns(scenario: Scenario, problem: AllocationProblem) -> Iterator[Fault]:
    driving = sum(
        max((lane.time for lane in lanes.values()), default=0) for lanes in problem.lanes.values()
    )
    return too_unreliable(scenario, driving, MAX_REPAIR_MINUTES)


def _capacity(scenario: Scenario, problem: AllocationProblem) -> Iterator[Fault]:
    for shortage in shortages(problem):
        mend = "Add capacity there, or lanes to other warehouses."
        yield scenario.tables["warehouses"].fault(
            None, "capacity", str(shortage), mend, warning=True
        )
    if problem.settings.split:
        return
    for index, (customer, lanes) in enumerate(problem.lanes.items()):
        over, name = min(
            (lane.usage - problem.warehouses[name].limit, name) for name, lane in lanes.items()
        )
        if over > tolerance(problem.warehouses[name].limit):
            message = f"{customer} fits in no warehouse: even {name} is short by {amount(over)}."
            mend = "Add capacity, or set split = true."
            yield scenario.tables["customers"].fault(index, "demand", message, mend, warning=True)
