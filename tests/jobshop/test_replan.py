from random import Random

import numpy as np
import pytest

import twinloop
from optimizer.jobshop.coarse import CoarseShop
from scenarios.files.contents import contents_of
from scenarios.jobshop.rules import check_plan
from tests.jobshop.helpers import contents, odd_shop, rows, search, shop, spans, twin_spans
from twin.chance import Chance
from twin.jobshop.twin import ShopTwin

OPERATIONS = [(job, 1, machine, 10) for job in "ABC" for machine in ("M1", "M2")]
OLD = [("A", 1, "M1", 0, 10), ("B", 1, "M1", 10, 20), ("C", 1, "M1", 20, 30)]
QUICK = {"evaluations": 2000, "replications": 0, "workers": 1}


def replan(progress, now, previous=OLD, operations=OPERATIONS, **more):
    return shop(operations, progress=progress, previous=previous, now=str(now), **more)


def rules(scenario, plan):
    return [violation.rule for violation in check_plan(scenario, rows("plan", plan))]


def test_carrying_on_shifts_the_old_order_behind_what_happened():
    scenario = replan([("A", 1, "M1", 0, 14), ("B", 1, "M1", 14, None)], now=16)
    coarse = CoarseShop(scenario)
    plan = coarse.baseline()
    expected = {("A", 1): (0, 14), ("B", 1): (14, 24), ("C", 1): (24, 34)}
    assert spans(plan) == twin_spans(scenario, plan) == expected
    assert coarse.nominal(plan)["changes"] == 0


def test_an_overdue_running_step_is_taken_to_end_now():
    plan = CoarseShop(replan([("A", 1, "M1", 0, None)], now=25)).baseline()
    assert spans(plan) == {("A", 1): (0, 25), ("B", 1): (25, 35), ("C", 1): (35, 45)}


@pytest.mark.parametrize(("cost", "makespan", "changes"), [(9, 20, 1), (11, 30, 0)])
def test_a_row_moves_only_when_that_is_worth_its_cost(cost, makespan, changes):
    scenario = replan([("A", 1, "M1", 0, None)], now=5, change_cost=cost)
    coarse, found = search(scenario)
    metrics = ShopTwin(scenario).outcome(found.plans[0], Chance()).metrics
    assert metrics == coarse.nominal(found.plans[0])
    assert (metrics["makespan"], metrics["changes"]) == (makespan, changes)


def test_cancelled_new_and_displaced_work_in_the_baseline():
    operations = [("B", 1, "M2", 10), ("D", 1, "M2", 5)]  # M1 is lost, and A and C are cancelled
    scenario = replan([("A", 1, "M1", 0, 10)], now=10, operations=operations)
    plan = CoarseShop(scenario).baseline()
    assert check_plan(scenario, plan) == []
    expected = {("A", 1): (0, 10), ("B", 1): (10, 20), ("D", 1): (20, 25)}
    assert spans(plan) == twin_spans(scenario, plan) == expected


def test_the_checker_names_what_a_replan_must_not_change():
    scenario = replan([("A", 1, "M1", 0, 3)], now=5, previous=[*OLD[:2], (*OLD[2], True)])
    done, free, pinned = ("A", 1, "M1", 0, 3), ("B", 1, "M2", 5, 15), OLD[2]
    assert rules(scenario, [done, free, pinned]) == []
    assert rules(scenario, [OLD[0], free, pinned]) == ["started_changed"]
    assert rules(scenario, [done, ("B", 1, "M2", 4, 14), pinned]) == ["before_now"]
    assert rules(scenario, [done, free, ("C", 1, "M1", 5, 15)]) == ["pinned_changed"]
    assert rules(scenario, [done, free, ("C", 1, "M2", 20, 30)]) == ["pinned_changed"]


def test_delayed_work_makes_way_for_a_pin():
    scenario = replan([("A", 1, "M1", 0, 15)], now=15, previous=[*OLD[:2], (*OLD[2], True)])
    assert spans(CoarseShop(scenario).baseline())["B", 1] == (30, 40)


def test_a_pin_that_cannot_be_kept_is_loosened_with_a_warning():
    scenario = replan([("A", 1, "M1", 0, 25)], now=25, previous=[*OLD[:2], (*OLD[2], True)])
    assert [(fault.row, fault.column) for fault in scenario.warnings] == [(4, "start")]
    plan = search(scenario)[1].plans[0]
    assert check_plan(scenario, plan) == []
    assert {row["job"]: row["machine"] for row in plan} == {"A": "M1", "B": "M2", "C": "M1"}


def test_a_step_cannot_have_started_before_the_one_before_it():
    tables = contents([("A", 1, "M", 1), ("A", 2, "M", 1)], progress=[("A", 2, "M", 0, 1)], now="5")
    assert [(fault.row, fault.column) for fault in twinloop.check(tables)] == [(2, "step")]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_any_replan_keeps_history_and_pins_in_both_simulators(seed):
    rng, first = Random(seed), odd_shop(seed)
    old = search(first, evaluations=300)[1].plans[0]
    now = rng.uniform(0, 1.1 * max(row["end"] for row in old))
    tables = contents_of(first)
    tables["settings"]["now"] = repr(now)
    tables["previous"] = [row | {"pinned": rng.random() < 0.3} for row in old]
    tables["progress"] = [
        row | {"end": row["end"] if row["end"] <= now else None}
        for row in old
        if row["start"] < now
    ]
    scenario = twinloop.read(tables)
    coarse = CoarseShop(scenario)
    assert coarse.nominal(coarse.baseline()) == pytest.approx(
        CoarseShop(first).nominal(old) | {"changes": 0}, abs=1e-3
    )
    kept = [row for row in tables["previous"] if row["pinned"] or row["start"] < now]
    for plan in (coarse.baseline(), search(scenario, evaluations=600)[1].plans[0]):
        assert check_plan(scenario, plan) == []
        assert all(spans(plan)[k] == pytest.approx(v, abs=1e-3) for k, v in spans(kept).items())
        metrics = ShopTwin(scenario).outcome(plan, Chance()).metrics
        assert metrics == pytest.approx(coarse.nominal(plan), abs=1e-3)
    assert len(coarse.random_plan(np.random.default_rng(seed))) == len(old)


def test_a_replan_beats_carrying_on_after_a_machine_stops(tmp_path):
    run = twinloop.plan("press-line", tmp_path / "run", **QUICK)
    changed = contents_of(run.scenario)
    changed["downtime"].append({"resource": "Weld 1", "start": 420, "end": 660})
    progress = [
        row | {"end": row["end"] if row["end"] <= 400 else None}
        for row in run.plan_rows()
        if row["start"] < 400
    ]
    result = twinloop.replan(run.folder, 400, progress, scenario=changed, **QUICK)
    assert result.feasible
    assert result.nominal["tardiness"] < 0.7 * result.baseline["tardiness"]["mean"]
    assert result.rows("moved")
