import math
from statistics import NormalDist

import numpy as np
import pytest

from optimizer.allocation.coarse import AllocationCoarse
from scenarios.allocation.generator import generate
from scenarios.allocation.rules import check_plan
from tests.allocation.helpers import build, odd_scenario, rows
from twin.allocation.twin import AllocationTwin
from twin.chance import Chance


def outcomes(scenario, plan, count):
    twin = AllocationTwin(scenario)
    return [twin.outcome(plan, Chance(replication=number)) for number in range(count)]


def means(runs):
    return {name: np.mean([run.metrics[name] for run in runs]) for name in runs[0].metrics}


@pytest.mark.parametrize("seed", range(30))
def test_a_deterministic_twin_agrees_with_the_coarse_model_on_feasible_plans(seed):
    scenario = odd_scenario(seed, variability=0, split=seed % 4 == 0)
    coarse = AllocationCoarse(scenario)
    plan = coarse.random_plan(np.random.default_rng(seed))
    (run,) = outcomes(scenario, plan, 1)
    if check_plan(scenario, plan):
        assert run.details["turned_away"]
    else:
        assert run.metrics == pytest.approx(coarse.nominal(plan))
        assert coarse.expected(plan) == pytest.approx(coarse.nominal(plan))


def test_a_full_warehouse_passes_the_rest_to_the_cheapest_open_one():
    lanes = {"a V": (1, 10), "a Shut": (1, 1), "a X": (5, 40), "a W": (2, 20)}
    lanes |= {"b W": (1, 0), "c X": (1, 0)}
    capacity = {"V": 6, "Shut": 99, "W": 3, "X": 0.5}
    scenario = build({"a": 10, "b": 0, "c": 0}, capacity, lanes, variability=0, pass_minutes=5)
    (run,) = outcomes(scenario, rows("a V", "b W", "c X"), 1)
    assert run.metrics == pytest.approx(
        {
            "cost": 6 * 1 + 3 * 2 + 0.5 * 5 + 0.5 * 5,
            "time": 10 + 20 + 40,
            "fill_rate": 0.95,
            "lead_time": (6 * 10 + 3 * 25 + 0.5 * 50) / 9.5,
        }
    )
    assert run.details["turned_away"] == pytest.approx({"V": 4, "W": 1, "X": 0.5})


@pytest.mark.slow
def test_overflow_and_shortfall_follow_the_lognormal_formulas():
    scenario = build({"a": 100}, {"W": 110}, {"a W": (1, 30)}, demand_variability=0.3)
    runs = outcomes(scenario, rows("a W"), 3000)
    sigma, normal = math.sqrt(math.log(1.09)), NormalDist()
    d = (math.log(100 / 110) - sigma**2 / 2) / sigma
    away = np.array([run.details["turned_away"].get("W", 0) for run in runs])
    assert (away > 0).mean() == pytest.approx(normal.cdf(d), abs=0.025)
    assert away.mean() == pytest.approx(100 * normal.cdf(d + sigma) - 110 * normal.cdf(d), rel=0.1)
    assert means(runs)["lead_time"] == pytest.approx(30, rel=0.01)


def test_two_plans_meet_the_same_demand():
    scenario = generate(20, 4)
    coarse, twin = AllocationCoarse(scenario), AllocationTwin(scenario)
    plans = coarse.baseline(), coarse.random_plan(np.random.default_rng(0))
    one, other = (
        {(e.subject, e.start, e.quantity) for e in twin.run(p, Chance()) if e.activity == "ordered"}
        for p in plans
    )
    assert plans[0] != plans[1]
    assert one == other


@pytest.mark.slow
def test_sampled_periods_predict_the_twin_better_than_the_nominal_model():
    settings = {"demand_variability": 0.5, "mtbf_minutes": 600, "mttr_minutes": 30}
    scenario = generate(40, 5, utilisation=0.93, pass_minutes=10, **settings)
    coarse = AllocationCoarse(scenario)
    plan = coarse.baseline()
    twin = means(outcomes(scenario, plan, 200))
    assert coarse.expected(plan) == pytest.approx(twin, rel=0.015)
    assert coarse.nominal(plan)["time"] < 0.95 * twin["time"]
