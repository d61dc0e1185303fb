"""Where capacity is short whatever the plan, and by how much."""

from typing import NamedTuple

import numpy as np

from scenarios.allocation.problem import AllocationProblem, tolerance
from scenarios.wording import amount, listing

# SciPy's maximum flow takes 32-bit integers, so the whole need is scaled to this.
FLOW_UNITS = 2**30


class Shortage(NamedTuple):
    """Customers who together need more than all their warehouses have."""

    customers: list[str]
    warehouses: list[str]
    need: float
    capacity: float

    def __str__(self) -> str:
        return (
            f"Capacity is short by {amount(self.need - self.capacity)} at "
            f"{listing(self.warehouses)}: {amount(self.capacity)} is there, and the customers "
            f"with no other lane ({listing(self.customers)}) need at least {amount(self.need)}."
        )


def shortages(problem: AllocationProblem) -> list[Shortage]:
    """The separate regions that are short, even if customers may be split.

    Where a customer's usage differs by lane its least is counted, so more may be missing.
    """
    need = {
        customer: min(lane.usage for lane in lanes.values())
        for customer, lanes in problem.lanes.items()
    }
    if _plainly_fits(problem, need):
        return []
    found = []
    for customers, warehouses in _saturated_regions(problem, need):
        needed = sum(need[customer] for customer in customers)
        capacity = sum(problem.warehouses[name].limit for name in warehouses)
        if needed > capacity + tolerance(capacity):
            found.append(Shortage(customers, warehouses, needed, capacity))
    return found


def _plainly_fits(problem: AllocationProblem, need: dict[str, float]) -> bool:
    """Whether giving each customer its emptiest warehouse will do, which spares the flow."""
    room = {name: warehouse.limit for name, warehouse in problem.warehouses.items()}
    for customer, lanes in problem.lanes.items():
        room[max(lanes, key=room.__getitem__)] -= need[customer]
    return min(room.values()) >= 0


def _saturated_regions(
    problem: AllocationProblem, need: dict[str, float]
) -> list[tuple[list[str], list[str]]]:
    """The customers and warehouses of each connected part on the source's side of a least cut."""
    from scipy.sparse import csgraph, csr_array

    names = [*need, *problem.warehouses]
    node = {name: len(need) + index for index, name in enumerate(problem.warehouses)}
    source, sink = len(names), len(names) + 1
    scale = FLOW_UNITS / sum(need.values())
    arcs = [
        (node[name], sink, min(warehouse.limit * scale, FLOW_UNITS))
        for name, warehouse in problem.warehouses.items()
    ]
    for index, (customer, lanes) in enumerate(problem.lanes.items()):
        arcs.append((source, index, need[customer] * scale))
        arcs += [(index, node[name], FLOW_UNITS + 1) for name in lanes]
    tails, heads, sizes = np.array(arcs).round().astype(np.int32).T
    graph = csr_array((sizes, (tails, heads)), shape=(sink + 1, sink + 1))
    residual = (graph - csgraph.maximum_flow(graph, source, sink).flow) > 0
    reached = csgraph.breadth_first_order(residual, source, return_predecessors=False)
    reached = np.sort(reached[reached != source])
    count, region = csgraph.connected_components(graph[reached][:, reached], directed=False)
    return [
        (
            [names[index] for index in members if index < len(need)],
            [names[index] for index in members if index >= len(need)],
        )
        for members in (reached[region == part] for part in range(count))
    ]
