"""The logic behind the pages."""

import io
import zipfile

import openpyxl
import pytest

import twinloop
from scenarios.clock import Clock
from scenarios.faults import Fault, InputError
from scenarios.files.raw import RawTable
from scenarios.files.sources import load_raw
from scenarios.registry import examples, kind_names, schema_of
from tests.dashboard.helpers import QUICK, smallest_example, yard
from twinloop.charts.gantt import GAP, Bar, Gantt
from twinloop.workspace import drafts, editing, fields, figures, filters, plans, runs, transfers


def reviewed(workspace, raw):
    return drafts.review(workspace, drafts.store(workspace, raw))


@pytest.mark.parametrize("name", examples())
def test_a_draft_reads_back_as_the_scenario_that_it_was(workspace, name):
    scenario = transfers.example(name)
    assert reviewed(workspace, load_raw(scenario)).scenario == scenario


@pytest.mark.parametrize("kind", kind_names())
def test_a_template_has_the_tables_of_its_kind(workspace, kind):
    data = transfers.workbook(workspace, transfers.template(kind))
    draft = reviewed(workspace, transfers.read_uploads(workspace, {"mine.xlsx": data}))
    assert set(draft.matches) == {spec.name for spec in schema_of(kind).tables}
    assert not any(match.missing for match in draft.matches.values())


@pytest.mark.slow
@pytest.mark.parametrize("kind", kind_names())
def test_each_priority_gives_a_sound_scenario(kind):
    scenario = transfers.example(smallest_example(kind))
    choices = list(fields.priorities(scenario).values())
    read = {str(twinloop.read(scenario, settings=settings).settings) for settings in choices}
    assert len(read) >= len(choices) - 1


def test_uploads_leave_no_file_anywhere(workspace):
    docks = b"dock,mode\nD1,truck\n"
    files = {"../../../docks.csv": docks, "..\\..\\..\\stock.csv": b"product,quantity\nale,1\n"}
    assert set(transfers.read_uploads(workspace, files).tables) == {"docks", "stock"}
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("../../../docks.csv", docks)
    assert "docks" in transfers.read_uploads(workspace, {"up.zip": buffer.getvalue()}).tables
    assert not [path for path in workspace.root.parent.rglob("*") if path.is_file()]


def test_a_path_outside_the_workspace_is_refused(workspace):
    with pytest.raises(InputError, match="not in the workspace"):
        workspace.inside("runs/../../elsewhere")


def test_edits_keep_the_row_numbers_of_the_file_and_clear_the_faults_of_their_rows():
    faults = [Fault("t.csv", "slipped", 5), Fault("t.csv", "slipped", 9)]
    table = RawTable(
        "t.csv", ["a", "b"], [["1", "2"], ["3", "4"], ["5", "6"]], [4, 5, 9], ",", faults
    )
    edits = {"edited_rows": {1: {"1": None}}, "deleted_rows": [0], "added_rows": [{"0": "007"}, {}]}
    changed = editing.edited(table, edits)
    assert changed.rows == [["3", ""], ["5", "6"], ["007", ""]]
    assert changed.row_numbers == [5, 9, 10]
    assert changed.faults == faults[1:]
    assert editing.edited(table, {"edited_rows": {0: {"0": "x"}}}, [2]).rows[2] == ["x", "6"]


def test_an_optional_table_and_column_can_be_filled_in(workspace):
    draft = reviewed(workspace, load_raw(yard()))
    stops = editing.edited(
        editing.editable(draft, "downtime"), {"added_rows": [{"0": "L", "1": "5", "2": "9"}]}
    )
    orders = editing.editable(draft, "orders")
    orders = editing.edited(orders, {"edited_rows": {0: {str(orders.headers.index("due")): "50"}}})
    raw = editing.with_table(editing.with_table(draft.raw, "downtime", stops), "orders", orders)
    scenario = reviewed(workspace, raw).scenario
    assert scenario.rows("downtime") == [{"resource": "L", "start": 5, "end": 9}]
    assert [row["due"] for row in scenario.rows("orders")] == [50, None]


def test_one_header_cannot_stand_for_two_columns():
    with pytest.raises(InputError, match="cannot be both release and due"):
        editing.with_headers(load_raw(yard()), "orders", {"release": "When", "due": "When"})


