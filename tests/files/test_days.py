"""Times without a colon, dates alone, dates beside their times, and years of two digits."""

from datetime import date, datetime

import pytest
import xlsxwriter
import xlwt

from scenarios.files.reader import read_scenario, read_time
from scenarios.files.writer import write_csv, write_scenario
from tests.files.helpers import column, errors, only_error, place, said, shop


def due(scenario):
    return [scenario.clock.write(minutes) for minutes in column(scenario, "jobs", "due")]


@pytest.mark.parametrize(
    "rows", ["A,0600,0730\nB,630,1400", "A,06.00,07.30\nB,6.30,14.00", "A,06:00,0730\nB,06:30,1400"]
)
def test_a_leading_zero_shows_clock_times(tmp_path, rows):
    scenario = read_scenario(shop(tmp_path, jobs=f"job,release,due\n{rows}"))
    assert column(scenario, "jobs", "release", "due") == [(0, 90), (30, 480)]
    assert read_time("0815", scenario) == 135
    assert column(read_scenario(tmp_path, {"start": "0500"}), "jobs", "due") == [150, 540]


@pytest.mark.parametrize("rows", ["A,730\nB,1400", "A,7.30\nB,14.00"])
def test_without_the_zero_the_user_is_warned(tmp_path, rows):
    shop(tmp_path, jobs=f"job,due\n{rows}")
    assert "looks like a clock time" in said(read_scenario(tmp_path), note=False)[0]
    assert due(read_scenario(tmp_path, {"units": "hhmm"})) == ["07:30", "14:00"]
    assert not read_scenario(tmp_path, {"units.due": "minutes"}).warnings


@pytest.mark.parametrize("minutes", [(600, 900), (480, 1030), (7.25, 10.5)])
def test_ordinary_minutes_stay_so(tmp_path, minutes):
    scenario = read_scenario(shop(tmp_path, jobs="job,due\nA,{}\nB,{}".format(*minutes)))
    assert tuple(column(scenario, "jobs", "due")) == minutes and not scenario.warnings


def test_a_date_alone_includes_its_day_as_a_deadline_or_an_end(tmp_path):
    jobs = "job,release,due\nA,2026-03-04,4 Mar 2026\nB,20260304,2026-03-05 00:00"
    shop(tmp_path, jobs=jobs, downtime="resource,start,end\nSaw,07.03.2026,08.03.2026")
    scenario = read_scenario(tmp_path)
    assert column(scenario, "jobs", "release", "due") == [(0, 1440), (0, 1440)]
    assert column(scenario, "downtime", "start", "end") == [(3 * 1440, 5 * 1440)]
    for name in ("again", "again.xlsx"):
        write_scenario(scenario, tmp_path / "out" / name)
        assert read_scenario(tmp_path / "out" / name).tables == scenario.tables


def test_the_plan_starts_on_the_day_of_its_first_deadline():
    operations = [{"job": "A", "step": 1, "machine": "M", "duration": 5}]
    jobs = [{"job": "A", "due": date(2026, 3, 4)}]
    scenario = read_scenario({"operations": operations, "jobs": jobs})
    assert (scenario.clock.origin, scenario.rows("jobs")[0]["due"]) == (datetime(2026, 3, 4), 1440)


ROWS = [["job", "step", "machine", "duration", "due"], ["A", 1, "M", 5], ["B", 1, "M", 5]]
FORMATS = ("dd/mm/yyyy", "dd/mm/yyyy hh:mm")


def old_workbook(path, write):
    book = xlwt.Workbook()
    sheet = book.add_sheet("operations")
    for number, row in enumerate(ROWS):
        for at, cell in enumerate(row):
            sheet.write(number, at, cell)
    write(sheet)
    book.save(str(path))
    return path


