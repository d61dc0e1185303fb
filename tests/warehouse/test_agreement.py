"""The coarse simulator against the hand-worked cases, and against the twin."""

import pytest

from optimizer.warehouse.coarse import WarehouseCoarse
from scenarios.warehouse.generator import generate
from scenarios.warehouse.rules import check_plan
from tests.warehouse.cases import CASES
from tests.warehouse.helpers import (
    DETERMINISTIC,
    calling,
    odd_warehouse,
    replanned,
    run_twin,
    shuffled,
    stays,
    timetable,
    warehouse,
)


def stays_of(plan):
    return {row["order"]: pytest.approx((row["dock"], row["start"], row["end"])) for row in plan}


@pytest.mark.parametrize("name", CASES)
def test_hand_worked_case(name):
    given, expected, metrics = CASES[name]
    scenario = warehouse(**given)
    coarse = WarehouseCoarse(scenario)
    plan = coarse.complete(calling(*expected))
    assert stays_of(plan) == expected
    assert {metric: coarse.nominal(plan)[metric] for metric in metrics} == pytest.approx(metrics)
    assert check_plan(scenario, plan) == []


@pytest.mark.parametrize("seed", range(6))
def test_exact_agreement_from_stock(seed):
    scenario = generate(40, seed, from_stock=True, layout=seed % 2 == 0, **DETERMINISTIC)
    coarse = WarehouseCoarse(scenario)
    plan = coarse.complete(shuffled(scenario, seed))
    log, outcome = run_twin(scenario, plan)
    assert stays_of(plan) == stays(log)
    assert coarse.nominal(plan) == pytest.approx(outcome.metrics, rel=1e-9)


def assert_close(nominal, twin):
    assert nominal["mean_time_at_dock"] == pytest.approx(twin["mean_time_at_dock"], rel=0.01)
    assert nominal["average_inventory"] == pytest.approx(twin["average_inventory"], rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("orders", "seed"), [(40, 0), (40, 1), (80, 2), (80, 3), (200, 4)])
def test_close_agreement_on_generated_plants(orders, seed):
    scenario = generate(orders, seed, layout=seed % 2 == 0, **DETERMINISTIC)
    coarse = WarehouseCoarse(scenario)
    for plan in (coarse.baseline(), coarse.complete(shuffled(scenario, seed))):
        assert_close(coarse.nominal(plan), run_twin(scenario, plan)[1].metrics)


@pytest.mark.parametrize("seed", range(3))
def test_close_agreement_in_a_replan(seed):
    scenario = generate(40, seed, **DETERMINISTIC)
    later = replanned(scenario, timetable(scenario, shuffled(scenario, seed)), now=300)
    coarse = WarehouseCoarse(later)
    plan = coarse.complete(shuffled(later, seed + 1))
    nominal, twin = coarse.nominal(plan), run_twin(later, plan)[1].metrics
    assert_close(nominal, twin)
    assert nominal["changes"] == twin["changes"] > 0
    assert check_plan(later, plan) == []


@pytest.mark.parametrize("seed", range(40))
def test_odd_warehouses_agree_and_keep_the_rules(seed):
    scenario = odd_warehouse(seed)
    coarse = WarehouseCoarse(scenario)
    plan = coarse.complete(shuffled(scenario, seed))
    assert check_plan(scenario, plan) == []
    assert_close(coarse.nominal(plan), run_twin(scenario, plan)[1].metrics)
