"""The two methods, the studies and replanning."""

from itertools import permutations

import pytest

import twinloop
from optimizer.chain import needs
from scenarios.chain.problem import Chain
from scenarios.chain.stages import EMPTY_ROW
from scenarios.files.contents import contents_of
from scenarios.files.reader import read_scenario
from tests.chain.helpers import KIND, QUICK, RUNS, by_hand, odd_chain, of_stage, part_of, rows
from twin.chance import Chance
from twinloop.reports import report_of

pytestmark = pytest.mark.slow


def test_due_dates_are_worked_back_from_the_customer():
    chain = Chain(read_scenario(by_hand()))
    orders = needs.at_docks(chain.site([]))
    assert orders == {"SA": (144, 1), "SB": (214, 1)}
    # Leaving takes three minutes, and the two lifts one each.
    jobs = needs.of_jobs(chain, chain.warehouse, orders, ["JA", "JB"])
    assert jobs == {"JA": (139, 1), "JB": (209, 1)}
    assert needs.of_flocks(chain, needs.latest_starts(chain, jobs)) == {
        "A": (119, 1),
        "B": (189, 1),
    }


def test_the_joint_plan_is_as_good_as_the_best_by_enumeration():
    products = "pqrs"
    scenario = read_scenario(
        {
            "jobshop_operations": [
                {"job": p, "step": 1, "machine": "M", "duration": 20 + 7 * n, "family": "xy"[n % 2]}
                for n, p in enumerate(products)
            ],
            "jobshop_setups": rows("from to duration", ("x", "y", 25), ("y", "x", 10)),
            "outputs": [{"job": p, "product": p, "quantity": 4} for p in products],
            "warehouse_orders": [
                {"order": order, "mode": "van", "product": p, "quantity": 2, "due": due}
                for order, wanted, due in (
                    ("A", "pq", 95),
                    ("B", "rs", 120),
                    ("C", "pr", 110),
                    ("D", "qs", 190),
                )
                for p in wanted
            ],
            "warehouse_docks": rows("dock mode", ("D1", "van")),
            "settings": {"variability": 0},
        }
    )
    coarse, twin = KIND.coarse(scenario), KIND.twin(scenario)

    def cost(jobs, orders):
        plan = [
            EMPTY_ROW | {"stage": "jobshop", "item": j, "step": 1, "resource": "M"} for j in jobs
        ]
        plan += [EMPTY_ROW | {"stage": "warehouse", "item": order} for order in orders]
        return coarse.objective(twin.outcome(coarse.complete(plan), Chance()).metrics)

    best = min(
        cost(jobs, orders) for jobs in permutations(products) for orders in permutations("ABCD")
    )
    found = twinloop.plan(scenario, evaluations=3000, replications=0, workers=1)
    assert found.summary["objective"]["nominal"] <= best + 1e-6


def test_the_joint_plan_beats_the_stages_planned_apart():
    options = {"evaluations": 4000, "replications": 4, "workers": 1}
    apart, joint = (
        twinloop.plan("brewery-chain", method=m, **options) for m in ("stagewise", "auto")
    )
    validated = twinloop.validate(
        "brewery-chain", joint, against=apart, replications=20, seed=9, workers=1
    )
    assert validated.summary["objective"]["difference"]["high"] < 0


@pytest.mark.parametrize("stages", RUNS, ids="-".join)
def test_every_run_of_stages_is_planned_and_reported(stages):
    scenario = part_of(stages)
    result = twinloop.plan(scenario, **QUICK)
    assert result.violations == []
    assert {row["stage"] for row in result.rows("plan")} == set(stages)
    assert "From stage to stage" in [section.title for section in report_of(result).sections()]
    assert KIND.sheets(result)[0].spec.name == "plan"
    assert KIND.preview(scenario).chart.data[0].x


@pytest.mark.parametrize("seed", range(8))
def test_odd_chains_get_a_feasible_plan(seed):
    assert twinloop.plan(odd_chain(seed), **QUICK).violations == []


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return twinloop.plan("poultry-chain", tmp_path_factory.mktemp("chain") / "run", **QUICK)


