import itertools
from random import Random

import numpy as np
import pytest

import twinloop
from optimizer.compiled.meter import BEST, new_meter
from optimizer.jobshop.auto.annealing.engine import AnnealingEngine, anneal_schedule
from optimizer.jobshop.auto.single_machine import SingleMachineEngine
from optimizer.jobshop.auto.tabu import TabuEngine
from optimizer.jobshop.coarse import CoarseShop
from optimizer.jobshop.methods import METHODS
from optimizer.jobshop.paper.random_keys import RandomKeys
from optimizer.jobshop.sampling import sample_days
from optimizer.search.context import Search
from scenarios.jobshop.generator import generate
from scenarios.jobshop.rules import check_plan
from tests.jobshop import helpers
from tests.jobshop.helpers import odd_shop, one_machine, plain_shop, rows, search, shop, spans

SMALL_SHOPS = {
    "tardiness": lambda seed: odd_shop(seed, 3, 2, whole=True, objective="tardiness"),
    "makespan": lambda seed: odd_shop(seed, 3, 2, whole=True, objective="makespan"),
    "plain": lambda seed: plain_shop(seed, 3, 3, 3),
    "flexible": lambda seed: plain_shop(seed, 3, 2, 3, alternatives=2),
    "one machine": lambda seed: one_machine(seed, 6),
}


