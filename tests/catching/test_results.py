import openpyxl
import pytest

import twinloop
from tests.catching.helpers import small, small_plan
from twinloop.kinds.catching import KIND


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("catching") / "run"
    return twinloop.plan("poultry", out, evaluations=20_000, replications=4, workers=1)


@pytest.mark.slow
def test_the_workbook_has_a_day_sheet_for_each_squad_and_driver(run):
    book, rows = openpyxl.load_workbook(run.folder / "plan.xlsx"), run.rows("plan")
    for column in ("squad", "driver"):
        for name in {row[column] for row in rows}:
            cells = {cell for line in book[f"{column.title()} {name}"].values for cell in line}
            assert {row["load"] for row in rows if row[column] == name} <= cells


@pytest.mark.slow
def test_an_alternative_can_be_taken_as_a_plan(run):
    offered = run.rows("alternatives")
    assert sum(row["chosen"] for row in offered) == 1
    file = run.folder / f"alternative_{offered[-1]['plan']}.csv"
    taken = twinloop.validate(run.folder, file, replications=0)
    assert taken.feasible
    assert taken.nominal["lorries"] == offered[-1]["lorries"]


def test_the_gantt_charts_hold_every_load(run):
    squads, lorries = (section.chart for section in KIND.sections(run)[:2])
    assert sum(bar.category.startswith("For ") for bar in squads.bars) == len(run.rows("plan"))
    assert len(lorries.lanes) == run.nominal["lorries"]


def test_a_plan_worked_by_hand_gets_its_risks(tmp_path):
    result = twinloop.validate(small(), small_plan(), tmp_path / "run", replications=2, workers=1)
    assert [row["dry_before_chance"] for row in result.rows("plan")] == [0, 0, 1]
    assert "F runs dry on 100% of days, for 14 minutes" in " ".join(KIND.findings(result))


def test_the_preview_compares_orders_and_capacity():
    assert "66 modules. The squads can catch 140" in KIND.preview(small()).text
