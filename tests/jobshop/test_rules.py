import pytest

from scenarios.jobshop.rules import check_plan
from tests.jobshop.helpers import rows, shop

OPERATIONS = [
    ("A", 1, "M1", 10, "red", "die"),
    ("A", 2, "M2", 5),
    ("B", 1, "M1", 8, "blue"),
    ("C", 1, "M3", 6, None, "die"),
]
TABLES = {
    "jobs": [("A", 4, 30), ("B", 0, 30), ("C", 0, 30)],
    "setups": [(None, "red", 3), ("red", "blue", 6)],
    "downtime": [("M1", 40, 50), ("die", 60, 70)],
}
GOOD = {"A1": ("M1", 4, 14), "A2": ("M2", 14, 19), "B1": ("M1", 20, 28), "C1": ("M3", 14, 20)}


def broken(changes, **more):
    plan = [(name[0], int(name[1]), *row) for name, row in (GOOD | changes).items() if row]
    scenario = shop(OPERATIONS, **TABLES | more)
    return [violation.rule for violation in check_plan(scenario, rows("plan", plan))]


@pytest.mark.parametrize(
    ("changes", "rules"),
    [
        ({}, []),
        ({"B1": None}, ["missing_operation"]),
        ({"Z1": ("M1", 90, 91)}, ["unknown_operation"]),
        ({"B1": ("M2", 20, 28)}, ["wrong_machine"]),
        ({"A1": ("M1", 3, 13)}, ["before_release"]),
        ({"A2": ("M2", 13, 18)}, ["step_order"]),
        ({"B1": ("M1", 20, 27)}, ["duration"]),
        ({"B1": ("M1", 13, 21)}, ["machine_overlap"]),
        ({"B1": ("M1", 19, 27)}, ["setup"]),
        ({"C1": ("M3", 13, 19)}, ["tool_overlap"]),
        ({"B1": ("M1", 33, 41)}, ["downtime"]),
        ({"C1": ("M3", 69, 75)}, ["downtime"]),
        ({"B1": ("M1", 32, 40)}, []),
        ({"B1": ("M1", 50, 58)}, []),
        ({"B1": ("M1", 33, None)}, ["downtime"]),
        ({"B1": ("M1", None, None)}, []),
    ],
)
def test_each_rule_is_named(changes, rules):
    assert broken(changes) == rules


def test_a_second_copy_lets_two_operations_share_a_tool():
    assert broken({"C1": ("M3", 13, 19)}, tools=[("die", 2)]) == []


def test_a_repeated_row_is_named():
    plan = rows("plan", [("A", 1, "M", 0, 1), ("A", 1, "M", 1, 2)])
    assert [v.rule for v in check_plan(shop([("A", 1, "M", 1)]), plan)] == ["repeated_operation"]


def test_the_first_setup_counts_and_a_machines_own_row_wins():
    assert broken({}, setups=[(None, "red", 5)]) == ["setup"]
    assert broken({}, setups=[(None, "red", 5), (None, "red", 4, "M1")]) == []


def test_a_setup_may_be_split_by_downtime_only_when_work_is_resumable():
    changes, stops = {"B1": ("M1", 22, 30)}, [("M1", 17, 19)]
    assert broken(changes, downtime=stops) == ["setup"]
    assert broken(changes, downtime=stops, resumable=True) == []


def test_resumable_work_must_make_up_for_its_pause():
    assert broken({"B1": ("M1", 36, 54)}, resumable=True) == []
    assert broken({"B1": ("M1", 36, 44)}, resumable=True) == ["duration"]
