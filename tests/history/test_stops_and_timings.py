import numpy as np
import pytest

from scenarios.files.contents import contents_of
from scenarios.files.reader import read_scenario
from scenarios.history import read_history
from tests.distributions.helpers import example_with, names, row
from twinloop.history.stops import fit_stops
from twinloop.history.timings import fit_timings

DAY = 1440


def stops(uptime, days, hours=(0, 24), resource=None, seed=0):
    """Exponential uptimes in running time, and repairs of 2 to 4 minutes."""
    rng, rows = np.random.default_rng(seed), []
    for day in days:
        now = day * DAY + hours[0] * 60
        while (now := now + rng.exponential(uptime)) < day * DAY + hours[1] * 60:
            rows.append(
                {"resource": resource, "start": now, "end": (now := now + rng.uniform(2, 4))}
            )
    return rows


def fitted(rows, scenario=None, until=None, **tables):
    found = fit_stops(read_history({"stops": rows, **tables}), scenario, until)
    return {(own.activity, own.resource): own.fit for own in found.fits}, " ".join(found.notes)


@pytest.mark.parametrize(
    ("uptime", "days", "hours", "words"),
    [
        (10, range(0, 90, 3), (9, 15), "between them is not uptime"),
        (10, range(0, 90, 3), (22, 30), "between them is not uptime"),
        (60, [d for d in range(120) if d % 7 < 5], (8, 16), "on days without a stop"),
        (600, [d for d in range(1400) if d % 7 < 5], (8, 16), "on Saturdays, or on Sundays"),
        (3000, range(1500), (0, 24), "all the time"),
    ],
)
def test_time_when_the_line_is_off_is_not_uptime(uptime, days, hours, words):
    fits, notes = fitted(stops(uptime, days, hours))
    assert fits["uptime", ""].distribution.mean == pytest.approx(uptime, rel=0.1)
    assert fits["repair", ""].distribution.mean == pytest.approx(3, rel=0.05)
    assert words in notes


def test_uptimes_by_hand():
    spans = [(0, 5), (15, 20), (18, 22), (50, 51), (60, 61), (70, 71), (80, 81), (80, 81)]
    rows = [{"resource": "A", "start": a, "end": b, "reason": "jam"} for a, b in spans]
    rows.append({"resource": "A", "start": 30, "end": 40, "reason": "Planned maintenance"})
    rows.append({"resource": "B", "start": 90, "end": 100, "reason": "unplanned"})
    fits, notes = fitted(rows)
    sample = fits["uptime", ""].sample
    assert sorted(sample.complete) == [9, 9, 9, 10, 18, 90]
    assert sample.values[sample.censored].tolist() == [19]
    assert sorted(fits["repair", ""].sample.values) == [1, 1, 1, 1, 5, 7, 10]
    assert "Joined 2 stops" in notes
    up, down = (fits[name, ""].distribution.mean for name in ("uptime", "repair"))
    assert up == pytest.approx((145 + 19) / 6, rel=1e-4)
    assert f"up for {up / (up + down):.1%}" in notes
    assert "1 stops are taken as planned" in notes


def test_booked_time_is_the_running_time():
    days = range(0, 200, 2)
    bookings = [
        {"job": f"J{day}", "machine": "M", "start": day * DAY, "end": day * DAY + 300}
        for day in days
    ]
    fits, notes = fitted(stops(80, days, (0, 5), "M"), bookings=bookings)
    assert fits["uptime", ""].distribution.mean == pytest.approx(80, rel=0.1)
    assert "booked on M" in notes


def test_a_resource_gets_its_own_fit_only_where_its_records_justify_one():
    rows = [*stops(100, range(20), resource="bad"), *stops(20_000, range(20), resource="good")]
    rows += stops(400, range(20), resource="fair", seed=1)
    fits, notes = fitted(rows)
    assert fits["uptime", "bad"].distribution.mean == pytest.approx(100, rel=0.15)
    assert fits["uptime", "fair"].distribution.mean == pytest.approx(400, rel=0.25)
    assert fits["uptime", "good"].distribution.mean > 5000
    assert [resource for activity, resource in fits if activity == "repair"] == [""]
    assert "fewer than 20 records takes the fit to them all" in notes


