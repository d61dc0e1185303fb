from itertools import permutations

import numpy as np
import pytest

from optimizer.compiled.meter import BEST, new_meter
from optimizer.search.context import Search
from optimizer.search.discrepancy import discrepancy_paths
from optimizer.search.genetic import order_crossover
from optimizer.search.permutation import WINDOW, beats, new_scoring
from optimizer.warehouse.coarse import WarehouseCoarse
from optimizer.warehouse.methods import METHODS
from optimizer.warehouse.paper.kernels import GREEDY_COST, run_climbing, run_sampling
from optimizer.warehouse.paper.searches import LDS_PATHS, constructing_model
from scenarios.warehouse.generator import generate
from scenarios.warehouse.rules import check_plan
from tests.warehouse.helpers import DETERMINISTIC, odd_warehouse, replanned, run_twin, warehouse


def search(coarse, method, evaluations, **options):
    return METHODS[method].search(coarse, Search(evaluations=evaluations, **options)).plans[0]


def score(coarse, plan):
    return coarse.objective(coarse.nominal(plan))


def names(plan):
    return "".join(row["order"] for row in plan)


def test_order_crossover_repeats_the_figure_in_the_paper():
    first, second = (np.array([ord(c) - 97 for c in p], np.int32) for p in ("abcdefg", "cfadbge"))
    child, chosen = np.zeros(7, np.int32), np.array([1, 1, 0, 0, 0, 1, 1], np.uint8)
    order_crossover.py_func(first, second, chosen, child, np.zeros(8, np.int32))
    assert "".join(chr(97 + element) for element in child) == "facdebg"


def test_discrepancies_come_fewest_and_earliest_first():
    expected = [[0, 0], [1, 0], [2, 0], [0, 1], [0, 2], [1, 1], [1, 2]]
    assert discrepancy_paths(2, 3, 7).tolist() == expected


