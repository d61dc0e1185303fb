import pytest

from optimizer.catching.coarse import count_metrics
from scenarios.catching.history import Situation
from scenarios.catching.rules import check_plan
from scenarios.catching.timetable import duties
from tests.catching.helpers import at, broken, small, small_plan, table


def test_the_plan_worked_by_hand_is_feasible():
    assert check_plan(small(), small_plan()) == []


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("max_modules", {"squads": {"Q1": {"max_modules": 65}}}),
        ("min_modules", {"squads": {"Q1": {"min_modules": 67}}}),
        ("week_max", {"squads": {"Q1": {"week_modules": 400, "week_max": 465}}}),
        ("week_min", {"squads": {"Q1": {"week_modules": 400, "week_min": 467}}}),
        ("squad_shift", {"squads": {"Q1": {"max_shift_minutes": 211}}}),
        ("start_window", {"squads": {"Q1": {"earliest_start": 91}}}),
        ("start_window", {"squads": {"Q1": {"latest_start": 89}}}),
        ("disease_order", {"farms": {"A": {"disease_rank": 2}}}),
        ("own_squad", {"farms": {"B": {"own_squad": "Q2"}}}),
        ("small_visit", {"settings": {"min_modules_per_visit": 23}}),
        ("lorry_capacity", {"lorries": {"V2": {"capacity": 21}}}),
        ("large_lorry", {"orders": {"OB": {"large_lorry": True}}}),
        ("last_load_to_base", {"lorries": {"V3": {"base": "G"}}}),
        ("opening_loads", {"factories": {"F": {"opening_loads": 2}}}),
        ("opening_loads", {"factories": {"F": {"opening_loads": 0}}}),
        ("opening_bird_type", {"factories": {"F": {"opening_bird_type": "roaster"}}}),
        ("late_arrival", {"factories": {"F": {"closes": 331}}}),
        ("max_wait", {"factories": {"F": {"max_wait_minutes": 5}}}),
        ("driver_shift", {"settings": {"driver_shift_minutes": 138}}),
        ("driving_hours", {"settings": {"driver_driving_minutes": 79}}),
        ("driver_break", {"settings": {"break_after_minutes": 39}}),
        ("order_modules", {"orders": {"OB": {"modules": 23}}}),
    ],
)
def test_a_limit_just_past_the_plan_is_named(rule, changes):
    assert broken(small(**changes), small_plan()) == {rule}


def test_limits_that_are_just_met_are_kept():
    limits = {"max_modules": 66, "min_modules": 66, "max_shift_minutes": 212, "latest_start": 90}
    scenario = small(
        {"driver_shift_minutes": 139, "driver_driving_minutes": 80, "break_after_minutes": 80},
        squads={"Q1": limits | {"week_modules": 400, "week_min": 466, "week_max": 466}},
        factories={"F": {"closes": 332, "max_wait_minutes": 6}},
    )
    assert broken(scenario, small_plan()) == set()


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("quarter_hour", {"L1": at(121.0), "L2": at(165.0), "L3": at(219.0)}),
        ("squad_break", {"L3": at(219.0)}),
        ("squad_overlap", {"L3": at(217.0)}),
        ("catch_time", {"L3": {"catch_end": 260.0, "arrival": 300.0}}),
        ("travel_time", {"L3": {"arrival": 300.0}}),
        ("lorry_overlap", {"L3": {"lorry": "V1"}}),
        ("driver_overlap", {"L3": {"driver": "D1"}}),
        ("duplicate_load", {"L3": {"load": "L1", "lorry": None}}),
        ("unknown_squad", {"L3": {"squad": "nobody"}}),
    ],
)
def test_a_changed_row_is_named(rule, changes):
    assert broken(small(), small_plan(**changes)) == {rule}


def test_an_unknown_order_is_named():
    assert broken(small(), small_plan(L3={"order": "?"})) == {"unknown_order", "order_modules"}


def test_doubling_back_is_named():
    plan = small_plan(L2={"order": "OB"} | at(174.0), L3={"order": "OA"} | at(228.0))
    assert broken(small(farms={"B": {"disease_rank": 0}}), plan) == {"doubling_back"}


def test_a_message_says_by_how_much_and_what_mends_it():
    (violation,) = check_plan(small(squads={"Q1": {"max_modules": 60}}), small_plan())
    assert "6 more than" in violation.message
    assert "raise max_modules to 66" in violation.mend


def test_a_weekly_least_counts_on_the_days_that_are_left():
    behind = {"Q1": {"week_modules": 400, "week_min": 467}}
    assert broken(small({"days_left": 1}, squads=behind), small_plan()) == set()


@pytest.mark.parametrize(("third_start", "rules"), [(325.0, set()), (310.0, {"driver_break"})])
def test_a_break_needs_its_full_length_of_spare_time(third_start, rules):
    """D1 is free at 209 and needs 40 minutes to B: 76 or 61 minutes are spare."""
    scenario = small({"break_after_minutes": 100, "break_minutes": 70})
    plan = small_plan(L3={"squad": "Q2", "lorry": "V1", "driver": "D1"} | at(third_start))
    assert broken(scenario, plan) == rules


def test_a_driver_from_another_base_drives_to_the_lorry_and_back():
    situation = Situation(small(drivers={"D3": {"base": "G"}}))
    duty = duties(situation, situation.loads(small_plan()))[-1]
    assert (duty.began, duty.ends, duty.driving) == (218 - 40 - 40, 302 + 15 + 40, 160)


def test_hiring_and_both_sides_are_counted_but_allowed():
    scenario = small(farms={"B": {"side": "south"}}, drivers=table("driver base", ("D1", "F")))
    counts = count_metrics(Situation(scenario), small_plan(L3={"lorry": "Smith's"}))
    assert (counts["hired"], counts["both_sides"], counts["broken_rules"]) == (3, 1, 0)
    assert (counts["farm_visits"], counts["lorries"]) == (2, 3)
    assert counts["driving_minutes"] == 60 + 60 + 80 + 80
