import math
from statistics import NormalDist

import numpy as np
import pytest

import twinloop
from optimizer.delivery.coarse import DeliveryCoarse
from scenarios.delivery.generator import concrete_day
from scenarios.delivery.problem import DeliveryProblem
from scenarios.files.reader import read_scenario
from tests.delivery.helpers import nominal_plan, odd_orders, order, plan_of, scenario_of
from twin.chance import Chance
from twin.delivery.plant import DeliveryPlant
from twin.delivery.twin import DeliveryTwin
from twin.world import World

QUEUE = [
    order("A", 5, 10, 5, 10, (15, 15, 200)),
    order("B", 5, 10, 5, 10, (40, 40, 200), penalties=(0, 0.5)),
    order("C", 5, 10, 5, 10, (65, 65, 100)),
]
BACK_TO_BACK = plan_of(("A", 0, "1"), ("B", 25, "1"), ("C", 50, "1"))


def held_up(scenario, holds):
    """The outcome of BACK_TO_BACK when orders are released at the given times."""
    world = World(scenario.settings, Chance())
    DeliveryPlant(
        world, DeliveryProblem(scenario), BACK_TO_BACK, lambda name: world.until(holds.get(name, 0))
    )
    world.env.run()
    return DeliveryTwin(scenario).measure(BACK_TO_BACK, world.log), world.log


def test_a_delay_spreads_along_the_vehicle():
    outcome, log = held_up(scenario_of(QUEUE, variability=0), {"A": 20})
    assert outcome.details["arrived"] == {"A": 35, "B": 60, "C": 85}
    assert outcome.metrics["profit"] == 150 - 20 - 10 - 20
    waits = [(e.subject, e.cause, e.end - e.start) for e in log if e.activity == "vehicle_wait"]
    assert waits == [("B", "A", 20), ("C", "B", 20)]


@pytest.mark.parametrize(("accept_late", "profit", "served"), [(False, 100, 2), (True, 110, 3)])
def test_a_load_that_cannot_be_in_time_is_called_off(accept_late, profit, served):
    outcome, _ = held_up(scenario_of(QUEUE, variability=0, accept_late=accept_late), {"C": 90})
    assert outcome.metrics == {"profit": profit, "served": served, "on_time_share": 2 / 3}
    assert ("C" in outcome.details["called_off"]) != accept_late


def test_the_chance_of_meeting_a_window_is_the_lognormal_one():
    scenario = scenario_of([order("A", 0, 30, 5, 30, (0, 30, 33))], variability=0.2)
    sigma = math.sqrt(math.log(1.04))
    chance = NormalDist(-(sigma**2) / 2, sigma).cdf(math.log(33 / 30))
    result = twinloop.validate(scenario, plan_of(("A", 0)), replications=1500, workers=1)
    assert result.rows("plan")[0]["on_time_chance"] == pytest.approx(chance, abs=0.035)


@pytest.mark.parametrize("scale", [1, 0.37])
@pytest.mark.parametrize("seed", range(15))
def test_with_nothing_random_both_simulators_give_the_timetable(seed, scale):
    scenario = scenario_of(odd_orders(seed, 12, scale), 1 + seed % 2, 1 + seed % 3, variability=0)
    coarse = DeliveryCoarse(scenario)
    plan = coarse.random_plan(np.random.default_rng(seed))
    outcome = DeliveryTwin(scenario).outcome(plan, Chance())
    assert outcome.details["arrived"] == pytest.approx({r["order"]: r["arrival"] for r in plan})
    assert outcome.metrics == pytest.approx(coarse.nominal(plan))
    assert coarse.expected(plan) == pytest.approx(coarse.nominal(plan))


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [{"variability": 0.25}, {"mtbf_minutes": 200, "mttr_minutes": 20}, {"accept_late": True}],
)
def test_sampled_days_predict_the_twin(settings):
    scenario = read_scenario(concrete_day(40, 1, 5, hours=4), settings)
    coarse, twin = DeliveryCoarse(scenario), DeliveryTwin(scenario)
    plan = coarse.baseline()
    runs = [twin.outcome(plan, Chance(replication=day)).metrics for day in range(150)]
    for metric, expected in coarse.expected(plan).items():
        values = np.array([run[metric] for run in runs])
        assert abs(expected - values.mean()) <= 4 * values.std() / math.sqrt(100) + 1e-9
    assert coarse.expected(plan)["profit"] < coarse.nominal(plan)["profit"]


@pytest.mark.slow
def test_the_loop_gives_up_nominal_profit_for_slack():
    day = concrete_day(50, 1, 6, seed=3, hours=4)
    tight = nominal_plan(day, 100_000)
    loose = twinloop.plan(day, evaluations=100_000, workers=1)
    both = twinloop.validate(day, loose, against=tight, replications=40, seed=9, workers=1)
    assert loose.feasible
    assert loose.nominal["profit"] < tight.nominal["profit"]
    assert both.summary["difference"]["profit"]["low"] > 0
