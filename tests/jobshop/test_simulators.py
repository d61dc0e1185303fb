import numpy as np
import pytest

import twinloop
from optimizer.jobshop.coarse import CoarseShop
from scenarios.jobshop.problem import ShopProblem
from scenarios.jobshop.rules import check_plan
from tests.jobshop.helpers import odd_shop, rows, search, shop, spans, twin_spans
from twin.chance import Chance
from twin.jobshop.twin import ShopTwin
from twin.world import World


def worked_example(resumable):
    scenario = shop(
        [
            ("A", 1, "M1", 10, "red", "die"),
            ("B", 1, "M1", 8, "blue"),
            ("B", 2, "M2", 6, None, "die"),
        ],
        jobs=[("A", 5, 12, 2), ("B", 0, 40)],
        setups=[(None, "red", 3), ("red", "blue", 4)],
        downtime=[("M1", 22, 25), ("die", 34, 36)],
        resumable=resumable,
    )
    return scenario, rows("plan", [("A", 1, "M1"), ("B", 1, "M1"), ("B", 2, "M2")])


@pytest.mark.parametrize(
    ("resumable", "first", "second", "tardiness"),
    [(False, (25, 33), (36, 42), 2 * 3 + 2), (True, (19, 30), (30, 38), 2 * 3)],
)
def test_both_simulators_give_a_hand_worked_timetable(resumable, first, second, tardiness):
    scenario, order = worked_example(resumable)
    coarse = CoarseShop(scenario)
    plan = coarse.plan_of(coarse.schedule_of(order))
    expected = {("A", 1): (5, 15), ("B", 1): first, ("B", 2): second}
    assert spans(plan) == spans(coarse.complete(order)) == twin_spans(scenario, plan) == expected
    metrics = {"tardiness": tardiness, "makespan": second[1], "setup_minutes": 7}
    assert metrics.items() <= coarse.nominal(plan).items()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(36))
def test_a_deterministic_twin_repeats_the_timetable_of_any_plan(seed):
    scenario = odd_shop(seed, jobs=1 + seed % 7)
    coarse, found = search(scenario, evaluations=600)
    for plan in (coarse.baseline(), coarse.random_plan(np.random.default_rng(seed)), *found.plans):
        assert check_plan(scenario, plan) == []
        real = twin_spans(scenario, plan)
        assert all(real[key] == pytest.approx(span, abs=1e-4) for key, span in spans(plan).items())
        metrics = ShopTwin(scenario).outcome(plan, Chance()).metrics
        assert metrics == pytest.approx(coarse.nominal(plan), abs=1e-3)


def test_idle_time_in_a_users_plan_is_kept():
    scenario = shop([("A", 1, "M", 5), ("B", 1, "M", 5)])
    plan = CoarseShop(scenario).complete(rows("plan", [("A", 1, "M", 7), ("B", 1, "M")]))
    assert spans(plan) == twin_spans(scenario, plan) == {("A", 1): (7, 12), ("B", 1): (12, 17)}


def test_breakdowns_stretch_work_by_their_share_in_both_simulators():
    scenario = shop([("A", 1, "M", 1000)], mtbf_minutes=50, mttr_minutes=10)
    coarse, twin = CoarseShop(scenario), ShopTwin(scenario)
    plan = coarse.baseline()
    ends = [twin.outcome(plan, Chance(replication=r)).metrics["makespan"] for r in range(200)]
    # Twenty repairs of ten minutes are expected, with a variance of 20 * 2 * 10 ** 2.
    assert np.mean(ends) == pytest.approx(1200, abs=15)
    assert np.std(ends) == pytest.approx(4000**0.5, rel=0.15)
    assert coarse.expected(plan)["makespan"] == pytest.approx(1200, abs=15)


