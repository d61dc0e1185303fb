"""A plant's records, as its systems export them."""

import zipfile
from datetime import date, datetime, time

import pandas
import pytest
import xlsxwriter

from scenarios.faults import InputError
from scenarios.history import read_history

HEAD = "job,machine,start,end\n"
GOOD = "".join(f"J{n},Saw,2026-03-02 08:{n:02d},2026-03-02 09:{n:02d}\n" for n in range(40))


def read(folder, text, overrides=None, name="log.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return read_history(folder / name, overrides)


def cells(table, *names):
    return [tuple(row[name] for name in names) for row in table.rows]


def refusal(folder, text):
    with pytest.raises(InputError) as error:
        read(folder, text)
    return str(error.value)


@pytest.mark.parametrize(
    "header",
    [
        "job,machine,start,end,operation,quantity",
        "CaseID,Resource,Start Timestamp,Complete Timestamp,Activity,Order Qty",
        "case:concept:name,org:resource,start_timestamp,time:timestamp,concept:name,Qty",
        "Work Order No.,Work Centre,Actual Start,Actual Finish,Operation Description,Lot size",
        "WO #,MachineID,StartedAt,FinishedAt,Task,WO Qty (pcs)",
        "Auftrag,Arbeitsplatz,Beginn,Ende,Process,Menge",
    ],
)
def test_the_headers_of_common_exports(tmp_path, header):
    history = read(tmp_path, f"Shop floor report\n{header}\n007,Saw,2026/03/02 08:00:00.000,,Cut,5")
    names = ("job", "machine", "start", "end", "operation", "quantity", "activity")
    assert cells(history.bookings, *names) == [("007", "Saw", 480, None, "Cut", 5, None)]
    assert history.clock.origin == datetime(2026, 3, 2)
    assert history.bookings.row_numbers == [3]
    assert not history.warnings and not history.stops.rows


def test_actual_times_win_and_unused_columns_are_shown(tmp_path):
    text = "Job,Machine,Start,Actual start,Actual end,Part name,Part no,Scrap\nA,Saw,1,2,3,Pin,P1,0"
    history = read(tmp_path, text)
    assert cells(history.bookings, "start", "part") == [(2, "P1")]
    assert history.matches[0].unused == ("Start", "Part name", "Scrap")


def test_two_headers_that_fit_equally_are_asked_about(tmp_path):
    text = "Job,Work center,Resource,Start,End\nA,Cutting,Saw,1,2"
    assert "'Work center' or 'Resource'" in refusal(tmp_path, text)
    history = read(tmp_path, text, {"columns.machine": "Resource", "variability": 0.3})
    assert cells(history.bookings, "machine") == [("Saw",)]


@pytest.mark.parametrize(
    ("extra", "values", "expected"),
    [
        ("Activity,Report Type", "Turning,S", ("Turning", "S")),
        ("activity", "setup", (None, "setup")),
        ("operation,activity", "Turning,run", ("Turning", "run")),
    ],
)
def test_activity_is_the_operation_unless_it_tells_setups(tmp_path, extra, values, expected):
    history = read(tmp_path, f"job,machine,start,end,{extra}\nA,Saw,1,2,{values}")
    assert cells(history.bookings, "operation", "activity") == [expected]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Start Date,Start Time,End Date,End Time", "14.03.2026,23:30,15.03.2026,00:15"),
        ("Start Date,Start Time,End Date,End Time", "20260314,233000,20260315,001500"),
        ("Date,From,To", "3/14/2026,11:30 PM,12:15 AM"),
        ("Date,Start,End", "2026-03-14 00:00:00,2330,0015"),
        ("Start,End", "2026-03-14 23:30,00:15"),
        ("Start,Duration (h)", "2026-03-14 23:30,0.75"),
    ],
)
def test_the_ways_to_give_a_span_that_crosses_midnight(tmp_path, header, row):
    history = read(tmp_path, f"job,machine,{header}\nA,Saw,{row}")
    assert history.clock.origin == datetime(2026, 3, 14)
    assert cells(history.bookings, "start", "end") == [(1410, 1455)]


def test_a_shared_date_does_not_end_a_running_booking(tmp_path):
    history = read(tmp_path, "job,machine,date,start,end\nA,Saw,2026-03-14,08:00,")
    assert cells(history.bookings, "start", "end") == [(480, None)]


