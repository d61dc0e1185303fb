"""Forecasts from past days, and their scores."""

import json

import numpy as np
import pytest

import twinloop
from scenarios.calendar import DAY, WEEK
from scenarios.history.generator import exported
from tests.history.shops import END, at, booked, export
from twinloop import InputError
from twinloop.history.scores import scores

pytestmark = pytest.mark.slow

QUICK = {"replications": 3, "workers": 1}
CUT = 4 * WEEK + 1.5 * DAY


def test_scores_by_hand():
    actual, promised = np.array([8.0, 10, 14, 20]), np.full(4, 10.0)
    found = scores(promised, promised + 5, actual, np.zeros(4, bool))
    pinball = (0.1 * (7 + 5 + 1) + 0.9 * 5) / 4
    expected = {"n": 4, "p50_held": 0.5, "p90_held": 0.75, "mean_error": 4, "pinball_90": pinball}
    assert found == pytest.approx(expected)


def test_a_censored_job_shares_the_fate_of_those_that_ended_later():
    """The second is known to end after 9, so it is like the third or the fourth."""
    actual, promised = np.array([8.0, 9, 10, 20]), np.full(4, 10.0)
    found = scores(promised, promised, actual, np.array([False, True, False, False]))
    assert found["p90_held"] == pytest.approx(1 / 4 + 3 / 8)
    assert found["mean_error"] == pytest.approx(2 / 4 + 10 * 3 / 8)


def test_the_promises_hold_on_a_synthetic_shop(tmp_path):
    result = twinloop.backtest(export(until=9.4 * WEEK), tmp_path / "proof", replications=20)
    summary = json.loads((tmp_path / "proof" / "summary.json").read_text(encoding="utf-8"))
    own = summary["backtest"]
    assert own["n"] == len(result.frame()) > 150
    assert 0.8 <= own["p90_held"] <= 0.97
    assert own["mean_error"] < 0.8 * summary["usual_lead_time"]["mean_error"]
    assert "Cut by cut" in (tmp_path / "proof" / "report.html").read_text(encoding="utf-8")


def test_the_times_of_later_rows_do_not_change_a_forecast():
    """Each job's bookings after its first later one are put off, and all are made longer."""
    rows, seen, changed = booked()[1], set(), []
    for row in rows:
        delay = 3 * DAY * (row["start"] > CUT and row["job"] in seen)
        if row["start"] > CUT:
            seen.add(row["job"])
        longer = 0.5 * (row["end"] > CUT)
        changed.append(row | {"start": row["start"] + delay, "end": row["end"] + delay + longer})
    one, other = (twinloop.backtest(own, cuts=[CUT], **QUICK).frame() for own in (rows, changed))
    assert one[["job", "p50", "p90", "usual_p90"]].equals(other[["job", "p50", "p90", "usual_p90"]])
    assert (other["actual"] > one["actual"]).all()


def test_plain_minutes_give_the_forecasts_that_dates_do():
    rows = [row for row in booked()[1] if row["start"] < 11 * WEEK]
    forecasts = [
        twinloop.backtest(own, cuts=[cut], horizon=0, **QUICK).tables["forecasts"].rows
        for own, cut in ((rows, CUT), (exported(rows), at(CUT)))
    ]
    plain, dated = ([row["p90"] for row in own] for own in forecasts)
    assert plain == pytest.approx(dated, abs=1)


def test_unfinished_jobs_are_censored_and_not_dropped():
    cut, rows = END - 4 * DAY, booked()[1]
    begun = {row["job"] for row in rows if row["start"] < END}
    open_at = {time: begun & {r["job"] for r in rows if r["end"] > time} for time in (cut, END)}
    forecasts = twinloop.backtest(export(), cuts=[at(cut)], **QUICK).frame()
    assert set(forecasts["job"]) == open_at[cut]
    assert set(forecasts["job"][forecasts["unfinished"]]) == open_at[END]


def test_a_cut_with_too_little_before_it_is_named():
    result = twinloop.backtest(export(), cuts=f"{at(DAY)}, {at(CUT)}", **QUICK)
    assert result.summary["cuts"] == [at(CUT)]
    assert "too short" in result.summary["warnings"][0]
    with pytest.raises(InputError, match=r"The cut at 2026-01-06 00:00: .*too short"):
        twinloop.backtest(export(), cuts=[at(DAY)], **QUICK)


def test_a_holiday_in_the_scenario_puts_the_forecasts_off():
    plant = {
        "operations": [{"job": "A", "step": 1, "machine": "Saw"}],
        "downtime": [{"start": at(CUT), "end": at(CUT + 3 * WEEK)}],
        "settings": {"start": at(END)},
    }
    forecasts = twinloop.backtest(export(), scenario=plant, cuts=[at(CUT)], **QUICK).tables
    assert min(row["p50"] - row["cut"] for row in forecasts["forecasts"].rows) > 3 * WEEK


def test_stops_cannot_be_backtested():
    with pytest.raises(InputError, match="has no bookings"):
        twinloop.backtest([{"start": 10, "end": 12}, {"start": 50, "end": 55}])


def test_a_backtest_says_what_it_left_out_and_is_not_stretched_by_a_wrong_year():
    rows = export(until=6 * WEEK)
    stray = rows[9] | {"start": at(60 * WEEK), "end": at(60 * WEEK + 60)}
    clean, untidy = (
        twinloop.backtest(own, cuts=[at(CUT)], **QUICK) for own in (rows, [*rows, rows[0], stray])
    )
    assert untidy.summary["backtest"] == clean.summary["backtest"]
    repeated, far = untidy.summary["warnings"]
    assert "counted once" in repeated and "over 90 days" in far
