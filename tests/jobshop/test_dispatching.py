"""A floor that dispatches, in the twin and in the coarse simulator."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

from optimizer.jobshop.coarse import CoarseShop
from optimizer.jobshop.methods import search_simulator
from scenarios.files.reader import read_scenario
from scenarios.jobshop.floor import rule_plan
from scenarios.jobshop.rules import check_plan
from scenarios.tables import Table
from tests.jobshop.fitted import op, read, rich_shop, shift
from tests.jobshop.helpers import odd_shop, rows, search, shop, spans, twin_spans
from twin.chance import Chance
from twin.jobshop.twin import ShopTwin
from twinloop.loop.replanning import with_previous

RULES = ("fifo", "lifo", "oldest", "spt", "edd")


def coarse_spans(scenario, plan):
    coarse, rule = CoarseShop(scenario), plan[0].get("rule")
    floor = coarse.dispatcher
    orders = floor.by_rule(rule) if rule else floor.by_plan(coarse.schedule_of(plan))
    (times,) = floor.times(orders, coarse.model.nominal, range(1))
    return dict(zip(coarse.numbering.keys, zip(times.start, times.end, strict=True), strict=True))


def both(scenario, plan):
    """The spans on which the two simulators agree."""
    twin = twin_spans(scenario, plan)
    for key, span in coarse_spans(scenario, plan).items():
        assert twin[key] == pytest.approx(span, abs=1e-3), key
    return twin


def starts(scenario, plan):
    return {job: start for (job, step), (start, _) in both(scenario, plan).items() if step == 1}


def in_order(*jobs):
    return rows("plan", [(job, 1, "M") for job in jobs])


def test_a_machine_takes_the_first_of_the_plan_that_is_ready():
    operations = [op("A", 1, "M", 10, wait=25), *(op(job, 1, "M", 20) for job in "BCD")]
    plan = in_order(*"ADCB")
    assert twin_spans(read(operations), plan)["D", 1] == (35, 55)
    assert starts(read(operations, dispatch="priority"), plan) == {
        "D": 0,
        "C": 20,
        "A": 40,
        "B": 50,
    }


@pytest.mark.parametrize(
    ("rule", "order"),
    [("fifo", "BCAD"), ("lifo", "DACB"), ("oldest", "CADB"), ("spt", "DBAC"), ("edd", "ABDC")],
)
def test_each_rule_takes_a_queue_in_its_own_order(rule, order):
    # X holds the machine while the others arrive, at 30, 10, 20 and 40.
    operations = [op("X", 1, "M", 100), op("A", 1, "M", 3, wait=30), op("B", 1, "M", 2, wait=5)]
    operations += [op("C", 1, "M", 4, wait=20), op("D", 1, "M", 1, wait=40)]
    jobs = [{"job": "B", "release": 5, "due": 60}, {"job": "C"}, {"job": "A", "due": 50}]
    scenario = read(operations, jobs=[*jobs, {"job": "D", "due": 70}], floor_rule=rule)
    for plan in (rule_plan(scenario), CoarseShop(scenario).baseline()):
        found = starts(scenario, plan)
        assert "".join(sorted(found, key=found.get)) == f"X{order}"


def test_a_machine_chooses_in_the_morning():
    operations = [op("A", 1, "M", 60), op("B", 1, "M", 60, wait=400)]
    scenario = read(operations, shifts=[shift("Mon-Fri", "08:00", "16:00")], dispatch="priority")
    assert starts(scenario, in_order("B", "A")) == {"B": 480, "A": 540}


def test_a_machine_passes_over_what_lacks_its_tool_or_does_not_fit():
    operations = [op("A", 1, "N", 30, tool="die"), op("B", 1, "M", 5, tool="die")]
    operations += [op("C", 1, "M", 50), op("D", 1, "M", 10)]
    stop = [{"resource": "M", "start": 40, "end": 45}]
    plan = rows("plan", [("A", 1, "N")]) + in_order(*"BCD")
    plan = [row | {"start": minute} for minute, row in enumerate(plan)]
    found = starts(read(operations, downtime=stop, dispatch="priority"), plan)
    assert found == {"A": 0, "D": 0, "B": 30, "C": 45}


def test_a_setup_begins_once_its_operation_is_ready():
    scenario = read([op("A", 1, "M", 10, wait=20, setup=5)], dispatch="priority")
    assert starts(scenario, in_order("A")) == {"A": 25}


def test_a_rule_gives_work_to_the_quickest_machine_that_is_free():
    operations = [op(job, 1, m, time) for job in "ABC" for m, time in (("Slow", 30), ("Fast", 10))]
    scenario = read(operations, floor_rule="fifo")
    expected = {("A", 1): (0, 10), ("B", 1): (0, 30), ("C", 1): (10, 20)}
    assert both(scenario, rule_plan(scenario)) == expected


def test_a_machine_stays_free_for_a_pinned_start():
    operations = [op("P", 1, "M", 10, setup=5), op("A", 1, "M", 40), op("B", 1, "M", 20)]
    pin = [{"job": "P", "step": 1, "machine": "M", "start": 42, "end": 52, "pinned": True}]
    scenario = with_previous(read(operations, dispatch="priority"), pin)
    assert starts(scenario, in_order(*"ABP")) == {"B": 0, "P": 42, "A": 52}


def test_where_ending_early_costs_a_job_is_not_ready_before_its_planned_start():
    jobs = [{"job": "A", "due": 100}, {"job": "B", "due": 10}]
    operations = [op("A", 1, "M", 10), op("B", 1, "M", 10)]
    scenario = read(operations, jobs=jobs, objective="earliness_tardiness", dispatch="priority")
    plan = rows("plan", [("B", 1, "M", 0, 10), ("A", 1, "M", 90, 100)])
    assert starts(scenario, plan) == {"B": 0, "A": 90}


def test_a_plan_with_an_unknown_rule_or_two_breaks_a_rule():
    scenario = read([op("A", 1, "M", 1), op("B", 1, "M", 1)], floor_rule="fifo")
    first, second = rule_plan(scenario)
    assert check_plan(scenario, [first, second]) == []
    for plan in ([first | {"rule": "fefo"}, second], [first, second | {"rule": None}]):
        assert [violation.rule for violation in check_plan(scenario, plan)] == ["floor_rule"]


def realised(scenario, plan):
    """The nominal day of the twin, as a plan for the rule checker."""
    log = ShopTwin(scenario).run(plan, Chance())
    machines = {(e.subject, int(e.item)): e.resource for e in log if e.activity == "processing"}
    return rows(
        "plan", [(*key, machines[key], *span) for key, span in both(scenario, plan).items()]
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_both_simulators_dispatch_alike_and_keep_every_rule(seed):
    make = rich_shop if seed % 4 else odd_shop
    scenario = make(seed, jobs=8, dispatch="priority", floor_rule=RULES[seed % 5])
    coarse = CoarseShop(scenario)
    baseline = coarse.baseline()
    assert check_plan(scenario, baseline) == []
    real = twin_spans(scenario, rule_plan(scenario))
    assert all(real[key] == pytest.approx(span, abs=1e-3) for key, span in spans(baseline).items())
    for plan in (baseline, coarse.random_plan(np.random.default_rng(seed))):
        assert check_plan(scenario, realised(scenario, plan)) == []
        metrics = ShopTwin(scenario).outcome(plan, Chance()).metrics
        assert metrics == pytest.approx(coarse.expected(plan), abs=1e-2)


def replanned(scenario, seed):
    """Part of a plan has started, and some of the rest is pinned."""
    rng, plan = Random(seed), CoarseShop(scenario).random_plan(np.random.default_rng(seed))
    now = sorted(row["start"] for row in plan)[len(plan) // 3] + 7
    begun = [r | {"end": r["end"] if r["end"] <= now else None} for r in plan if r["start"] < now]
    progress = Table(scenario.tables["progress"].spec, begun)
    scenario = replace(scenario, now=now, tables=scenario.tables | {"progress": progress})
    return with_previous(scenario, [row | {"pinned": rng.random() < 0.2} for row in plan])


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(20), 29, 32, 34])
def test_they_dispatch_alike_in_a_replan_with_pins(seed):
    scenario = replanned(rich_shop(seed, jobs=7, dispatch="priority"), seed)
    plan = CoarseShop(scenario).baseline()
    broken = {violation.rule for violation in check_plan(scenario, realised(scenario, plan))}
    assert broken <= {"pinned_changed"}


@pytest.mark.parametrize("seed", range(12))
def test_no_disturbed_day_deadlocks_or_overfills_a_machine(seed):
    settings = {"variability": 1, "mtbf_minutes": 300, "mttr_minutes": 60, "wait_correlation": 0.5}
    rule = (*RULES, "random")[seed % 6]
    scenario = rich_shop(seed, jobs=8, dispatch="priority", floor_rule=rule, **settings)
    scenario = replanned(scenario, seed) if seed % 2 else scenario
    twin = ShopTwin(scenario)
    for plan in (rule_plan(scenario), CoarseShop(scenario).random_plan(np.random.default_rng(0))):
        work = [e for e in twin.run(plan, Chance(seed)) if e.activity == "processing"]
        assert {(e.subject, int(e.item)) for e in work} == set(twin.problem.options)
        for event in work:
            moment = event.start + 1e-5
            busy = sum(e.resource == event.resource and e.start < moment < e.end for e in work)
            assert busy <= twin.problem.capacity(event.resource)


def queue(rule, count, service, seed=1):
    """Poisson arrivals every 10 minutes on average. The first job is there at minute 0."""
    rng = np.random.default_rng(seed)
    releases = np.cumsum(rng.exponential(10, count)).round(3)
    operations = [op(f"J{n}", 1, "M", service(n)) for n in range(count)]
    jobs = [{"job": f"J{n}", "release": float(time)} for n, time in enumerate(releases)]
    return {"operations": operations, "jobs": jobs, "settings": {"floor_rule": rule}}


def mean_flow_times(contents, days, **settings):
    """In the twin, and in the coarse simulator."""
    scenario = read_scenario(contents, {"kind": "jobshop", "objective": "flow_time", **settings})
    twin, plan, count = ShopTwin(scenario), rule_plan(scenario), len(contents["jobs"])
    runs = [twin.outcome(plan, Chance(0, "test", day)).metrics["flow_time"] for day in range(days)]
    return np.mean(runs) / count, CoarseShop(scenario).expected(plan)["flow_time"] / count


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "family", "cv"),
    [("fifo", "gamma", 0.5), ("random", "exponential", 1)],
)
def test_one_machine_meets_the_pollaczek_khinchine_formula(rule, family, cv):
    contents = queue(rule, 3000, lambda _: 5)
    contents["distributions"] = [{"activity": "processing", "distribution": family, "cv": cv}]
    wait = 0.1 * 25 * (1 + cv**2) / (2 * (1 - 0.5))
    assert mean_flow_times(contents, 2) == pytest.approx([5 + wait] * 2, rel=0.08)


@pytest.mark.slow
def test_spt_gains_what_cobhams_formula_says():
    # Four jobs in five take 2 minutes and the others 22, so the machine is busy 60% of the time.
    kinds = np.random.default_rng(5).permutation(5000) % 5
    residual = 0.1 * (0.8 * 2**2 + 0.2 * 22**2) / 2
    short, long = residual / (1 - 0.16), residual / ((1 - 0.16) * (1 - 0.6))
    expected = {"fifo": 6 + residual / (1 - 0.6), "spt": 6 + 0.8 * short + 0.2 * long}
    for rule, flow_time in expected.items():
        contents = queue(rule, len(kinds), lambda n: 2 if kinds[n] else 22)
        assert mean_flow_times(contents, 1, variability=0) == pytest.approx(
            [flow_time] * 2, rel=0.08
        )


@pytest.mark.parametrize("seed", range(6))
def test_the_search_for_such_a_floor_keeps_the_rules_and_loses_nothing(seed):
    scenario = rich_shop(seed, dispatch="priority", floor_rule="fifo")
    scenario = replanned(scenario, seed) if seed % 2 else scenario
    start = CoarseShop(scenario).random_plan(np.random.default_rng(seed))
    coarse, found = search(scenario, evaluations=1500, starts=[start], robust=True)
    assert len(check_plan(scenario, found.plans[0])) <= len(check_plan(scenario, start))
    before, after = (
        coarse.objective(coarse.expected(plan)) + 0.1 * coarse.objective(coarse.nominal(plan))
        for plan in (start, found.plans[0])
    )
    assert after < before


def test_the_search_takes_a_machine_that_suits_the_floor_and_not_only_the_timetable():
    # M looks quicker, but on the floor it takes twice as long as planned.
    operations = [op("A", 1, "M", 10), op("A", 1, "N", 14)]
    slow = [{"activity": "processing", "resource": "M", "mean": 2, "cv": 0.1}]
    scenario = read(operations, distributions=slow, dispatch="priority")
    _, found = search(scenario, evaluations=500, starts=[in_order("A")], robust=True)
    assert found.plans[0][0]["machine"] == "N"


@pytest.mark.parametrize("variability", [0, 0.001])
def test_correlate_is_given_the_dispatching_simulator_that_the_search_uses(variability):
    # The plan has B wait for A, and end at 70. The floor runs B first, and ends at 60.
    operations, jobs = (
        [("A", 1, "M", 10), ("B", 1, "M", 10)],
        [("A", 50, None, 1), ("B", 0, None, 1)],
    )
    scenario = shop(operations, jobs=jobs, dispatch="priority", variability=variability)
    simulator = search_simulator(CoarseShop(scenario))
    assert "that is ready" in simulator.about
    makespan = simulator.evaluate(in_order("A", "B"))["makespan"]
    assert makespan == pytest.approx((60 + 0.1 * 70) / 1.1, abs=0.02)
