import random

import pytest

import twinloop
from scenarios.delivery.generator import concrete_day, contents
from scenarios.delivery.rules import check_plan
from scenarios.faults import InputError
from tests.delivery.helpers import nominal_plan, order

ORDERS = [
    order("A", 5, 10, 5, 10, (15, 15, 15)),
    order("B", 5, 10, 5, 10, (40, 40, 70)),
    order("C", 5, 10, 5, 10, (100, 100, 120)),
]
RUSH = order("R", 5, 10, 5, 10, (100, 100, 100), value=70)
QUICK = {"evaluations": 20_000, "workers": 1}


@pytest.fixture(scope="module")
def run():
    return nominal_plan(contents(ORDERS, 1, 1, variability=0))


def starts(result, table="plan"):
    return {row["order"]: row["start"] for row in result.rows(table)}


def test_a_late_start_pushes_the_next_order_back(run):
    result = twinloop.replan(run, 12, [{"order": "A", "start": 10, "vehicle": "1"}], **QUICK)
    assert starts(result) == {"A": 10, "B": 35, "C": 85}
    # A misses its window, and B is ten minutes late.
    assert result.nominal == {"profit": 90, "served": 2, "on_time_share": 2 / 3, "changes": 1}
    assert {name: value["mean"] for name, value in result.twin.items()} == result.nominal


def test_an_order_that_is_overdue_holds_its_vehicle_until_now_and_nothing_starts_sooner(run):
    result = twinloop.replan(run, 41, [{"order": "A", "start": 0, "end": None}], **QUICK)
    assert starts(result) == {"A": 0, "B": 41, "C": 85}
    assert result.rows("plan")[0]["end"] == 41


@pytest.mark.parametrize(("change_cost", "accepted"), [(9, "ABR"), (11, "ABC")])
def test_a_rush_order_must_earn_its_changes(run, change_cost, accepted):
    """Swapping C for R gains 20, in two changes."""
    changed = contents([*ORDERS, RUSH], 1, 1, variability=0, change_cost=change_cost)
    result = twinloop.replan(run, 1, [{"order": "A", "start": 0}], scenario=changed, **QUICK)
    assert "".join(starts(result)) == accepted
    assert result.summary["optimal"]


def test_a_pinned_row_stays_and_the_checker_guards_it(run):
    pinned = [row | {"pinned": row["order"] == "C"} for row in run.plan_rows()]
    changed = contents([ORDERS[0], ORDERS[2], RUSH], 1, 1, variability=0)
    progress = [{"order": "A", "start": 0}]
    result = twinloop.replan(run, 1, progress, scenario=changed, plan=pinned, **QUICK)
    assert starts(result) == {"A": 0, "C": 85}
    moved = [row | {"start": row["start"] + 1} for row in result.plan_rows()]
    rules = {violation.rule for violation in check_plan(result.scenario, moved)}
    assert {"started_row", "pinned_row"} <= rules


def test_a_pin_in_the_past_is_refused(run):
    pinned = [row | {"pinned": True} for row in run.plan_rows()]
    with pytest.raises(InputError, match="Order B is pinned at 25"):
        twinloop.replan(run, 30, [{"order": "A", "start": 0}], plan=pinned, **QUICK)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "method"), list(enumerate(["auto", "auto", "ga", "tabu", "exact"]))
)
def test_after_trouble_history_and_pins_stay_and_lost_vehicles_rest(seed, method):
    rng, now = random.Random(seed), 100.3
    run = nominal_plan(concrete_day(50, 2, 6, seed, hours=5), 10_000)
    old = run.plan_rows()
    progress = [
        {"order": row["order"], "start": row["start"] - rng.random(), "vehicle": row["vehicle"]}
        | {"end": row["end"] - 1 if row["end"] < now else None}
        for row in old
        if row["start"] < now
    ]
    pins = [row for row in old if row["start"] > 130 and row["vehicle"] != "2"][::3]
    result = twinloop.replan(
        run,
        now,
        progress,
        plan=[row | {"pinned": row in pins} for row in old],
        settings={"lost_vehicles": [2], "plant_opens": now + 20},
        method=method,
        evaluations=30_000 if method == "auto" else 500,
        workers=1,
    )
    rows = {row["order"]: row for row in result.plan_rows()}
    assert result.feasible
    assert result.summary["baseline_feasible"]
    for fixed in (*progress, *pins):
        row = rows.pop(fixed["order"])
        assert (row["start"], row["vehicle"]) == (pytest.approx(fixed["start"]), fixed["vehicle"])
    assert all(row["start"] >= now + 20 - 1e-6 and row["vehicle"] != "2" for row in rows.values())
    assert result.summary["coarse"]["profit"] == pytest.approx(
        result.twin["profit"]["mean"], rel=0.05
    )


def test_with_no_news_and_dear_changes_nothing_moves():
    run = nominal_plan(concrete_day(50, 2, 6, hours=5), 10_000)
    progress = [row | {"end": None} for row in run.plan_rows() if row["start"] < 40]
    result = twinloop.replan(run, 40, progress, settings={"change_cost": 1000}, **QUICK)
    assert result.rows("moved") == []
    assert result.nominal["profit"] == run.nominal["profit"]
