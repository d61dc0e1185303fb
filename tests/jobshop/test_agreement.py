"""On small shops with every rule, the checker, the coarse simulator and the twin agree."""

import pytest

from optimizer.jobshop.coarse import CoarseShop
from scenarios.jobshop.floor import RULE_NAMES
from scenarios.jobshop.problem import OUTSIDE, ShopProblem, step_of
from scenarios.jobshop.rules import check_plan
from tests.jobshop.real_shops import random_plan, real_shop, replanned, spans
from twin.chance import Chance
from twin.jobshop.twin import ShopTwin

SEEDS = range(16)


def as_it_went(scenario, plan):
    """The twin's day as a plan, read from its event log."""
    problem, log = ShopProblem(scenario), ShopTwin(scenario).run(plan, Chance())
    rows = []
    for key in problem.order:
        own = [e for e in log if (e.subject, e.item) == (key[0], step_of(key))]
        work = [event for event in own if event.activity == "processing"]
        person = next((event.resource for event in own if event.activity == "attending"), "")
        option = problem.option(key, work[0].resource.replace(OUTSIDE, ""), person)
        rows.append(problem.row(key, option, work[0].start, work[-1].end))
    return rows


def assert_same_times(scenario, plan, other):
    found = spans(scenario, other)
    assert {key: pytest.approx(span) for key, span in spans(scenario, plan).items()} == found


def half_way(plan):
    return sorted(row["start"] for row in plan)[len(plan) // 2] + 7


def assert_agreement(scenario, plan):
    coarse = CoarseShop(scenario)
    assert check_plan(scenario, plan) == []
    assert_same_times(scenario, plan, coarse.plan_of(coarse.schedule_of(plan)))
    assert_same_times(scenario, plan, as_it_went(scenario, plan))
    assert coarse.nominal(plan) == pytest.approx(ShopTwin(scenario).outcome(plan, Chance()).metrics)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_all_three_agree_on_a_random_plan_and_on_its_replan(seed):
    scenario = real_shop(seed)
    plan = random_plan(scenario, seed)
    assert_agreement(scenario, plan)
    later = replanned(scenario, plan, half_way(plan), pinned=0.3, seed=seed)
    assert_agreement(later, plan)
    later = replanned(scenario, plan, half_way(plan))
    assert_agreement(later, random_plan(later, seed + 1))


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_both_floors_that_dispatch_do_the_same_and_keep_every_rule(seed):
    scenario = real_shop(seed, dispatch="priority")
    plan = random_plan(scenario, seed)
    rule = [rule for rule in RULE_NAMES if rule != "random"][seed % 5]
    later = replanned(scenario, plan, half_way(plan))
    for shop, rows in (
        (scenario, plan),
        (scenario, [r | {"rule": rule} for r in plan]),
        (later, plan),
    ):
        assert check_plan(shop, as_it_went(shop, rows)) == []
        measured = ShopTwin(shop).outcome(rows, Chance()).metrics
        assert CoarseShop(shop).expected(rows) == pytest.approx(measured)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_checker_refuses_any_operation_that_is_moved_earlier(seed):
    """Each starts as soon as it can, so any sooner breaks a rule. A wait is no rule."""
    scenario = real_shop(seed, jobs=3)
    problem, plan = ShopProblem(scenario), random_plan(scenario, seed)
    for index, row in enumerate(plan):
        option = problem.choice(row)[1]
        # Where there are several places or copies, the plan's order also holds an operation back.
        is_queued = option.wait or "U" in option.tools or option.machine == "Oven"
        # Work that may pause in a machine's or a tool's stop may also be said to start in one.
        stops = problem.calendar(option.machine, option.tools).stops
        if not is_queued and row["start"] not in (end for _, end in stops):
            moved = [*plan[:index], row | {"start": row["start"] - 0.5, "end": None}]
            assert check_plan(scenario, moved + plan[index + 1 :]), row


@pytest.mark.parametrize("seed", SEEDS)
def test_people_are_found_for_a_plan_that_names_none(seed):
    scenario = real_shop(seed, jobs=8)
    coarse = CoarseShop(scenario)
    timed = [row | {"operator": None} for row in random_plan(scenario, seed)]
    assert check_plan(scenario, timed) == []
    assert_same_times(scenario, timed, coarse.complete(timed))
    for plan in (timed, [row | {"start": None, "end": None} for row in timed]):
        assert check_plan(scenario, coarse.complete(plan)) == []


@pytest.mark.parametrize("dispatch", ["strict", "priority"])
@pytest.mark.parametrize("seed", SEEDS[:8])
def test_on_a_bad_day_all_work_is_done_and_nobody_is_in_two_places(seed, dispatch):
    bad = {"variability": 0.6, "mtbf_minutes": 200, "mttr_minutes": 30}
    scenario = real_shop(seed, jobs=8, dispatch=dispatch, **bad)
    problem, plan = ShopProblem(scenario), random_plan(scenario, seed)
    day = as_it_went(scenario, plan)
    assert spans(scenario, day) != spans(scenario, plan)
    assert {problem.choice(row) for row in day} == {problem.choice(row) for row in plan}
    broken = {violation.rule for violation in check_plan(scenario, day)}
    assert not broken & {"operator_overlap", "tool_overlap", "machine_overlap", "link"}
