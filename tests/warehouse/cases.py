"""Warehouses that are worked out by hand.

Arrival takes 5 minutes, a pallet of 10 units 4 from stock and 1 from a line, and departure 3.
"""

from typing import NamedTuple

from tests.warehouse.helpers import TWO_DOCKS


class Case(NamedTuple):
    given: dict
    stays: dict  # in call-in order: dock, start, end
    metrics: dict


def truck(order, *rest):
    return (order, "truck", *rest)


CASES = {
    # Lifts begin at 5, 9, 13 and 25. With no production the horizon is the 32 minutes of work.
    "a part pallet takes a whole lift": Case(
        {"orders": [truck("A", "X", 25), truck("B", "X", 10)], "stock": [("X", 35)]},
        {"A": ("D1", 0, 20), "B": ("D1", 20, 32)},
        {"mean_time_at_dock": 16, "average_inventory": (50 + 90 + 65 + 250) / 32, "makespan": 32},
    ),
    "claimed pallets never count as stock": Case(
        {"orders": [truck("A", "X", 30)], "production": [("L", "X", 0, 60, 30)]},
        {"A": ("D1", 0, 64)},
        {"average_inventory": 0},
    ),
    # Stock at 5, the line's pallet at 9, stock at 10 and 14.
    "a line's pallet goes before stock": Case(
        {
            "orders": [truck("A", "X", 30), truck("A", "Y", 10)],
            "stock": [("X", 30)],
            "production": [("L", "Y", 0, 7, 10)],
        },
        {"A": ("D1", 0, 21)},
        {"average_inventory": (50 + 100 + 140) / 7},
    ),
    "first docked is first served": Case(
        {
            "orders": [truck("A", "X", 10), truck("B", "X", 10)],
            "production": [("L", "X", 0, 40, 20)],
            "docks": TWO_DOCKS,
        },
        {"B": ("D1", 0, 24), "A": ("D2", 0, 44)},
        {"mean_time_at_dock": 34},
    ),
    "two orders share a pallet": Case(
        {
            "orders": [truck("A", "X", 15), truck("B", "X", 5)],
            "production": [("L", "X", 0, 20, 20)],
            "docks": TWO_DOCKS,
        },
        {"A": ("D1", 0, 24), "B": ("D2", 0, 24)},
        {"average_inventory": 0},
    ),
    # The first pallet is in stock from 10 to 21: the second appears as loading begins, at 20.
    "an unclaimed pallet goes to stock": Case(
        {"orders": [truck("A", "X", 20, 15)], "production": [("L", "X", 0, 20, 20)]},
        {"A": ("D1", 15, 28)},
        {"average_inventory": 110 / 20},
    ),
    # X appears at 40 and 50, and Y at 55.
    "a stop delays the run and the next": Case(
        {
            "orders": [truck("A", "X", 20), truck("A", "Y", 10)],
            "production": [("L", "X", 0, 20, 20), ("L", "Y", 25, 30, 10)],
            "downtime": [("L", 5, 35)],
        },
        {"A": ("D1", 0, 59)},
        {"makespan": 59},
    ),
    "a closed dock takes no order": Case(
        {
            "orders": [truck(order, "X", 10) for order in "ABCD"],
            "stock": [("X", 40)],
            "docks": TWO_DOCKS,
            "downtime": [("D1", 0, 30), ("D2", 14, 20)],
        },
        {"A": ("D2", 0, 12), "B": ("D2", 12, 24), "C": ("D2", 24, 36), "D": ("D1", 30, 42)},
        {"mean_time_at_dock": 12},
    ),
    "nobody overtakes, and the dock that is free longest goes first": Case(
        {
            "orders": [truck("A", "X", 10), truck("B", "X", 10, 50), truck("C", "X", 10)],
            "stock": [("X", 30)],
            "docks": TWO_DOCKS,
        },
        {"A": ("D1", 0, 12), "B": ("D2", 50, 62), "C": ("D1", 50, 62)},
        {"makespan": 62},
    ),
    "what can never come is not waited for": Case(
        {
            "orders": [truck("A", "X", 50), truck("B", "X", 10)],
            "stock": [("X", 10)],
            "production": [("L", "X", 0, 30, 10)],
        },
        {"A": ("D1", 0, 34), "B": ("D1", 34, 42)},
        {"average_inventory": 50 / 30},
    ),
    # At 120 metres a minute, there and back adds 2 minutes from Z and 1.5 from L.
    "forklifts take the shortest way": Case(
        {
            "orders": [truck("A", "X", 10), truck("B", "Y", 10)],
            "stock": [("X", 10)],
            "products": [("X", 10, "Z"), ("Y", 10, "Z")],
            "production": [("L", "Y", 0, 40, 10)],
            "layout": [("Z", "J", 60), ("D1", "J", 60), ("Z", "D1", 500), ("L", "J", 30)],
        },
        {"A": ("D1", 0, 14), "B": ("D1", 14, 45.5)},
        {"average_inventory": 50 / 40},
    ),
    "between modes the call-in order breaks a tie": Case(
        {
            "orders": [truck("A", "X", 10), ("B", "rail", "X", 10)],
            "stock": [("X", 10)],
            "production": [("L", "X", 0, 30, 10)],
            "docks": [("D1", "truck"), ("R1", "rail")],
        },
        {"B": ("R1", 0, 12), "A": ("D1", 0, 34)},
        {"mean_time_at_dock": 23},
    ),
    "only orders with a due time can be late": Case(
        {
            "orders": [truck("A", "X", 10, 0, 10), truck("B", "X", 10, 0, 24), truck("C", "X", 10)],
            "stock": [("X", 30)],
        },
        {"A": ("D1", 0, 12), "B": ("D1", 12, 24), "C": ("D1", 24, 36)},
        {"tardiness": 2, "on_time_share": 0.5},
    ),
    # 20 of X stay throughout, and the pallets of Y from 50 and from 100.
    "a surplus counts to the end of the production plan": Case(
        {
            "orders": [truck("A", "X", 10)],
            "stock": [("X", 30)],
            "production": [("L", "Y", 0, 100, 20)],
        },
        {"A": ("D1", 0, 12)},
        {"average_inventory": (50 + 2000 + 500) / 100},
    ),
    "the horizon can be set": Case(
        {"orders": [truck("A", "X", 10)], "stock": [("X", 30)], "horizon_minutes": 50},
        {"A": ("D1", 0, 12)},
        {"average_inventory": (50 + 1000) / 50},
    ),
    # A took 18 minutes, not 12. B has stood since 20, and C cannot dock in the past.
    "a replan starts from what has happened": Case(
        {
            "orders": [truck(order, "X", 10) for order in "ABC"],
            "stock": [("X", 30)],
            "docks": TWO_DOCKS,
            "progress": [("A", None, "D2", 2, 20), ("B", None, "D2", 20, None)],
            "now": 40,
        },
        {"A": ("D2", 2, 20), "B": ("D2", 20, 40), "C": ("D1", 40, 52)},
        {"mean_time_at_dock": 50 / 3, "changes": 0},
    ),
    "an order may have docked before minute 0": Case(
        {
            "orders": [truck(order, "X", 10) for order in "AB"],
            "stock": [("X", 20)],
            "progress": [("A", None, None, -20, 4)],
            "now": 10,
        },
        {"A": ("D1", -20, 4), "B": ("D1", 10, 22)},
        {"mean_time_at_dock": 18},
    ),
    "a started order keeps its claim, and one move is one change": Case(
        {
            "orders": [truck(order, "X", 10) for order in "ABCD"],
            "production": [("L", "X", 0, 80, 40)],
            "progress": [("A", None, "D1", 0, None)],
            "previous": [("A",), ("B",), ("C",), ("D",)],
            "now": 10,
        },
        {"A": ("D1", 0, 24), "D": ("D1", 24, 44), "B": ("D1", 44, 64), "C": ("D1", 64, 84)},
        {"changes": 1},
    ),
}