@pytest.mark.slow
def test_sampled_days_predict_the_twin():
    scenario = twinloop.read("press-line")
    coarse, twin = CoarseShop(scenario), ShopTwin(scenario)
    plan = coarse.baseline()
    real = np.mean(
        [twin.outcome(plan, Chance(replication=r)).metrics["tardiness"] for r in range(60)]
    )
    assert coarse.nominal(plan)["tardiness"] < 0.8 * real
    assert coarse.expected(plan)["tardiness"] == pytest.approx(real, rel=0.1)


@pytest.mark.parametrize("seed", range(12))
def test_a_bad_day_breaks_no_limit(seed):
    scenario = odd_shop(seed, variability=0.8, mtbf_minutes=10, mttr_minutes=4)
    problem, plan = ShopProblem(scenario), CoarseShop(scenario).baseline()
    twin = ShopTwin(scenario)
    log = twin.run(plan, Chance(seed))
    details = twin.measure(plan, log).details
    options = {(r["job"], r["step"]): problem.choice(r)[1] for r in plan}
    for key, option in options.items():
        start = details["start"][key]
        busy = [
            options[k] for k in options if details["start"][k] <= start < details["end"][k] - 1e-9
        ]
        assert sum(other.machine == option.machine for other in busy) <= 1
        assert all(sum(tool in o.tools for o in busy) <= n for tool, n in problem.copies.items())
        assert all(start >= details["end"][k] - 1e-9 for k in problem.before[key])
    for event in log:
        if event.activity in ("processing", "setup"):
            tool = options[event.subject, int(event.item)].tools * (event.activity == "processing")
            up = problem.calendar(event.resource, tool).minutes_up(event.start, event.end)
            assert up == pytest.approx(event.end - event.start, abs=1e-5)


def test_an_operation_has_the_same_draws_in_any_plan():
    scenario = shop([("A", 1, "M", 5), ("B", 1, "M", 5)], variability=0.5)
    lengths = []
    for order in ("AB", "BA"):
        plan = CoarseShop(scenario).complete(rows("plan", [(job, 1, "M") for job in order]))
        lengths.append(
            {key: end - start for key, (start, end) in twin_spans(scenario, plan).items()}
        )
    assert lengths[0] == pytest.approx(lengths[1])
    assert lengths[0]["A", 1] != pytest.approx(5)


def test_late_material_holds_up_the_first_step_and_is_logged():
    scenario = shop([("A", 1, "M1", 5), ("A", 2, "M2", 3), ("B", 1, "M1", 2)])
    plan = CoarseShop(scenario).complete(
        rows("plan", [("A", 1, "M1"), ("A", 2, "M2"), ("B", 1, "M1")])
    )
    world = World(scenario.settings, Chance())
    ShopTwin(scenario).start(
        world,
        plan,
        ready=lambda job: world.until(60 if job == "A" else 0),
    )
    world.env.run()
    done = {event.subject: event.end for event in world.log if event.activity == "processing"}
    assert done == {"A": 68, "B": 67}
    waits = {(event.subject, event.cause, event.end) for event in world.log if event.cause}
    assert waits == {("A", "supply", 60), ("A", "step before", 65), ("B", "A", 65)}


def test_a_twin_follows_a_plan_that_was_edited_in_place():
    twin = ShopTwin(shop([("A", 1, "M", 5), ("B", 1, "M", 2)]))
    plan = rows("plan", [("A", 1, "M"), ("B", 1, "M")])
    assert twin.outcome(plan, Chance()).details["completion"] == {"A": 5, "B": 7}
    plan[0]["job"], plan[1]["job"] = "B", "A"
    assert twin.outcome(plan, Chance()).details["completion"] == {"A": 7, "B": 2}


def test_a_plan_in_clock_times_survives_rounding_to_the_second(tmp_path):
    scenario = odd_shop(5, start="06:00")
    run = twinloop.plan(scenario, tmp_path / "run", evaluations=500, replications=0, workers=1)
    again = twinloop.validate(run.folder, run.folder / "plan.csv", replications=0)
    assert again.feasible
    assert again.nominal["makespan"] == pytest.approx(run.nominal["makespan"], abs=0.05)
