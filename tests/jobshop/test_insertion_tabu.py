"""The tabu search for shops with people, links, parallel steps, lags and outside work."""

import numpy as np
import pytest

from optimizer.compiled.meter import BEST, new_meter
from optimizer.jobshop.auto.insertion_tabu.engine import InsertionTabuEngine
from optimizer.jobshop.coarse import CoarseShop
from scenarios.files.reader import read_scenario
from scenarios.jobshop.rules import check_plan
from tests.jobshop.helpers import search
from tests.jobshop.real_shops import random_plan, real_contents, real_shop, replanned
from tests.jobshop.test_bounds import all_plans, completions

ITS_RULES = frozenset({"people", "links", "parallel", "outside", "lags"})


def suited_shop(seed, jobs, steps):
    """Usual waits become lags, and times get fractions, which must not upset its comparisons."""
    contents = real_contents(seed, jobs, steps, ITS_RULES, objective="makespan")
    for row in contents["operations"]:
        row["lag"] = row.pop("wait", row.get("lag"))
        row["duration"] /= 7 if seed % 2 else 1
    for row in contents["jobs"]:
        row["release"] /= 10
    return read_scenario(contents)


@pytest.mark.parametrize("replan", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_it_improves_a_random_plan_and_reports_the_true_makespan(seed, replan):
    scenario = suited_shop(seed, jobs=10, steps=4)
    if replan:
        scenario = replanned(scenario, random_plan(scenario, seed), 40)
        scenario = read_scenario(scenario, {"change_cost": 0})
    coarse, meter = CoarseShop(scenario), new_meter(1000)
    model, start = coarse.model, coarse.schedule_of(random_plan(scenario, seed))
    assert InsertionTabuEngine.suits(model)
    engine = InsertionTabuEngine(model, model.nominal)
    best = engine.improve(start, 1.0, np.random.default_rng(seed), meter)
    assert meter[BEST] == pytest.approx(model.cost(best))
    assert model.cost(best) < model.cost(start)
    assert check_plan(scenario, coarse.plan_of(model.in_time_order(best))) == []


@pytest.mark.slow
def test_auto_finds_the_enumerated_optimum():
    compared = 0
    for seed in range(25):
        scenario = suited_shop(seed, jobs=3, steps=2)
        coarse, found = search(scenario, evaluations=1000)
        if plans := all_plans(coarse.state):
            optimum = min(max(completions(coarse.state, plan).values()) for plan in plans)
            assert coarse.nominal(found.plans[0])["makespan"] == pytest.approx(optimum)
            compared += 1
    assert compared >= 10


@pytest.mark.parametrize("rule", ["shifts", "downtime", "tools", "batches", "setups", "capacity"])
def test_a_rule_that_its_graph_lacks_is_left_to_the_annealer(rule):
    scenario = real_shop(1, jobs=25, rules={"people", "links", rule}, objective="makespan")
    assert not InsertionTabuEngine.suits(CoarseShop(scenario).model)
