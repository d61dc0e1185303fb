"""The three coarse simulators against each other, the twin and enumeration."""

from itertools import permutations

import numpy as np
import pytest

from optimizer.coarse import Observation
from optimizer.compiled.meter import new_meter
from optimizer.warehouse.arrays import CHANGES, METRICS, STAY
from optimizer.warehouse.auto import tables
from optimizer.warehouse.auto.prices import PriceEstimates
from optimizer.warehouse.auto.sweep import MOVE, sweep
from optimizer.warehouse.coarse import WarehouseCoarse
from optimizer.warehouse.simulation.evaluator import evaluate
from scenarios.files.reader import read_scenario
from scenarios.warehouse.generator import generate
from tests.warehouse.helpers import (
    DETERMINISTIC,
    TWO_DOCKS,
    as_listed,
    odd_warehouse,
    replanned,
    run_twin,
    shuffled,
    warehouse,
)


def replayed(coarse, plan, outcome):
    samples = coarse.sampler.replay([outcome])
    values = coarse.simulate(coarse.new_lift_model(), samples, coarse.sequence_in(plan))[0]
    return {name: values[METRICS.index(name)] for name in outcome.metrics}


@pytest.mark.parametrize("seed", range(25))
def test_lift_by_lift_repeats_a_day_of_the_twin_with_breakdowns_and_one_forklift(seed):
    troubles = {"mtbf_minutes": 17.3, "mttr_minutes": 6.1, "putaway_pallet_minutes": 0.83}
    lifts = {"stock_pallet_minutes": 3.71, "line_pallet_minutes": 1.137, "arrival_minutes": 2.93}
    scenario = odd_warehouse(seed, forklifts=1, **troubles, **lifts)
    plan = shuffled(scenario, seed)
    outcome = run_twin(scenario, plan)[1]
    own = replayed(WarehouseCoarse(scenario), plan, outcome)
    # Lifts that are asked for at the same moment may be served in another order.
    assert own["mean_time_at_dock"] == pytest.approx(outcome.metrics["mean_time_at_dock"], rel=0.06)
    assert own["makespan"] == pytest.approx(outcome.metrics["makespan"], rel=0.06)


@pytest.mark.parametrize("now", [0, 300])
def test_lift_by_lift_sees_the_congestion_that_the_nominal_model_misses(now):
    scenario = generate(60, 2, variability=0, forklifts=4)
    plan = WarehouseCoarse(scenario).baseline()
    scenario = replanned(scenario, plan, now) if now else scenario
    coarse, outcome = WarehouseCoarse(scenario), run_twin(scenario, plan)[1]
    assert replayed(coarse, plan, outcome) == pytest.approx(outcome.metrics, rel=0.01)
    assert coarse.nominal(plan)["makespan"] < 0.8 * outcome.metrics["makespan"]


