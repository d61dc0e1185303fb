"""What both simulators take from `scenarios`, against hand calculations.

A fault here would be in both simulators alike, so their agreement could not reveal it.
"""

import math

import pytest

from scenarios.allocation.problem import problem_of
from scenarios.calendar import Calendar, Pause
from scenarios.catching.history import Situation
from scenarios.catching.timetable import duties, shifts
from scenarios.chain.problem import Chain
from scenarios.chain.scoring import customers_moved, stage_cost
from scenarios.delivery.problem import DeliveryProblem as Deliveries
from scenarios.distributions import Distribution
from scenarios.files.reader import read_scenario
from scenarios.jobshop.problem import ShopProblem as Shop
from scenarios.jobshop.state import ShopState
from scenarios.jobshop.timetable import timetable
from scenarios.warehouse.problem import WarehouseProblem as Warehouse
from scenarios.warehouse.records import pallets
from tests.allocation import helpers as allocation
from tests.catching.helpers import at, small, small_plan
from tests.catching.test_replanning import replanned
from tests.chain.helpers import by_hand
from tests.delivery.helpers import order, scenario_of
from tests.jobshop import helpers as jobshop
from tests.warehouse.helpers import calling, warehouse
from twinloop.loop.replanning import with_previous


def test_a_lift_is_its_handling_and_the_shortest_way_there_and_back():
    """At 120 metres a minute. The direct aisle from Z to D1 is longer than the one through J."""
    problem = Warehouse(
        warehouse(
            orders=[("A", "truck", "X", 25)],
            production=[("L1", "X", 0, 50, 30)],
            products=[("X", 10, "Z")],
            layout=[("Z", "J", 120), ("J", "D1", 60), ("Z", "D1", 300), ("L1", "J", 30)],
            putaway_pallet_minutes=2,
        )
    )
    assert problem.stock_lift == [[4 + 2 * 180 / 120]]
    assert problem.line_lift == [[1 + 2 * 90 / 120]]
    assert problem.putaway_lift == [[2 + 2 * 150 / 120]]


def test_pallets_availability_and_the_horizon_of_inventory():
    orders, stock = [("A", "truck", "X", 25), ("B", "truck", "X", 20)], [("X", 45)]
    made = warehouse(
        orders=orders, production=[("L1", "X", 10, 70, 45)], mtbf_minutes=90, mttr_minutes=10
    )
    assert (pallets(25, 10), pallets(20, 10)) == ([10, 10, 5], [10, 10])
    assert (Warehouse(made).horizon, made.randomness.availability()) == (70, 0.9)
    # With no production it is the loading at the one dock: 5 + 3 minutes an order, 4 a pallet.
    assert Warehouse(warehouse(orders=orders, stock=stock)).horizon == 2 * 8 + 5 * 4


def test_taking_the_last_order_first_moves_one_order_and_reversing_moves_all_but_one():
    plant = warehouse(orders=[(name, "truck", "X", 10) for name in "ABCD"], stock=[("X", 40)])
    history = Warehouse(with_previous(plant, calling(*"ABCD"))).history
    assert history.moved([3, 0, 1, 2]) == [3]
    assert len(history.moved([3, 2, 1, 0])) == 3


def test_the_medians_of_distributions_that_are_given_by_mean_and_spread():
    """A lognormal's is its mean over sqrt(1 + cv²). With a cv of 1 the others are exponential."""
    assert Distribution("lognormal", 10, 0.75).quantile(0.5) == pytest.approx(10 / 1.25)
    for family in ("exponential", "gamma", "weibull"):
        assert Distribution(family, 10, 1).quantile(0.5) == pytest.approx(10 * math.log(2))


def test_working_time_skips_nights_the_weekend_a_holiday_and_a_stop():
    """Weekdays from 08:00 to 16:00. The second Monday is a holiday, and Tuesday starts late."""
    day = 1440
    calendar = Calendar.weekly(
        [(n * day + 480, n * day + 960) for n in range(5)],
        stops=[(8 * day + 480, 8 * day + 510)],
        holidays=[(7 * day, 8 * day)],
    )
    friday_at_three = 4 * day + 900
    assert calendar.finish(friday_at_three, 100) == 8 * day + 510 + 40
    assert calendar.fit(friday_at_three, 100, Pause.NOWHERE) == (8 * day + 510, 8 * day + 610)
    assert calendar.minutes_up(0, 14 * day) == 9 * 480 - 30


def test_a_timetable_has_the_running_order_the_setups_and_the_held_starts():
    """B changes over from 10 to 25, and waits for the stop. C is planned later than it need be."""
    scenario = jobshop.shop(
        [("A", 1, "M", 10, "red"), ("B", 1, "M", 20, "blue"), ("C", 1, "M", 5, "blue")],
        setups=[("red", "blue", 15)],
        downtime=[("M", 30, 40)],
    )
    plan = jobshop.rows("plan", [("C", 1, "M", 90), ("B", 1, "M", 40), ("A", 1, "M", 0)])
    slots = timetable(ShopState(scenario, Shop(scenario)), plan)
    assert [(s.key[0], s.setup, s.start, s.end, s.hold) for s in slots] == [
        ("A", 0, 0, 10, 0),
        ("B", 15, 40, 60, 0),
        ("C", 0, 90, 95, 90),
    ]


