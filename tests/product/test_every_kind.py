"""What the product promises of any kind, tried on the smallest example of each."""

import math
import re
import zipfile

import pytest

import twinloop
from scenarios.files.contents import contents_of
from scenarios.registry import examples, kind_names, schema_of
from scenarios.tables import Cell
from tests.product.helpers import QUICK
from twinloop.kinds import kind_of
from twinloop.reports import report_of

pytestmark = pytest.mark.slow

SMALLEST = {
    "allocation": "regions",
    "catching": "poultry",
    "chain": "brewery-chain",
    "delivery": "concrete",
    "jobshop": "press-line",
    "warehouse": "depot",
}


@pytest.fixture(scope="module", params=kind_names())
def run(request, tmp_path_factory):
    return twinloop.plan(SMALLEST[request.param], tmp_path_factory.mktemp("kind") / "run", **QUICK)


@pytest.mark.parametrize("name", examples())
def test_an_example_reads_back_from_its_workbook(name, tmp_path):
    written = twinloop.example(name, tmp_path / "example.xlsx")
    read = twinloop.read(tmp_path / "example.xlsx")
    assert (read.settings, read.clock) == (written.settings, written.clock)
    assert all(read.rows(table) == written.rows(table) for table in written.tables)


def test_both_simulators_give_every_metric(run):
    names = {metric.name for metric in kind_of(run.scenario.kind).metrics(run.scenario)}
    for key in ("nominal", "coarse", "twin", "baseline"):
        assert set(run.summary[key]) == names
    assert all(math.isfinite(twin["mean"]) for twin in run.twin.values())


def test_the_plan_is_never_worse_than_a_feasible_baseline(run):
    if run.summary["baseline_feasible"]:
        assert run.feasible
        assert run.summary["objective"]["difference"]["mean"] <= 0


def test_the_folder_alone_gives_the_same_plan_on_more_workers(run):
    again = twinloop.plan(run.folder, **QUICK | {"workers": 2})
    assert again.rows("plan") == run.rows("plan")
    assert again.twin == run.twin


@pytest.mark.parametrize("file", ["plan.csv", "plan.xlsx"])
def test_a_written_plan_reads_back_as_the_same_plan(run, file):
    checked = twinloop.validate(run.folder, run.folder / file, replications=0)
    assert checked.feasible == run.feasible
    assert checked.nominal == pytest.approx(run.nominal, rel=1e-3, abs=0.05)


def test_a_reopened_run_gives_the_same_report(run):
    first, second = report_of(run), report_of(twinloop.open_run(run.folder))
    assert (first.answer, first.findings) == (second.answer, second.findings)
    assert [s.title for s in first.sections()] == [s.title for s in second.sections()]


def test_every_method_gives_a_plan(run):
    kind = kind_of(run.scenario.kind)
    result = twinloop.compare(run.scenario, trials=1, evaluations=200, replications=0, workers=1)
    assert set(result.frame("trials").method) == {n for n, m in kind.methods.items() if m.compared}


def test_names_stay_text(run, tmp_path):
    contents, schema = contents_of(run.scenario), schema_of(run.scenario.kind)
    for spec in schema.tables:
        for column in (column.name for column in spec.columns if column.type is Cell.TEXT):
            for row in contents.get(spec.name, ()):
                row[column] = row[column] and f"=<b>{row[column]}</script>"
    twinloop.plan(contents, tmp_path / "run", **QUICK)
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    ours = page[: page.rindex("</section>")]
    assert "=&lt;b&gt;" in ours or "=&lt;b&gt;".replace("&", "\\u0026") in ours
    assert "=<b>" not in ours
    assert "=\\u003cb\\u003e" not in ours
    with zipfile.ZipFile(tmp_path / "run" / "plan.xlsx") as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())
    for path in (tmp_path / "run").rglob("*.csv"):
        assert not re.search(r'(^|,)"?=', path.read_text(encoding="utf-8"), re.MULTILINE), path.name
    assert twinloop.validate(
        tmp_path / "run", tmp_path / "run" / "plan.csv", replications=0
    ).nominal
