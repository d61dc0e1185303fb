"""The job shop's rules, kept in a chain."""

from random import Random

import numpy as np
import pytest

import twinloop
from scenarios.files.reader import read_scenario
from tests.chain.helpers import KIND, QUICK, by_hand, hand_plan, logs_of, of_stage, rows
from tests.jobshop.real_shops import real_contents
from twin.chance import Chance
from twinloop.reports import report_of, sheets_of


def test_pallets_wait_for_the_persons_shift_and_for_the_lag():
    """JA has its birds at 120. Ann makes a pallet by 130, and the other after her break."""
    contents = by_hand()
    del contents["jobshop_operations"]
    contents |= {
        "jobshop_routings": rows(
            "part step machine per_piece duration lag operator", ("P", 1, "M", 2, 0, 5, "pack")
        ),
        "jobshop_jobs": rows("job part quantity", ("JA", "P", 10), ("JB", "P", 10)),
        "jobshop_operators": rows("operator skill", ("Ann", "pack")),
        "jobshop_shifts": rows(
            "resource days start end",
            ("Ann", "Mon", "00:00", "02:10"),
            ("Ann", "Mon", "02:40", "08:00"),
        ),
    }
    result = twinloop.validate(contents, hand_plan(), replications=1, workers=1)
    assert result.summary["warnings"] == []
    plan = result.plan_rows()
    job = of_stage(plan, "jobshop")["JA"]
    assert (job["start"], job["end"], job["operator"]) == (120, 170, "Ann")
    made = [e.end for e in logs_of(result.scenario, plan)["jobshop"] if e.activity == "made"]
    assert made == [135, 175, 205, 215]
    # The last pallet is lifted in a minute, and leaving takes three.
    assert of_stage(plan, "warehouse")["SA"]["end"] == pytest.approx(179)
    assert result.nominal == pytest.approx({m: own["mean"] for m, own in result.twin.items()})


def real_chain(seed, docks=True, **settings):
    """A shop with every rule, and perhaps the docks that load what it makes."""
    rng, shop = Random(seed), real_contents(seed)
    own = {k: v for k, v in shop.pop("settings").items() if k in ("resumable", "same_step")}
    contents = {f"jobshop_{name}": table for name, table in shop.items() if table}
    jobs = [row["job"] for row in shop["jobs"]]
    if docks:
        made = [(job, rng.choice("pq"), rng.choice((4, 20, 35.5))) for job in jobs]
        contents["outputs"] = rows("job product quantity", *made)
        orders = [(f"S{job}", "van", product, units, 900) for job, product, units in made]
        contents["warehouse_orders"] = rows("order mode product quantity due", *orders)
        contents["warehouse_docks"] = rows("dock mode", ("D1", "van"), ("D2", "van"))
    else:
        hand = by_hand()
        contents |= {name: table for name, table in hand.items() if name.startswith("catching")}
        contents["feeds"] = rows("job order modules", (jobs[0], "A", 20), (jobs[1], "B", 20))
    stages = {"jobshop": own, "warehouse": {"units_per_pallet": 10}}
    return read_scenario(
        contents | {"settings": {"kind": "chain", "variability": 0} | stages | settings}
    )


@pytest.mark.slow
@pytest.mark.parametrize("docks", [True, False])
def test_the_checker_and_both_simulators_agree(docks):
    for seed in range(10):
        scenario = real_chain(seed, docks)
        coarse = KIND.coarse(scenario)
        plan = coarse.random_plan(np.random.default_rng(seed))
        assert [v for v in KIND.check_plan(scenario, plan) if "Lines" in v.message] == []
        twin = KIND.twin(scenario).outcome(plan, Chance()).metrics
        assert coarse.nominal(plan) == pytest.approx(twin, abs=1e-3), seed


@pytest.mark.slow
def test_such_a_chain_is_planned_stored_and_replanned(tmp_path):
    result = twinloop.plan(real_chain(0, variability=0.3), tmp_path / "run", **QUICK)
    stored = twinloop.open_run(tmp_path / "run")
    assert result.feasible
    assert any(row["operator"] for row in stored.rows("plan"))
    shop = [row for row in stored.plan_rows() if row["stage"] == "jobshop"]
    now = shop[len(shop) // 2]["start"]
    started = [r | {"end": r["end"] if r["end"] <= now else None} for r in shop if r["start"] < now]
    again = twinloop.replan(stored, now, started, **QUICK)
    assert again.violations == []
    assert report_of(again).sections()
    assert "Lines - by operator" in [sheet.spec.name for sheet in sheets_of(again)]


def test_what_a_chain_cannot_keep_gets_a_warning():
    contents = by_hand(jobshop={"floor_rule": "fifo", "same_step": "parallel"})
    contents["jobshop_operations"] = rows(
        "job step machine duration operation",
        *(("JA", 1, "M", 20, "fill"), ("JA", 1, "N", 30, "label"), ("JB", 1, "M", 20, "fill")),
    )
    said = " ".join(map(str, twinloop.read(contents).warnings))
    assert "JA ends in parallel operations" in said
    assert "floor_rule" in said