def test_a_resource_that_was_given_up_does_not_look_reliable():
    rows = [*stops(60, range(5), resource="old"), *stops(30, range(30), resource="new")]
    fits, notes = fitted(rows)
    assert fits["uptime", "old"].distribution.mean == pytest.approx(60, rel=0.2)
    assert "old has no stops for a long time" in notes


def test_nothing_after_until_reaches_the_fit():
    rows = stops(30, range(10))
    until = rows[300]["start"] + 1
    changed = [own | {"end": own["end"] + 500} if own["end"] > until else own for own in rows[:350]]
    first, second = (fitted(own, until=until)[0] for own in (rows, changed))
    for key, fit in first.items():
        assert (fit.distribution, fit.refits) == (second[key].distribution, second[key].refits)
    assert first["repair", ""].sample.censored.sum() == 1


def test_too_few_stops_say_what_is_needed():
    fits, notes = fitted(stops(30, [0])[:3])
    assert not fits
    assert "at least 5 complete records" in notes


def test_a_chains_stops_go_to_its_machines_and_leave_the_users_own_rows():
    machine = names("brewery-chain", "jobshop_operations", "machine")[0]
    own = [row("repair", machine, mean=7), row("repair", mean=99)]
    scenario = example_with("brewery-chain", jobshop_distributions=own)
    found = fit_stops(read_history({"stops": stops(50, range(3))}), scenario)
    rows = read_scenario(contents_of(found.applied_to(scenario))).rows("jobshop_distributions")
    assert {r["activity"] for r in rows if r["records"]} == {"uptime", "repair"}
    assert [r["mean"] for r in rows if not r["records"]] == [7]


def test_timings_give_the_bias_and_the_spread_by_resource():
    rng, rows = np.random.default_rng(0), []
    for vehicle, bias, count in (("1", 1.0, 400), ("2", 1.5, 400), ("3", 3.0, 4), ("hired", 1, 4)):
        planned = rng.uniform(10, 60, count)
        actual = planned * bias * rng.gamma(25, 1 / 25, count)
        about = {"activity": "Driving", "resource": vehicle}
        rows += [about | {"planned": p, "actual": a} for p, a in zip(planned, actual, strict=True)]
    rows += [rows[0] | {"activity": "washing"}, rows[0] | {"actual": 0}]
    scenario = read_scenario("concrete")
    found = fit_timings(read_history({"timings": rows}), scenario)
    randomness = read_scenario(contents_of(found.applied_to(scenario))).randomness
    for vehicle, bias in (("1", 1.0), ("2", 1.5)):
        own = randomness.of("travel", vehicle)
        assert (own.mean, own.cv) == pytest.approx((bias, 0.2), rel=0.1)
    assert randomness.resources("travel") == ["1", "2"]
    notes = " ".join(found.notes)
    assert all(words in notes for words in ("'washing'", "no hired", "time is 0", "records: 3"))


def test_timings_with_no_activity_describe_tasks_but_not_waits():
    rows = [{"planned": 10, "actual": actual} for actual in range(8, 18)]
    found = fit_timings(read_history({"timings": rows}), read_scenario("press-line"))
    assert [own.activity for own in found.fits] == ["processing", "setup"]


def test_a_stop_with_a_wrong_end_does_not_swallow_the_later_ones():
    rows = stops(600, range(30))
    rows[5]["end"] += 365 * DAY
    fits, notes = fitted(rows)
    assert fits["repair", ""].records == len(rows) - 1
    assert fits["repair", ""].distribution.mean == pytest.approx(3, rel=0.1)
    assert "Left out 1 stop that had not ended" in notes