@pytest.mark.parametrize("depth", [4, 20, 99, 525])
def test_single_discrepancies_that_do_not_all_fit_are_spread_over_steps_and_ranks(depth):
    greedy, *others = discrepancy_paths(depth, 30, 100)
    paths, steps = np.nonzero(others)
    assert not greedy.any()
    assert paths.tolist() == list(range(99))
    assert len(np.unique(others, axis=0)) == 99
    assert np.diff([*steps, depth]).max() <= -(-depth // 99)
    assert set(np.max(others, axis=1)) == set(range(1, 30))


def test_lds_departs_from_the_greedy_rule_at_every_step_in_turn():
    coarse = WarehouseCoarse(generate(150, 4, dated=False, **DETERMINISTIC))
    model, genes = constructing_model(coarse, LDS_PATHS), np.arange(150, dtype=np.int32)
    scale, rng = coarse.scale, np.random.default_rng(0)
    scoring, departures = new_scoring(scale.factors, scale.offset, 0 * scale.weights), set()
    for _ in range(2 * LDS_PATHS):
        run_sampling(model, scoring, genes, rng, new_meter(1))
        departures.update(np.flatnonzero(model.constructor.skips).tolist())
    assert departures == set(range(150))


@pytest.mark.slow
def test_moving_deviations_start_at_one_and_follow_the_last_hundred_solutions():
    scoring = new_scoring(np.array([5.0, 5.0, 7.0]), 0.0, np.array([1.0, 2.0, 0.0]))
    recent = np.random.default_rng(0).normal(0, [10, 1000, 3], (WINDOW, 3))
    for values in recent:
        assert scoring.factors.tolist() == [1, 2, 7]
        beats(scoring, values, values)
    assert scoring.factors == pytest.approx([*([1, 2] / recent.std(axis=0)[:2]), 7])


def test_the_greedy_rule_takes_the_four_interval_cases_in_turn():
    # W overlaps fully. Later, S is small, L is large and all in stock, and N waits for a late run.
    scenario = warehouse(
        orders=[
            ("N", "truck", "Z", 50),
            ("L", "truck", "X", 90),
            ("S", "truck", "X", 10),
            ("W", "truck", "X", 40),
            ("W", "truck", "Y", 10),
        ],
        production=[("L1", "Y", 0, 10, 10), ("L1", "Z", 400, 500, 50)],
        stock=[("X", 140)],
    )
    assert names(search(WarehouseCoarse(scenario), "greedy", 10)) == "WSLN"


@pytest.fixture(scope="module")
def plant():
    return WarehouseCoarse(generate(80, 4, dated=False, **DETERMINISTIC))


@pytest.mark.slow
@pytest.mark.parametrize("method", sorted(set(METHODS) - {"random"}))
def test_each_method_beats_random_sampling_and_repeats_itself(plant, method):
    plan = search(plant, method, 8000, seed=1)
    assert check_plan(plant.scenario, plan) == []
    assert score(plant, plan) < score(plant, search(plant, "random", 8000)) < -2
    assert plan == search(plant, method, 8000, seed=1, workers=2)


def test_climbing_keeps_a_discrepancy_exactly_when_it_improves_the_plan(plant):
    scale, genes = plant.scale, np.arange(80, dtype=np.int32)
    scoring = new_scoring(scale.factors, scale.offset, 0 * scale.weights)
    scores, kept = [], []
    for paths in range(1, LDS_PATHS + 1, 9):
        model, meter = constructing_model(plant, LDS_PATHS), new_meter(GREEDY_COST * paths)
        run_climbing(model, scoring, genes, np.random.default_rng(0), meter)
        scores.append(meter[BEST])
        kept.append(np.count_nonzero(model.constructor.kept))
    assert kept[0] == 0 and kept[-1] > 1
    assert np.sign(np.diff(scores)).tolist() == (-np.sign(np.diff(kept))).tolist()


@pytest.mark.parametrize("method", ["swap", "genitor"])
def test_the_moving_objective_leads_elsewhere_but_still_improves(plant, method):
    moving = WarehouseCoarse(generate(80, 4, dated=False, moving_objective=True, **DETERMINISTIC))
    plan = search(moving, method, 8000)
    assert plan != search(plant, method, 8000)
    assert score(plant, plan) < score(plant, search(plant, "random", 8000))


@pytest.mark.parametrize("seed", range(4))
def test_auto_finds_the_enumerated_optimum(seed):
    coarse = WarehouseCoarse(generate(6, seed, docks=(2, 1), **DETERMINISTIC))
    optimum = min(coarse.score(coarse.values(order)) for order in permutations(range(6)))
    assert score(coarse, search(coarse, "auto", 3000)) == pytest.approx(optimum)


@pytest.mark.slow
def test_searching_for_the_twin_beats_the_nominal_search_when_forklifts_are_short():
    scenario = generate(150, 5, dated=False, forklifts=6, mttr_minutes=90)
    coarse = WarehouseCoarse(scenario)
    nominal = search(coarse, "auto", 30_000)
    robust = search(coarse, "auto", 30_000, robust=True)
    assert robust == search(WarehouseCoarse(scenario), "auto", 30_000, robust=True, workers=2)
    for day in range(3):
        own, other = (run_twin(scenario, plan, day)[1].metrics for plan in (robust, nominal))
        assert coarse.objective(own) < coarse.objective(other)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_odd_plants_get_valid_plans_no_worse_than_the_baseline(seed):
    scenario = odd_warehouse(seed, forklifts=1, variability=0.3, mtbf_minutes=30, mttr_minutes=5)
    if seed % 2:
        plan = WarehouseCoarse(scenario).baseline()
        scenario = replanned(scenario, plan, 20 * seed**2 % 170, pinned={plan[-1]["order"]})
    coarse = WarehouseCoarse(scenario)
    for method in METHODS:
        assert check_plan(scenario, search(coarse, method, 60)) == []
    plan = search(coarse, "auto", 200, robust=True)
    assert check_plan(scenario, plan) == []
    own, baseline = (coarse.objective(coarse.expected(p)) for p in (plan, coarse.baseline()))
    assert own <= baseline


@pytest.mark.slow
@pytest.mark.parametrize("robust", [False, True])
def test_a_replan_keeps_pins_and_moves_fewer_orders_as_moving_costs_more(robust):
    moved = []
    for cost in (0, 20, 1e6):
        scenario = generate(100, 2, dated=False, change_cost=cost)
        old = WarehouseCoarse(scenario).baseline()
        scenario = replanned(scenario, old, 400, pinned={row["order"] for row in old[50::7]})
        coarse = WarehouseCoarse(scenario)
        plan = search(coarse, "auto", 8000, robust=robust)
        assert check_plan(scenario, plan) == []
        moved.append(coarse.nominal(plan)["changes"])
    assert moved[0] > moved[1] > moved[2] == 0
