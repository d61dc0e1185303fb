"""The one twin: a hand-worked day, single stages against their kinds, and conservation."""

from collections import Counter

import numpy as np
import pytest

import twinloop
from scenarios.chain.problem import Chain
from scenarios.chain.stages import join, split
from scenarios.files.contents import contents_of
from scenarios.files.reader import read_scenario
from tests.chain.helpers import (
    KIND,
    RUNS,
    by_hand,
    hand_plan,
    logs_of,
    odd_chain,
    of_stage,
    part_of,
    rows,
)
from twin.chain.twin import ChainTwin
from twin.chance import Chance
from twinloop.kinds import kind_of
from twinloop.kinds.chain.causes import TracedDay

ALONE = {
    "catching": "poultry",
    "jobshop": "press-line",
    "warehouse": "depot",
    "allocation": "regions",
    "delivery": "concrete",
}


@pytest.fixture(scope="module")
def hand():
    scenario = read_scenario(by_hand())
    return scenario, KIND.coarse(scenario).complete(hand_plan())


def test_the_timetable_is_the_one_worked_by_hand(hand):
    scenario, plan = hand
    spans = {(row["stage"], row["item"]): (row["start"], row["end"]) for row in plan}
    assert spans["jobshop", "JA"] == (120, 140)
    assert spans["jobshop", "JB"] == (190, 210)
    assert spans["warehouse", "SA"] == (0, 144)
    assert spans["warehouse", "SB"] == (144, 214)
    assert [row["arrival"] for row in of_stage(plan, "delivery").values()] == [174, 244]
    assert KIND.check_plan(scenario, plan) == []


@pytest.mark.parametrize(
    ("lorry", "departures", "late"),
    [
        # The second load is an hour late through the intake, and so is all that follows.
        ("L2", {"SA": 144, "SB": 274}, {"SB": 54}),
        # The first would have waited 20 minutes for the factory to open, so only 40 are lost.
        ("L1", {"SA": 184, "SB": 214}, {"SA": 34}),
    ],
)
def test_a_lorry_delayed_by_an_hour_delays_the_right_order(hand, lorry, departures, late):
    scenario, plan = hand
    outcome = ChainTwin(scenario, {lorry: 60}).outcome(plan, Chance())
    assert outcome.details["warehouse.departure"] == pytest.approx(departures, abs=1e-4)
    assert outcome.details["late"] == pytest.approx(late, abs=1e-4)
    assert outcome.metrics["on_time_in_full"] == 0.5


def test_the_causes_lead_back_to_the_delayed_lorry(hand):
    scenario, plan = hand
    chain, log = Chain(scenario), ChainTwin(scenario, {"L2": 60}).run(plan, Chance())
    causes = TracedDay(chain, split(plan), log).trace(chain.promises[1])
    assert [(cause.stage, cause.text) for cause in causes] == [
        ("catching", "L2 was held up for 60 min with load b"),
        ("jobshop", "JB started 60 min late on M, for want of B"),
        ("warehouse", "SB waited 110 min at D for legs"),
    ]


def test_the_costs_are_those_worked_by_hand(hand):
    scenario, plan = hand
    costs = ChainTwin(scenario, {"L2": 60}).outcome(plan, Chance()).details["cost"]
    assert costs["warehouse"] == pytest.approx(0.5 * (144 + 130), abs=1e-3)
    assert costs["delivery"] == pytest.approx(0.5 * 60, abs=1e-3)
    metrics = {"on_time_in_full": 0.5, "lateness": 54, "cost": 10, "average_inventory": 0}
    assert KIND.coarse(scenario).objective(metrics) == 200 + 54 + 10


def as_chain(scenario):
    contents = contents_of(scenario)
    settings = contents.pop("settings")
    reading = {name: settings.pop(name) for name in ("start", "overnight") if name in settings}
    kind = settings.pop("kind")
    tables = {f"{kind}_{name}": table for name, table in contents.items()}
    return read_scenario(tables | {"settings": reading | {kind: settings}})


