"""The rule checker, and what a replan keeps."""

import pytest

from scenarios.warehouse.problem import WarehouseProblem
from scenarios.warehouse.rules import check_plan
from tests.warehouse.cases import truck
from tests.warehouse.helpers import TWO_DOCKS, calling, warehouse

PLANT = {
    "orders": [
        truck("A", "X", 10),
        truck("B", "X", 20, 5),
        truck("C", "X", 10),
        ("R", "rail", "X", 5),
    ],
    "stock": [("X", 45)],
    "docks": [*TWO_DOCKS, ("R1", "rail")],
    "downtime": [("D1", 100, 200)],
}
GOOD = {"A": ("D1", 0, 12), "R": ("R1", 0, 12), "B": ("D2", 5, 21), "C": ("D1", 12, 24)}


def broken(plan, **more):
    return [violation.rule for violation in check_plan(warehouse(**PLANT | more), plan)]


def timed(**changes):
    return [
        {"order": order, "position": n, "dock": dock, "start": start, "end": end}
        for n, (order, (dock, start, end)) in enumerate((GOOD | changes).items(), 1)
    ]


def test_a_call_in_order_alone_and_a_full_timetable_pass():
    assert broken(calling(*"CBRA")) == broken(timed()) == []


@pytest.mark.parametrize(
    ("plan", "rule"),
    [
        (calling(*"ABC"), "missing_order"),
        (calling(*"ABCRZ"), "unknown_order"),
        (calling(*"ABCRA"), "duplicate_order"),
        ([row | {"position": min(3, row["position"])} for row in timed()], "duplicate_position"),
        (timed(C=("D9", 12, 24)), "unknown_dock"),
        (timed(C=("R1", 12, 24)), "mode"),
        (timed(C=("D1", 11, 24)), "dock_overlap"),
        (timed(B=("D2", 4, 21)), "release"),
        (timed(C=("D1", 100, 112)), "downtime"),
        (timed(B=("D2", 13, 29)), "call_in_order"),
        (timed(B=("D2", 5, 20)), "loading_time"),
    ],
)
def test_each_broken_rule_is_named(plan, rule):
    assert broken(plan) == [rule]


def test_position_wins_over_the_order_of_rows():
    assert WarehouseProblem(warehouse(**PLANT)).sequence(timed()[::-1]) == [0, 3, 1, 2]


def test_history_is_no_violation_but_changing_it_is():
    past = {"now": 5, "progress": [("A", None, "D1", 0, 1), ("R", None, "R1", 0, None)]}
    assert broken(timed(A=("D1", 0, 1)), **past) == []
    assert broken(timed(), **past) == ["started"]
    assert broken(timed(A=("D1", 0, 1), R=("R1", 0, 4)), **past) == ["started"]
    assert broken(timed(A=("D1", 0, 1)), **past | {"now": 6}) == ["past"]


@pytest.mark.parametrize(
    ("order", "rules"), [("CRBA", []), ("BRAC", ["pinned"]), ("ACBR", ["pinned"])]
)
def test_a_pinned_order_keeps_its_place(order, rules):
    previous = [(name, None, None, None, None, name == "B") for name in "ARBC"]
    assert broken(calling(*order), previous=previous) == rules


def test_carrying_on_drops_the_cancelled_adds_the_new_and_keeps_a_pinned_position():
    previous = [(name, None, None, None, None, name == "A") for name in ("Gone", "C", "A", "R")]
    problem = WarehouseProblem(warehouse(**PLANT, previous=previous))
    assert [problem.orders[order].name for order in problem.history.old_sequence] == list("CRAB")


@pytest.mark.parametrize(("order", "moved"), [("RABC", 0), ("BCAR", 1), ("CBAR", 2)])
def test_changes_count_the_fewest_moves_within_a_mode(order, moved):
    problem = WarehouseProblem(warehouse(**PLANT, previous=[(name,) for name in "ABCR"]))
    assert len(problem.history.moved(problem.sequence(calling(*order)))) == moved


def test_a_dock_that_is_lost_keeps_its_history_and_takes_no_order():
    past = {"now": 5, "progress": [("A", None, "Old", 0, 4), ("R", None, "R1", 0, None)]}
    assert broken(timed(A=("Old", 0, 4)), **past) == []
    assert broken(timed(A=("Old", 0, 4), C=("Old", 12, 24)), **past) == ["downtime"]
