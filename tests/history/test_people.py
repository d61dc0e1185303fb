"""People and routings in a fit, on synthetic bookings whose truth is known."""

from functools import cache

import numpy as np
import pytest

import twinloop
from scenarios.calendar import DAY, WEEK
from scenarios.history.generator import SyntheticShop
from scenarios.jobshop.problem import ShopProblem
from tests.history.shops import at, booking, learnt
from twinloop import InputError
from twinloop.history.reports.fit import report

HOURS = {"Ann": (6 * 60, 14 * 60), "Bob": (14 * 60, 22 * 60)}
END = 5 * WEEK


@cache
def bookings(slow=1.0, together=False):
    """On each shift one person saws and then mills three jobs. Bob mills `slow` times as long.

    With `together`, the person's mill runs on while they saw the next job.
    """
    rng, rows = np.random.default_rng(0), []
    for day in (day for day in range(35) if day % 7 < 5):
        for person, (start, _) in HOURS.items():
            now = day * DAY + start
            for number in range(3):
                job, more = f"{person}-{day}-{number}", {"operator": person, "part": "P"}
                sawn = now + round(rng.normal(60, 3))
                milled = sawn + round(rng.normal(55, 3) * (slow if person == "Bob" else 1))
                rows.append(booking(job, "Saw", now, sawn, **more))
                rows.append(booking(job, "Mill", sawn, milled, **more))
                now = sawn if together else milled
    return rows


def dated(rows):
    return [row | {"start": at(row["start"]), "end": at(row["end"])} for row in rows]


def order_book(**more):
    routing = [{"part": "P", "step": step, "machine": m} for step, m in ((1, "Saw"), (2, "Mill"))]
    jobs = [{"job": "new", "part": "P"}]
    return {"routings": routing, "jobs": jobs, "settings": {"start": at(END)}} | more


def test_people_their_shifts_and_their_times_are_found():
    fit = twinloop.fit(dated(bookings(slow=1.5)), scenario=order_book())
    problem = ShopProblem(fit.scenario)
    assert problem.skills == {"runs Mill": ("Ann", "Bob"), "runs Saw": ("Ann", "Bob")}
    for person, (start, _) in HOURS.items():
        assert problem.calendar(operator=person).uptimes(0, DAY)[0][0] == start
    times = {
        (option.machine, person): option.duration
        for options in problem.options.values()
        for option in options
        for person in option.people
    }
    truth = {("Saw", "Ann"): 60, ("Saw", "Bob"): 60, ("Mill", "Ann"): 55, ("Mill", "Bob"): 82.5}
    assert times == pytest.approx(truth, rel=0.04)
    assert "one person stays with each step" in " ".join(report(fit).findings)
    assert "Operators" in [section.title for section in report(fit).sections()]


def test_people_who_are_alike_get_no_times_of_their_own():
    assert learnt(bookings(), END).people.paces == {}


def test_a_person_who_runs_two_machines_at_once_is_no_limit():
    fit = twinloop.fit(dated(bookings(together=True)), scenario=order_book())
    assert ShopProblem(fit.scenario).people == []
    assert "often runs other work at the same time" in " ".join(report(fit).findings)


def test_steps_that_change_hands_hold_nobody():
    halves = []
    for row in bookings():
        middle = (row["start"] + row["end"]) // 2
        halves += [row | {"end": middle}, row | {"start": middle, "operator": "Cy"}]
    assert set(learnt(halves, END).people.machines["verdict"]) == {"handed on"}


@pytest.mark.slow
def test_waiting_for_a_person_does_not_count_as_a_usual_wait_too():
    """Ann saws a day's jobs and only then mills them, so the mill stands idle while they wait."""
    rows = [
        booking(f"{day}-{n}", machine, start, start + 60, operator="Ann")
        for day in range(35)
        for n in range(4)
        for machine, start in (("Saw", day * DAY + 60 * n), ("Mill", day * DAY + 60 * (4 + n)))
    ]
    # Later she mills all day, which shows that the mill is open in the mornings too.
    rows += [
        booking(f"x{day}-{n}", "Mill", day * DAY + 60 * n, day * DAY + 60 * n + 60, operator="Ann")
        for day in range(35, 60)
        for n in range(8)
    ]
    rows = [row | {"start": row["start"] + 360, "end": row["end"] + 360} for row in rows]
    assert learnt(rows, 60 * DAY).waits is None
    assert learnt([row | {"operator": None} for row in rows], 60 * DAY).waits is not None


def test_the_scenarios_own_people_links_and_times_are_kept():
    routing = [
        {"part": "P", "step": 1, "machine": "Saw", "duration": 7, "operator": "cut"},
        {"part": "P", "step": 2, "duration": 500},
        {"part": "P", "step": 3, "machine": "Mill"},
    ]
    given = order_book(
        routings=routing,
        jobs=[{"job": "new", "part": "P"}, {"job": "kit", "part": "P"}],
        operators=[{"operator": "Dee", "skill": "cut"}],
        links=[{"job": "kit", "step": 1, "after_job": "new"}],
    )
    scenario = twinloop.fit(dated(bookings()), scenario=given).scenario
    assert [row["duration"] for row in scenario.rows("routings")] == [
        7,
        500,
        pytest.approx(55, abs=2),
    ]
    assert (ShopProblem(scenario).people, len(scenario.rows("links"))) == (["Dee"], 1)
    assert scenario.rows("operations") == []
    del routing[1]["duration"]
    with pytest.raises(InputError, match="Outside work"):
        twinloop.fit(dated(bookings()), scenario=given)


def test_a_job_under_way_has_only_the_rest_of_its_routing():
    rows = [*bookings(), booking("begun", "Saw", END - 3000, END - 2940, part="P")]
    jobs = [{"job": "begun", "part": "P"}, {"job": "new", "part": "P"}]
    links = [{"job": "begun", "step": 1, "after_job": "new"}]
    fit = twinloop.fit(dated(rows), scenario=order_book(jobs=jobs, links=links))
    routes = {name: job.route for name, job in ShopProblem(fit.scenario).jobs.items()}
    assert routes == {"begun": [("begun", 2)], "new": [("new", 1), ("new", 2)]}
    assert fit.scenario.rows("links") == []
    assert any("taken to be done" in str(warning) for warning in fit.warnings)


@pytest.mark.slow
def test_the_routings_of_the_bookings_are_the_true_ones():
    found = {}
    for row in twinloop.fit("shop-history").scenario.rows("routings"):
        found.setdefault(row["part"], []).append(row["machine"])
    truth = SyntheticShop(seed=1).routes
    assert found == {part: [step.machine for step in route] for part, route in truth.items()}
