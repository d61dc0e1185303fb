import threading
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

import twinloop
from optimizer.search.method import Method
from optimizer.search.result import SearchResult
from tests.product.helpers import QUICK
from twin.replicate import replicate
from twinloop.kinds import kind_of
from twinloop.loop import replicator
from twinloop.reports import report_of


@pytest.mark.slow
def test_validation_uses_days_that_no_other_step_saw(monkeypatch):
    used = defaultdict(list)

    def spy(packed, plan, chances):
        for chance in chances:
            used[chance.stream].append(chance.replication)
        return replicate(packed, plan, chances)

    monkeypatch.setattr(replicator, "replicate", spy)
    result = twinloop.plan("depot", **QUICK)
    assert set(used) >= {"calibration", "selection 0", "validation"}
    # On a busy machine the days are run in several waves, so their order varies.
    assert sorted(used["validation"]) == [0, 0, 1, 1, 2, 2]
    assert result.summary["replications"] == 3


@pytest.mark.slow
def test_the_difference_is_paired_by_day(depot_run):
    days = depot_run.frame("replications").pivot(index="replication", columns="plan")
    gaps = days["mean_time_at_dock", "plan"] - days["mean_time_at_dock", "baseline"]
    half = 4.303 * gaps.std() / np.sqrt(3)
    expected = {"mean": gaps.mean(), "low": gaps.mean() - half, "high": gaps.mean() + half}
    assert depot_run.summary["difference"]["mean_time_at_dock"] == pytest.approx(expected, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("replications", [0, 3])
def test_a_method_that_finds_only_worse_plans_returns_the_start(
    depot_run, monkeypatch, replications
):
    aimless = Method(lambda coarse, search: SearchResult([coarse.random_plan(search.rng())]), "")
    monkeypatch.setitem(kind_of("warehouse").methods, "aimless", aimless)
    options = QUICK | {"replications": replications}
    result = twinloop.plan("depot", method="aimless", start=depot_run, **options)
    assert list(result.plan["order"]) == list(depot_run.plan["order"])
    assert "nothing better than your plan" in report_of(result).answer


@pytest.mark.slow
def test_stop_ends_a_long_search_with_a_validated_plan():
    stop, stages = threading.Event(), set()

    def watch(progress):
        stages.add(progress.stage)
        if progress.evaluations > 2000:
            stop.set()

    result = twinloop.plan("depot", seconds=1e5, workers=1, on_progress=watch, stop=stop)
    assert result.summary["stopped"]
    assert result.feasible
    assert result.summary["objective"]["difference"]["mean"] < 0
    assert "Searching the nominal model" in stages


def test_with_nothing_random_one_run_says_it_all():
    result = twinloop.plan("depot", settings={"variability": 0, "mtbf_minutes": 0}, **QUICK)
    assert result.summary["replications"] == 1
    assert all(twin["low"] == twin["high"] for twin in result.twin.values())


def test_without_the_twin_the_report_says_so():
    result = twinloop.plan("depot", **QUICK | {"replications": 0})
    assert result.twin == {}
    assert any("twin was skipped" in warning for warning in report_of(result).warnings)


@pytest.mark.slow
def test_the_report_warns_when_the_simulators_disagree(depot_run):
    def warned(factor):
        run = twinloop.open_run(depot_run.folder)
        run.summary["coarse"] = {m: factor * twin["mean"] for m, twin in run.twin.items()}
        return any("simulators disagree" in warning for warning in report_of(run).warnings)

    assert warned(2)
    assert not warned(1)


def test_the_warning_looks_past_what_the_plan_alone_fixes():
    run = twinloop.open_run(Path(__file__).parents[1] / "stored_runs" / "1" / "catching")
    assert list(run.twin)[:2] == ["farm_visits", "lorries"]
    run.summary["coarse"]["max_wait"] = 3 * run.twin["max_wait"]["high"]
    assert any("disagree on longest wait" in warning for warning in report_of(run).warnings)


def test_the_exported_log_is_the_day_that_was_validated(depot_run):
    from twinloop.runs.replay import replay

    twin = kind_of("warehouse").twin(depot_run.scenario)
    metrics = twin.measure(depot_run.plan_rows(), replay(depot_run, 2)).metrics
    stored = depot_run.rows("replications")[2]
    assert metrics["mean_time_at_dock"] == pytest.approx(stored["mean_time_at_dock"])
    assert {"start", "end", "activity", "resource"} <= set(twinloop.events(depot_run).columns)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"seconds": 1, "evaluations": 5}, "not both"),
        ({"seconds": 0}, "above 0"),
        ({"seconds": float("nan")}, "above 0"),
        ({"evaluations": 0.5}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"replications": -1}, "replications"),
        ({"method": "gentor"}, "genitor"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(twinloop.InputError, match=words):
        twinloop.plan("depot", **options)


def test_a_broken_rival_is_not_blamed_on_the_plan(depot_run):
    with pytest.raises(twinloop.InputError, match="plan to compare with"):
        twinloop.validate("depot", depot_run, against=depot_run.plan[1:], replications=0)


def test_a_plan_file_is_read_in_the_scenarios_code_page(tmp_path):
    jobs = ["Łódź", "Żagań"]
    shop = {
        "operations": [{"job": job, "step": 1, "machine": "M", "duration": 5} for job in jobs],
        "settings": {"encoding": "iso-8859-2"},
    }
    lines = ["job,step,machine", *(f"{job},1,M" for job in jobs)]
    (tmp_path / "plan.csv").write_text("\n".join(lines), encoding="iso-8859-2")
    assert twinloop.validate(shop, tmp_path / "plan.csv", replications=0).feasible


def test_a_replan_passes_on_what_was_odd_in_the_progress(depot_run):
    first = depot_run.rows("plan")[0]
    progress = [{"order": first["order"], "start": first["start"], "end time": first["end"]}]
    progress[0]["delay minutes"] = 20
    result = twinloop.replan(depot_run, first["end"], progress, evaluations=50, replications=0)
    assert result.summary["reading"][-2:] == [
        "progress: Read 'end time' as end.",
        "progress: This column is not used: 'delay minutes'.",
    ]


def test_one_random_day_is_not_taken_for_proof(depot_run):
    result = twinloop.validate("depot", depot_run, replications=1, workers=1)
    assert any("may be luck" in note for note in result.summary["notes"])
