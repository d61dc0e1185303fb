"""The rules of an allocation, checked in plain Python."""

from collections import defaultdict
from collections.abc import Iterator

from scenarios.allocation.problem import AllocationProblem, Supply, problem_of, tolerance
from scenarios.plans import Plan, Violation
from scenarios.scenario import Scenario
from scenarios.wording import amount, listing


def check_plan(scenario: Scenario, plan: Plan) -> list[Violation]:
    """The rules that a plan breaks: in its rows, in serving the customers, and in capacity."""
    problem = problem_of(scenario, only=plan)
    supplies = problem.supplies(plan)
    return [
        *_rows(problem, plan),
        *_customers(problem, plan, supplies),
        *_capacities(problem, supplies),
    ]


def _rows(problem: AllocationProblem, plan: Plan) -> Iterator[Violation]:
    for row in plan:
        customer, warehouse = row["customer"], row["warehouse"]
        if customer not in problem.demand:
            yield Violation("unknown_customer", f"There is no customer {customer}.")
        elif warehouse not in problem.warehouses:
            message = f"{customer} is given to {warehouse}, and there is no such warehouse."
            yield Violation("unknown_warehouse", message)
        elif warehouse not in problem.lanes[customer]:
            mend = "Choose another warehouse, or add the lane."
            message = f"There is no lane from {warehouse} to {customer}, or its cost forbids it."
            yield Violation("no_lane", message, mend)
        elif (row.get("quantity") or 0) < 0:
            yield Violation("demand", f"{warehouse} sends {customer} a negative quantity.")


def _customers(
    problem: AllocationProblem, plan: Plan, supplies: list[Supply]
) -> Iterator[Violation]:
    sources: dict[str, list[Supply]] = defaultdict(list)
    for supply in supplies:
        sources[supply.customer].append(supply)
    listed = {row["customer"] for row in plan}
    misrouted = {
        row["customer"]
        for row in plan
        if row["warehouse"] not in problem.lanes.get(row["customer"], ())
    }
    for customer, demand in problem.demand.items():
        sent = sum(supply.quantity for supply in sources[customer])
        if customer not in listed:
            yield Violation("unserved", f"{customer} has no warehouse.", "Add a row for it.")
        elif abs(sent - demand) > tolerance(demand) and customer not in misrouted:
            message = f"{customer} gets {amount(sent)}, and its demand is {amount(demand)}."
            yield Violation("demand", message)
        if len(sources[customer]) > 1 and not problem.settings.split:
            names = listing(supply.warehouse for supply in sources[customer])
            mend = "Keep one of them, or set split = true."
            yield Violation("one_warehouse", f"{customer} is served by {names}.", mend)


def _capacities(problem: AllocationProblem, supplies: list[Supply]) -> Iterator[Violation]:
    for name, load in problem.loads(supplies).items():
        limit = problem.warehouses[name].limit
        if load > limit + tolerance(limit):
            yield Violation(
                "capacity",
                f"{name} is given {amount(load)} and may take {amount(limit)}: "
                f"{amount(load - limit)} too much.",
                "Move customers away, or add capacity.",
            )