def test_an_operations_minutes_and_batches_follow_from_its_quantity():
    """Ten pieces in batches of four: the first is done after 5 + 4 * 3, and the last has two."""
    step = {"job": "A", "step": 1, "machine": "Saws", "duration": 5, "per_piece": 3, "transfer": 4}
    contents = {
        "operations": [step],
        "jobs": [{"job": "A", "quantity": 10}],
        "machines": [{"machine": name, "group": "Saws"} for name in ("S1", "S2")],
        "settings": {"kind": "jobshop"},
    }
    options = Shop(read_scenario(contents)).options["A", 1]
    found = {o.machine: (o.duration, o.first_batch, o.last_batch) for o in options}
    assert found == {"S1": (35, 17, 2), "S2": (35, 17, 2)}


def test_a_squad_sets_out_just_in_time_and_comes_home_from_its_last_farm():
    situation = Situation(small())
    (shift,) = shifts(situation, situation.loads(small_plan()))
    assert situation.travel["G"]["B"] == 40 + 30 + 10
    assert (shift.sets_out, shift.ends) == (120 - 30, 262 + 40)


@pytest.mark.parametrize(("limit", "rest", "longest"), [(150, 0, 140), (120, 45, 80)])
def test_a_driver_rests_only_before_a_trip_that_would_pass_the_limit(limit, rest, longest):
    """D1 drives 60 minutes for L1, is free at 209, and drives 80 for L3."""
    situation = Situation(small({"break_after_minutes": limit, "break_minutes": 45}))
    plan = small_plan(L3={"squad": "Q2", "lorry": "V1", "driver": "D1"} | at(400.0))
    duty = duties(situation, situation.loads(plan))[0]
    first, second = duty.trips
    assert (first.rest_before, second.rest_before, duty.longest_drive) == (0, rest, longest)
    assert (duty.release(first, 20), duty.release(second, 20)) == (120 - 30, 400 - 40 - 20)


def test_where_a_squad_and_a_driver_stand_in_a_replan():
    """At 170, L1 is on the road and L2 is being caught."""
    situation = Situation(replanned(small(), small_plan(), 170))
    squad, driver = situation.squad_states["Q1"], situation.driver_states["D1"]
    assert (squad.place, squad.free, squad.began) == ("A", 164 + 44, 90)
    assert (driver.place, driver.free, driver.driven) == ("F", 194 + 15, 60)
    later = [situation.loads(small_plan(L3=at(start)))[2] for start in (232.0, 233.0)]
    assert [situation.is_changed(load) for load in later] == [False, True]


def test_a_squad_owes_today_what_its_other_days_cannot_catch():
    squad = Situation(small(squads={"Q1": {"week_min": 300, "week_modules": 100}})).squads["Q1"]
    assert [squad.owed(days_left) for days_left in (0, 2, 3)] == [200, 200 - 2 * 70, 0]


def test_a_delivery_is_mixed_driven_unloaded_and_driven_back():
    problem = Deliveries(scenario_of([order("A", 5, 10, 7, 12, (40, 45, 60))]))
    trip = problem.orders["A"].trip(30)
    assert (trip.departure, trip.arrival, trip.end) == (35, 45, 64)
    assert trip.minutes_left(48) == [0, 0, 4, 12]
    assert problem.window(trip.order) == (25, 45)


def test_rows_without_a_quantity_share_what_the_others_leave():
    lanes = {"a X": 1, "a Y": 1, "a Z": 1}
    scenario = allocation.build({"a": 100}, dict.fromkeys("XYZ", 100), lanes, split=True)
    supplies = problem_of(scenario).supplies(allocation.rows("a X 40", "a Y", "a Z"))
    assert [(one.quantity, one.share) for one in supplies] == [(40, 0.4), (30, 0.3), (30, 0.3)]


@pytest.mark.parametrize(
    ("stage", "metrics", "cost"),
    [
        ("catching", {"farm_visits": 2, "hired": 1}, 2 * (2 * 10 + 100)),
        ("jobshop", {"setup_minutes": 15}, 2 * 15),
        ("warehouse", {"mean_time_at_dock": 107}, 0.5 * 107 * 2),
        ("delivery", {"profit": 170}, 2 * 100 - 170),
        ("allocation", {"cost": 55}, 55),
    ],
)
def test_the_cost_of_a_stage_at_the_default_prices(stage, metrics, cost):
    chain = Chain(read_scenario(by_hand()))
    site = chain.site([])
    site.scenarios.setdefault(stage, chain.scenario)
    assert stage_cost(chain, site, stage, metrics) == cost


def test_a_customer_has_moved_when_both_plans_have_it_at_other_warehouses():
    chain = Chain(read_scenario(by_hand()))
    chain.previous["allocation"] = allocation.rows("stays X", "moves X", "gone X", "splits X")
    new = allocation.rows("stays X", "moves Y", "new Y", "splits X", "splits Y")
    assert customers_moved(chain, new) == ["moves", "splits"]
