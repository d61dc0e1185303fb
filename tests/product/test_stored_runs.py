"""Run folders as releases wrote them. Every later release must open them whole.

They lie in stored_runs/FORMAT/KIND, less report.html, which is 5 MB and is never read back.
"""

import subprocess
import sys
from pathlib import Path

import pytest

import twinloop
from scenarios.registry import kind_names
from tests.product.helpers import rows_of, summary_of
from twinloop.summary import FORMAT, Summary

pytestmark = pytest.mark.slow

STORED = Path(__file__).parents[1] / "stored_runs"
FOLDERS = sorted(path.parent for path in STORED.glob("*/*/summary.json"))
each_run = pytest.mark.parametrize("folder", FOLDERS, ids=lambda f: f"{f.parent.name}-{f.name}")


def test_the_present_format_has_a_stored_run_of_each_kind():
    summaries = map(summary_of, FOLDERS)
    assert {s["kind"] for s in summaries if s["format"] == FORMAT} == set(kind_names())


@each_run
def test_it_opens_whole_and_can_be_saved_again(folder, tmp_path):
    run, stored = twinloop.open_run(folder), summary_of(folder)
    assert (run.nominal, run.twin) == (stored["nominal"], stored["twin"])
    run.save(tmp_path / "again")
    for table in stored["tables"]:
        assert rows_of(tmp_path / "again" / f"{table}.csv") == rows_of(folder / f"{table}.csv")
    assert twinloop.open_run(tmp_path / "again").scenario == run.scenario


@each_run
def test_its_plan_still_keeps_the_rules_and_has_its_figures(folder):
    checked = twinloop.validate(folder, folder / "plan.csv", replications=0)
    assert checked.feasible
    assert checked.nominal == pytest.approx(summary_of(folder)["nominal"], rel=1e-3, abs=0.05)


@each_run
def test_its_summary_has_the_keys_that_the_type_declares(folder):
    assert Summary.__required_keys__ <= set(summary_of(folder)) <= set(Summary.__annotations__)


def test_checking_fitting_and_reporting_do_not_import_the_optimizer(tmp_path):
    program = """
import sys, twinloop
from twinloop.kinds import kind_of
out, *folders = sys.argv[1:]
for folder in folders:
    run = twinloop.open_run(folder)
    assert all(fault.warning for fault in twinloop.check(folder))
    kind_of(run.scenario.kind).preview(run.scenario)
    run.save(out + "/run")
twinloop.fit(twinloop.example("shop-history").head(300), out + "/fit")
print([name for name in ("numba", "optimizer") if name in sys.modules])
"""
    command = [sys.executable, "-c", program, tmp_path, *FOLDERS]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done.stderr