def test_every_sheet_is_read_by_its_columns(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "line.xlsx") as book:
        day, clock = (book.add_format({"num_format": f}) for f in ("yyyy-mm-dd", "hh:mm:ss"))
        sheet = book.add_worksheet("bookings")
        sheet.write_row(0, 0, ["date", "downtime_start_time", "downtime_end_time"])
        sheet.write(1, 0, date(2026, 3, 2), day)
        sheet.write_row(1, 1, [time(23, 58, 30), time(0, 1)], clock)
        sheet = book.add_worksheet("Sheet2")
        sheet.write_row(0, 0, ["Planned (h)", "Actual minutes", "Task"])
        sheet.write_row(1, 0, [1.5, 100, "travel"])
    history = read_history(tmp_path / "line.xlsx")
    assert cells(history.stops, "resource", "start", "end") == [(None, 1438.5, 1441)]
    assert cells(history.timings, "planned", "actual", "activity") == [(90, 100, "travel")]


def test_stops_may_name_the_job_but_bookings_never_pass_for_stops(tmp_path):
    history = read(tmp_path, "Work order,Line,Start,End,Reason\nA,L1,1,2,Jam")
    assert cells(history.stops, "resource", "reason") == [("L1", "Jam")]
    assert "it lacks job" in refusal(tmp_path, "Ticket,Machine,Start,End,Part\nA,Saw,1,2,P1")


def test_monthly_exports_are_joined_and_keep_their_places(tmp_path):
    with zipfile.ZipFile(tmp_path / "year.zip", "w") as archive:
        archive.writestr("a.csv", HEAD + "A,Saw,01/02/2026 08:00,01/02/2026 09:00")
        archive.writestr("b.csv", "WO;Asset;From;To\n\nB;Saw;31/01/2026 08:00;31/01/2026 09:00")
        archive.writestr("prices.csv", "part,price\nP1,3")
    history = read_history(tmp_path / "year.zip")
    assert cells(history.bookings, "job", "start") == [("A", 1440 + 480), ("B", 480)]
    assert str(history.bookings.fault(1, "job", "Odd.")) == "b.csv, row 3, column WO: Odd."
    assert [warning.file for warning in history.warnings] == ["prices.csv"]


def test_frames_rows_and_paths_together(tmp_path):
    (tmp_path / "log.csv").write_text(HEAD + GOOD)
    stops = pandas.DataFrame({"start": [datetime(2026, 3, 1, 6)], "end": [pandas.NaT]})
    timings = [{"planned": 10, "actual": 12}]
    history = read_history({"a": tmp_path / "log.csv", "b": stops, "c": timings})
    assert cells(history.stops, "start", "end") == [(360, None)]
    assert (len(history.bookings.rows), len(history.timings.rows)) == (40, 1)
    assert read_history(timings).timings.rows == history.timings.rows


def test_bad_rows_are_left_out_and_counted(tmp_path):
    bad = [
        ",Saw,2026-01-01 08:00,2026-01-01 09:00",
        "A,#N/A,2026-03-02 08:00,2026-03-02 09:00",
        "A,Saw,soon,2026-03-02 09:00",
        "A,Saw,2026-03-02 08:00,never",
        "A,Saw,2026-03-02 08:00,2026-03-02 07:00",
        "A,Saw,1970-01-01 00:00,2026-03-02 07:00",
        *["A,Saw,,"] * 12,
    ]
    history = read(tmp_path, HEAD + "\n".join(bad) + "\n" + GOOD + GOOD)
    assert history.bookings.row_numbers == list(range(20, 100))
    assert history.clock.origin == datetime(2026, 3, 2)
    once = ("empty job", "unreadable machine", "unreadable start", "unreadable end")
    counts = dict.fromkeys((*once, "ends before it starts", "far-off time"), 1)
    assert history.left_out == {"bookings": counts | {"empty start": 12}}
    said = list(map(str, history.warnings))
    assert "log.csv, row 4, column start: 'soon' is not a time. The row is left out." in said
    assert "Left out 18 of 98 rows" in said[0] and "4 more rows" in said[-1]


def test_a_bad_optional_cell_costs_only_itself(tmp_path):
    history = read(tmp_path, "job,machine,start,end,quantity\nA,Saw,1,2,lots")
    assert cells(history.bookings, "job", "quantity") == [("A", None)]
    assert history.warnings[0].column == "quantity"


