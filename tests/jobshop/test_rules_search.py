"""The compiled side on shops with people, links, parallel steps, outside work and tool lists.

The answers come from the plain-Python timetable, which shares no code with the kernels.
"""

import itertools
from random import Random

import numpy as np
import pytest

from optimizer.compiled.meter import BEST, new_meter
from optimizer.jobshop.auto.annealing.engine import AnnealingEngine, anneal_schedule
from optimizer.jobshop.auto.rebuilding.engine import RebuildingEngine
from optimizer.jobshop.coarse import CoarseShop
from optimizer.jobshop.methods import METHODS
from optimizer.jobshop.sampling import sample_days
from scenarios.files.reader import read_scenario
from scenarios.jobshop.problem import ShopProblem
from scenarios.jobshop.rules import check_plan
from scenarios.jobshop.state import ShopState
from scenarios.jobshop.timetable import timetable
from tests.jobshop.helpers import search, shop
from tests.jobshop.real_shops import real_shop

OBJECTIVES = ("tardiness", "makespan", "flow_time", "earliness_tardiness")
SKILLS = {"Ann": ["cut", "weld"], "Bob": ["cut"], "Cy": ["weld"]}
SHIFTS = [(None, "00:00", "05:00"), ("Ann", "00:00", "02:00"), ("Cy", "01:00", "06:00")]


def staffed_contents(seed, jobs, steps, **settings):
    """Every rule at random, with shifts so short that work often pauses overnight."""
    rng, operations, links = Random(seed), [], []
    for job in range(jobs):
        for step in range(1, 1 + rng.randint(1, steps)):
            for label in "xy" if rng.random() < 0.25 else "x":
                row = {"job": f"J{job}", "step": step, "operation": label}
                row["machine"] = rng.choice(["M1", "M2", "M1, M2", None])
                row["operator"] = rng.choice(["cut", "weld", "Bob", None])
                row["tool"] = rng.choice(["T", "U", "T, U", None, None])
                row["duration"], row["per_piece"] = rng.randint(5, 40), rng.choice([0, 5, 9])
                row["setup"], row["lag"] = rng.choice([0, 0, 10]), rng.choice([0, 0, 30])
                row["transfer"] = rng.choice([None, None, 2])
                operations.append(row)
                if row["operator"] == "cut" and rng.random() < 0.5:
                    operations.append(row | {"operator": "Ann", "duration": rng.randint(5, 40)})
        if job and rng.random() < 0.5:
            after = {"after_job": f"J{rng.randrange(job)}", "after_step": rng.choice([1, None])}
            links.append({"job": f"J{job}", "step": rng.randint(1, step), **after})
    orders = [
        {"job": f"J{job}", "quantity": 5, "release": rng.randint(0, 30)}
        | {"due": rng.randint(40, 200), "weight": rng.randint(1, 3)}
        for job in range(jobs)
    ]
    defaults = {"objective": OBJECTIVES[seed % 4], "variability": 0, "same_step": "parallel"}
    return {
        "operations": operations,
        "jobs": orders,
        "links": links,
        "operators": [{"operator": p, "skill": s} for p, own in SKILLS.items() for s in own],
        "shifts": [{"resource": r, "days": "daily", "start": a, "end": b} for r, a, b in SHIFTS],
        "settings": {"kind": "jobshop", "resumable": True} | defaults | settings,
    }


def staffed_shop(seed, jobs, steps, **settings):
    return read_scenario(staffed_contents(seed, jobs, steps, **settings))


def value_of(state, plan):
    """The objective of the plain-Python timetable."""
    problem = state.problem
    done = {slot.key: slot.end + slot.option.lag for slot in timetable(state, plan)}
    ends = [(job, max(done[key] for key in job.lasts)) for job in problem.jobs.values()]
    return {
        "makespan": max(end for _, end in ends),
        "tardiness": sum(job.weight * max(0, end - job.due) for job, end in ends),
        "flow_time": sum(job.weight * (end - job.release) for job, end in ends),
        "earliness_tardiness": sum(job.weight * abs(end - job.due) for job, end in ends),
    }[problem.objective]


def every_plan(problem):
    """Each order that keeps the precedences, with each choice of machines and people."""
    ways = {
        key: [problem.row(key, way, None, None) for option in own for way in option.staffed()]
        for key, own in problem.options.items()
    }
    for order in itertools.permutations(ways):
        if all(set(problem.before[key]) <= set(order[:at]) for at, key in enumerate(order)):
            yield from map(list, itertools.product(*map(ways.get, order)))


