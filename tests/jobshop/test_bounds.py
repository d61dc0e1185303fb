"""The lower bounds under every rule: by hand, and against all plans of tiny shops."""

import itertools
import math

import pytest

from optimizer.jobshop.bounds import lower_bounds
from scenarios.files.reader import read_scenario
from scenarios.jobshop.problem import ShopProblem
from scenarios.jobshop.state import ShopState
from scenarios.jobshop.timetable import timetable
from tests.jobshop.real_shops import RULES, random_plan, real_shop, replanned
from twinloop.kinds.jobshop.inherent import EmptyShop

MAX_PLANS = 400
WITHOUT_CALENDARS = RULES - {"shifts", "downtime", "setups"}


def state_of(scenario):
    return ShopState(scenario, ShopProblem(scenario))


def bounds(operations, **tables):
    """`operations` has the job, step, machine and duration of each row, and perhaps more cells."""
    rows = [
        {"job": job, "step": step, "machine": machine, "duration": duration, **dict(*more)}
        for job, step, machine, duration, *more in operations
    ]
    settings = {"kind": "jobshop", "same_step": "parallel"}
    return lower_bounds(
        state_of(read_scenario({"operations": rows, "settings": settings} | tables))
    )


def test_the_longest_path_goes_through_links_lags_and_parallel_steps():
    operations = [
        ("frame", 1, "Saw", 10, {"operation": "left"}),
        ("frame", 1, None, 30, {"operation": "right", "lag": 5}),
        ("frame", 2, "Weld", 7),
        ("bike", 1, "Bench", 20),
    ]
    links = [{"job": "bike", "step": 1, "after_job": "frame"}]
    found = bounds(operations, links=links, jobs=[{"job": "bike", "due": 50, "weight": 2}])
    assert (found["makespan"], found["tardiness"]) == (62, 2 * 12)


def test_a_machines_queue_is_followed_by_the_assembly_that_waits_for_it():
    operations = [("A", 1, "Saw", 10), ("B", 1, "Saw", 10), ("C", 1, "Bench", 5)]
    links = [{"job": "C", "step": 1, "after_job": part} for part in "AB"]
    assert bounds(operations, links=links)["makespan"] == 25


def test_outside_work_does_not_queue():
    operations = [(job, 1, machine, 10) for job in "ABC" for machine in (None, "M")]
    assert bounds(operations)["makespan"] == 10


def test_a_skill_limits_the_work_of_idle_machines():
    operations = [(job, 1, f"M{job}", 10, {"operator": "weld"}) for job in "ABCD"]
    operators = [{"operator": name, "skill": "weld"} for name in ("Ann", "Bob")]
    assert bounds(operations, operators=operators)["makespan"] == 20


@pytest.mark.parametrize(("absent", "makespan"), [(["Ann"], 540), (["Ann", "Bob"], 660)])
def test_work_waits_for_the_first_person_who_is_there(absent, makespan):
    found = bounds(
        [("A", 1, "M", 60, {"operator": "weld"})],
        operators=[{"operator": name, "skill": "weld"} for name in ("Ann", "Bob")],
        shifts=[{"resource": "weld", "days": "daily", "start": "08:00", "end": "16:00"}],
        downtime=[{"resource": p, "start": 0, "end": 700 - 100 * i} for i, p in enumerate(absent)],
    )
    assert found["makespan"] == makespan


def test_each_tool_of_a_list_has_its_queue():
    operations = [("A", 1, "M1", 10, {"tool": "T, U"}), ("B", 1, "M2", 10, {"tool": "V, U"})]
    assert bounds(operations)["makespan"] == 20


def orders(state, done=()):
    """Every order of the operations still to do in which each follows its predecessors."""
    if len(done) == len(state.pending):
        yield done
    for key in state.pending:
        if key not in done and all(before in done for before in state.before[key]):
            yield from orders(state, (*done, key))


def all_plans(state):
    """Every order with every machine and person, as plans without times; None if too many."""
    problem = state.problem
    ways = {k: [w for o in problem.options[k] for w in o.staffed()] for k in state.pending}
    choices = math.prod(map(len, ways.values()))
    turns = list(itertools.islice(orders(state), MAX_PLANS // choices + 1))
    if len(turns) * choices > MAX_PLANS:
        return None
    return [
        [problem.row(key, way, None, None) for key, way in zip(order, chosen, strict=True)]
        for order in turns
        for chosen in itertools.product(*map(ways.get, order))
    ]


def completions(state, plan):
    ends = {key: past.end + past.option.lag for key, past in state.started.items()}
    ends |= {slot.key: slot.end + slot.option.lag for slot in timetable(state, plan)}
    return {job.name: max(map(ends.get, job.lasts)) for job in state.problem.jobs.values()}


def metrics(state, ends):
    jobs = state.problem.jobs.values()
    return {
        "makespan": max(ends.values()),
        "tardiness": sum(job.weight * max(0, ends[job.name] - job.due) for job in jobs),
        "flow_time": sum(job.weight * (ends[job.name] - job.release) for job in jobs),
    }


def tiny_shops(seeds, rules, replan):
    """States, each with its jobs' completions in every plan."""
    for seed in seeds:
        scenario = real_shop(seed, jobs=3, steps=2, rules=rules, objective="flow_time")
        if replan:
            plan = random_plan(scenario, seed)
            starts = sorted(row["start"] for row in plan)
            scenario = replanned(scenario, plan, starts[len(starts) // 3] + 0.5)
        if plans := all_plans(state := state_of(scenario)):
            yield state, [completions(state, plan) for plan in plans]


@pytest.mark.slow
@pytest.mark.parametrize("replan", [False, True])
@pytest.mark.parametrize("rules", [RULES, WITHOUT_CALENDARS], ids=["all", "no calendars"])
def test_no_plan_beats_a_bound_or_a_jobs_inherent_completion(rules, replan):
    reached = []
    for state, outcomes in tiny_shops(range(30), rules, replan):
        values = [metrics(state, ends) for ends in outcomes]
        for name, bound in lower_bounds(state).items():
            optimum = min(value[name] for value in values)
            assert bound <= optimum + 1e-6
            reached.append(bound >= optimum - 1e-6 > 0)
        empty = EmptyShop(state.problem)
        for job in () if replan else state.problem.jobs.values():
            assert empty.completion(job) <= min(ends[job.name] for ends in outcomes) + 1e-6
    # A bound that is far too low would pass above, so many must be exact.
    assert sum(reached) >= 10
