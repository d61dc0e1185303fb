"""The tables, findings, charts and sheets, through the public API."""

from statistics import fmean

import pytest

import twinloop
from scenarios.warehouse.problem import WarehouseProblem
from tests.warehouse.cases import truck
from tests.warehouse.helpers import TWO_DOCKS, calling, odd_warehouse, warehouse
from twinloop.kinds.warehouse import KIND
from twinloop.kinds.warehouse.charts import workloads

QUICK = {"evaluations": 2000, "replications": 4, "workers": 1}


@pytest.fixture(scope="module")
def by_hand():
    """A loads from 5 to 9, waits for Y until 60 and leaves at 64. B gets nothing, until 72."""
    scenario = warehouse(
        orders=[truck("A", "X", 10, 0, 50), truck("A", "Y", 10, 0, 50), truck("B", "X", 5, 0, 80)],
        stock=[("X", 10)],
        production=[("L", "Y", 0, 60, 10)],
        free_minutes=30,
    )
    return twinloop.validate(scenario, calling("A", "B"), replications=2, workers=1)


@pytest.fixture(scope="module")
def depot():
    return twinloop.plan("depot", **QUICK)


def test_each_order_has_its_risk(by_hand):
    columns = (
        "end_p90",
        "late_chance",
        "overstay_chance",
        "product_wait",
        "dock_wait",
        "waits_for",
    )
    risks = [tuple(row[column] for column in columns) for row in by_hand.rows("plan")]
    assert risks == [(64, 1, 1, 51, 0, "Y from L"), (72, 0, 0, 0, 64, None)]


def test_the_timeline_tells_loading_from_waiting(by_hand):
    stretches = [(r["activity"], r["end"]) for r in by_hand.rows("timeline") if r["order"] == "A"]
    assert stretches == [
        ("Arriving or leaving", 5),
        ("Loading", 9),
        ("Waiting for product", 60),
        ("Loading", 61),
        ("Arriving or leaving", 64),
    ]


def test_the_findings_name_what_to_act_on(by_hand):
    short, late, overstay, waiting = KIND.findings(by_hand)
    assert "5 of X on B" in short
    assert "Begin with A" in late
    assert overstay.startswith("1 order is likely to stay past")
    assert "70.8%" in waiting and "Y causes 100% of that, above all from line L" in waiting


def test_too_few_forklifts_are_pointed_out():
    orders = [truck(order, "X", 100) for order in "AB"]
    scenario = warehouse(orders=orders, stock=[("X", 200)], docks=TWO_DOCKS, forklifts=1)
    result = twinloop.validate(scenario, calling("A", "B"), replications=2, workers=1)
    # Taking turns, A waits for nine lifts and B for ten.
    forklifts, slippage = KIND.findings(result)
    assert "waits 38 minutes for forklifts" in forklifts
    assert "leave 38 minutes or more after it" in slippage


def test_the_workbook_has_the_pick_list_and_the_shortages(by_hand):
    sheets = {sheet.spec.name: sheet.rows for sheet in KIND.sheets(by_hand)}
    sources = [(r["from_stock"], r["from_lines"], r["short"]) for r in sheets["Pick list"]]
    assert sources == [(10, None, None), (None, 10, None), (None, None, 5)]
    assert [row["order"] for row in sheets["At risk"] + sheets["Shortages"]] == ["A", "B"]


def test_the_preview_sets_work_against_capacity():
    scenario = warehouse(
        orders=[truck("A", "X", 20)], production=[("L", "X", 0, 100, 20)], forklifts=2
    )
    loads = workloads(WarehouseProblem(scenario))
    assert loads == {"Docks for truck (1)": (0.1, 0.16), "Forklifts (2)": (0.01, 0.04)}
    assert list(KIND.preview(scenario).figure().data[0].x) == [0.1, 0.01]


@pytest.mark.slow
def test_the_tables_add_up_to_the_metrics(depot):
    at_dock = sum(row["plan"] for row in depot.rows("time_use")[:-1])
    assert at_dock == pytest.approx(depot.twin["mean_time_at_dock"]["mean"])
    drawn = sum(row["end"] - row["start"] for row in depot.rows("timeline"))
    assert drawn / 40 == pytest.approx(depot.nominal["mean_time_at_dock"])
    lost = sum(row["minutes"] for row in depot.rows("waits"))
    assert lost / 40 == pytest.approx(
        fmean(r["product_wait"] for r in depot.rows("plan")), rel=0.01
    )


@pytest.mark.slow
def test_a_reopened_run_reads_the_same(depot, tmp_path):
    reopened = twinloop.open_run(depot.save(tmp_path / "run"))
    assert KIND.findings(reopened) == KIND.findings(depot) != []
    assert [s.text for s in KIND.sections(reopened)] == [s.text for s in KIND.sections(depot)]


def test_the_workbook_can_be_validated_as_a_plan(depot, tmp_path):
    book = depot.save(tmp_path / "run") / "plan.xlsx"
    assert twinloop.validate("depot", book, replications=0).nominal == depot.nominal


@pytest.mark.parametrize("seed", range(6))
def test_odd_warehouses_get_a_whole_report(seed):
    scenario = odd_warehouse(seed, variability=0.2)
    result = twinloop.plan(scenario, evaluations=100, replications=seed % 2 * 2, workers=1)
    assert result.feasible
    figures = {section.title: section.figure() for section in KIND.sections(result)}
    assert figures["Docks"].data and figures["Inventory"].data


@pytest.mark.slow
def test_a_replan_keeps_what_has_started_and_what_is_pinned(depot):
    now, plan = 240, depot.plan_rows()
    started = [r | {"end": r["end"] if r["end"] <= now else None} for r in plan if r["start"] < now]
    pinned = [row["order"] for row in plan if row["start"] >= now][::3]
    marked = [row | {"pinned": row["order"] in pinned} for row in plan]
    result = twinloop.replan(depot, now, started, plan=marked, settings={"forklifts": 2}, **QUICK)
    old, new = ({row["order"]: row for row in rows} for rows in (plan, result.rows("plan")))
    assert result.feasible
    for order in [*pinned, *(row["order"] for row in started)]:
        assert new[order]["position"] == old[order]["position"]
    assert {new[row["order"]]["late_chance"] for row in started if row["end"]} == {None}
    assert len(result.rows("moved")) == result.nominal["changes"]