def test_what_is_misread_or_in_doubt_is_refused(tmp_path):
    assert "2 of 3 rows cannot be used" in refusal(tmp_path, HEAD + "A,M,1,2\nB,M,4,3\nC,M,6,5")
    assert "date_order" in refusal(tmp_path, HEAD + GOOD + "A,Saw,03/04/2026 08:00,")
    assert "timings need planned and actual" in refusal(tmp_path, "name,price\nP1,3")
    assert "no records" in refusal(tmp_path, HEAD)


def test_the_twins_event_log_is_read_as_it_is(tmp_path):
    text = "start,end,activity,resource,subject,item,quantity,cause\n"
    history = read(
        tmp_path, text + "23:00,26:30,loading,D1,A,,0,\n02:00,02:00,stock,stock,,Ale,-5,"
    )
    names = ("start", "end", "subject", "quantity", "cause")
    assert cells(history.events, *names) == [(1380, 1590, "A", 0, ""), (120, 120, "", -5, "")]
    assert history.clock.form == "clock" and not history.stops.rows


def test_a_log_with_a_row_for_each_start_and_each_end(tmp_path):
    header = "case:concept:name,concept:name,org:resource,lifecycle:transition,time:timestamp"
    events = [
        "A,Cut,Saw,start,2026-03-02T08:00:00+01:00",
        "B,Cut,Saw,schedule,2026-03-02T08:05:00+01:00",
        "B,Cut,Saw,start,2026-03-02T08:10:00+01:00",
        "C,Cut,Saw,start,2026-03-02T08:15:00+01:00",
        "B,Cut,Saw,COMPLETE,2026-03-02T08:20:00+01:00",
        "A,Cut,Saw,complete,2026-03-02T09:00:00+01:00",
    ]
    for rows in (events, events[::-1]):
        history = read(tmp_path, "\n".join([header, *rows]))
        spans = cells(history.bookings, "job", "start", "end")
        assert spans == [("A", 480, 540), ("B", 490, 500), ("C", 495, None)]
        assert "not used: 1." in str(history.warnings[0])


def test_a_stop_names_the_machine_of_the_bookings_in_any_letter_case(tmp_path):
    (tmp_path / "bookings.csv").write_text(HEAD + GOOD)
    (tmp_path / "stops.csv").write_text(
        "resource,start,end\nSAW,2026-03-02 10:00,\n-,2026-03-03 10:00,"
    )
    assert cells(read_history(tmp_path).stops, "resource") == [("Saw",), (None,)]


def test_jobs_that_differ_in_leading_zeros_get_a_warning(tmp_path):
    history = read(tmp_path, f"{HEAD}007,Saw,2026-03-02 08:00,\n7,Mill,2026-03-03 08:00,")
    assert "row 3, column job: '7' is not the '007'" in str(*history.warnings)


def test_durations_that_look_like_hours_get_a_warning_until_they_have_a_unit(tmp_path):
    text = "job,machine,start,duration\nA,Saw,2026-03-02 08:00,1.5"
    history = read(tmp_path, text)
    assert "half of the bookings last 1.5 minutes or less" in str(*history.warnings)
    assert "'duration' as duration in minutes" in str(*history.matches)
    history = read(tmp_path, text, {"units.duration": "hours"})
    assert cells(history.bookings, "end") == [(570,)] and not history.warnings
    assert "'duration' as duration in hours" in str(*history.matches)


def test_due_dates_beside_bookings_are_not_dropped_in_silence(tmp_path):
    text = "job,machine,start,end,Deadline\nA,Saw,2026-03-02 08:00,,2026-03-09"
    history = read(tmp_path, text)
    assert "column Deadline: The column is ignored" in str(*history.warnings)
    assert "Deadline" not in str(*history.matches)
    assert not read(tmp_path, text, {"ignore": ["Deadline"]}).warnings


def test_a_word_for_none_is_no_job_and_no_machine(tmp_path):
    history = read(tmp_path, f"{HEAD}{GOOD}-,Saw,2026-03-02 08:00,\nA,NULL,2026-03-02 08:00,")
    assert history.left_out == {"bookings": {"empty job": 1, "empty machine": 1}}
