"""Readers for three families of public instances. All are bare numbers that start with `m n`."""

from itertools import accumulate

from scenarios.scenario import Contents


def read_foreign(_name: str, text: str) -> Contents | None:
    """Tell the formats apart by the count of numbers; None when that leaves any doubt."""
    text = text.replace("\0", " ").replace("\x1a", " ").strip()
    words = text.split()
    try:
        warehouses, customers = map(int, words[:2])
        numbers = [float(word) for word in words[2:]]
    except ValueError:
        return None
    lengths = [len(line.split()) for line in text.splitlines() if line.strip()]
    # A job shop's file starts alike, and then has one line for each of its `m` jobs.
    if min(warehouses, customers) < 1 or len(lengths) == warehouses + 1:
        return None
    # An assembly shop's has a third number, and then a line for each of `n` arcs as well.
    if lengths[0] == 3 and len(lengths) == warehouses + customers + 1:
        return None
    pairs = warehouses * customers
    is_assignment = len(numbers) == 2 * pairs + warehouses
    is_location = len(numbers) == 2 * warehouses + customers + pairs
    if is_assignment == is_location:
        return None
    m, n = warehouses, customers
    if is_assignment:
        return _generalised_assignment(numbers, m, n)
    sites, rest = numbers[: 2 * m], numbers[2 * m :]
    line_starts = {end - 2 - 2 * m for end in accumulate(lengths)}  # as indices of `rest`
    if not _is_by_customer(sites, rest, line_starts):
        return _facility_location(sites, rest[:n], rest[n:])
    costs = [rest[i * (m + 1) + 1 + j] for j in range(m) for i in range(n)]
    # The published optima of this format let several warehouses share a customer.
    return _facility_location(sites, rest[:: m + 1], costs) | {"settings": {"split": True}}


def _is_by_customer(sites: list[float], rest: list[float], line_starts: set[int]) -> bool:
    """Whether each demand is followed by its m costs, as in OR-Library (Beasley).

    Holmberg's format has as many numbers, with all the demands first. The line breaks decide. Where
    they fit both or neither, it is the reading whose demands fit the capacity and are whole.
    """
    m = len(sites) // 2
    n = len(rest) // (m + 1)

    def evidence(record_length: int, demands: list[float]) -> tuple[bool, bool, bool]:
        return (
            line_starts.issuperset(range(0, len(rest), record_length)),
            sum(demands) <= sum(sites[::2]),
            all(demand.is_integer() for demand in demands),
        )

    return evidence(m + 1, rest[:: m + 1]) > evidence(n, rest[:n])


def _generalised_assignment(numbers: list[float], m: int, n: int) -> Contents:
    """m rows of n costs, m rows of n usages, m capacities. A job is a demand of 1."""
    costs, usages, capacities = numbers[: m * n], numbers[m * n : -m], numbers[-m:]
    return {
        "customers": [{"customer": f"C{i + 1}", "demand": 1} for i in range(n)],
        "warehouses": [{"warehouse": f"W{j + 1}", "capacity": capacities[j]} for j in range(m)],
        "lanes": [
            _lane(i, j, costs[j * n + i], usages[j * n + i]) for i in range(n) for j in range(m)
        ],
    }


def _facility_location(sites: list[float], demands: list[float], costs: list[float]) -> Contents:
    """m capacities with opening costs, n demands, m rows of n costs of a whole demand."""
    m, n = len(sites) // 2, len(demands)
    # A customer without demand still pays for its lane: it becomes 1 unit that takes no room.
    units = [demand or 1 for demand in demands]
    return {
        "customers": [{"customer": f"C{i + 1}", "demand": units[i]} for i in range(n)],
        "warehouses": [
            {
                "warehouse": f"W{j + 1}",
                "capacity": sites[2 * j],
                "opening_cost": sites[2 * j + 1],
            }
            for j in range(m)
        ],
        "lanes": [
            _lane(i, j, costs[j * n + i] / units[i], demands[i]) for i in range(n) for j in range(m)
        ],
    }


def _lane(i: int, j: int, cost: float, usage: float) -> dict[str, str | float]:
    return {"customer": f"C{i + 1}", "warehouse": f"W{j + 1}", "cost": cost, "usage": usage}
