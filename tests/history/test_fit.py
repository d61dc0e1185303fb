"""`fit` as a user meets it: untidy exports, order books, and what it writes."""

import pandas as pd
import pytest

import twinloop
from scenarios.calendar import DAY, WEEK
from scenarios.history import read_history
from scenarios.history.generator import EXAMPLE
from tests.history.shops import END, at, booked, export
from twinloop import InputError

pytestmark = pytest.mark.slow


def book(**more):
    """Two new jobs, and one that is on a machine when the bookings end."""
    running = next(row for row in export() if row["end"] is None)
    operations = [
        {"job": "new", "step": 1, "machine": "Saw"},
        {"job": "new", "step": 2, "machine": "Lathe"},
        {"job": "timed", "step": 1, "machine": "Saw", "duration": 7},
        {"job": running["job"], "step": 1, "machine": running["machine"]},
    ]
    jobs = [{"job": "new", "part": "P05", "quantity": 40}]
    return {"operations": operations, "jobs": jobs, "settings": {"start": at(END)}} | more


def messages(fit):
    return "\n".join(map(str, fit.warnings))


def test_the_folder_reads_back_and_plans(tmp_path):
    fit = twinloop.fit(EXAMPLE, tmp_path / "shop")
    again = twinloop.read(tmp_path / "shop")
    assert (again.tables, again.settings, again.clock) == (
        fit.scenario.tables,
        fit.scenario.settings,
        fit.scenario.clock,
    )
    assert not again.warnings
    assert "Waiting between steps" in (tmp_path / "shop" / "fit.html").read_text(encoding="utf-8")
    result = twinloop.plan(tmp_path / "shop", evaluations=200, replications=3, workers=1)
    assert result.feasible
    assert "today" in result.summary["baseline_name"]


def test_an_order_book_gets_the_times_that_it_lacks():
    fit = twinloop.fit(export(), scenario=book())
    saw, lathe, timed, _ = fit.scenario.rows("operations")
    true = booked()[0].routes["P05"][0]
    minutes = saw["duration"] + 40 * saw["per_piece"]
    assert minutes == pytest.approx(true.duration + 40 * true.per_piece, rel=0.2)
    assert lathe["duration"] > 0
    assert (timed["duration"], timed["per_piece"]) == (7, None)
    since = {row["job"]: row["waiting_since"] for row in fit.scenario.rows("jobs")}
    assert [job for job, time in since.items() if time] == [book()["operations"][-1]["job"]]


def test_each_machine_of_a_group_gets_its_own_time():
    operations = [{"job": "A", "step": 1, "machine": "Saw, Lathe"}]
    rows = twinloop.fit(export(), scenario=book(operations=operations, jobs=[])).scenario.rows
    saw, lathe = rows("operations")
    assert (saw["machine"], lathe["machine"]) == ("Saw", "Lathe")
    assert lathe["duration"] > 2 * saw["duration"]


def test_what_the_user_states_is_kept_and_named():
    shifts = [{"days": "daily", "start": "00:00", "end": "12:00"}]
    stated = [{"activity": name, "cv": 0.05} for name in ("processing", "setup")]
    scenario = book(shifts=shifts, distributions=stated)
    fit = twinloop.fit(export(), scenario=scenario, settings={"floor_rule": "spt"})
    own = {row["activity"]: row["cv"] for row in fit.scenario.rows("distributions")}
    assert own["setup"] == 0.05 < 0.3 < own["processing"]
    assert [row["end"] for row in fit.scenario.rows("shifts")] == ["12:00"]
    assert fit.scenario.settings.floor_rule == "spt"
    assert "These shifts are kept" in messages(fit)
    assert "take the place of your row for processing" in messages(fit)


def test_a_machine_without_bookings_is_named():
    operations = [{"job": "A", "step": 1, "machine": "Lath"}]
    fit = twinloop.fit(export(), scenario=book(operations=operations, jobs=[]))
    assert "Lath has no bookings" in messages(fit)
    assert "Did you mean 'Lathe'?" in messages(fit)