@pytest.mark.slow
@pytest.mark.parametrize("stage", ALONE)
def test_one_stage_gives_the_numbers_of_its_kind(stage):
    alone, kind = read_scenario(ALONE[stage]), kind_of(stage)
    chain, own = as_chain(alone), kind.coarse(alone)
    assert chain.kind == "chain"
    coarse = KIND.coarse(chain)
    assert coarse.baseline() == join({stage: own.baseline()})
    for day, plan in enumerate((own.baseline(), own.random_plan(np.random.default_rng(1)))):
        joined, chance = join({stage: plan}), Chance(3, "test", day)
        assert (
            KIND.twin(chain).outcome(joined, chance).metrics
            == kind.twin(alone).outcome(plan, chance).metrics
        )
        assert coarse.nominal(joined) == own.nominal(plan)
        assert coarse.expected(joined) == own.expected(plan)
        assert KIND.check_plan(chain, joined) == kind.check_plan(alone, plan)


@pytest.mark.slow
@pytest.mark.parametrize("stage", ALONE)
def test_one_stage_is_planned_and_reported_like_its_kind(stage, tmp_path):
    chain = as_chain(read_scenario(ALONE[stage]))
    options = {"evaluations": 300, "replications": 0, "workers": 1}
    assert (
        twinloop.plan(chain, tmp_path / "run", **options).nominal
        == twinloop.plan(ALONE[stage], **options).nominal
    )


def total(log, activity, by):
    amounts = Counter()
    for event in log:
        if event.activity == activity:
            amounts[getattr(event, by)] += event.quantity
    return amounts


def assert_product_is_conserved(chain, logs):
    docks, made = logs["warehouse"], total(logs["jobshop"], "made", "item")
    listed = Counter()
    for output in chain.outputs.values():
        listed[output.product] += output.quantity
    assert made == pytest.approx(listed)
    opening, loaded = total(docks, "opening_stock", "item"), total(docks, "loading", "item")
    stored, picked = total(docks, "stored", "item"), total(docks, "picked", "item")
    for product in {*made, *opening, *loaded}:
        left = opening[product] + stored[product] + picked[product]
        assert left > -1e-6
        assert opening[product] + made[product] == pytest.approx(loaded[product] + left)
        # Nothing is loaded before it exists.
        changes = [
            (e.end - 1e-6, e.quantity)
            for e in logs["jobshop"]
            if (e.activity, e.item) == ("made", product)
        ]
        changes += [
            (e.start, -e.quantity) for e in docks if (e.activity, e.item) == ("loading", product)
        ]
        assert (
            min(opening[product] + np.cumsum([0, *(units for _, units in sorted(changes))])) > -1e-6
        )
    left = {event.subject: event.end for event in docks if event.activity == "docked"}
    aboard, short = total(docks, "loading", "subject"), total(docks, "short", "subject")
    for order in (order for order in chain.warehouse.orders if order.name in left):
        assert aboard[order.name] + short[order.name] == pytest.approx(
            sum(u for _, u in order.items)
        )
    arrivals = [event for event in logs["delivery"] if event.activity == "arrived"]
    driven = [promise.name for promise in chain.promises if promise.stage == "delivery"]
    assert sorted(event.subject for event in arrivals) == sorted(n for n in driven if n in left)
    assert all(event.start >= left[event.subject] for event in arrivals)


@pytest.mark.parametrize("seed", range(3))
def test_material_is_conserved_from_farm_to_customer(seed):
    scenario = read_scenario("poultry-chain", {"variability": 0.4, "mtbf_minutes": 200})
    plan = KIND.coarse(scenario).random_plan(np.random.default_rng(seed))
    chain, logs = Chain(scenario), logs_of(scenario, plan, seed)
    flocks = Counter({row["order"]: row["modules"] for row in scenario.rows("catching_orders")})
    loads = Counter({name: row["modules"] for name, row in of_stage(plan, "catching").items()})
    assert total(logs["catching"], "catching", "subject") == loads
    assert total(logs["catching"], "processing", "subject") == loads
    assert total(logs["jobshop"], "fed", "item") == flocks
    through = {e.subject: e.end for e in logs["catching"] if e.activity == "processing"}
    for fed in (event for event in logs["jobshop"] if event.activity == "fed"):
        spells = (
            e for e in logs["jobshop"] if (e.activity, e.subject) == ("processing", fed.subject)
        )
        assert min(spell.start for spell in spells) >= through[fed.cause] - 1e-6
    assert_product_is_conserved(chain, logs)


