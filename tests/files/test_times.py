from datetime import datetime

import pytest

from scenarios.clock import Clock
from scenarios.faults import InputError
from scenarios.files.reader import read_scenario, read_time
from tests.files.helpers import column, contents, errors, only_error, place, plant, runs, warned


def read_runs(folder, *spans, **settings):
    return read_scenario(plant(folder, production=runs(*spans)), settings)


def minutes(scenario):
    return column(scenario, "production", "start", "end")


@pytest.mark.parametrize(
    "span",
    [
        ("06:00", "14:30"),
        ("6:00:00", "14:30:00"),
        ("6 am", "2:30 PM"),
        ("6:00\u202fa.m.", "2:30pm"),
        ("6h00", "14h30"),
    ],
)
def test_clock_times(tmp_path, span):
    scenario = read_runs(tmp_path, span)
    assert (minutes(scenario), scenario.clock.write(0)) == ([(0, 510)], "06:00")


@pytest.mark.parametrize(
    "shape",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d.%m.%Y %H.%M",
        "%d-%b-%y %H:%M",
        "%a, %B %d, %Y %H:%M",
    ],
)
def test_dates(tmp_path, shape):
    start, end = datetime(2026, 3, 12, 22), datetime(2026, 3, 13, 0, 30)
    scenario = read_runs(tmp_path, (start.strftime(shape), end.strftime(shape)))
    assert (minutes(scenario), scenario.clock) == ([(0, 150)], Clock("date", start))


def test_a_date_with_two_readings_needs_the_setting(tmp_path):
    span = ("03/04/2026 06:00", "03/04/2026 08:00")
    first, _ = errors(plant(tmp_path, production=runs(span)))
    assert place(first) == ("production.csv", 2, "start")
    assert "03/04/2026" in first.message
    assert "date_order" in first.mend
    assert read_runs(tmp_path, span, date_order="dmy").clock.origin.month == 4
    assert read_runs(tmp_path, span, date_order="mdy").clock.origin.month == 3
    assert minutes(read_runs(tmp_path, span, start="2026-04-03")) == [(360, 480)]


def test_a_change_of_zone_keeps_the_elapsed_time(tmp_path):
    scenario = read_runs(tmp_path, ("2026-03-29T01:00+01:00", "2026-03-29T04:00+02:00"))
    assert minutes(scenario) == [(0, 120)]


@pytest.mark.parametrize(
    ("spans", "settings", "expected"),
    [
        ([("22:00", "02:30")], {}, [(0, 270)]),
        ([("22:00", "26:30")], {}, [(0, 270)]),
        ([("22:00", "02:00"), ("02:00", "06:00")], {}, [(0, 240), (240, 480)]),
        ([("22:00", "00:00"), ("00:00", "06:00")], {}, [(0, 120), (120, 480)]),
        ([("22:00", "23:00"), ("01:00", "03:00")], {"start": "22:00"}, [(0, 60), (180, 300)]),
        ([("06:00", "22:00"), ("22:00", "06:00")], {}, [(0, 960), (960, 1440)]),
        ([("20:00", "02:00"), ("02:00", "05:00")], {"start": "6:00"}, [(840, 1200), (1200, 1380)]),
        ([("22:00", "26:00"), ("02:00", "06:00")], {}, [(1200, 1440), (0, 240)]),
        ([("23:00", "01:00")], {"start": "2026-03-02 22:00"}, [(60, 180)]),
    ],
)
def test_shifts_past_midnight(tmp_path, spans, settings, expected):
    assert minutes(read_runs(tmp_path, *spans, **settings)) == expected


def test_a_day_without_a_clear_beginning_needs_start(tmp_path):
    spans = ("00:30", "08:00"), ("10:00", "18:00"), ("20:00", "02:00")
    assert "start" in only_error(plant(tmp_path, production=runs(*spans))).mend


def test_a_possible_night_shift_is_pointed_out(tmp_path):
    assert warned(read_runs(tmp_path, ("22:00", "23:00"), ("01:00", "03:00")), "night shift")


def test_a_slip_is_not_taken_for_a_night_shift(tmp_path):
    fault = only_error(plant(tmp_path, production=runs(("10:00", "09:00"))))
    assert place(fault) == ("production.csv", 2, "end")


def test_a_time_before_the_start(tmp_path):
    fault = only_error(plant(tmp_path, production=runs(("05:30", "09:00"))), {"start": "06:00"})
    assert place(fault) == ("production.csv", 2, "start")
    assert "29:30" in fault.mend


@pytest.mark.parametrize("odd", ["390", "2026-03-02 06:30"])
@pytest.mark.parametrize("settings", [{}, {"start": "06:00"}])
def test_forms_are_not_mixed(tmp_path, odd, settings):
    spans = ("06:00", "08:00"), ("06:10", "08:00"), (odd, "09:00")
    fault = only_error(plant(tmp_path, production=runs(*spans)), settings)
    assert place(fault) == ("production.csv", 4, "start")


def test_minutes_count_from_a_stated_start():
    scenario = read_scenario(contents(settings={"start": "2026-03-02 06:00", "now": "07:30"}))
    assert (scenario.clock.write(160), scenario.now) == ("2026-03-02 08:40", 90)
    assert minutes(scenario) == [(0, 90), (100, 160)]


def test_a_start_left_over_from_an_example_is_pointed_out(tmp_path):
    scenario = read_runs(tmp_path, ("2026-05-02", "2026-05-03"), start="2026-03-02")
    assert warned(scenario, "61 days")


def test_day_numbers_of_a_spreadsheet(tmp_path):
    scenario = read_runs(tmp_path, ("46083.25", "46083.5"))
    assert (minutes(scenario), scenario.clock.write(0)) == ([(0, 360)], "2026-03-02 06:00")
    assert warned(scenario, "read as days")
    assert minutes(read_runs(tmp_path, ("06:00", "0.5"))) == [(0, 360)]
    assert minutes(read_runs(tmp_path, ("46083", "46090"))) == [(46083, 46090)]


@pytest.mark.parametrize("text", ["soon", "25:61", "2026-02-30 06:00", "13:00 pm", "1e9", "-5"])
def test_what_is_no_time(tmp_path, text):
    fault = only_error(plant(tmp_path, production=runs((text, "60"))))
    assert place(fault) == ("production.csv", 2, "start")
    assert text in fault.message


def test_read_time(tmp_path):
    night = read_runs(tmp_path, ("22:00", "06:00"))
    assert [read_time(t, night) for t in ("23:30", "01:00", "25:00", 45)] == [90, 180, 180, 45]
    with pytest.raises(InputError, match="before the start"):
        read_time("21:30", night)
    dated = read_runs(tmp_path, ("2026-04-03 06:00", "2026-04-03 12:00"))
    given = ("03/04/2026 07:00", "4/3/2026 7:00 am", "07:00", datetime(2026, 4, 3, 7))
    assert [read_time(time, dated) for time in given] == [60] * 4
    with pytest.raises(InputError, match="clock time"):
        read_time("07:00", read_scenario(contents()))