def value(scenario, method="auto", evaluations=4000):
    coarse, found = search(scenario, method, evaluations)
    assert check_plan(scenario, found.plans[0]) == []
    return coarse.objective(coarse.nominal(found.plans[0]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("family", SMALL_SHOPS)
def test_auto_finds_the_enumerated_optimum_and_no_bound_passes_it(family, seed):
    scenario = SMALL_SHOPS[family](seed)
    optimum, coarse = helpers.enumerated_optimum(scenario), CoarseShop(scenario)
    assert value(scenario, evaluations=10_000) == optimum
    assert coarse.bounds()[coarse.problem.objective] <= optimum + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_idle_time_is_put_in_as_enumeration_puts_it(seed):
    rng = Random(seed)
    jobs = [(rng.randint(2, 6), rng.randint(10, 18), rng.randint(1, 4)) for _ in range(4)]
    optimum = min(
        sum(weight * abs(end - due) for end, (_, due, weight) in zip(ends, order, strict=True))
        for order in itertools.permutations(jobs)
        for gaps in itertools.product(range(17), range(5), range(5), range(5))
        for ends in [itertools.accumulate(g + job[0] for g, job in zip(gaps, order, strict=True))]
    )
    scenario = shop(
        [(f"J{i}", 1, "M", job[0]) for i, job in enumerate(jobs)],
        jobs=[(f"J{i}", 0, *job[1:]) for i, job in enumerate(jobs)],
        objective="earliness_tardiness",
    )
    assert value(scenario, evaluations=40_000) == pytest.approx(optimum)


@pytest.mark.parametrize("days", [0, 3])
@pytest.mark.parametrize("seed", range(15))
def test_incremental_costs_equal_a_whole_simulation(seed, days):
    scenario = odd_shop(seed, jobs=12, variability=0.3, weights={"setup_minutes": 0.5})
    scenario.rows("tools")[1]["copies"] = 1  # with more, a whole simulation may hand them on sooner
    coarse, rng = CoarseShop(scenario), np.random.default_rng(seed)
    samples = sample_days(coarse.model, scenario.settings, days, rng)
    state = AnnealingEngine(coarse.model, samples).state_of(coarse.default)
    cost = anneal_schedule(state, 10.0, 1.0, rng, new_meter(3000))
    assert cost == pytest.approx(coarse.model.cost(state.best, samples))
    assert cost < coarse.model.cost(coarse.default, samples)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("engine", "make"),
    [
        (TabuEngine, lambda seed: plain_shop(seed, 8, 6, 4, alternatives=1 + seed % 2)),
        (SingleMachineEngine, lambda seed: one_machine(seed, 25)),
    ],
)
def test_a_special_engine_reports_the_true_cost(engine, make, seed):
    coarse, meter = CoarseShop(make(seed)), new_meter(3000)
    model = coarse.model
    assert engine.suits(model)
    best = engine(model, model.nominal).improve(
        coarse.default, 1.0, np.random.default_rng(seed), meter
    )
    assert meter[BEST] == model.cost(best) < model.cost(coarse.default)


@pytest.mark.parametrize(
    ("rule", "order"), [("edd", "BACD"), ("spt", "CDAB"), ("mwkr", "BADC"), ("atcs", "DACB")]
)
def test_each_rule_dispatches_as_by_hand(rule, order):
    # ATCS starts with D for its weight, and stays in D's family although C is shorter than A.
    scenario = shop(
        [
            ("A", 1, "M", 6, "x"),
            ("B", 1, "M", 9, "y"),
            ("C", 1, "M", 2, "y"),
            ("D", 1, "M", 4, "x"),
        ],
        jobs=[("A", 0, 2), ("B", 0, 1), ("C", 0, 3), ("D", 0, 4, 5)],
        setups=[("x", "y", 5), ("y", "x", 5)],
    )
    assert "".join(row["job"] for row in search(scenario, rule)[1].plans[0]) == order


def test_keys_decode_as_in_the_paper():
    model = CoarseShop(shop([(job, 1, m, 1) for job in "12345" for m in "PQ"])).model
    orders, options = RandomKeys(model).decode(np.array([[0.46, 1.91, 1.33, 0.75, 0.51]]))
    assert (orders[0] + 1).tolist() == [3, 1, 5, 4, 2]
    assert model.options.machine[options[0]].tolist() == [0, 1, 1, 0, 0]


def test_keys_favour_what_is_ready_early():
    model = CoarseShop(shop([("A", 1, "M", 1), ("B", 1, "M", 1)], jobs=[("A", 2), ("B", 0)])).model
    keys = RandomKeys(model)
    orders, _ = keys.decode(keys.draw(np.random.default_rng(0), 4000))
    # Both delays have a mean of 1, and A is first when that of B is longer by 2.
    assert np.mean(orders[:, 0] == 0) == pytest.approx(np.exp(-2) / 2, abs=0.015)


def test_the_methods_rank_as_the_paper_and_practice_say():
    scenario = twinloop.read(generate(jobs=40, stages=1, load=1.0, seed=2))
    auto, ga, chance = (value(scenario, method, 12_000) for method in ("auto", "ga", "random"))
    assert auto <= ga < 0.7 * chance


@pytest.mark.parametrize("method", ["auto", "ga"])
def test_workers_do_not_change_the_plan(method):
    one, two = (search(odd_shop(3, jobs=15), method, 3000, workers=n)[1].plans for n in (1, 2))
    assert one == two


def test_a_reached_bound_ends_the_search():
    scenario = shop([(job, 1, machine, 3) for job in "ABCD" for machine in "PQ"])
    coarse, budget = CoarseShop(scenario), Search(evaluations=10**12)
    found = METHODS["auto"].search(coarse, budget)
    assert (found.optimal, coarse.bounds()["makespan"], budget.spent) == (True, 6, 0)


def test_the_tardiness_bound_adds_queueing_to_the_papers():
    jobs = [("A", 0, 8, 2), ("B", 0, 10, 2), ("C", 0, 10, 2)]
    coarse = CoarseShop(shop([(job, 1, "M", 10) for job in "ABC"], jobs=jobs))
    assert coarse.bounds()["tardiness"] == 2 * (2 + 10 + 20)


def test_the_search_for_the_twin_gives_up_a_fragile_fit():
    """A and B fit exactly before the stop, but on half of all days the second one misses it."""
    scenario = shop(
        [("A", 1, "M", 10), ("B", 1, "M", 10), ("B", 1, "slow", 21)],
        jobs=[("A", 0, 20), ("B", 0, 20)],
        downtime=[("M", 20, 500)],
        variability=0.1,
    )
    coarse, nominal = search(scenario, evaluations=500)
    _, robust = search(scenario, evaluations=500, starts=nominal.plans, robust=True)
    assert coarse.nominal(nominal.plans[0])["tardiness"] == 0
    assert spans(robust.plans[0])["B", 1] == (0, 21)


def test_a_start_is_never_made_worse():
    scenario = odd_shop(0, jobs=14)
    coarse, good = search(scenario, evaluations=20_000)
    _, again = search(scenario, evaluations=2, starts=good.plans[:1])
    assert coarse.nominal(again.plans[0])["tardiness"] <= coarse.nominal(good.plans[0])["tardiness"]


def test_a_splice_takes_each_period_from_the_better_parent():
    names = [f"{kind}{day}" for day in range(6) for kind in "ab"]
    scenario = shop(
        [(name, 1, "M", 10) for name in names],
        jobs=[(n, 100 * int(n[1]), 100 * int(n[1]) + (10 if n[0] == "a" else 20)) for n in names],
    )
    coarse = CoarseShop(scenario)
    parents = [
        coarse.schedule_of(
            rows("plan", [(f"{k}{d}", 1, "M") for d in range(6) for k in days[d % 2]])
        )
        for days in (("ab", "ba"), ("ba", "ab"))
    ]
    child = AnnealingEngine(coarse.model, coarse.model.nominal).splice(*parents)
    assert [coarse.model.cost(schedule) for schedule in (*parents, child)] == [30, 30, 0]
