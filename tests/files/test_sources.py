"""Folders, workbooks, zips, frames and examples, and the limits on them."""

import subprocess
import sys
import zipfile
from dataclasses import replace
from datetime import datetime, time, timedelta

import openpyxl
import pandas
import pytest

from scenarios.files import raw as limits
from scenarios.files.contents import contents_of
from scenarios.files.reader import read_scenario
from scenarios.files.sources import load_raw
from scenarios.files.tables import guess_kind, match_tables, row_limits
from scenarios.files.writer import write_scenario
from scenarios.registry import examples, schema_of
from tests.files.helpers import (
    ORDERS,
    PLANT,
    column,
    contents,
    errors,
    only_error,
    orders,
    place,
    plant,
)

HEADER = ["order", "mode", "product", "quantity"]
RUN_HEADER = ["line", "product", "start", "end", "quantity"]
SHEETS = {
    name: [list(rows[0]), *(list(r.values()) for r in rows)] for name, rows in contents().items()
}


def workbook(path, edit=None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in (SHEETS | sheets).items():
        sheet = book.create_sheet(name.title())
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(path)
    return path


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return path


def open_document(path, tables, more=""):
    def row(cells):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{''.join(map(cell.format, cells))}</table:table-row>"

    prefix = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{name}="{prefix}:{name}:1.0"' for name in ("office", "table", "text"))
    body = "".join(
        f'<table:table table:name="{name}">{"".join(map(row, rows))}{more}</table:table>'
        for name, rows in tables.items()
    )
    files = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
    }
    return zipped(path, files)


def test_a_failed_formula_in_an_open_document_is_a_fault(tmp_path):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    failed = (
        '<table:table-cell table:formula="of:=NA()" office:value-type="string"'
        ' office:string-value=""><text:p>#N/A</text:p></table:table-cell>'
    )
    row = f"<table:table-row>{''.join(map(text.format, 'A1M5'))}{failed}</table:table-row>"
    sheets = {"operations": [["job", "step", "machine", "duration", "tool"]]}
    fault = only_error(open_document(tmp_path / "a.ods", sheets, row))
    assert (fault.row, fault.column) == (2, "tool") and "#N/A" in fault.message


def test_a_workbook_with_numbers_for_ids_and_a_settings_sheet(tmp_path):
    rows = [["Week 10"], [], [None, *HEADER], [None, "007", "truck", "Käse", 1250]]
    rows.append([None, 12.0, "truck", "P2", 2.5])
    settings = [["Setting", "Value"], ["forklifts", 4], ["weights.makespan", 2], ["variability"]]
    scenario = read_scenario(workbook(tmp_path / "week.xlsx", orders=rows, settings=settings))
    assert (orders(scenario), scenario.name) == (ORDERS, "week")
    assert (scenario.settings.forklifts, scenario.settings.weights["makespan"]) == (4, 2)
    assert scenario.tables["orders"].row_numbers == [4, 5]


@pytest.mark.parametrize(
    ("start", "end", "shown"),
    [
        (time(22), time(2, 30), "26:30"),
        (timedelta(hours=22), timedelta(hours=26.5), "26:30"),
        (datetime(2026, 3, 2, 22), datetime(2026, 3, 3, 2, 29, 59, 999_000), "2026-03-03 02:30"),
    ],
)
def test_a_workbooks_own_times(tmp_path, start, end, shown):
    path = workbook(tmp_path / "a.xlsx", production=[RUN_HEADER, ["L1", "P2", start, end, 9]])
    scenario = read_scenario(path)
    assert column(scenario, "production", "start", "end") == [(0, 270)]
    assert scenario.clock.write(270) == shown


def test_a_time_past_midnight_in_a_plain_time_format(tmp_path):
    def edit(book):
        for cell in book["Production"]["C2:D2"][0]:
            cell.number_format = "h:mm"

    rows = [RUN_HEADER, ["L1", "P2", 22 / 24, 26.5 / 24, 9]]
    scenario = read_scenario(workbook(tmp_path / "a.xlsx", edit, production=rows))
    assert column(scenario, "production", "start", "end") == [(0, 270)]


