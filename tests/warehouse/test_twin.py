"""The twin against hand calculation, conservation and queueing theory."""

import pickle
from collections import Counter
from random import Random
from statistics import fmean

import pytest

from scenarios.warehouse.generator import generate
from scenarios.warehouse.problem import WarehouseProblem
from scenarios.warehouse.rules import check_plan
from tests.warehouse.cases import CASES, truck
from tests.warehouse.helpers import (
    DETERMINISTIC,
    TWO_DOCKS,
    as_listed,
    calling,
    odd_warehouse,
    replanned,
    run_twin,
    shuffled,
    stays,
    timetable,
    warehouse,
)
from twin.chance import Chance
from twin.warehouse.model import WarehouseTwin
from twin.warehouse.plant import WarehousePlant
from twin.world import World

ROUGH = {
    "variability": 0.5,
    "mtbf_minutes": 20,
    "mttr_minutes": 10,
    "forklifts": 1,
    "putaway_pallet_minutes": 2,
}


@pytest.mark.parametrize("name", CASES)
def test_hand_worked_case(name):
    given, expected, metrics = CASES[name]
    log, outcome = run_twin(warehouse(**given), calling(*expected))
    assert stays(log) == {order: pytest.approx(stay) for order, stay in expected.items()}
    assert {metric: outcome.metrics[metric] for metric in metrics} == pytest.approx(metrics)


def test_docks_take_turns_with_one_forklift():
    orders = [truck("A", "X", 20), truck("B", "X", 20)]
    _, outcome = run_twin(warehouse(orders=orders, stock=[("X", 40)], docks=TWO_DOCKS, forklifts=1))
    # A lifts at 5 and 13, and B at 9 and 17.
    assert outcome.details["departure"] == {"A": 20, "B": 24}
    assert outcome.details["forklift_wait"] == {"A": 4, "B": 8}


@pytest.mark.parametrize(("putaway", "departure"), [(0, 12), (6, 17)])
def test_put_away_takes_a_forklift_from_loading(putaway, departure):
    scenario = warehouse(
        orders=[truck("A", "X", 10)],
        stock=[("X", 10)],
        production=[("L", "Y", 0, 4, 10)],
        forklifts=1,
        putaway_pallet_minutes=putaway,
    )
    assert run_twin(scenario)[1].details["departure"] == {"A": departure}


def test_waits_name_their_cause():
    orders = [truck("A", "X", 10), truck("B", "X", 10)]
    log, outcome = run_twin(warehouse(orders=orders, production=[("L", "X", 0, 60, 20)]))
    assert outcome.details["waited_for"] == {("A", "X", "L"): 25, ("B", "X", "L"): 21}
    queued = [(e.subject, e.start, e.end, e.cause) for e in log if e.activity == "dock_wait"]
    assert queued == [("B", 0, 34, "A")]


def test_the_curves_follow_the_stock_and_the_lifts():
    scenario = warehouse(
        orders=[truck("A", "X", 20)], stock=[("X", 30)], production=[("L", "Y", 0, 120, 5)]
    )
    series = run_twin(scenario)[1].series  # a point a minute
    assert [series["inventory"][minute] for minute in (4, 5, 9, 120)] == [30, 20, 10, 15]
    assert series["forklifts_busy"][:14] == pytest.approx([0] * 5 + [1] * 8 + [0])


@pytest.mark.parametrize("seed", range(60))
def test_every_unit_and_minute_is_accounted_for(seed):
    scenario = odd_warehouse(seed, **ROUGH)
    problem = WarehouseProblem(scenario)
    log, outcome = run_twin(scenario, shuffled(scenario, seed))
    units, shipped, busy = Counter(), Counter(), Counter()
    for event in log:
        units[event.activity, event.item] += event.quantity
        units["level", event.item] += event.quantity * (event.resource == "stock")
        if event.activity in ("loading", "short"):
            shipped[event.subject, event.item] += event.quantity
        if event.activity in ("arriving", "loading", "product_wait", "forklift_wait", "departing"):
            busy[event.subject] += event.end - event.start
    for product, supply, demand in zip(
        problem.products, problem.supply, problem.demand, strict=True
    ):
        name = product.name
        assert units["opening_stock", name] + units["producing", name] == pytest.approx(supply)
        assert units["loading", name] == pytest.approx(min(supply, demand))
        assert units["level", name] == pytest.approx(max(0, supply - demand), abs=1e-9)
    for order in problem.orders:
        _, start, end = stays(log)[order.name]
        assert busy[order.name] == pytest.approx(end - start)
        for product, quantity in order.items:
            assert shipped[order.name, problem.products[product].name] == pytest.approx(quantity)
    assert min(outcome.series["inventory"]) > -1e-9
    assert max(outcome.series["forklifts_busy"]) < 1 + 1e-6