def test_sampled_breakdowns_delay_a_run_by_nothing_on_average():
    # The planned length allows for average breakdowns, so the last pallet is due at minute 1,000.
    scenario = warehouse(
        orders=[("A", "truck", "X", 100)],
        production=[("L1", "X", 0, 1000, 100)],
        mtbf_minutes=80,
        mttr_minutes=20,
    )
    coarse = WarehouseCoarse(scenario)
    samples = coarse.sampler.draw(np.random.default_rng(0), 4000)
    stays = coarse.simulate(coarse.new_lift_model(), samples, np.zeros(1, np.int32))[:, STAY]
    assert stays.mean() == pytest.approx(1004, abs=3)
    # A compound Poisson sum: 10 repairs on average, each with a mean square of 2 * 20 ** 2.
    assert stays.std() == pytest.approx((10 * 2 * 20**2) ** 0.5, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_order_by_order_is_close_to_the_twin(seed):
    scenario = generate(200, seed, **DETERMINISTIC)
    coarse, plan = WarehouseCoarse(scenario), as_listed(scenario)
    stay, inventory = coarse.quick_values(coarse.sequence_in(plan))[:2]
    twin = run_twin(scenario, plan)[1].metrics
    assert stay == pytest.approx(twin["mean_time_at_dock"], rel=0.01)
    assert inventory == pytest.approx(twin["average_inventory"], rel=0.03)


@pytest.mark.parametrize("now", [0, 900])
def test_resuming_and_stopping_early_give_what_a_full_evaluation_gives(now):
    scenario = generate(150, 1, dated=False, **DETERMINISTIC)
    if now:
        scenario = replanned(scenario, WarehouseCoarse(scenario).baseline(), now)
    coarse, rng = WarehouseCoarse(scenario), np.random.default_rng(0)
    model, values = coarse.new_evaluator(), np.zeros(len(METRICS))
    held = coarse.sequence_in(coarse.baseline())
    evaluate(model, held, values, True)
    for step in range(300):
        source = rng.integers(len(held))
        target = np.clip(source + rng.integers(-9, 10), 0, len(held) - 1)
        tried = np.insert(np.delete(held, source), target, held[source])
        evaluate(model, tried, values, step % 5 == 0)
        assert values == pytest.approx(coarse.quick_values(tried), rel=1e-6)
        assert values[CHANGES] == len(coarse.problem.history.moved(tried.tolist()))
        held = tried if step % 5 == 0 else held


def test_the_vectorized_model_on_nominal_days_costs_what_the_nominal_model_says():
    scenario = generate(150, 3, layout=False, dated=False, downtime=False, **DETERMINISTIC)
    coarse = WarehouseCoarse(scenario)
    sequence, lift_model = coarse.sequence_in(coarse.baseline()), coarse.new_nominal_lift_model()
    values = coarse.simulate(lift_model, coarse.nominal_sample, sequence)[0]
    shipments = tables.new_shipments(coarse)
    estimates = PriceEstimates(5000.0, tables.loading_by_mode(coarse, shipments))
    model = tables.new_vector_model(coarse, shipments, estimates, 1, 1)
    model.ready[:] = lift_model.production.supply["time"][:, None]
    queue = tables.new_queue(coarse, sequence)
    steps = tables.day_steps(coarse, queue, sequence, lift_model.state.times)
    for metric, per in ((0, len(sequence)), (1, coarse.plant.horizon)):
        model.costs[:] = np.eye(len(METRICS))[metric] / per
        tables.set_state(coarse, model, 0, np.zeros(len(coarse.problem.docks)))
        pass_state = tables.new_pass_state([steps], np.zeros(1), len(sequence))
        sweep(model, pass_state, queue, np.zeros((len(sequence), 0), MOVE), 0, new_meter())
        # The vectorized model leaves out the stock that nobody orders.
        unsold = coarse.plant.products["supply"] > coarse.plant.products["demand"] + 1e-6
        rest = sum(unsold_stock(coarse, lift_model, product) for product in np.flatnonzero(unsold))
        assert pass_state.costs.sum() + metric * rest == pytest.approx(values[metric], rel=0.02)


def unsold_stock(coarse, lift_model, index):
    product, horizon = coarse.plant.products[index], coarse.plant.horizon
    rows = lift_model.production.supply[product["first"] : product["stop"]]
    spare = np.diff(np.maximum(rows["upto"], product["demand"]), prepend=product["demand"])
    return product["size"] * spare @ np.maximum(0, horizon - rows["time"]) / horizon


@pytest.mark.parametrize("seed", range(30))
def test_no_plan_of_a_small_plant_betters_a_bound(seed):
    scenario = odd_warehouse(seed)
    if seed % 3 == 0:
        scenario = replanned(scenario, WarehouseCoarse(scenario).baseline(), 30)
    assert_bounded(WarehouseCoarse(scenario), 120)


@pytest.mark.parametrize("seed", range(10))
def test_no_plan_betters_the_bounds_for_docks_that_are_always_held(seed):
    rng = np.random.default_rng(seed)
    modes = ["truck", "truck", "truck", "rail", "rail"]
    amounts = rng.integers(1, 9, (5, 2)) * 10
    coarse = WarehouseCoarse(
        warehouse(
            orders=[
                (f"O{n}", mode, product, int(amounts[n, k]))
                for n, mode in enumerate(modes)
                for k, product in enumerate("XY")
            ],
            production=[("L1", "X", 0, 600, int(amounts[:, 0].sum()))],
            stock=[("Y", int(amounts[:, 1].sum()))],
            docks=[*TWO_DOCKS, ("R1", "rail")],
        )
    )
    assert_bounded(coarse, 120)
    assert coarse.bounds()["mean_time_at_dock"] > 0.99 * 600 / 5
    assert coarse.bounds()["makespan"] == pytest.approx(603)


def assert_bounded(coarse, most):
    for order, _ in zip(
        permutations(coarse.problem.history.old_sequence), range(most), strict=False
    ):
        values = dict(zip(METRICS, coarse.values(order), strict=True))
        for name, bound in coarse.bounds().items():
            sign = -1 if name == "on_time_share" else 1
            assert sign * (values[name] - bound) >= -1e-6, name


def test_the_objective_is_a_weighted_sum_of_z_scores_of_random_plans():
    scenario = generate(
        100, 0, dated=False, weights={"average_inventory": 0, "mean_time_at_dock": 3}
    )
    coarse, rng = WarehouseCoarse(scenario), np.random.default_rng(5)
    scores = [coarse.objective(coarse.nominal(coarse.random_plan(rng))) for _ in range(150)]
    assert np.mean(scores) == pytest.approx(0, abs=1.0)
    assert np.std(scores) == pytest.approx(3, rel=0.25)


def test_calibration_finds_forklifts_that_are_slower_than_the_settings_say():
    stated = generate(60, 1, layout=False, putaway_pallet_minutes=0)
    lifts = ("stock_pallet_minutes", "line_pallet_minutes")
    real = read_scenario(stated, {name: 1.3 * getattr(stated.settings, name) for name in lifts})
    coarse = WarehouseCoarse(stated)
    plan, truth = coarse.baseline(), WarehouseCoarse(real).expected(coarse.baseline())
    assert coarse.predict(plan)["average_inventory"] < 0.92 * truth["average_inventory"]
    coarse.calibrate([Observation(plan, [run_twin(real, plan, day)[1] for day in range(4)])])
    assert coarse.pace == pytest.approx(1.3, rel=0.06)
    for name in ("mean_time_at_dock", "average_inventory"):
        assert coarse.predict(plan)[name] == pytest.approx(truth[name], rel=0.04)


def test_calibration_does_not_take_a_bad_day_for_bias():
    scenario = generate(60, 1, variability=0, mtbf_minutes=600, mttr_minutes=200)
    coarse = WarehouseCoarse(scenario)
    plan, before = coarse.baseline(), coarse.predict(coarse.baseline())
    days = [run_twin(scenario, plan, day)[1] for day in range(6)]
    worst = max(days, key=lambda day: day.metrics["makespan"])
    assert worst.metrics["makespan"] > 1.05 * before["makespan"]
    coarse.calibrate([Observation(plan, [worst])])
    assert coarse.predict(plan)["makespan"] == pytest.approx(before["makespan"], rel=0.01)
