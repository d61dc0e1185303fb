"""An allocation scenario as plain Python, for the checker and both simulators."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from scenarios.allocation.forbidden import usable_lanes
from scenarios.allocation.settings import AllocationSettings
from scenarios.plans import Plan
from scenarios.scenario import Scenario


class Lane(NamedTuple):
    cost: float  # per unit
    time: float
    usage: float  # the capacity that the customer's whole demand takes


class Warehouse(NamedTuple):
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
class Problem:
    demand: dict[str, float]
    warehouses: dict[str, Warehouse]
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
    return any(row["time"] for row in scenario.rows("lanes"))


def problem_of(scenario: Scenario, only: Plan | None = None) -> Problem:
    """`only` keeps just the lanes that a plan names, which is much quicker on a large network."""
    settings = scenario.settings_as(AllocationSettings)
    demand = {row["customer"]: row["demand"] for row in scenario.rows("customers")}
    warehouses = {
        row["warehouse"]: Warehouse(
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
    return Problem(demand, warehouses, lanes, settings)
