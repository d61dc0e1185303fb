"""The bundled allocation scenarios."""

from typing import Any

from scenarios.allocation.generator import from_tables, generate
from scenarios.scenario import Example, Scenario

# Atoum and Al Rababaa, "Multiple Warehouses Scheduling Using Steady State Genetic Algorithms",
# Tables 2 and 3. A row for each customer, a column for each warehouse.
DEMANDS = (113.644, 25.360, 82.507, 80.159, 75.274, 116.064, 329.263)
COSTS = (
    (2.9, 3.2, 3.5, 3.14, 3.15, 3.0, 2.1),
    (3.9, 4.0, 4.3, 3.62, 3.60, 4.1, 5.8),
    (3.5, 3.6, 3.5, 3.14, 3.12, 3.6, 4.8),
    (3.5, 3.6, 3.6, 3.19, 3.17, 3.6, 4.9),
    (3.3, 3.4, 3.0, 2.99, 3.07, 3.4, 4.6),
    (3.3, 3.4, 3.1, 3.04, 3.13, 3.5, 4.7),
    (3.1, 3.3, 3.8, 3.31, 3.28, 3.2, 1.8),
)
TIMES = (
    (4.48, 5.83, 7.90, 7.33, 8.08, 4.18, 2.11),
    (15.91, 14.75, 12.23, 12.21, 12.03, 15.26, 19.23),
    (10.86, 9.70, 7.33, 7.15, 6.98, 10.21, 15.45),
    (11.65, 10.48, 8.11, 7.93, 7.76, 11.00, 16.23),
    (9.13, 7.96, 4.85, 5.73, 6.58, 8.58, 14.61),
    (9.41, 8.25, 5.30, 6.18, 7.11, 9.01, 15.06),
    (6.48, 7.40, 9.91, 9.33, 8.73, 6.20, 0.0),
)


def atoum(capacity: float = 330, rise: float = 0.0, **settings: Any) -> Scenario:
    """The paper's instance. It prints no capacities; its second scenario has a `rise` of 0.1."""
    seven = range(7)
    tables = {
        "customers": [{"customer": f"C{i + 1}", "demand": DEMANDS[i]} for i in seven],
        "warehouses": [
            {"warehouse": f"W{j + 1}", "capacity": capacity * (1 + rise) ** j} for j in seven
        ],
        "lanes": [
            {
                "customer": f"C{i + 1}",
                "warehouse": f"W{j + 1}",
                "cost": COSTS[i][j],
                "time": TIMES[i][j],
            }
            for i in seven
            for j in seven
        ],
    }
    return from_tables(tables, "atoum-7x7", **settings)


def regions() -> Scenario:
    """A synthetic network with opening costs and missing lanes."""
    return generate(
        120,
        9,
        seed=4,
        utilisation=0.62,
        rise=0.1,
        opening_cost=1800,
        lanes_each=5,
        name="regions",
        demand_variability=0.25,
        pass_minutes=30,
    )


EXAMPLES = (
    Example(
        "regions",
        "120 customers and 9 warehouses with opening costs; not every lane exists (synthetic).",
        regions,
    ),
    Example(
        "atoum-7x7",
        "Atoum and Al Rababaa's 7 customers and 7 warehouses; the capacity of 330 is ours.",
        atoum,
    ),
)