@pytest.mark.parametrize("seed", range(25))
def test_odd_chains_conserve_product_on_bad_days(seed):
    scenario = odd_chain(seed, variability=0.5, mtbf_minutes=30, mttr_minutes=10)
    plan = KIND.coarse(scenario).random_plan(np.random.default_rng(seed))
    assert KIND.check_plan(scenario, plan) == []
    assert_product_is_conserved(Chain(scenario), logs_of(scenario, plan, seed))


def assert_simulators_agree(scenario, seed):
    coarse = KIND.coarse(scenario)
    plan = coarse.random_plan(np.random.default_rng(seed))
    twin = KIND.twin(scenario).outcome(plan, Chance()).metrics
    assert twin == pytest.approx(coarse.nominal(plan), rel=1e-4, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_the_simulators_agree_on_odd_chains_when_nothing_goes_wrong(seed):
    assert_simulators_agree(odd_chain(seed, variability=0), seed)


@pytest.mark.parametrize("stages", RUNS, ids="-".join)
def test_the_simulators_agree_on_every_run_of_stages(stages):
    nominal = {"variability": 0, "mtbf_minutes": 0, "jobshop": {}, "allocation": {}}
    assert_simulators_agree(part_of(stages, **nominal, warehouse={"stock_pallet_minutes": 2.53}), 0)


@pytest.mark.slow
def test_the_coarse_model_predicts_the_twins_mean():
    scenario = read_scenario("poultry-chain")
    coarse, twin = KIND.coarse(scenario), KIND.twin(scenario)
    plan = coarse.baseline()
    runs = [twin.outcome(plan, Chance(0, "test", day)).metrics for day in range(40)]
    for name, predicted in coarse.expected(plan).items():
        values = np.array([run[name] for run in runs])
        assert predicted == pytest.approx(
            values.mean(), abs=4 * values.std() / np.sqrt(40) + 0.02 * predicted
        ), name


def test_an_order_waits_for_a_job_whose_tool_is_down():
    scenario = read_scenario(
        {
            "jobshop_operations": rows("job step machine duration tool", ("J", 1, "M", 100, "T")),
            "jobshop_downtime": rows("resource start end", ("T", 50, 250), ("M", 260, 270)),
            "outputs": rows("job product quantity", ("J", "X", 10)),
            "warehouse_orders": rows("order mode product quantity", ("S", "van", "X", 10)),
            "warehouse_docks": rows("dock mode", ("D", "van")),
            "settings": {
                "variability": 0,
                "jobshop": {"resumable": True},
                "warehouse": {"line_pallet_minutes": 1, "departure_minutes": 3},
            },
        }
    )
    plan = KIND.coarse(scenario).baseline()
    assert of_stage(plan, "warehouse")["S"]["end"] == pytest.approx(310 + 1 + 3)
    assert KIND.twin(scenario).outcome(plan, Chance()).metrics[
        "mean_time_at_dock"
    ] == pytest.approx(314)


def test_a_shop_that_dispatches_waits_for_its_birds(hand):
    _, plan = hand
    settings = {"jobshop.dispatch": "priority", "jobshop.floor_rule": "fifo"}
    scenario = read_scenario(by_hand(), settings)
    assert "jobshop.floor_rule" in [warning.column for warning in scenario.warnings]
    ends = ChainTwin(scenario).outcome(plan, Chance()).details["jobshop.completion"]
    assert ends == {"JA": 140, "JB": 210}
