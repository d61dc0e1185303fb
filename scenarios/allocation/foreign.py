"""Readers for two families of public instances. Both are bare numbers that start with `m n`."""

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
    lines = sum(1 for line in text.splitlines() if line.strip())
    # A job shop's file starts alike, and then has one line for each of its `m` jobs.
    if min(warehouses, customers) < 1 or lines == warehouses + 1:
        return None
    pairs = warehouses * customers
    is_assignment = len(numbers) == 2 * pairs + warehouses
    is_location = len(numbers) == 2 * warehouses + customers + pairs
    if is_assignment == is_location:
        return None
    read = _generalised_assignment if is_assignment else _facility_location
    return read(numbers, warehouses, customers) | {"settings": {"kind": "allocation"}}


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


def _facility_location(numbers: list[float], m: int, n: int) -> Contents:
    """m capacities with opening costs, n demands, m rows of n costs of a whole demand."""
    demands, costs = numbers[2 * m : 2 * m + n], numbers[2 * m + n :]
    # A customer without demand still pays for its lane: it becomes 1 unit that takes no room.
    units = [demand or 1 for demand in demands]
    return {
        "customers": [{"customer": f"C{i + 1}", "demand": units[i]} for i in range(n)],
        "warehouses": [
            {
                "warehouse": f"W{j + 1}",
                "capacity": numbers[2 * j],
                "opening_cost": numbers[2 * j + 1],
            }
            for j in range(m)
        ],
        "lanes": [
            _lane(i, j, costs[j * n + i] / units[i], demands[i]) for i in range(n) for j in range(m)
        ],
    }


def _lane(i: int, j: int, cost: float, usage: float) -> dict[str, str | float]:
    return {"customer": f"C{i + 1}", "warehouse": f"W{j + 1}", "cost": cost, "usage": usage}
