"""Checks of an allocation's input that the tables' declarations cannot express."""

from collections.abc import Iterator

from scenarios.allocation.problem import Problem, problem_of, tolerance
from scenarios.allocation.settings import AllocationSettings
from scenarios.allocation.shortage import shortages
from scenarios.ceilings import too_many, too_many_rows, too_unreliable
from scenarios.faults import Fault
from scenarios.scenario import Scenario
from scenarios.wording import amount

MOST_ROWS = {"customers": 100_000, "warehouses": 2_000}
MOST_PAIRS = 5_000_000
LONGEST_REPAIR = 365 * 24 * 60


def check(scenario: Scenario) -> list[Fault]:
    """A shortage is a warning: the search still gives the plan that overloads least."""
    faults = [*_sizes(scenario), *_times(scenario), *_weights(scenario), *_indivisible(scenario)]
    if faults:
        return faults
    problem = problem_of(scenario)
    return [*_unreachable(scenario, problem), *_breakdowns(scenario, problem)] or list(
        _capacity(scenario, problem)
    )


def _sizes(scenario: Scenario) -> Iterator[Fault]:
    yield from too_many_rows(scenario, MOST_ROWS)
    pairs = len(scenario.rows("customers")) * len(scenario.rows("warehouses"))
    yield from too_many(
        scenario.tables["customers"], pairs, MOST_PAIRS, "customers times warehouses"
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


def _unreachable(scenario: Scenario, problem: Problem) -> Iterator[Fault]:
    for index, (customer, lanes) in enumerate(problem.lanes.items()):
        if not lanes:
            mend = "Add a row to lanes, or remove the customer."
            message = f"{customer} has no lane to any warehouse."
            yield scenario.tables["customers"].fault(index, "customer", message, mend)


def _breakdowns(scenario: Scenario, problem: Problem) -> Iterator[Fault]:
    driving = sum(
        max((lane.time for lane in lanes.values()), default=0) for lanes in problem.lanes.values()
    )
    return too_unreliable(scenario, driving, LONGEST_REPAIR)


def _capacity(scenario: Scenario, problem: Problem) -> Iterator[Fault]:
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
