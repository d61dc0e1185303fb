"""Headers, sheet names and units as exports have them, and the columns that are left over."""

import pytest
import xlsxwriter

import twinloop
from scenarios.files.headers import match_headers
from scenarios.files.job_columns import with_job_columns
from scenarios.files.raw import RawTable
from scenarios.files.reader import read_plan, read_scenario
from scenarios.files.sources import load_raw
from scenarios.files.synonyms import column_names
from scenarios.history.record import SHAPES
from scenarios.registry import kind_names, schema_of
from tests.files.helpers import column, contents, only_error, plant, said, shop
from twinloop.reports import report_of
from twinloop.workspace import editing

SPECS = [
    *SHAPES,
    *(s for kind in kind_names() for s in with_job_columns(schema_of(kind).all_tables)),
]


def workbook(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


def test_no_header_stands_for_two_columns_of_one_type():
    for spec in SPECS:
        owners = {}
        for own in spec.columns:
            for rank, known in column_names(spec.name, own.name):
                # A column's own name is handed out before any synonym.
                # A work centre is the group only once the machine has taken a better header.
                is_second_choice = (own.name, known.stem) == ("group", "workcenter")
                if rank and known.stem not in spec.names and not is_second_choice:
                    assert owners.setdefault((known.stem, own.type), own.name) == own.name, (
                        spec.name
                    )


def test_our_own_headers_need_no_recognition():
    for spec in SPECS[len(SHAPES) :]:
        match = match_headers(RawTable("", spec.names), spec, {})
        assert match.positions == {name: at for at, name in enumerate(spec.names)}
        assert not (match.recognised or match.dates or set(match.units.values()) - {"minutes"})


def test_an_erp_workbook_needs_no_mapping(tmp_path):
    sheets = {
        "Routing": [
            ["Routings as of today"],
            ["WO #", "Op No", "Work Center", "Work Center Name", "Run Hrs"],
            ["W1", 10, "S1", "Saw", 0.5],
        ],
        "Production orders": [["Production Order", "Deadline (h)"], ["W1", 8]],
    }
    scenario = read_scenario(workbook(tmp_path / "erp.xlsx", sheets))
    names = ("job", "step", "machine", "duration")
    assert column(scenario, "operations", *names) == [("W1", 10, "S1", 30)]
    assert column(scenario, "jobs", "due") == [480]
    notes = " ".join(said(scenario, note=True))
    assert "'Op No' as step" in notes and "'Run Hrs' as duration in hours" in notes
    assert "read as the table jobs" in notes and not said(scenario, note=False)


def test_a_shipping_workbook_without_production(tmp_path):
    sheets = {
        "Shipments": [["Shipment ID", "Ship mode", "Item No.", "Qty (pcs)"], ["S", "van", "P", 4]],
        "Dock doors": [["Door", "Ship mode"], ["D", "van"]],
        "Inventory": [["Item No.", "Qty on hand"], ["P", 9]],
    }
    scenario = read_scenario(workbook(tmp_path / "out.xlsx", sheets))
    assert (scenario.kind, scenario.rows("production")) == ("warehouse", [])
    assert column(scenario, "orders", "order", "quantity") == [("S", 4)]
    assert column(scenario, "stock", "quantity") == [9]


def test_operation_is_the_step_only_if_it_is_numbered(tmp_path):
    text = "job,operation,machine,duration\nA,{},Saw,5"
    numbered = read_scenario(shop(tmp_path, operations=text.format(20)))
    assert column(numbered, "operations", "step") == [20]
    assert only_error(shop(tmp_path, operations=text.format("Cut"))).column == "step"


def test_where_two_readings_fit_the_user_is_asked(tmp_path):
    text = "job,step,Work center,Resource,duration\nA,1,Cutting,Saw,5"
    assert "'Work center' or 'Resource'" in only_error(shop(tmp_path, operations=text)).message
    chosen = read_scenario(tmp_path, {"columns.machine": "Resource"})
    assert column(chosen, "operations", "machine") == ["Saw"]
    scenario = read_scenario(shop(tmp_path, jobs="job,Deadline,Ship by\nA,60,90"))
    assert column(scenario, "jobs", "due") == [None]
    assert "'Deadline' or 'Ship by'" in said(scenario, note=False)[0]
    tables = contents()
    docks = tables.pop("docks")
    assert "'doors' or 'bays'" in only_error(tables | {"doors": docks, "bays": docks}).message


JOBS = "job,Colour,Priority,Printed,Buyer,\nA,red,1,08:00,Kim,x\nB"


def test_each_unused_column_is_named_once_and_is_no_error(tmp_path):
    faults = twinloop.check(shop(tmp_path, jobs=JOBS))
    assert all(fault.warning for fault in faults)
    assert [fault.column for fault in faults if not fault.note] == ["Priority", "Printed"]
    notes = [fault.message for fault in faults if fault.note]
    assert notes == [
        "These columns are not used: 'Colour', 'Buyer'.",
        "Column 6 has no header, so it is not used.",
    ]


@pytest.mark.parametrize(
    "ignore", [["priority", "jobs.Die"], "Priority, Die", '["Priority","Die"]']
)
def test_columns_to_ignore(tmp_path, ignore):
    scenario = read_scenario(shop(tmp_path, jobs="job,Priority,Die\nA,1,2\nB"), {"ignore": ignore})
    assert not scenario.warnings


def test_the_report_names_the_unused_columns(tmp_path):
    many = ",".join(f"Cost {n}" for n in range(10))
    shop(tmp_path, jobs=f"job,Salesman,{many}\nA,red{',1' * 10}")
    twinloop.plan(tmp_path, out=tmp_path / "run", evaluations=10, replications=0, workers=1)
    report = report_of(twinloop.open_run(tmp_path / "run"))
    assert sum("column Cost" in warning for warning in report.warnings) == 10
    assert (tmp_path / "run" / "report.html").read_text("utf-8").count("Salesman") == 1


def test_a_recognised_header_can_be_refused_and_its_sheet_edited(tmp_path):
    raw = load_raw(shop(tmp_path, workorders="job,Deadline\nA,60"))
    refused = read_scenario(editing.with_headers(raw, "jobs", {"due": None}))
    assert column(refused, "jobs", "job", "due") == [("A", None)]
    table = editing.edited(raw.tables["workorders"], {"edited_rows": {0: {"1": "70"}}})
    assert editing.with_table(raw, "jobs", table).tables.keys() == raw.tables.keys()


@pytest.mark.parametrize(
    ("header", "cell", "minutes"),
    [
        ("Duration (h)", "1.5", 90),
        ("duration_hrs", "0.07", 4.2),
        ("Duration in hours", "1:30", 90),
        ("Hours", "20 min", 20),
        ("Processing time [sec]", "90", 1.5),
        ("duration (days)", "2", 2880),
        ("duration (mm:ss)", "1:30", 1.5),
        ("duration", "2 d", 2880),
        ("duration\n,,,[s]", "30", 0.5),
    ],
)
def test_units_are_applied(tmp_path, header, cell, minutes):
    scenario = read_scenario(shop(tmp_path, operations=f"job,step,machine,{header}\nA,1,M,{cell}"))
    assert column(scenario, "operations", "duration") == [minutes]


def test_the_setting_gives_the_unit_where_the_file_does_not(tmp_path):
    shop(tmp_path, jobs="job,release (min),due\nA,5,2")
    scenario = read_scenario(tmp_path, {"units": "hours"})
    assert column(scenario, "operations", "duration") == [1800, 2700]
    assert column(scenario, "jobs", "release", "due") == [(5, 120)]
    assert read_scenario(scenario, {"units": "hours"}).tables == scenario.tables
    plan = read_plan([{"job": "A", "step": 1, "machine": "Saw", "start": 5}], scenario)
    assert plan.rows[0]["start"] == 5
    scenario = read_scenario(tmp_path, {"units.operations.duration": "s", "units.duration": "h"})
    assert column(scenario, "operations", "duration") == [0.5, 0.75]
    assert column(scenario, "jobs", "due") == [2]


def test_units_that_are_unknown_or_disagree(tmp_path):
    assert "cannot be 'shifts'" in only_error(shop(tmp_path), {"units": "shifts"}).message
    assert "names no column" in only_error(tmp_path, {"units.machine": "h"}).message
    shop(tmp_path, operations="job,step,machine,Run (shifts)\nA,1,M,2")
    scenario = read_scenario(tmp_path, {"columns.duration": "Run (shifts)"})
    assert "no known unit" in said(scenario, note=False)[0]
    shop(tmp_path, operations="job,step,machine,duration (h)\n,,,min\nA,1,M,2")
    assert "row of units says minutes" in only_error(tmp_path).message


def test_a_quantity_in_another_unit_is_not_taken(tmp_path):
    fault = only_error(plant(tmp_path, orders="order,mode,product,Qty (kg)\nA,truck,P2,1"))
    assert fault.column == "quantity"


def test_a_jobs_columns_beside_its_operations(tmp_path):
    operations = """job,step,machine,duration,release,Due date
        A,2,Mill,5,09:00,12:00
        A,1,Saw,5,08:00,10:00
        B,1,Saw,5,,11:00
        C,1,Saw,5,,"""
    scenario = read_scenario(
        shop(tmp_path, operations=operations, jobs="job,due,weight\nB,13:00,2")
    )
    assert scenario.clock.write(0) == "08:00"
    rows = column(scenario, "jobs", "job", "release", "due", "weight")
    assert rows == [("B", 0, 300, 2), ("A", 0, 240, 1), ("C", 0, None, 1)]
    assert "due" not in scenario.rows("operations")[0]
    assert "row 3, column Due date: '10:00' is not used" in said(scenario, note=False)[1]


def test_a_duration_beside_a_quantity_is_asked_about(tmp_path):
    text = "job,step,machine,Run time,Setup (h),Qty,wait_after\nA,1,Press,3,0.5,20,15"
    assert "for a piece or the lot" in only_error(shop(tmp_path, operations=text)).message
    for meaning, makespan in (("per_piece", 30 + 20 * 3 + 15), ("duration", 30 + 3 + 15)):
        settings = {f"columns.operations.{meaning}": "Run time"}
        result = twinloop.plan(tmp_path, settings=settings, evaluations=10, replications=0)
        assert result.nominal["makespan"] == makespan
    by_piece = read_scenario(shop(tmp_path, operations=text.replace("time", "time (s/pc)")))
    assert column(by_piece, "operations", "per_piece", "lag") == [(0.05, 15)]


def test_an_operator_is_not_taken_for_a_mistyped_operation(tmp_path):
    shop(tmp_path, operations="job,step,machine,duration,operator\nA,1,M,5,Kim")
    scenario = read_scenario(tmp_path)
    assert column(scenario, "operations", "operator", "operation") == [("Kim", None)]
    assert not scenario.warnings
