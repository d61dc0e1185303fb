"""An allocation scenario as plain Python, for the checker and both simulators.

A lane is the link from a warehouse to a customer. A transport table has a cell for every pair, so
planners close a lane by giving it a huge cost, such as 999999. Taken as a price, that would swamp
every figure as soon as the twin passed one order over it, so such lanes are left out here.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from scenarios.allocation.settings import AllocationSettings
from scenarios.plans import Plan
from scenarios.scenario import Scenario
from scenarios.tables import Row

# A marker is three or more nines, or a power of ten from 10,000 on.
_MARKER = re.compile(r"9{3,}(\.9+)?|10{4,}")
# It must also be this many times every other cost.
MIN_MARKER_RATIO = 100


class Lane(NamedTuple):
    """The terms on which one warehouse serves one customer."""

    cost: float  # per unit
    time: float  # minutes
    usage: float  # the capacity that the customer's whole demand takes


class AllocationWarehouse(NamedTuple):
    """A warehouse's capacity for the period, and the cost of using it at all."""

    capacity: float
    limit: float  # what a plan may use: the capacity less the headroom
    opening_cost: float


class Supply(NamedTuple):
    """A row of a plan, with its quantity settled."""

    customer: str
    warehouse: str
    quantity: float
    share: float  # of the customer's demand


def tolerance(amount: float) -> float:
    """How far a quantity may be off through being written and read back."""
    return min(1e-4, 1e-5 * amount) + 1e-9 * amount


@dataclass(frozen=True)
class AllocationProblem:
    """The customers' demands, the warehouses and the usable lanes, each by name."""

    demand: dict[str, float]
    warehouses: dict[str, AllocationWarehouse]
    lanes: dict[str, dict[str, Lane]]  # by customer, then by warehouse
    settings: AllocationSettings

    def supplies(self, plan: Plan) -> list[Supply]:
        """The rows that have a lane. Those without a quantity share what the others leave."""
        stated: dict[str, float] = defaultdict(float)
        unstated: dict[str, int] = defaultdict(int)
        rows = [row for row in plan if row["warehouse"] in self.lanes.get(row["customer"], ())]
        for row in rows:
            stated[row["customer"]] += row.get("quantity") or 0.0
            unstated[row["customer"]] += row.get("quantity") is None
        supplies = []
        for row in rows:
            customer, quantity = row["customer"], row.get("quantity")
            demand = self.demand[customer]
            if quantity is None:
                quantity = max(0.0, demand - stated[customer]) / unstated[customer]
            if abs(quantity - demand) <= (0 if self.settings.split else tolerance(demand)):
                supplies.append(Supply(customer, row["warehouse"], demand, 1.0))
            elif quantity > 0:
                share = quantity / demand if demand else 1.0
                supplies.append(Supply(customer, row["warehouse"], quantity, share))
        return supplies

    def loads(self, supplies: list[Supply]) -> dict[str, float]:
        """The capacity that is taken at each warehouse."""
        loads = dict.fromkeys(self.warehouses, 0.0)
        for customer, warehouse, _, share in supplies:
            loads[warehouse] += share * self.lanes[customer][warehouse].usage
        return loads


def has_times(scenario: Scenario) -> bool:
    """Whether the lanes have times. Without them, cost is the only objective."""
    return any(row["time"] for row in scenario.rows("lanes"))


def problem_of(scenario: Scenario, only: Plan | None = None) -> AllocationProblem:
    """The problem of a scenario.

    `only` keeps just the lanes that a plan names, which is much quicker on a large network.
    """
    settings = scenario.settings_as(AllocationSettings)
    demand = {row["customer"]: row["demand"] for row in scenario.rows("customers")}
    warehouses = {
        row["warehouse"]: AllocationWarehouse(
            row["capacity"], row["capacity"] * (1 - settings.headroom), row["opening_cost"]
        )
        for row in scenario.rows("warehouses")
    }
    lanes: dict[str, dict[str, Lane]] = {customer: {} for customer in demand}
    rows = usable_lanes(scenario)
    if only is not None:
        named = {(row["customer"], row["warehouse"]) for row in only}
        rows = [row for row in rows if (row["customer"], row["warehouse"]) in named]
    for row in rows:
        customer = row["customer"]
        usage = demand[customer] if row["usage"] is None else row["usage"]
        lanes[customer][row["warehouse"]] = Lane(row["cost"], row["time"] or 0.0, usage)
    return AllocationProblem(demand, warehouses, lanes, settings)


def forbidden_cost(scenario: Scenario) -> float | None:
    """The cost from which a lane is forbidden: the setting, or else the table's lowest marker."""
    stated = scenario.settings_as(AllocationSettings).forbidden_cost
    return stated or _lowest_marker(row["cost"] for row in scenario.rows("lanes"))


def forbidden_rows(scenario: Scenario) -> set[int]:
    """The indices of the forbidden lanes. A customer that has no other lane keeps them."""
    limit, lanes = forbidden_cost(scenario), scenario.rows("lanes")
    if limit is None:
        return set()
    served = {row["customer"] for row in lanes if row["cost"] < limit}
    return {i for i, row in enumerate(lanes) if row["cost"] >= limit and row["customer"] in served}


def usable_lanes(scenario: Scenario) -> list[Row]:
    """The rows of `lanes` that are not forbidden."""
    lanes, forbidden = scenario.rows("lanes"), forbidden_rows(scenario)
    return [row for i, row in enumerate(lanes) if i not in forbidden] if forbidden else lanes


def _lowest_marker(costs: Iterable[float]) -> float | None:
    distinct, lowest = set(costs), None
    while distinct and _MARKER.fullmatch(f"{(top := max(distinct)):.15g}"):
        distinct.remove(top)
        if distinct and top >= MIN_MARKER_RATIO * max(distinct):
            lowest = top
    return lowest