def test_a_cells_format_tells_a_date_alone_from_midnight(tmp_path):
    def dates(sheet, style=lambda pattern: xlwt.easyxf(num_format_str=pattern)):
        for number, pattern in enumerate(FORMATS, 1):
            sheet.write(number, 4, datetime(2026, 3, 4), style(pattern))

    with xlsxwriter.Workbook(tmp_path / "new.xlsx") as book:
        sheet = book.add_worksheet("operations")
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
        dates(sheet, lambda pattern: book.add_format({"num_format": pattern}))
    for path in (tmp_path / "new.xlsx", old_workbook(tmp_path / "old.xls", dates)):
        assert due(read_scenario(path)) == ["2026-03-05 00:00", "2026-03-04 00:00"]


def test_a_failed_formula_in_an_old_workbook_is_a_fault(tmp_path):
    path = old_workbook(tmp_path / "old.xls", lambda sheet: sheet.row(2).set_cell_error(4, "#N/A!"))
    fault = only_error(path)
    assert place(fault) == ("old.xls, sheet operations", 3, "due") and "#N/A" in fault.message


@pytest.mark.parametrize(
    ("header", "row", "settings"),
    [
        ("release,due,due time", "2026-03-02 22:00,2026-03-03,02:00", None),
        ("Release date,Release time,Due time,Due date", "46083,2200,0200,46084", None),
        ("Date,release,due", "2026-03-02,22:00,02:00", None),
        ("release,Tag,Uhr", "2026-03-02 22:00,03.03.2026,2.00", 'columns.due = "Tag + Uhr"'),
    ],
)
def test_a_date_and_its_time_in_two_columns(tmp_path, header, row, settings):
    scenario = read_scenario(shop(tmp_path, settings, jobs=f"job,{header}\nA,{row}\nB,{row}"))
    assert column(scenario, "jobs", "release", "due") == [(0, 240)] * 2
    assert due(scenario) == ["2026-03-03 02:00"] * 2 and not said(scenario, note=False)


def test_halves_that_are_empty_or_disagree(tmp_path):
    jobs = "job,due,due time\nA,2026-03-02,\nB,2026-03-02 10:00,{}"
    scenario = read_scenario(shop(tmp_path, jobs=jobs.format("10:00")))
    assert due(scenario) == ["2026-03-03 00:00", "2026-03-02 10:00"]
    fault = only_error(shop(tmp_path, jobs=jobs.format("11:00")))
    assert place(fault) == ("jobs.csv", 3, "due + due time")


def test_minutes_beside_a_date_are_no_clock_times(tmp_path):
    scenario = read_scenario(shop(tmp_path, jobs="job,date,due\nA,2026-03-02,120"))
    assert column(scenario, "jobs", "due") == [120]


def test_a_year_of_two_digits(tmp_path):
    shop(tmp_path, jobs="job,due\nA,26-03-02 06:00\nB,26-03-04 06:00")
    message = errors(tmp_path)[0].message
    assert "2026-03-02" in message and "2002-03-26" in message
    for settled in ({"date_order": "ymd"}, {"start": "2026-03-01 06:00"}):
        assert due(read_scenario(tmp_path, settled))[1] == "2026-03-04 06:00"
    assert due(read_scenario(tmp_path, {"date_order": "dmy"}))[0] == "2002-03-26 06:00"
    for dates in (("27-03-26", "30-03-26"), ("27/03/26", "27/03/26")):
        shop(tmp_path, jobs="job,due\nA,{} 06:00\nB,{} 06:00".format(*dates))
        assert due(read_scenario(tmp_path))[0] == "2026-03-27 06:00"


def test_accents_get_the_mark_that_excel_needs(tmp_path):
    scenario = read_scenario(shop(tmp_path, operations="job,step,machine,duration\nA,1,Säge,5"))
    write_scenario(scenario, tmp_path / "out")
    write_csv(scenario.tables["operations"], tmp_path / "out" / "plan.csv", scenario.clock)
    starts = {path.stem: path.read_bytes()[:3] for path in (tmp_path / "out").glob("*.csv")}
    assert starts["operations"] == starts["plan"] == b"\xef\xbb\xbf" and starts["jobs"] == b"job"
    assert read_scenario(tmp_path / "out").tables == scenario.tables