@pytest.mark.parametrize("seed", range(30))
def test_a_deterministic_run_keeps_the_rules(seed):
    scenario = odd_warehouse(seed)
    assert check_plan(scenario, timetable(scenario, shuffled(scenario, seed))) == []


def poisson_orders(count, rate):
    rng = Random(1)
    releases = sorted(rng.uniform(0, count / rate) for _ in range(count))
    return [truck(f"O{n}", "X", 10, release) for n, release in enumerate(releases)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wait", "plant"),
    [
        ("dock_wait", {}),
        ("forklift_wait", {"docks": [(f"D{n}", "truck") for n in range(15)], "forklifts": 1}),
    ],
)
def test_one_server_follows_pollaczek_and_khinchine(wait, plant):
    count, rate, service, spread = 3000, 0.1, 4, 0.7
    scenario = warehouse(
        orders=poisson_orders(count, rate),
        stock=[("X", 10 * count)],
        arrival_minutes=0,
        departure_minutes=0,
        variability=spread,
        **plant,
    )
    expected = rate * service**2 * (1 + spread**2) / (2 * (1 - rate * service))
    waited = fmean(run_twin(scenario)[1].details[wait].values())
    assert waited == pytest.approx(expected, rel=0.15)  # about two standard errors


def test_a_line_with_breakdowns_keeps_its_planned_length_on_average():
    scenario = warehouse(
        orders=[truck("A", "X", 100)],
        production=[("L", "X", 0, 200_000, 100)],
        mtbf_minutes=30,
        mttr_minutes=10,
    )
    outcome = run_twin(scenario)[1]
    assert outcome.metrics["makespan"] == pytest.approx(200_000, rel=0.015)
    assert outcome.metrics["makespan"] == pytest.approx(150_004 + sum(outcome.series["repairs:L"]))
    assert fmean(outcome.series["uptimes:L"]) == pytest.approx(30, rel=0.05)


def test_plans_meet_the_same_breakdowns_and_days_differ():
    scenario = generate(20, seed=2, mtbf_minutes=60)
    one, other = (run_twin(scenario, shuffled(scenario, seed))[1] for seed in (1, 2))
    next_day = run_twin(scenario, shuffled(scenario, 1), replication=1)[1]
    assert one.metrics != other.metrics
    assert (
        one.series["repairs:L01"] == other.series["repairs:L01"] != next_day.series["repairs:L01"]
    )


def test_a_pickled_twin_gives_the_same_run():
    scenario = generate(20, seed=2)
    twin, plan = WarehouseTwin(scenario), as_listed(scenario)
    assert pickle.loads(pickle.dumps(twin)).outcome(plan, Chance()) == twin.outcome(plan, Chance())


def test_a_warehouse_can_be_fed_from_outside():
    orders = [truck("A", "X", 10), truck("B", "X", 30)]
    scenario = warehouse(orders=orders, production=[("Packing", "X", 0, 1, 25)])
    world, left = World(scenario.settings, Chance()), {}
    plant = WarehousePlant(
        world,
        WarehouseProblem(scenario),
        calling("A", "B"),
        own_lines=False,
        on_departure=lambda order: left.update({order: world.env.now}),
    )

    def feed():
        yield world.until(60)
        plant.receive("X", 10, "Packing")
        yield world.until(80)
        plant.receive("X", 15, "Packing")

    world.env.process(feed())
    world.env.run()
    # B has two pallets to lift at minute 80, and knows that no more will come.
    assert left == {"A": 64, "B": 85}
    assert [(e.subject, e.quantity) for e in world.log if e.activity == "short"] == [("B", 15)]


@pytest.mark.parametrize("seed", range(5))
def test_a_replan_of_a_day_that_went_to_plan_changes_nothing(seed):
    scenario = generate(20, seed, **DETERMINISTIC)
    plan = timetable(scenario, shuffled(scenario, seed))
    later = replanned(scenario, plan, now=100 + 50 * seed)
    assert later.rows("progress")
    before, after = (run_twin(day, plan)[1].metrics for day in (scenario, later))
    assert after == pytest.approx(before | {"changes": 0})


def test_nothing_is_random_before_now():
    deterministic = generate(20, seed=3, **DETERMINISTIC)
    plan = timetable(deterministic, as_listed(deterministic))
    later = replanned(generate(20, seed=3, **ROUGH), plan, now=200)
    logs = [run_twin(later, plan, replication)[0] for replication in (0, 1)]
    past = [sorted(event for event in log if event.end < 200) for log in logs]
    assert len(past[0]) > 100
    assert past[0] == past[1]
    assert stays(logs[0]) != stays(logs[1])
