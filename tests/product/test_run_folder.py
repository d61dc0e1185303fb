import errno
import json
import shutil
import subprocess
import sys

import pytest

import twinloop
from tests.product.helpers import contents_of, rows_of, summary_of
from twinloop.runs import folder as run_folder
from twinloop.runs import swap


@pytest.fixture
def earlier(depot_run, tmp_path):
    return shutil.copytree(depot_run.folder, tmp_path / "run")


def test_it_has_the_promised_files_and_keys(depot_run):
    names = {path.name for path in depot_run.folder.iterdir()}
    assert {"plan.csv", "plan.xlsx", "report.html", "summary.json", "scenario"} <= names
    summary = summary_of(depot_run.folder)
    promised = "format kind seed method evaluations seconds feasible bound optimal nominal coarse"
    assert {*promised.split(), "twin", "baseline", "correlation"} <= set(summary)
    assert set(summary["twin"]["makespan"]) == {"mean", "low", "high"}


def test_the_report_loads_nothing_from_the_network(depot_run):
    page = (depot_run.folder / "report.html").read_text(encoding="utf-8")
    markup = "".join(part.rpartition("</script>")[2] for part in page.split("<script"))
    assert "<script src" not in page
    assert "http" not in markup


@pytest.mark.slow
@pytest.mark.parametrize("can_exchange", [True, False])
def test_a_new_run_replaces_an_earlier_one_and_keeps_the_users_files(
    earlier, monkeypatch, can_exchange
):
    if not can_exchange:
        monkeypatch.setattr(swap, "_exchange", lambda *_: False)
    (earlier / "notes.txt").write_text("mine")
    run = twinloop.open_run(earlier)
    del run.tables["search"]
    run.save(earlier)
    assert (earlier / "notes.txt").read_text() == "mine"
    assert not (earlier / "search.csv").exists()
    assert [path.name for path in earlier.parent.iterdir()] == ["run"]


def test_a_folder_of_other_files_is_refused_before_the_search(tmp_path):
    (tmp_path / "summary.json").write_text('{"format": 1}')
    with pytest.raises(twinloop.InputError, match="not an earlier run's"):
        twinloop.plan("depot", tmp_path, seconds=1e5)
    assert contents_of(tmp_path) == {"summary.json": b'{"format": 1}'}


def test_a_full_disk_leaves_the_earlier_run_as_it_was(earlier, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents_of(earlier.parent)
    monkeypatch.setattr(run_folder, "write_workbook", full)
    with pytest.raises(OSError, match="No space"):
        twinloop.open_run(earlier).save(earlier)
    assert contents_of(earlier.parent) == before


@pytest.mark.slow
def test_a_kill_while_writing_leaves_the_earlier_run_as_it_was(earlier):
    script = (
        "import os, sys, twinloop; from twinloop.runs import folder;"
        "folder.write_workbook = lambda *_: os._exit(9);"
        "twinloop.open_run(sys.argv[1]).save(sys.argv[1])"
    )
    before = contents_of(earlier)
    assert subprocess.run([sys.executable, "-c", script, earlier], check=False).returncode == 9
    assert contents_of(earlier) == before
    assert [path.name for path in earlier.parent.glob("[!.]*")] == ["run"]


def test_a_run_of_a_later_format_asks_for_an_upgrade(earlier):
    (earlier / "summary.json").write_text(json.dumps(summary_of(earlier) | {"format": 99}))
    with pytest.raises(twinloop.InputError, match="Upgrade"):
        twinloop.open_run(earlier)


def test_a_plan_that_a_spreadsheet_saved_keeps_its_pins(earlier, depot_run):
    rows = rows_of(earlier / "plan.csv")
    rows[3]["pinned"] = "yes"
    lines = [";".join(rows[0]), *(";".join(row.values()).replace(".", ",") for row in rows)]
    (earlier / "plan.csv").write_text("\r\n".join(lines), encoding="utf-8-sig")
    plan = twinloop.open_run(earlier).rows("plan")
    assert [row["order"] for row in plan if row["pinned"]] == [rows[3]["order"]]
    assert [row["start"] for row in plan] == pytest.approx(
        [r["start"] for r in depot_run.rows("plan")], abs=1 / 60
    )


def test_the_working_folder_is_not_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(twinloop.InputError, match="working folder"):
        twinloop.plan("depot", ".", seconds=1e5)
