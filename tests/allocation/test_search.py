import itertools
import math

import networkx as nx
import numpy as np
import pytest

from optimizer.allocation.auto import mip
from optimizer.allocation.auto import search as auto
from optimizer.allocation.bounds import WeightedObjective
from optimizer.allocation.coarse import AllocationCoarse
from optimizer.allocation.front import LEAST_COST, new_archive, offer
from optimizer.allocation.methods import METHODS
from optimizer.compiled.meter import new_meter
from scenarios.allocation.examples import atoum
from scenarios.allocation.generator import generate
from scenarios.allocation.rules import check_plan
from tests.allocation.helpers import (
    build,
    enumerate_plans,
    figures,
    odd_scenario,
    search,
    true_front,
    unbeaten,
)

ATOUM_FRONT = [(2102.96669, 43.16), (2103.71943, 42.28), (2110.68327, 41.4), (2122.04767, 41.1)]


@pytest.fixture
def without_highs(monkeypatch):
    monkeypatch.setattr(mip, "MAX_LANES", 0)


def overload(scenario, plan):
    problem = AllocationCoarse(scenario).problem
    loads = problem.loads(problem.supplies(plan))
    return sum(max(0, load - problem.warehouses[name].limit) for name, load in loads.items())


def least_split_cost(scenario):
    """By networkx's network simplex, for whole demands and costs in cents."""
    graph = nx.DiGraph()
    for row in scenario.rows("customers"):
        graph.add_node(row["customer"], demand=int(row["demand"]))
    graph.add_node("plant", demand=-sum(nx.get_node_attributes(graph, "demand").values()))
    for row in scenario.rows("warehouses"):
        graph.add_edge("plant", row["warehouse"], capacity=int(row["capacity"]))
    for row in scenario.rows("lanes"):
        graph.add_edge(row["warehouse"], row["customer"], weight=round(100 * row["cost"]))
    return nx.min_cost_flow_cost(graph) / 100


@pytest.mark.slow
def test_the_papers_instance_has_four_points_and_the_knee_is_recommended():
    coarse, found = search(atoum())
    assert figures(coarse, found.alternatives) == ATOUM_FRONT
    assert figures(coarse, found.plans) == [ATOUM_FRONT[2]]
    assert found.optimal
    assert found.bounds == {"cost": 2102.96669, "time": 41.1}


@pytest.mark.parametrize(
    ("weights", "place"), [({"time": 0}, 0), ({"cost": 3}, 1), ({"time": 9}, 3), ({"cost": 0}, 3)]
)
def test_weights_choose_the_plan_that_the_objective_likes_best(weights, place):
    coarse, found = search(atoum(weights=weights))
    weighted = coarse.with_weights(found.weights)
    scores = [weighted.objective(coarse.nominal(plan)) for plan in found.alternatives]
    assert found.plans == [found.alternatives[place]]
    assert np.argmin(scores) == place


def test_a_search_leaves_the_objective_of_its_model_as_it_was():
    coarse, found = search(atoum())
    metrics = coarse.nominal(found.plans[0])
    weighted = coarse.with_weights(found.weights)
    assert coarse.objective(metrics) == AllocationCoarse(atoum()).objective(metrics)
    assert weighted.objective(metrics) != coarse.objective(metrics)


@pytest.mark.slow
@pytest.mark.parametrize("tiny_lanes", [auto.TINY_LANES, 0])
@pytest.mark.parametrize("seed", range(18))
def test_auto_agrees_with_enumeration(seed, tiny_lanes, monkeypatch):
    monkeypatch.setattr(auto, "TINY_LANES", tiny_lanes)
    scenario = odd_scenario(seed, timed=seed % 5 > 0)
    coarse, found = search(scenario)
    assert figures(coarse, found.alternatives) == true_front(scenario)
    assert found.optimal == bool(found.alternatives)
    assert not any(check_plan(scenario, plan) for plan in found.alternatives)
    least = min(enumerate_plans(scenario))[0]
    assert overload(scenario, found.plans[0]) == pytest.approx(least, abs=1e-6)


@pytest.mark.slow
@pytest.mark.usefixtures("without_highs")
@pytest.mark.parametrize("seed", range(20, 44))
def test_the_compiled_search_alone_finds_both_ends_and_its_bounds_hold(seed):
    scenario = odd_scenario(seed)
    front, (coarse, found) = true_front(scenario), search(scenario, evaluations=60_000)
    ours = figures(coarse, found.alternatives)
    assert ours[:1] + ours[-1:] == front[:1] + front[-1:]
    assert not any(check_plan(scenario, plan) for plan in found.alternatives)
    if front:
        assert found.bounds["cost"] <= front[0][0] + 1e-6
        assert found.bounds["time"] <= front[-1][1] + 1e-6


@pytest.mark.usefixtures("without_highs")
def test_local_search_finds_the_points_that_no_weighting_favours():
    scenario = generate(8, 3, seed=5)
    coarse, found = search(scenario)
    assert figures(coarse, found.alternatives) == true_front(scenario)
    assert not found.front_is_exact


def test_a_long_front_is_walked_to_its_end_from_the_searchs_plans():
    scenario = generate(9, 3, seed=1, utilisation=0.6)
    coarse, found = search(scenario, evaluations=60_000)
    assert len(found.alternatives) > auto.TINY_FRONT
    assert figures(coarse, found.alternatives) == true_front(scenario)
    assert found.front_is_exact


