import numpy as np
import pytest

from optimizer.catching.coarse import CatchingCoarse
from scenarios.catching.generator import generate_day
from scenarios.catching.history import Situation
from tests.catching.helpers import assert_deterministic_twin_agrees, at, small, small_plan
from twin.catching.day import CatchingDay
from twin.catching.twin import CatchingTwin
from twin.chance import Chance
from twin.parts.intake import Intake
from twin.world import World


def test_the_day_worked_by_hand():
    """The line runs from 200 to 288 on two loads that wait 6 minutes each, and is dry until 302."""
    scenario = small(orders={"OB": {"due": 340, "due_weight": 2}})
    outcome = assert_deterministic_twin_agrees(CatchingCoarse(scenario), small_plan())
    assert outcome.details["wait"] == pytest.approx({"L1": 6, "L2": 6, "L3": 0})
    assert outcome.metrics["factory_idle_minutes"] == pytest.approx(14)
    assert (outcome.metrics["dry_chance"], outcome.metrics["lateness"]) == pytest.approx((1, 12))


def test_a_delayed_lorry_delays_its_birds_and_its_next_load():
    """V1 is back at 254 and at B by 309, which is 14 minutes after Q2 wants to start."""
    scenario, through = small(), {}
    plan = small_plan(L3={"squad": "Q2", "lorry": "V1", "driver": "D1"} | at(295.0))
    world = World(scenario.settings, Chance())

    def note(row):
        through[row["load"]] = world.env.now

    CatchingDay(world, Situation(scenario), plan, note, {"V1": 60})
    world.env.run()
    assert through == pytest.approx({"L2": 282, "L1": 326, "L3": 309 + 44 + 40 + 44})
    (wait,) = [event for event in world.log if event.activity == "waiting for lorry"]
    assert (wait.start, wait.end, wait.resource, wait.cause) == (295, 309, "Q2", "V1")


def test_a_delay_shows_as_an_overrun_of_the_shift():
    twin = CatchingTwin(small({"driver_shift_minutes": 150}), {"L3": 30})
    outcome = twin.outcome(small_plan(), Chance())
    assert outcome.details["driver_overtime"] == {"D1": 0, "D2": 0, "D3": 139 + 30 - 150}


@pytest.mark.slow
def test_the_intake_waits_as_pollaczek_and_khinchine_say():
    world = World(small({"variability": 0.5}).settings, Chance())
    intake = Intake(world, "F", 0.0, lambda load: None)

    def arrivals():
        for number, gap in enumerate(np.random.default_rng(1).exponential(20, 12_000).tolist()):
            yield world.env.timeout(gap)
            intake.receive(str(number), 22, 10.0, number)

    world.env.process(arrivals())
    world.env.run()
    waits = [event.end - event.start for event in world.log if event.activity == "queueing"]
    assert np.mean(waits) == pytest.approx(10 * (1 + 0.5**2) / 2, rel=0.1)


def test_breakdowns_lengthen_a_journey_by_their_share():
    twin = CatchingTwin(small({"mtbf_minutes": 20, "mttr_minutes": 5}))
    runs = [twin.run(small_plan()[:1], Chance(replication=n)) for n in range(300)]
    repairs = [sum(e.end - e.start for e in log if e.activity == "breakdown") for log in runs]
    assert np.mean(repairs) == pytest.approx((30 + 30 + 44) * 5 / 20, rel=0.1)


def test_the_sampled_days_predict_the_twin():
    scenario = generate_day(1)
    coarse, twin = CatchingCoarse(scenario), CatchingTwin(scenario)
    plan = coarse.baseline()
    runs = [twin.outcome(plan, Chance(replication=n)).metrics for n in range(60)]
    expected = coarse.expected(plan)
    assert expected["factory_idle_minutes"] > coarse.nominal(plan)["factory_idle_minutes"] + 10
    for metric in ("factory_idle_minutes", "max_wait"):
        assert np.mean([run[metric] for run in runs]) == pytest.approx(expected[metric], rel=0.2)
