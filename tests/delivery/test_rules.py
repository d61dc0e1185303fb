import pytest

from scenarios.delivery.generator import PAPER_HORIZONS, paper_instance
from scenarios.delivery.occupancy import free_starts
from scenarios.delivery.rules import check_plan
from scenarios.faults import InputError
from tests.delivery.helpers import order, plan_of, scenario_of

ORDERS = [order(name, 5, 10, 5, 10, (15, 30, 60)) for name in "ABC"]


@pytest.mark.parametrize(
    ("rows", "rules"),
    [
        ([("A", 0, "x"), ("B", 5, "y"), ("C", 25, "x")], []),
        ([], []),
        ([("A", 0), ("B", 4.9)], ["plant_capacity"]),
        ([("A", 0), ("B", 5), ("C", 24.9)], ["vehicles"]),
        ([("A", 0, "x"), ("B", 24, "x")], ["vehicle_overlap"]),
        ([("A", 0, "x"), ("B", 5, "y"), ("C", 40, "z")], ["vehicles"]),
        ([("A", 45.1)], ["window"]),
        ([("A", -1)], ["too_soon", "window"]),
        ([("A", 0), ("A", 30)], ["repeated_order"]),
        ([("Z", 0)], ["unknown_order"]),
        ([("A", None)], ["no_start"]),
    ],
)
def test_each_broken_rule_is_named(rows, rules):
    broken = check_plan(scenario_of(ORDERS, 1, 2), plan_of(*rows))
    assert [violation.rule for violation in broken] == rules


def test_times_that_do_not_follow_from_the_start_are_caught():
    [broken] = check_plan(scenario_of(ORDERS), [plan_of(("A", 0))[0] | {"end": 29}])
    assert broken.message == "Order A has end 29, not 30."


def test_free_starts_are_what_is_left_of_a_window():
    assert free_starts([(0, 30)], [(10, 12), (15, 20)], 2, 3) == [(0, 5), (10, 10), (18, 30)]


@pytest.mark.parametrize(
    ("change", "settings", "words"),
    [
        ({"ideal": 99}, {}, "row 2"),
        ({"travel": 2e6}, {}, "row 2, column travel"),
        ({}, {"plant_opens": "soon"}, "plant_opens"),
        ({}, {"lost_vehicles": 1}, "No vehicle is left"),
        ({}, {"mtbf_minutes": 1e-6, "mttr_minutes": 1}, "breakdowns in one run"),
    ],
)
def test_bad_input_is_refused(change, settings, words):
    with pytest.raises(InputError, match=words):
        scenario_of([ORDERS[0] | change], **settings)


def test_nothing_starts_before_the_plant_opens():
    scenario = scenario_of(
        [order("A", 5, 10, 5, 10, ("08:00", "08:30", "09:00"))], plant_opens="08:10"
    )
    assert [broken.rule for broken in check_plan(scenario, plan_of(("A", 489)))] == ["too_soon"]
    assert check_plan(scenario, plan_of(("A", 490))) == []


def test_an_order_out_of_reach_is_a_warning():
    [warning] = scenario_of([order("A", 5, 10, 5, 10, (0, 5, 14))]).warnings
    assert "cannot arrive before 15" in warning.message


@pytest.mark.parametrize(("count", "horizon"), PAPER_HORIZONS.items())
def test_the_generator_follows_the_papers_recipe(count, horizon):
    rows = paper_instance(count, 1, 2, seed=3)["orders"]
    assert len(rows) == count
    assert 1.5 <= sum(row["production"] for row in rows) / horizon <= 1.6
    assert 5 <= sum(row["unload"] for row in rows) / horizon <= 6
    assert {row["latest"] - row["earliest"] + 1 for row in rows} <= {1, 2, 3, 4, 5}
    assert all(row["latest"] + row["unload"] <= horizon for row in rows)
