"""Checks of an allocation's input that the tables' declarations cannot express."""

from collections.abc import Iterator

from scenarios.allocation.problem import Problem, problem_of, tolerance
from scenarios.allocation.settings import AllocationSettings
from scenarios.allocation.shortage import shortages
from scenarios.allocation.wording import amount
from scenarios.faults import Fault
from scenarios.scenario import Scenario

MOST_CUSTOMERS = 100_000
MOST_WAREHOUSES = 2_000
MOST_PAIRS = 5_000_000
MOST_BREAKDOWNS = 200_000
LONGEST_REPAIR = 365 * 24 * 60


def check(scenario: Scenario) -> list[Fault]:
    """A shortage is a warning: the search still gives the plan that overloads least."""
    faults = [*_sizes(scenario), *_times(scenario), *_weights(scenario), *_indivisible(scenario)]
    if faults:
        return faults
    problem = problem_of(scenario)
    return [*_unreachable(scenario, problem), *_breakdowns(problem)] or list(
        _capacity(scenario, problem)
    )


def _sizes(scenario: Scenario) -> Iterator[Fault]:
    customers, warehouses = scenario.tables["customers"], scenario.tables["warehouses"]
    for table, most in ((customers, MOST_CUSTOMERS), (warehouses, MOST_WAREHOUSES)):
        if len(table.rows) > most:
            message = f"There are {len(table.rows):,} rows, and the limit is {most:,}."
            yield table.fault(None, None, message)
    if (pairs := len(customers.rows) * len(warehouses.rows)) > MOST_PAIRS:
        message = f"Customers times warehouses is {pairs:,}, and the limit is {MOST_PAIRS:,}."
        yield customers.fault(None, None, message, "Plan the regions apart.")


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


def _breakdowns(problem: Problem) -> Iterator[Fault]:
    settings = problem.settings
    if not settings.breaks_down:
        return
    if settings.mttr_minutes > LONGEST_REPAIR:
        yield Fault("settings", "A repair takes at most a year.", column="mttr_minutes")
    driving = sum(
        max((lane.time for lane in lanes.values()), default=0) for lanes in problem.lanes.values()
    )
    if driving > MOST_BREAKDOWNS * settings.mtbf_minutes:
        message = f"The slowest lanes would see over {MOST_BREAKDOWNS:,} breakdowns in one run."
        yield Fault("settings", message, column="mtbf_minutes", mend="Give it in minutes.")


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
