from itertools import combinations, product

import networkx
import numpy as np
import pytest

from optimizer.catching.coarse import CatchingCoarse
from optimizer.catching.construction import random_rota
from optimizer.catching.flow import fewest_lorries
from optimizer.catching.methods import METHODS
from optimizer.catching.rotas import decode, encode, excess_and_cost, work_for
from scenarios.catching.generator import generate_day
from scenarios.catching.rules import check_plan
from tests.catching.helpers import (
    assert_deterministic_twin_agrees,
    at,
    broken,
    odd_day,
    search,
    small,
    small_plan,
    table,
)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_kernel_checker_and_twin_agree_on_odd_days(seed):
    scenario = odd_day(seed)
    coarse, found = search(scenario, 2500)
    for plan in [found.plans[0], coarse.random_plan(np.random.default_rng(seed))]:
        rota = encode(coarse.model, plan)
        excess, cost = excess_and_cost(coarse.model, rota, work_for(coarse.model, rota))
        plan = decode(coarse.model, rota)
        rules = broken(scenario, plan)
        assert not rules & {"order_modules", "squad_break", "quarter_hour", "last_load_to_base"}
        outcome = assert_deterministic_twin_agrees(coarse, plan)
        if excess == 0:
            assert rules == set()
            arrivals = {row["load"]: row["arrival"] for row in plan}
            assert outcome.details["arrival"] == pytest.approx(arrivals, abs=1e-4)
            assert cost == pytest.approx(coarse.objective(coarse.nominal(plan)))


def test_enough_of_the_odd_days_are_feasible_to_test_something():
    days = [search(odd_day(seed), 2500) for seed in range(12)]
    assert 3 <= sum(not broken(coarse.scenario, found.plans[0]) for coarse, found in days) < 12


def test_auto_is_as_good_as_enumerating_whole_loads():
    scenario = small()
    coarse, found = search(scenario, 20_000)
    costs = []
    for first, second in product(range(90, 211, 15), range(100, 441, 15)):
        for third in (at(first + 98.0), {"squad": "Q2"} | at(float(second))):
            plan = small_plan(L1=at(float(first)), L2=at(first + 44.0), L3=third)
            plan = coarse.complete([row | {"lorry": None, "driver": None} for row in plan])
            if not broken(scenario, plan):
                costs.append(coarse.objective(coarse.nominal(plan)))
    assert not broken(scenario, found.plans[0])
    assert coarse.objective(coarse.nominal(found.plans[0])) <= min(costs) + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("day", [1, 5, 8])
def test_auto_beats_the_baseline_and_breaks_no_rule(day):
    coarse, found = search(generate_day(day), 40_000)
    best, baseline = coarse.nominal(found.plans[0]), coarse.nominal(coarse.baseline())
    assert check_plan(coarse.scenario, found.plans[0]) == []
    assert coarse.bounds()["farm_visits"] <= best["farm_visits"] <= baseline["farm_visits"]
    assert coarse.objective(best) < 0.9 * coarse.objective(baseline)
    offered = [coarse.candidate(plan) for plan in found.alternatives]
    assert 2 <= len(offered) <= 5
    assert all(a.differs_from(b) and not a.excess for a, b in combinations(offered, 2))


def test_a_search_over_sampled_days_lowers_the_expected_cost():
    coarse, nominal = search(generate_day(2), 20_000)
    _, robust = search(coarse.scenario, 6_000, starts=nominal.plans, robust=True)
    before, after = (coarse.objective(coarse.expected(f.plans[0])) for f in (nominal, robust))
    assert after < before


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_method_gives_the_same_plan_on_any_number_of_workers(method):
    plans = [search(generate_day(1), 900, method, workers=n)[1].plans[0] for n in (1, 2)]
    assert plans[0] == plans[1]


def test_the_closest_plan_says_what_is_missing():
    scenario = small(orders={"OA": {"modules": 121}}, factories={"F": {"max_wait_minutes": 300}})
    _, found = search(scenario, 20_000)
    (violation,) = check_plan(scenario, found.plans[0])
    assert violation.rule == "max_modules"
    assert "3 more than" in violation.message


def test_hiring_is_the_last_resort():
    coarse, found = search(small(lorries=[], drivers=table("driver base", ("D1", "G"))))
    assert not broken(coarse.scenario, found.plans[0])
    assert {row["lorry"][:11] for row in found.plans[0]} == {"hired lorry"}
    assert "D1" in {row["driver"] for row in found.plans[0]}


def test_a_users_plan_keeps_its_choices_and_gets_the_rest():
    open_row = {"lorry": None, "driver": None}
    given = small_plan(L1=open_row | at(120.0), L2={"lorry": "V1", "driver": None}, L3=open_row)
    plan = CatchingCoarse(small()).complete(given)
    assert not broken(small(), plan)
    assert (plan[0]["arrival"], plan[1]["lorry"]) == (194, "V1")


@pytest.mark.parametrize("seed", range(4))
def test_the_flow_finds_as_few_lorries_as_a_maximum_matching(seed):
    fleet = table("lorry base capacity", *((f"V{n}", "F", 22) for n in range(12)))
    model = CatchingCoarse(small(orders={"OA": {"modules": 200}}, lorries=fleet)).model
    rota = random_rota(model, np.random.default_rng(seed))
    work = work_for(model, rota)
    excess_and_cost(model, rota, work)
    trips = work.trips[: work.score[0]["trips"]]
    follows = networkx.Graph(
        (one, ("next", other))
        for (one, a), (other, b) in product(enumerate(trips), repeat=2)
        if a["free"] + b["haul"] <= b["catch_start"]
    )
    lorries = fewest_lorries(model, trips, np.inf)
    assert len(set(lorries)) == len(trips) - len(networkx.max_weight_matching(follows))
    for lorry in set(lorries):
        own = sorted(np.flatnonzero(np.equal(lorries, lorry)), key=lambda n: trips[n]["free"])
        assert all(follows.has_edge(a, ("next", b)) for a, b in combinations(own, 2))


def test_the_flow_saves_the_lorries_that_a_plan_wastes():
    coarse = CatchingCoarse(small())
    plan = coarse.complete(small_plan(L3={"squad": "Q2"} | at(295.0)))
    better = coarse.with_fewest_lorries(plan)
    assert not broken(small(), better)
    assert coarse.nominal(better)["lorries"] == 2