def test_an_unknown_setting_shows_in_the_form_and_can_be_removed(workspace):
    draft = reviewed(workspace, load_raw(yard(forklift=3)))
    assert draft.errors
    assert [(f.key, f.value) for f in fields.form(draft)["Other"]] == [("forklift", "3")]
    assert not reviewed(workspace, fields.with_setting(draft.raw, "forklift", "")).errors


def test_runs_are_found_at_any_depth_and_a_broken_one_hides_nothing(workspace):
    twinloop.plan(yard(), workspace.root / "week" / "12" / "monday", **QUICK)
    (workspace.root / "other").mkdir()
    (workspace.root / "other" / "summary.json").write_text("[1")
    (entry,) = runs.entries(workspace)
    assert entry.folder == "week/12/monday"
    with zipfile.ZipFile(io.BytesIO(runs.require(workspace, entry.reference).zipped())) as archive:
        assert {"plan.csv", "scenario/orders.csv"} <= set(archive.namelist())


def test_progress_as_planned_leaves_the_running_row_open():
    run = twinloop.plan(yard(), **QUICK)
    table = plans.progress_as_planned(run, "25")
    assert [row[-2:] for row in table.rows] == [["20", ""], ["0", "20"]]
    assert plans.unstarted(run, "10", plans.progress_as_planned(run, "10")) == [1]


def test_two_runs_differ_by_what_was_changed():
    first, second = (twinloop.plan(yard(arrival_minutes=m), **QUICK) for m in (10, 13))
    shown, inputs = figures.contrast(first, second)
    assert shown.table.rows[0]["B against A"] == "+3 min"
    assert [list(row.values()) for row in inputs.table.rows] == [["arrival_minutes", "10", "13"]]


def test_a_timetable_is_narrowed_and_paged_without_losing_a_bar():
    lanes = [f"M{n}" for n in range(130)]
    bars = [
        Bar(lane, t, t + 5, "late" if t else "fine", f"job {lane}")
        for lane in lanes
        for t in (0, 10)
    ]
    gantt = Gantt(bars, lanes, {"fine": "#000000", "late": "#111111"}, Clock())
    pages = [filters.page_of(gantt, page + 1) for page in range(filters.page_count(gantt))]
    assert [bar for page in pages for bar in page.bars] == bars
    assert max(len(page.lanes) for page in pages) <= filters.LANES_A_PAGE
    assert filters.narrowed(gantt, filters.Filter(text="JOB m129")).lanes == ["M129"]
    late = filters.narrowed(gantt, filters.Filter(("M3",), window=(6, 12)))
    assert late.bars == [Bar("M3", 10, 15, "late", "job M3")]


@pytest.mark.parametrize("last", [0, 0.2, 100, 4321, 10**6])
def test_time_marks_cover_the_span_with_distinct_labels(last):
    marks = filters.time_marks(Clock(), 0, last)
    assert marks[0] <= 0 and marks[-1] >= last
    assert 2 <= len({Clock().show(mark) for mark in marks}) == len(marks) <= filters.MAX_MARKS + 2


def test_a_dense_timetable_covers_its_bars_and_nothing_else():
    lanes = [f"M{n}" for n in range(50)]
    bars = [Bar(lane, t, t + 6, "work", f"<{t}>") for lane in lanes for t in range(0, 1000, 10)]
    timetable = filters.FilteredGantt(Gantt(bars, lanes, {"work": "#000000"}, Clock()))
    _, shape, tooltips = timetable.figure(filters.Filter(), 1).data
    corners = list(zip(shape.x.tolist(), shape.y.tolist(), strict=True))
    edges = zip(corners, corners[1:] + corners[:1], strict=True)
    area = abs(sum(a[0] * b[1] - b[0] * a[1] for a, b in edges)) / 2
    assert area == pytest.approx(5000 * (6 - 1000 * GAP) * 0.78, rel=1e-3)
    assert len(set(tooltips.hovertext)) == 5000
    assert tooltips.hovertext[0].startswith("&lt;0&gt;")


def test_a_draft_reads_a_text_cell_as_the_command_line_does(workspace, tmp_path):
    twinloop.example("depot", tmp_path / "depot.xlsx")
    book = openpyxl.load_workbook(tmp_path / "depot.xlsx")
    book["stock"]["B2"] = "1.440"
    book["settings"].append(["decimal", ","])
    book.save(tmp_path / "depot.xlsx")
    draft = reviewed(workspace, load_raw(tmp_path / "depot.xlsx"))
    assert draft.scenario.rows("stock")[0]["quantity"] == 1440
