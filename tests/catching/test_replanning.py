import random
from dataclasses import replace

import pytest

import twinloop
from optimizer.catching.coarse import CatchingCoarse
from scenarios.catching.generator import day_contents
from scenarios.faults import InputError
from scenarios.tables import Table
from tests.catching.helpers import (
    assert_deterministic_twin_agrees,
    at,
    broken,
    odd_day,
    search,
    small,
    small_plan,
    table,
)
from twinloop.loop.replanning import with_previous

FIXED = ("order", "modules", "squad", "lorry", "driver", "catch_start")


def progress_of(plan, now):
    return [
        row | {key: row[key] if row[key] <= now else None for key in ("catch_end", "arrival")}
        for row in plan
        if row["catch_start"] < now
    ]


def replanned(scenario, plan, now, progress=None, pinned=()):
    rows = progress_of(plan, now) if progress is None else progress
    tables = scenario.tables | {"progress": Table(scenario.tables["progress"].spec, rows)}
    previous = [row | {"pinned": row["load"] in pinned} for row in plan]
    return with_previous(replace(scenario, now=now, tables=tables), previous)


def test_carrying_on_as_planned_changes_nothing():
    coarse = CatchingCoarse(replanned(small(), small_plan(), 170))
    assert coarse.baseline() == small_plan()
    assert assert_deterministic_twin_agrees(coarse, small_plan()).metrics["changes"] == 0


def test_a_slow_load_pushes_the_squad_and_is_no_violation():
    slow = small_plan()[0] | {"catch_end": None, "arrival": None}
    scenario = replanned(small(factories={"F": {"opens": 220}}), small_plan(), 184, [slow])
    coarse = CatchingCoarse(scenario)
    plan = coarse.baseline()
    assert [(row["catch_start"], row["arrival"]) for row in plan] == [
        (120, 214),
        (184, 258),
        (238, 322),
    ]
    assert not broken(scenario, plan)
    assert assert_deterministic_twin_agrees(coarse, plan).metrics["changes"] == 2


def test_a_squad_whose_lorry_is_lost_waits_for_another():
    fewer = small(
        factories={"F": {"opens": 260}},
        lorries=table("lorry base capacity", ("V1", "F", 22), ("V3", "F", 22)),
    )
    scenario = replanned(fewer, small_plan(), 160)
    plan = CatchingCoarse(scenario).baseline()
    # The next lorry sets out at 160, and the farm is 30 minutes away.
    assert [row["catch_start"] for row in plan[:2]] == [120, 190]
    assert not broken(scenario, plan)


def test_the_checker_names_what_a_replan_may_not_do():
    scenario = replanned(small(), small_plan(), 130, pinned={"L3"})
    assert broken(scenario, small_plan(L1={"lorry": "V3"})) == {"started_changed"}
    assert broken(scenario, small_plan(L3={"driver": "new"})) == {"pinned_changed"}
    assert "before_now" in broken(scenario, small_plan(L2={"squad": "Q2"} | at(120.0)))
    fewer = small(lorries=table("lorry base capacity", ("V1", "F", 22), ("V2", "F", 22)))
    assert broken(replanned(fewer, small_plan(), 130), small_plan()) == {"lost_lorry"}


def test_a_started_load_needs_its_order():
    gone = small(orders=table("order farm factory modules", ("OB", "B", "F", 22)))
    with pytest.raises(InputError, match="order OA is gone"):
        replanned(gone, small_plan(), 130)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_odd_replans_keep_what_is_fixed(seed):
    rng, original = random.Random(seed), odd_day(seed)
    old = search(original, 2000)[1].plans[0]
    now = rng.choice([0, rng.choice(old)["catch_start"] + 1])
    pinned = {row["load"] for row in old if rng.random() < 0.2}
    scenario = replanned(original, old, now, pinned=pinned)
    for method in ("auto", "two-stage"):
        coarse, found = search(scenario, 600, method)
        plan = found.plans[0]
        assert not broken(scenario, plan) & {"started_changed", "order_modules", "before_now"}
        assert_deterministic_twin_agrees(coarse, plan)
        if method == "auto" and not broken(original, old):
            assert not broken(scenario, plan)


@pytest.mark.slow
def test_a_rush_order_a_cancelled_one_and_a_lost_lorry(tmp_path):
    quick = {"evaluations": 30_000, "replications": 0, "workers": 1}
    contents = day_contents(2)
    run = twinloop.plan(contents, **quick)
    old, now = run.plan_rows(), 400
    started = progress_of(old, now)
    cancelled = min({row["order"] for row in old} - {row["order"] for row in started})
    pin = next(r for r in old if r["catch_start"] >= now and r["order"] != cancelled)
    lost = next(row["lorry"] for row in reversed(old) if row["lorry"] != pin["lorry"])
    contents["lorries"] = [row for row in contents["lorries"] if row["lorry"] != lost]
    contents["orders"] = [row for row in contents["orders"] if row["order"] != cancelled]
    contents["orders"].append(
        {"order": "rush", "farm": "N1B", "factory": "Northfield", "modules": 44}
    )
    marked = [row | {"pinned": row is pin} for row in old]
    new = twinloop.replan(
        run, now, started, tmp_path / "new", scenario=contents, plan=marked, **quick
    )
    rows = {row["load"]: row for row in new.rows("plan")}
    assert new.feasible
    for row in [*started, pin]:
        assert [rows[row["load"]][key] for key in FIXED] == [row[key] for key in FIXED]
    still_open = [row for row in rows.values() if row["catch_start"] >= now]
    assert len(still_open) == len(rows) - len(started)
    assert lost not in {row["lorry"] for row in still_open}
    assert sum(row["modules"] for row in still_open if row["order"] == "rush") == 44
    assert 2 <= new.nominal["changes"] < len(still_open)