def tiny_shops(count):
    """Those with four operations, which have up to a few thousand plans."""
    shops = (staffed_shop(seed, 3, 2, objective=OBJECTIVES[seed % 3]) for seed in range(400))
    return itertools.islice((s for s in shops if len(ShopProblem(s).options) == 4), count)


@pytest.mark.slow
def test_auto_finds_the_enumerated_optimum():
    for scenario in tiny_shops(12):
        state = ShopState(scenario, ShopProblem(scenario))
        optimum = min(value_of(state, plan) for plan in every_plan(state.problem))
        plan = search(scenario, evaluations=6000)[1].plans[0]
        assert check_plan(scenario, plan) == []
        assert value_of(state, plan) == pytest.approx(optimum)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_every_method_keeps_the_rules_and_knows_its_cost(seed):
    scenario = staffed_shop(seed, 6, 3)
    for method in METHODS:
        coarse, found = search(scenario, method, 600)
        plan = found.plans[0]
        assert check_plan(scenario, plan) == []
        value = value_of(coarse.state, plan)
        assert coarse.objective(coarse.nominal(plan)) == pytest.approx(value)
        assert coarse.model.cost(coarse.schedule_of(plan)) == pytest.approx(value)


@pytest.mark.parametrize("days", [0, 3])
@pytest.mark.parametrize("seed", range(12))
def test_incremental_costs_equal_a_whole_simulation(seed, days):
    scenario = staffed_shop(seed, 10, 3, variability=0.3)
    coarse, rng = CoarseShop(scenario), np.random.default_rng(seed)
    samples = sample_days(coarse.model, scenario.settings, days, rng)
    state = AnnealingEngine(coarse.model, samples).state_of(coarse.default)
    cost = anneal_schedule(state, 10.0, 1.0, rng, new_meter(3000))
    assert cost == pytest.approx(coarse.model.cost(state.best, samples))
    assert cost < coarse.model.cost(coarse.default, samples)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("make", [staffed_shop, real_shop])
def test_ruin_and_recreate_books_only_gaps_that_are_there(make, seed):
    """A double booking would give it a cost that the decoder cannot reach."""
    coarse, meter = CoarseShop(make(seed, 10, 3, objective="flow_time")), new_meter(1000)
    model, rng = coarse.model, np.random.default_rng(seed)
    best = RebuildingEngine(model, model.nominal).improve(coarse.default, 1.0, rng, meter)
    assert check_plan(coarse.scenario, coarse.plan_of(best)) == []
    assert model.cost(best) <= meter[BEST] + 1e-3
    assert meter[BEST] < model.cost(coarse.default)


@pytest.mark.parametrize("seed", range(8))
def test_a_replan_keeps_what_has_started_and_the_pinned_people(seed):
    contents = staffed_contents(seed, 7, 3, objective="tardiness")
    old = search(read_scenario(contents), evaluations=600)[1].plans[0]
    now = old[len(old) // 3]["start"] + 1
    started = [
        row | {"end": row["end"] if row["end"] <= now else None}
        for row in old
        if row["start"] < now
    ]
    pinned = next(row for row in old if row["start"] >= now and row["operator"])
    previous = [row | {"pinned": row is pinned} for row in old]
    contents["settings"] |= {"now": now, "change_cost": 5}
    scenario = read_scenario(contents | {"progress": started, "previous": previous})
    coarse, found = search(scenario, evaluations=3000)
    assert coarse.nominal(coarse.baseline())["changes"] == 0
    plan = found.plans[0]
    assert check_plan(scenario, plan) == []
    assert pytest.approx(pinned) in plan
    cost = coarse.model.cost(coarse.schedule_of(plan))
    assert cost == pytest.approx(coarse.objective(coarse.nominal(plan)))


def test_a_part_with_no_due_date_is_as_urgent_as_its_assembly():
    contents = {
        "operations": [
            {"job": job, "step": 1, "machine": machine, "duration": 10}
            for job, machine in (("other", "saw"), ("part", "saw"), ("assembly", "bench"))
        ],
        "jobs": [{"job": "other", "due": 30}, {"job": "assembly", "due": 20}],
        "links": [{"job": "assembly", "step": 1, "after_job": "part"}],
    }
    baseline = CoarseShop(read_scenario(contents)).baseline()
    assert {row["job"]: row["end"] for row in baseline} == {"part": 10, "other": 20, "assembly": 20}


def test_outside_work_never_breaks_down():
    scenario = shop([("A", 1, "M", 100), ("A", 2, None, 100)], mtbf_minutes=10, mttr_minutes=5)
    model = CoarseShop(scenario).model
    inside, outside = sample_days(model, scenario.settings, 50, np.random.default_rng(0)).minutes
    assert inside.mean() > 130
    assert set(outside) == {100}
