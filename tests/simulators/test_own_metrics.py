"""Catching's counts and delivery's metrics: each simulator works them out by itself."""

import random

import pytest

from optimizer.catching.coarse import count_metrics
from optimizer.delivery.coarse import DeliveryCoarse
from scenarios.catching.history import Situation
from scenarios.delivery.problem import DeliveryOrder, DeliveryProblem
from tests.catching.helpers import at, odd_day, small, small_plan, table
from tests.delivery.helpers import order, plan_of, scenario_of
from twin.catching.twin import CatchingTwin
from twin.chance import Chance
from twin.delivery.twin import DeliveryTwin
from twinloop.loop.replanning import with_previous


def test_both_count_a_catching_day_as_by_hand():
    """D2 and the lorry of L3 are hired. D3 comes 40 minutes from G, and goes back there."""
    scenario = small(
        {"days_left": 0},
        farms={"A": {"own_squad": "Q1"}, "B": {"side": "south"}},
        squads={"Q2": {"week_min": 100, "week_modules": 70}},
        drivers=table("driver base", ("D1", "F"), ("D3", "G")),
    )
    plan = small_plan(L3={"lorry": "Smith's"})
    expected = {
        **{"farm_visits": 2, "lorries": 3, "drivers": 3, "hired": 2},
        **{"both_sides": 1, "lent_visits": 1, "week_shortfall": 30},
        "driving_minutes": 60 + 60 + (40 + 80 + 40) + (30 + 10 + 40),
    }
    twin = CatchingTwin(scenario).outcome(plan, Chance()).metrics
    for found in (twin, count_metrics(Situation(scenario), plan)):
        assert {name: found[name] for name in expected} == expected


def test_the_twin_counts_the_visits_in_its_log_and_not_those_in_the_plan():
    twin = CatchingTwin(small())
    log = [event for event in twin.run(small_plan(), Chance()) if event.item != "B"]
    assert twin.measure(small_plan(), log).metrics["farm_visits"] == 1


@pytest.mark.parametrize("seed", range(20))
def test_the_counts_agree_on_any_plan_however_the_day_goes(seed):
    rng, scenario = random.Random(seed), odd_day(seed)
    situation, twin = Situation(scenario), CatchingTwin(scenario)
    twin.settings = twin.settings.model_copy(update={"variability": 0.5})
    plan = [
        {"load": f"L{n}", "order": rng.choice(list(situation.orders)), "modules": 20}
        | {"squad": rng.choice(list(situation.squads)), **at(rng.uniform(200, 900))}
        | {"lorry": rng.choice(["V0", "V1", "hire"]), "driver": rng.choice(["D0", "D1", "hire"])}
        for n in range(12)
    ]
    counted, found = (
        count_metrics(situation, plan),
        twin.outcome(plan, Chance(replication=seed)).metrics,
    )
    both = counted.keys() & found.keys()
    assert len(both) >= 6
    assert {name: found[name] for name in both} == pytest.approx({n: counted[n] for n in both})


@pytest.mark.parametrize(("accept_late", "profit", "served"), [(False, 83, 2), (True, 113, 4)])
def test_both_price_a_delivery_day_as_by_hand(accept_late, profit, served, monkeypatch):
    """All arrive at 30. The replan keeps A, moves B, adds C and D, and drops E."""
    orders = [
        order("A", 0, 10, 0, 0, (0, 34, 40), penalties=(3, 1)),  # early: 50 - 4 * 3
        order("B", 0, 10, 0, 0, (0, 20, 30), penalties=(3, 0.5)),  # just in time: 50 - 10 * 0.5
        order("C", 0, 10, 0, 0, (0, 20, 25), penalties=(3, 2)),  # too late: 50 - 10 * 2
        order("D", 0, 10, 0, 0, (0, 20, 25), penalties=(3, 9)),  # too late to be worth anything
        order("E", 0, 10, 0, 0, (0, 90, 99)),
    ]
    scenario = scenario_of(orders, 1, 4, variability=0, accept_late=accept_late)
    scenario = with_previous(scenario, plan_of(("A", 20, "1"), ("B", 5, "2"), ("E", 80, "3")))
    plan = plan_of(*((name, 20, str(n)) for n, name in enumerate("ABCD", 1)))
    expected = {"profit": profit, "served": served, "on_time_share": 0.5, "changes": 4}
    assert DeliveryCoarse(scenario).nominal(plan) == expected
    # The twin must get there without the functions that the coarse simulator has used.
    for name in ("metrics", "earned", "on_time", "changes"):
        monkeypatch.delattr(DeliveryProblem, name)
    monkeypatch.delattr(DeliveryOrder, "worth")
    assert DeliveryTwin(scenario).outcome(plan, Chance()).metrics == expected