@pytest.mark.parametrize(
    ("cells", "read"),
    [
        ([1.302, 2.125, 30], [1.302, 2.125, 30]),
        (["1.302", "1.440", 30], [1302, 1440, 30]),
        (["1.302", 2.125, "2,5"], [1302, 2.125, 2.5]),
        (["1,302", 2.125, "2.5"], [1302, 2.125, 2.5]),
    ],
)
def test_only_the_text_cells_of_a_sheet_have_separators(tmp_path, cells, read):
    rows = [HEADER, *(["A", "truck", "Käse", cell] for cell in cells)]
    scenario = read_scenario(workbook(tmp_path / "a.xlsx", orders=rows))
    assert column(scenario, "orders", "quantity") == read


def test_a_text_cell_with_two_readings_needs_the_setting(tmp_path):
    path = workbook(tmp_path / "a.xlsx", orders=[HEADER, ["A", "truck", "Käse", "1.302"]])
    assert "decimal" in only_error(path).mend
    assert column(read_scenario(path, {"decimal": ","}), "orders", "quantity") == [1302]


def test_merged_cells_hold_for_each_row(tmp_path):
    path = workbook(tmp_path / "a.xlsx", lambda book: book["Orders"].merge_cells("A2:A3"))
    assert column(read_scenario(path), "orders", "order") == ["007", "007"]


@pytest.mark.parametrize(("cell", "words"), [("#REF!", "#REF!"), ("=D2*2", "no value yet")])
def test_a_failed_formula_is_not_an_empty_cell(tmp_path, cell, words):
    rows = [[*HEADER, "due"], ["A", "truck", "P2", 1, cell]]
    fault = only_error(workbook(tmp_path / "a.xlsx", orders=rows))
    assert place(fault) == ("a.xlsx, sheet Orders", 2, "due")
    assert words in fault.message


def test_an_open_document(tmp_path):
    assert orders(read_scenario(open_document(tmp_path / "a.ods", SHEETS))) == ORDERS


def test_a_workbook_among_csv_files(tmp_path):
    workbook(plant(tmp_path, orders=None) / "Orders.xlsx")
    assert orders(read_scenario(tmp_path)) == ORDERS


def test_a_zip_from_a_mac(tmp_path):
    files = {f"week/plant/{name}": text for name, text in PLANT.items()}
    files |= {"__MACOSX/orders.csv": "junk", "week/plant/._docks.csv": "junk", "readme.txt": "hi"}
    assert orders(read_scenario(zipped(tmp_path / "a.zip", files))) == ORDERS


def test_a_zip_of_two_scenarios(tmp_path):
    files = {f"{day}/{name}": text for day in ("mon", "tue") for name, text in PLANT.items()}
    assert "mon, tue" in only_error(zipped(tmp_path / "a.zip", files)).message


def test_a_run_folder_and_its_zip(tmp_path):
    run = tmp_path / "run"
    write_scenario(read_scenario(contents()), run / "scenario")
    (run / "summary.json").write_text("{}")
    (run / "orders.csv").write_text("order,risk\n007,0.5\n")
    files = {str(p.relative_to(tmp_path)): p.read_bytes() for p in run.rglob("*.*")}
    assert orders(read_scenario(run)) == ORDERS
    assert orders(read_scenario(zipped(tmp_path / "run.zip", files))) == ORDERS


