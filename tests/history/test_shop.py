"""What is learnt from bookings, held against the shop that made them."""

import numpy as np
import pandas as pd
import pytest

from scenarios.calendar import DAY, WEEK
from scenarios.history.generator import MACHINES
from tests.history.shops import END, booked, booking, learnt, model
from twinloop.history.shop.tables import week_rows


def true_steps(shop, quantity=40):
    rows = [
        (part, step.machine, route[i - 1].machine if i else "", step.wait, step)
        for part, route in shop.routes.items()
        for i, step in enumerate(route)
    ]
    steps = pd.DataFrame(rows, columns=["part", "machine", "previous", "wait", "step"])
    minutes = [step.duration + step.per_piece * quantity for step in steps["step"]]
    return steps.assign(visit=0, passes=1, length=5, quantity=float(quantity), minutes=minutes)


@pytest.mark.slow
@pytest.mark.parametrize("split", [True, False], ids=["split at shift ends", "left open overnight"])
def test_hours_and_capacities(split):
    fitted = model(split=split)
    for name, machine in MACHINES.items():
        true = [(d * DAY + machine.opens, d * DAY + machine.closes) for d in range(5)]
        assert np.array(fitted.hours.of(name)) == pytest.approx(np.array(true), abs=45)
        assert fitted.pasts[name].capacity == machine.capacity


@pytest.mark.slow
@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("quantity", [15, 65])
def test_times_by_part_machine_and_quantity(quantity, split):
    fitted, steps = model(split=split), true_steps(booked()[0], quantity)
    found = fitted.durations.estimate(steps)
    errors = (found["duration"] + found["per_piece"] * quantity) / steps["minutes"] - 1
    assert abs(errors.mean()) < 0.06
    assert errors.abs().mean() < 0.13
    assert fitted.spread[""].distribution.cv == pytest.approx(0.35, abs=0.04)


@pytest.mark.slow
def test_an_unknown_part_or_machine_falls_back_on_a_broader_group():
    fitted = model()
    steps = pd.DataFrame({"machine": ["Saw", "Lathe", "Laser"], "part": "new", "visit": 0})
    found = fitted.durations.estimate(steps.assign(quantity=np.nan, passes=1))
    means = fitted.steps.groupby("machine", observed=True)["work"].mean()
    expected = [means["Saw"], means["Lathe"], fitted.steps["work"].mean()]
    assert list(found["duration"]) == pytest.approx(expected, rel=0.06)
    assert list(found["level"]) == [2, 2, 0]


def test_waits_are_found_where_parts_leave_the_shop_and_nowhere_else():
    fitted, steps = model(), true_steps(booked()[0])
    found, away = fitted.waits.estimate(steps), steps["wait"].to_numpy() > 0
    assert not found[~away].any()
    assert found[away] == pytest.approx(steps["wait"][away], rel=0.3)


@pytest.mark.slow
def test_the_spread_of_waits():
    """One shop has only about a hundred waits, all censored, so five shops are averaged."""
    spreads = [model(seed=seed).waits.spread.distribution.cv for seed in range(5)]
    assert np.mean(spreads) == pytest.approx(0.6, abs=0.08)


def test_queueing_is_not_counted_as_unexplained_waiting():
    fitted = model(outside_share=0, rate=6)
    assert (fitted.steps["start"] - fitted.steps["reached"]).mean() > 600
    assert fitted.waits is None


def two_steps(gaps, every=300):
    """Jobs that leave A and reach an idle B after these gaps."""
    rows = []
    for job, gap in enumerate(gaps):
        start, second = job * every, job * every + 10 + gap
        rows += [booking(job, "A", start, start + 10), booking(job, "B", second, second + 10)]
    return rows


def test_open_waits_count():
    """Of exponential waits of 20 days, those that end within five weeks average about 8."""
    gaps, until = np.random.default_rng(0).exponential(20 * DAY, 500).round(), 5 * WEEK
    rows = two_steps(gaps, until // 500)
    waiting = [row for row in rows if row["machine"] == "B" and row["start"] >= until]
    ended = [gap for gap, row in zip(gaps, rows[1::2], strict=True) if row["start"] < until]
    fitted = learnt(rows, until, [{"job": str(row["job"]), "machine": "B"} for row in waiting])
    assert np.mean(ended) < 10 * DAY
    assert fitted.work["wait"].mean() == pytest.approx(20 * DAY, rel=0.25)
    assert fitted.work["still_away_at"].min() > until - DAY


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["fifo", "lifo", "oldest", "spt"])
def test_the_order_of_work(rule):
    assert model(rule=rule, outside_share=0, rate=6).floor_rule.name == rule


def test_steps_that_overlap():
    rows = []
    for job in range(40):
        start = job * 500
        rows.append(booking(job, "A", start, start + 200, quantity=100))
        rows.append(booking(job, "B", start + 50, start + 230, quantity=100))
        rows.append(booking(job, "C", start + 230, start + 260, quantity=100))
    rows.append(booking("new", "A", 20_000, None, quantity=100))
    fitted = learnt(rows, 20_010)
    assert list(fitted.overlaps.index) == [("A", "B")]
    assert list(fitted.work["transfer"].fillna(0)) == [25, 0, 0]
    assert fitted.work["duration"][0] == pytest.approx(190, rel=0.03)


def test_the_open_work_is_that_of_the_true_shop():
    shop, rows = booked()
    true = {row["job"]: row for row in rows if row["end"] > END}
    begun = {row["job"] for row in rows if row["start"] < END}
    work = model().work
    assert set(work["job"]) == begun & set(true)
    for job, own in work.groupby("job"):
        route = [step.machine for step in shop.routes[true[job]["part"]]]
        assert list(own["machine"]) == route[-len(own) :]


def test_a_day_without_bookings_is_no_wait():
    holiday = 5 * WEEK + 2 * DAY
    rows = [
        row | {name: row[name] + WEEK * (row["start"] >= holiday) for name in ("start", "end")}
        for row in booked(outside_share=0)[1]
    ]
    fitted = learnt(rows)
    assert fitted.hours.holidays == [holiday + day * DAY for day in (0, 1, 2, 5, 6)]
    assert fitted.waits is None


@pytest.mark.slow
def test_a_short_history_scatters_the_refits_more():
    def scatter(until):
        fitted = learnt(booked()[1], until)
        return np.std([fitted.spread[""].refits, fitted.waits.spread.refits], axis=1)[:, 0]

    assert (scatter(3 * WEEK) > 1.4 * scatter(15 * WEEK)).all()


@pytest.mark.parametrize(
    ("week", "rows"),
    [
        (
            [(d * DAY + 420, d * DAY + 900) for d in (0, 1, 2, 3, 6)],
            [("Sun-Thu", "07:00", "15:00")],
        ),
        ([(0, 360), (6 * DAY + 1320, WEEK)], [("Sun", "22:00", "06:00")]),
        ([(0, 4 * DAY + 720)], [("Mon-Thu", "00:00", "24:00"), ("Fri", "00:00", "12:00")]),
    ],
)
def test_hours_as_rows_of_shifts(week, rows):
    assert [tuple(row.values()) for row in week_rows(week)] == rows