def test_a_name_in_another_case_is_the_booked_one():
    operations = [{"job": "A", "step": 1, "machine": "LATHE"}]
    fit = twinloop.fit(export(), scenario=book(operations=operations, jobs=[]))
    assert messages(fit) == "scenario: In the bookings, Lathe is taken for LATHE."
    assert fit.scenario.rows("operations")[0]["duration"] > 150


def test_stops_teach_a_scenario_of_another_kind(tmp_path):
    """Each day has 20 stops of 2 or 6 minutes, with 26 minutes of running on average between."""
    starts = [day * DAY + 420 + 30 * stop for day in range(10) for stop in range(20)]
    stops = [{"start": at(t), "end": at(t + (2, 6)[i % 2])} for i, t in enumerate(starts)]
    twinloop.fit(stops, tmp_path / "fitted", scenario="depot")
    fitted = twinloop.read(tmp_path / "fitted")
    assert fitted.rows("orders") == twinloop.example("depot").rows("orders")
    uptime, repair = fitted.randomness.breakdowns()
    assert (uptime.mean, repair.mean) == pytest.approx((26, 4), rel=0.06)
    assert "Repair times" in (tmp_path / "fitted" / "fit.html").read_text(encoding="utf-8")


def test_the_bundled_history_is_written_as_an_export(tmp_path):
    frame = twinloop.example(EXAMPLE, tmp_path / "bookings.xlsx")
    assert len(read_history(tmp_path / "bookings.xlsx").bookings.rows) == len(frame) > 2000


def test_later_rows_do_not_reach_the_fit():
    rows = export(until=15 * WEEK)
    changed = [
        row if row["end"] and row["end"] <= at(END) else row | {"end": at(16 * WEEK)}
        for row in rows
    ]
    changed = [row | {"machine": "Other"} if row["start"] >= at(END) else row for row in changed]
    fits = [twinloop.fit(own, until=at(END)).scenario for own in (rows, changed, export())]
    assert fits[0] == fits[1] == fits[2]


def test_duplicates_and_placeholders_are_named_and_teach_nothing():
    rows = export()
    lasts = list({row["job"]: row for row in rows if row["machine"] == "Inspection"}.values())[:-9]
    days = [(pd.Timestamp(row["end"]) + pd.Timedelta(days=1)).date() for row in lasts]
    packing = [
        row | {"machine": "Packing", "start": f"{day} 00:00", "end": f"{day} 01:00"}
        for row, day in zip(lasts, days, strict=True)
    ]
    clean, fit = twinloop.fit(rows), twinloop.fit(rows + rows[:40] + packing)
    assert f"row {len(rows) + 2}: This row and 39 more: the same job" in messages(fit)
    assert f"{len(packing) - 1} more: a standard length from midnight" in messages(fit)
    assert fit.scenario.rows("shifts") == clean.scenario.rows("shifts")
    assert fit.shop.spread[""].records == clean.shop.spread[""].records


def test_users_text_stays_text_in_the_report(tmp_path):
    rows = [row | {"machine": f"<img src=x>{row['machine']}"} for row in export()]
    twinloop.fit(rows, tmp_path / "shop")
    page = (tmp_path / "shop" / "fit.html").read_text(encoding="utf-8")
    assert "<img src=x>" not in page
    assert "&lt;img src=x&gt;Saw" in page


def test_without_open_work_the_learnt_tables_are_still_written(tmp_path):
    fit = twinloop.fit(export(until=99 * WEEK), tmp_path / "shop")
    assert fit.scenario is None
    assert {"shifts.csv", "distributions.csv", "fit.html"} <= {p.name for p in fit.folder.iterdir()}


def test_a_short_history_says_what_is_needed():
    with pytest.raises(InputError, match=r"too short: it has \d+ finished steps.*at least 30"):
        twinloop.fit(export(until=DAY))
    assert "cover only 10 days" in messages(twinloop.fit(export(until=10.5 * DAY)))