def test_the_bound_and_a_split_plan_both_meet_the_least_cost_flow():
    shape = {"customers": 80, "warehouses": 6, "utilisation": 0.95, "times": False}
    least = least_split_cost(generate(**shape))
    objective = WeightedObjective(AllocationCoarse(generate(**shape)).network, LEAST_COST)
    assert objective.bound < 0.99 * least
    objective.relax_capacity(new_meter())
    assert 0.9999 * least < objective.relaxed <= least + 1e-6

    scenario = generate(**shape, split=True)
    coarse, found = search(scenario)
    assert coarse.nominal(found.plans[0])["cost"] == pytest.approx(least)
    assert found.optimal
    assert check_plan(scenario, found.plans[0]) == []


@pytest.mark.slow
def test_the_bound_sees_opening_costs():
    scenario = generate(40, 6, utilisation=0.4, opening_cost=1500, times=False)
    coarse, found = search(scenario, evaluations=100_000)
    objective = WeightedObjective(coarse.network, LEAST_COST)
    objective.relax_capacity(new_meter())
    objective.relax_openings(new_meter())
    assert found.optimal
    assert objective.floor < 0.8 * found.bounds["cost"]
    assert 0.95 * found.bounds["cost"] < objective.bound <= found.bounds["cost"]


def test_a_split_front_by_hand():
    lanes = {"a V": (1, 5), "a W": (2, 3), "a X": (4, 4)}
    coarse, found = search(build({"a": 10}, {"V": 6, "W": 7, "X": 10}, lanes, split=True))
    assert figures(coarse, found.alternatives) == [(6 + 8, 8), (14 + 12, 7), (40, 4)]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "genitor"])
@pytest.mark.parametrize("seed", range(50, 62))
def test_split_plans_keep_the_rules_and_splitting_never_hurts(seed, method):
    scenario = odd_scenario(seed, split=True)
    coarse, found = search(scenario, method)
    assert not any(check_plan(scenario, plan) for plan in found.alternatives)
    ours = figures(coarse, found.alternatives)
    for cost, time in true_front(scenario) if method == "auto" else []:
        assert any(c <= cost + 1e-6 and t <= time for c, t in ours)


@pytest.mark.parametrize("method", [name for name in METHODS if name != "auto"])
def test_the_papers_methods_reach_the_front_of_its_instance(method):
    coarse, found = search(atoum(), method)
    assert len(set(figures(coarse, found.alternatives)) & set(ATOUM_FRONT)) >= 3
    assert not found.optimal


@pytest.mark.parametrize("method", ["ga", "genitor"])
def test_the_penalty_leads_to_a_feasible_plan_where_the_baseline_has_none(method):
    demand = {f"c{i}": units for i, units in enumerate([4, 4, 4, 6, 6, 6])}
    lanes = {f"{c} w{j}": (1 + j, 1) for c, j in itertools.product(demand, range(3))}
    scenario = build(demand, {f"w{j}": 10 for j in range(3)}, lanes)
    coarse, found = search(scenario, method, 2000)
    assert check_plan(scenario, coarse.baseline())
    assert check_plan(scenario, found.plans[0]) == []


def test_a_genetic_method_hands_back_its_own_plan_even_if_the_baseline_is_better():
    coarse, found = search(generate(60, 6, utilisation=0.3, times=False), "genitor", 300)
    assert coarse.nominal(found.plans[0])["cost"] > coarse.nominal(coarse.baseline())["cost"]


@pytest.mark.parametrize("method", ["auto", "genitor"])
def test_workers_do_not_change_the_front(method):
    scenario = generate(50, 5, opening_cost=300, utilisation=0.7)
    one, three = (search(scenario, method, 8000, workers=w, seed=2)[1] for w in (1, 3))
    assert one == three


@pytest.mark.parametrize("method", METHODS)
def test_a_start_is_never_lost(method):
    _, best = search(atoum(weights={"time": 0}))
    _, found = search(atoum(weights={"time": 0}), method, 1, starts=best.plans)
    assert found.plans == best.plans


def test_a_thinned_front_keeps_its_ends_and_its_knee():
    coarse, found = search(atoum(front_size=3))
    assert figures(coarse, found.alternatives) == [ATOUM_FRONT[i] for i in (0, 2, 3)]


def test_the_archive_holds_exactly_what_nothing_beats():
    costs = np.random.default_rng(0).integers(60, size=(400, 2))
    offered = [(float(a), float(60 - a + b)) for a, b in costs]
    archive = new_archive(1)
    for number, (cost, time) in enumerate(offered):
        offer(archive, cost, time, np.array([number], np.int32))
    assert [offered[number] for (number,) in archive.plans()] == unbeaten(offered)


def test_a_full_archive_keeps_its_ends_and_stays_spread():
    archive, sites = new_archive(20_000), np.zeros(20_000, np.int32)
    for angle in np.random.default_rng(0).permutation(np.linspace(0, math.pi / 2, 500)):
        offer(archive, 2 - math.cos(angle), 2 - math.sin(angle), sites)
    cost, time = archive.cost[: archive.size[0]], archive.time[: archive.size[0]]
    assert (len(cost), cost[0], time[-1]) == (64, 1, 1)
    assert np.hypot(np.diff(cost), np.diff(time)).max() < 0.15


@pytest.mark.parametrize(("unit", "barred"), [(1e-7, 1), (1e7, 1e9), (1, 1e9)])
def test_the_front_is_the_same_in_any_unit_and_beside_a_barred_lane(unit, barred):
    source = atoum()
    demand = {row["customer"]: row["demand"] for row in source.rows("customers")}
    lanes = {
        f"{row['customer']} {row['warehouse']}": (row["cost"] * unit, row["time"])
        for row in source.rows("lanes")
    }
    lanes["C2 W7"] = (barred, 99_999)
    coarse, found = search(build(demand, {f"W{j}": 330 for j in range(1, 8)}, lanes))
    front = [(m["cost"] / unit, m["time"]) for m in map(coarse.nominal, found.alternatives)]
    assert front == [pytest.approx(point) for point in ATOUM_FRONT]