@pytest.mark.parametrize("name", ["a.zip", "a.xlsx", "a.xls", "a.ods"])
@pytest.mark.parametrize("data", [b"", b"PK\x03\x04 cut off", b"\xd0\xcf\x11\xe0" + bytes(600)])
def test_a_damaged_container(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    assert "cannot be opened" in only_error(tmp_path / name).message


def test_frames():
    start = pandas.to_datetime(["2026-03-02 06:00", "2026-03-02 08:00"])
    production = pandas.DataFrame(contents()["production"]).assign(
        start=start, end=start + pandas.Timedelta(hours=1)
    )
    lines = pandas.DataFrame(contents()["orders"]).assign(
        order=[7.0, 12.0], due=[pandas.NaT, start[1]], customer=pandas.array([None, 5], "Int64")
    )
    scenario = read_scenario(contents(production=production, orders=lines.set_index("order")))
    assert column(scenario, "production", "start", "end") == [(0, 60), (120, 180)]
    assert column(scenario, "orders", "order", "due", "customer") == [
        ("7", None, None),
        ("12", 120, "5"),
    ]


@pytest.mark.slow
def test_pandas_is_not_imported_without_a_frame(tmp_path):
    script = (
        "import sys; from scenarios.files import contents, reader, writer;"
        "reader.read_scenario(sys.argv[1]); sys.exit('pandas' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, workbook(tmp_path / "a.xlsx")], check=True)


@pytest.mark.parametrize("name", examples())
def test_the_kind_is_inferred(name):
    scenario = read_scenario(name)
    given = contents_of(scenario)
    del given["settings"]["kind"]
    assert guess_kind(load_raw(given)) == scenario.kind


def test_a_path_wins_over_an_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "Did you mean 'brewery'?" in only_error("brewry").mend
    (tmp_path / "brewery").mkdir()
    plant(tmp_path / "brewery")
    assert orders(read_scenario("brewery")) == ORDERS


def test_a_scenario_is_read_again_only_with_overrides():
    scenario = read_scenario(contents(settings={"start": "06:00", "forklifts": 2}))
    assert read_scenario(scenario) is scenario
    earlier = read_scenario(scenario, {"start": "05:00"})
    assert column(earlier, "production", "start") == [60, 160]
    assert earlier.settings == scenario.settings


def test_a_scenario_with_faults_can_be_shown_and_mended(tmp_path):
    raw = load_raw(plant(tmp_path, orders="Title\norder,mode,product,Qty\nA,truck,P2,lots\n"))
    match = match_tables(raw, schema_of(guess_kind(raw)))["orders"]
    assert (match.missing, match.unmatched, match.raw.row_numbers) == (["quantity"], ["Qty"], [3])
    match.raw.rows[0][3] = "4"
    match.raw.rows.append(["B", "truck", "P2", "5"])
    assert orders(read_scenario(raw, {"columns.quantity": "Qty"})) == [
        ("A", "P2", 4),
        ("B", "P2", 5),
    ]
    assert raw.settings == {}


def test_the_limit_on_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 3)
    docks = "dock,mode\n" + "".join(f"D{n},truck\n" for n in range(3))
    assert len(read_scenario(plant(tmp_path, docks=docks)).rows("docks")) == 3
    assert "more than 3 rows" in only_error(plant(tmp_path, docks=docks + "D,truck\n")).message


@pytest.mark.parametrize("name", ["a.zip", "a.xlsx"])
def test_the_limit_on_unpacked_size(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    path = zipped(tmp_path / name, {"orders.csv": b"0" * 2**21})
    assert "the limit is 1 MB" in only_error(path).message


def test_a_stray_cell_in_the_far_corner_is_refused_before_parsing(tmp_path):
    path = workbook(tmp_path / "a.xlsx", lambda book: book["Docks"].cell(900_000, 16_000, "x"))
    assert str(only_error(path)).startswith("a.xlsx, sheet Docks: It spans 900,000 rows")


def test_a_format_in_the_far_corner_is_harmless(tmp_path):
    def edit(book):
        book["Docks"].cell(1_048_576, 16_000).number_format = "0.0"

    assert orders(read_scenario(workbook(tmp_path / "a.xlsx", edit))) == ORDERS


def test_endless_repeats_in_an_open_document_are_refused(tmp_path):
    repeated = (
        '<table:table-row table:number-rows-repeated="900000"><table:table-cell'
        ' table:number-columns-repeated="900" office:value-type="float" office:value="1"/>'
        "</table:table-row>"
    )
    assert "cells" in only_error(open_document(tmp_path / "a.ods", SHEETS, repeated)).message


@pytest.mark.parametrize("rows", [5, 20])
def test_a_table_past_its_own_limit_is_refused_before_its_cells_are_read(
    tmp_path, monkeypatch, rows
):
    operations, *others = (schema := schema_of("jobshop")).tables
    small = replace(schema, tables=(replace(operations, max_rows=4), *others))
    monkeypatch.setattr("scenarios.jobshop.schema.SCHEMA", small)
    monkeypatch.setattr("scenarios.files.sources.row_limits", row_limits.__wrapped__)
    grid = [["job", "step", "machine", "duration"], *[["A", 1, "M", "bad"]] * rows]
    (tmp_path / "operations.csv").write_text("\n".join(",".join(map(str, row)) for row in grid))
    book = workbook(tmp_path / "shop.xlsx", operations=grid)
    for source in (tmp_path / "operations.csv", book):
        assert f"{rows} rows; the limit is 4" in errors(source, {"kind": "jobshop"})[0].message
    assert operations.max_rows == 200_000