def test_dates_without_times_of_day_are_refused():
    rows = [row | {name: (row[name] or "")[:10] for name in ("start", "end")} for row in export()]
    with pytest.raises(InputError, match=r"Only 0 of [\d,]+ bookings have a real start and end"):
        twinloop.fit(rows)


def test_a_fit_does_not_replace_other_files(tmp_path):
    (tmp_path / "mine.txt").write_text("kept")
    with pytest.raises(InputError, match="not an earlier fit's"):
        twinloop.fit(EXAMPLE, tmp_path)


def learnt_from(rows, **options):
    fit = twinloop.fit(rows, **options)
    return fit, (fit.until, fit.scenario.rows("operations"), fit.scenario.rows("distributions"))


def test_names_in_another_letter_case_are_the_same_names():
    rows = [dict(row) for row in export()]
    for column, every in (("machine", 7), ("part", 11), ("job", 97)):
        for row in rows[every::every]:
            row[column] = row[column].swapcase()
    fit, learnt = learnt_from(rows)
    assert learnt == learnt_from(export())[1]
    assert "'sAW' as 'Saw'" in messages(fit)


def test_exact_names_keep_parts_apart():
    rows = [row | {"part": "p01"} if row["part"] == "P02" else row for row in export()]
    fit = twinloop.fit(rows, settings={"exact_names": True})
    assert {"P01", "p01"} <= {row["part"] for row in fit.scenario.rows("routings")}


@pytest.mark.parametrize("days", [-365, 365 + 30])
def test_a_booking_in_the_wrong_year_is_left_out(days):
    stray = export()[100] | {"start": at(days * DAY), "end": at(days * DAY + 60)}
    fit, learnt = learnt_from([stray, *export()])
    assert learnt[0] - fit.history.bookings.rows[1]["start"] < END
    assert learnt[1:] == learnt_from(export())[1][1:]
    assert "row 2, column start: This row: over 90 days from the other" in messages(fit)


def test_a_season_after_a_long_break_is_no_slip():
    later = [
        row | {name: row[name] + 30 * WEEK for name in ("start", "end")} | {"job": f"{row['job']}b"}
        for row in booked()[1]
        if row["end"] < 2 * WEEK
    ]
    assert "over 90 days" not in messages(twinloop.fit([*booked()[1], *later]))


@pytest.mark.parametrize("end", [at(10 * WEEK), at(60 * WEEK), None])
def test_a_booking_that_was_not_closed_in_time_teaches_no_duration(end):
    late = export()[100] | {"job": "left open", "end": end}
    (fit, learnt), (_, usual) = learnt_from([late, *export()]), learnt_from(export())
    assert learnt[0] == usual[0]
    assert learnt[2][0]["cv"] == pytest.approx(usual[2][0]["cv"], abs=0.01)
    assert "row 2, column end: This row: far longer than the other bookings" in messages(fit)


def test_a_history_that_ends_long_after_its_bookings_gets_a_warning():
    rows = [row for row in export() if row["end"]]
    fit = twinloop.fit(rows, until=at(END + 30 * DAY))
    assert "Nothing is booked in the last 30 days" in messages(fit)


def test_bookings_without_dates_get_a_warning():
    rows = [row | {n: row[n][-5:] for n in ("start", "end")} for row in export() if row["end"]]
    assert "have no dates, so they are all taken to begin on one" in messages(twinloop.fit(rows))


@pytest.mark.parametrize("times", [{}, {"duration": None}, {"Run time (h)": "-"}])
def test_an_order_book_in_one_table_needs_no_times(times, tmp_path):
    row = {"job": "new", "step": 1, "machine": "Saw", "part": "P05", "quantity": 40} | times
    orders = {"operations": [row], "settings": {"start": at(END)}}
    twinloop.fit(export(), tmp_path / "shop", scenario=orders)
    (saw,) = twinloop.read(tmp_path / "shop").rows("operations")
    expected = twinloop.fit(export(), scenario=book()).scenario.rows("operations")[0]
    assert (saw["duration"], saw["per_piece"]) == (expected["duration"], expected["per_piece"])