def test_the_whole_chain_reads_back_as_the_same_plan(run):
    again = twinloop.validate(run.folder, run.folder / "plan.csv", replications=0)
    assert again.violations == []
    assert again.nominal == pytest.approx(run.nominal, rel=1e-3, abs=0.05)


def test_the_bottleneck_is_the_stage_that_is_made_slow():
    for stage, settings in (
        ("warehouse", {"warehouse.stock_pallet_minutes": 12, "warehouse.line_pallet_minutes": 12}),
        ("delivery", {"delivery.vehicles": 3}),
    ):
        result = twinloop.plan("poultry-chain", settings=settings, **QUICK)
        gains = {row["stage"]: row["gain_if_faster"] or 0 for row in result.rows("stages")}
        assert max(gains, key=gains.get) == stage
        assert all(row["causes"] for row in result.rows("late_orders"))


def replanned(run, now, change):
    plan = run.plan_rows()
    started = [
        row | {name: None for name in ("end", "departure", "arrival") if (row[name] or 0) > now}
        for row in plan
        if row["start"] is not None and row["start"] < now
    ]
    waiting = [row for row in plan if row["start"] is None or row["start"] >= now]
    pins = [list(of_stage(waiting, stage).values())[-1] for stage in {r["stage"] for r in waiting}]
    contents = contents_of(run.scenario)
    change(contents)
    marked = [row | {"pinned": row in pins} for row in plan]
    options = QUICK | {"evaluations": 1500}
    return (
        twinloop.replan(run, now, started, scenario=contents, plan=marked, **options),
        started,
        pins,
    )


def stop_a_line(contents):
    contents["jobshop_downtime"] = [{"resource": "Cut 1", "start": 600, "end": 690}]


def lose_a_lorry(contents):
    del contents["catching_lorries"][0]


def rush_an_order(contents):
    for name in ("warehouse_orders", "delivery_orders"):
        contents[name].append(contents[name][-1] | {"order": "Rush", "customer": None})


@pytest.mark.parametrize(
    ("now", "change"), [(541, stop_a_line), (421, lose_a_lorry), (700, rush_an_order)]
)
def test_a_replan_keeps_what_has_started_and_what_is_pinned(run, now, change):
    result, started, pins = replanned(run, now, change)
    assert result.violations == []
    new = {(row["stage"], row["item"], row["step"]): row for row in result.rows("plan")}
    for row in started:
        kept = new.pop((row["stage"], row["item"], row["step"]))
        assert (kept["resource"], kept["start"]) == (
            row["resource"],
            pytest.approx(row["start"], abs=0.02),
        )
    assert all(row["start"] is None or row["start"] >= now - 0.02 for row in new.values())
    for row in pins:
        column = "position" if row["stage"] == "warehouse" else "resource"
        assert new[row["stage"], row["item"], row["step"]][column] == row[column]
    assert result.twin["changes"]["mean"] == result.nominal["changes"]
    assert ("Rush" in {row["item"] for row in result.rows("moved")}) == (change is rush_an_order)


def test_carrying_on_with_an_undisturbed_plan_changes_nothing(run):
    result, _, _ = replanned(run, 541, lambda contents: None)
    carried_on = result.summary["baseline_nominal"]
    assert carried_on["changes"] == 0
    for name in ("on_time_in_full", "lateness", "average_inventory", "mean_time_at_dock"):
        assert carried_on[name] == pytest.approx(run.nominal[name], rel=0.01, abs=0.2)


def test_a_delivery_cannot_have_started_before_it_is_loaded(run):
    row = next(row for row in run.plan_rows() if row["stage"] == "delivery")
    progress = [row | {"start": 100, "end": None, "departure": None, "arrival": None}]
    with pytest.raises(twinloop.InputError, match=r"row 2, column item: .* has not left its dock"):
        twinloop.replan(run, 120, progress, **QUICK)
