import math
import random

import pytest

import twinloop
from optimizer.delivery.coarse import DeliveryCoarse
from optimizer.search.context import Search
from scenarios.delivery.generator import concrete_day
from tests.delivery.helpers import best_by_enumeration, nominal_plan, odd_orders, order, scenario_of


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1, 0.25, math.pi / 3])
@pytest.mark.parametrize("seed", range(10))
def test_it_proves_the_enumerated_optimum_in_any_unit_of_time(seed, scale):
    """Stretching time, with penalties to match, changes no profit. Pi leaves every grid."""
    mixers, vehicles = 1 + seed % 2, 1 + seed % 3
    result = nominal_plan(scenario_of(odd_orders(seed, scale=scale), mixers, vehicles))
    best = best_by_enumeration(odd_orders(seed), mixers, vehicles)
    assert result.feasible
    assert result.summary["optimal"]
    assert result.nominal["profit"] == pytest.approx(best, abs=1e-4)
    assert result.summary["bound"] == pytest.approx(best, abs=1e-4)
    for row, more in zip(result.rows("extra_capacity"), [(1, 0), (0, 1)], strict=True):
        gain = best_by_enumeration(odd_orders(seed), mixers + more[0], vehicles + more[1]) - best
        assert row["at_least"] - 0.01 <= gain <= row["at_most"] + 0.01
        assert row["earns"] == pytest.approx(gain, abs=0.01) or not row["proven"]


@pytest.mark.parametrize("seed", range(15))
def test_the_relaxation_is_never_below_the_optimum_off_the_grid(seed):
    coarse = DeliveryCoarse(scenario_of(odd_orders(seed, scale=math.e / 3), 1, 2))
    bound = coarse.relaxation.solve(Search(evaluations=3000), 1.0).bound
    best = best_by_enumeration(odd_orders(seed), 1, 2)
    assert best - 1e-6 <= bound <= 1.3 * best + 1


@pytest.mark.slow
def test_an_exact_fit_between_the_steps_of_any_grid_is_found():
    third = math.sqrt(2)
    rows = [order(name, third, 0, 0, 0, (third, third, 3 * third), 10) for name in "ABC"]
    result = nominal_plan(scenario_of(rows))
    assert result.nominal["profit"] == pytest.approx(30 - 3 * third)


def test_a_large_day_ends_close_to_its_bound():
    result = nominal_plan(concrete_day(250, 2, 15, seed=4), 60_000)
    assert result.feasible
    assert 0.97 * result.summary["bound"] <= result.nominal["profit"] <= result.summary["bound"]


def test_a_large_day_of_fractional_times_is_feasible_and_not_called_optimal():
    day, rng = concrete_day(100, 1, 8, seed=2, hours=8), random.Random(0)
    for row in day["orders"]:
        row |= {name: row[name] - rng.random() for name in ("production", "travel", "earliest")}
    result = nominal_plan(day, 40_000)
    assert result.feasible
    assert not result.summary["optimal"]
    assert 0.94 * result.summary["bound"] <= result.nominal["profit"] < result.summary["bound"]


@pytest.mark.parametrize("method", ["auto", "ga", "tabu", "exact"])
def test_a_day_on_which_nothing_can_be_served(method, tmp_path):
    scenario = scenario_of([order("A", 5, 10, 5, 10, (0, 5, 14))])
    result = twinloop.plan(scenario, tmp_path / "run", evaluations=200, workers=1, method=method)
    assert result.feasible
    assert result.rows("plan") == []
    assert result.twin["profit"]["mean"] == 0


@pytest.mark.slow
def test_the_plan_does_not_depend_on_the_workers():
    day = concrete_day(60, 1, 5, seed=1, hours=5)
    one, two = (twinloop.plan(day, evaluations=40_000, replications=0, workers=n) for n in (1, 2))
    assert one.rows("plan") == two.rows("plan")


@pytest.mark.slow
def test_clock_times_to_the_second_survive_the_run_folder(tmp_path):
    rows = [order(name, 2.51, 10.2, 5, 10, ("08:00", "08:05:30", "08:40")) for name in "ABCD"]
    scenario = scenario_of(rows, 1, 3)
    result = nominal_plan(scenario, out=tmp_path / "run")
    again = twinloop.validate(scenario, tmp_path / "run" / "plan.csv", replications=0)
    assert again.feasible
    assert again.nominal["profit"] == pytest.approx(result.nominal["profit"], abs=0.05)
    assert again.nominal["served"] == 4
