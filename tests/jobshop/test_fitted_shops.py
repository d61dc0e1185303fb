"""Seeded random shops that use every rule at once."""

from random import Random

import numpy as np
import pytest

import twinloop
from optimizer.jobshop.auto.annealing.engine import AnnealingEngine, anneal_schedule
from optimizer.jobshop.coarse import CoarseShop
from optimizer.jobshop.methods import METHODS
from optimizer.search.context import Search
from scenarios.files.contents import contents_of
from scenarios.jobshop.rules import check_plan
from scenarios.jobshop.timetable import timetable
from tests.jobshop.fitted import enumerated_optimum, rich_shop, tiny_shop
from tests.jobshop.helpers import search, spans, twin_spans
from twin.chance import Chance
from twin.jobshop.twin import ShopTwin
from twinloop.kinds.jobshop.lateness import WAITS, job_rows

pytestmark = pytest.mark.slow

SEEDS = 40


def assert_agreed(scenario, coarse, plan):
    assert check_plan(scenario, plan) == []
    real, read_back = twin_spans(scenario, plan), spans(coarse.complete(plan))
    for key, span in spans(plan).items():
        assert real[key] == pytest.approx(span, abs=1e-4), key
        assert read_back[key] == pytest.approx(span, abs=1e-4), key
    for row in job_rows(coarse.state, timetable(coarse.state, plan)):
        parts = [row[column] for column in ("processing", *WAITS)]
        assert min(parts) >= -1e-4
        assert sum(parts) == pytest.approx(row["end"] - row["release"], abs=1e-3)
    nominal = coarse.nominal(plan)
    assert ShopTwin(scenario).outcome(plan, Chance()).metrics == pytest.approx(nominal, abs=1e-3)
    assert coarse.objective(nominal) == pytest.approx(coarse.model.cost(coarse.schedule_of(plan)))
    assert all(bound <= nominal.get(name, np.inf) + 1e-4 for name, bound in coarse.bounds().items())


@pytest.mark.parametrize("seed", range(SEEDS))
def test_checker_and_both_simulators_agree(seed):
    scenario = rich_shop(seed, jobs=1 + seed % 7)
    coarse, found = search(scenario, evaluations=600)
    for plan in (coarse.baseline(), coarse.random_plan(np.random.default_rng(seed)), *found.plans):
        assert_agreed(scenario, coarse, plan)


@pytest.mark.parametrize("seed", range(18))
def test_the_search_finds_the_enumerated_optimum_and_no_bound_passes_it(seed):
    scenario = tiny_shop(seed)
    optimum, objective = enumerated_optimum(scenario), scenario.settings.objective
    coarse, found = search(scenario, evaluations=6000)
    assert coarse.nominal(found.plans[0])[objective] == pytest.approx(optimum)
    assert coarse.bounds()[objective] <= optimum + 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_every_rule(method):
    for seed in range(4):
        scenario = rich_shop(100 + 2 * seed)
        coarse, found = search(scenario, method, evaluations=400)
        assert_agreed(scenario, coarse, found.plans[0])


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_a_replan_with_nothing_new_keeps_history_and_pins(seed):
    rng, first = Random(seed), rich_shop(seed)
    old = search(first, evaluations=300)[1].plans[0]
    now = rng.uniform(0, max(row["end"] for row in old))
    tables = contents_of(first)
    tables["settings"]["now"] = repr(now)
    tables["previous"] = [row | {"pinned": rng.random() < 0.2} for row in old]
    tables["progress"] = [
        row | {"end": row["end"] if row["end"] <= now else None}
        for row in old
        if row["start"] < now
    ]
    scenario = twinloop.read(tables)
    coarse, found = search(scenario, evaluations=600)
    for key, past in coarse.state.started.items():
        assert (past.start, past.end) == pytest.approx(spans(old)[key], abs=1e-4)
    assert_agreed(scenario, coarse, found.plans[0])


@pytest.mark.parametrize("seed", range(SEEDS // 4))
def test_the_annealer_keeps_count_of_its_cost(seed):
    tables = contents_of(rich_shop(seed))
    # The annealer chooses places on a machine for itself, so its cost can differ where they are.
    coarse = CoarseShop(
        twinloop.read(tables | {"machines": [{"machine": m} for m in ("M0", "M1", "M2")]})
    )
    engine = AnnealingEngine(coarse.model, coarse.model.nominal)

    def island(_, rng, meter):
        state = engine.state_of(coarse.default)
        return anneal_schedule(state, 300.0, 30.0, rng, meter), state.best

    cost, best = Search(evaluations=3000).run(island)[0]
    assert cost == pytest.approx(coarse.model.cost(best))


@pytest.mark.parametrize("seed", range(SEEDS // 4))
def test_a_plan_in_dates_survives_rounding_to_the_second(seed):
    scenario = rich_shop(seed, start="2026-03-04 07:00")
    coarse = CoarseShop(scenario)
    plan = coarse.baseline()
    rounded = [row | {s: round(row[s] * 60) / 60 for s in ("start", "end")} for row in plan]
    assert check_plan(scenario, rounded) == []
    assert coarse.nominal(rounded)["makespan"] == pytest.approx(
        coarse.nominal(plan)["makespan"], abs=0.1
    )
