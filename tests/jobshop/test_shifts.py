"""Shifts, capacities, lots, lags, waits and transfers, against hand calculations."""

from datetime import time, timedelta

import openpyxl
import pytest

import twinloop
from optimizer.jobshop.coarse import CoarseShop
from scenarios.faults import InputError
from scenarios.files.contents import contents_of
from scenarios.jobshop.rules import check_plan
from tests.jobshop.fitted import op, read, shift
from tests.jobshop.helpers import rows, search, spans, twin_spans
from twin.chance import Chance
from twin.jobshop.twin import ShopTwin
from twinloop.kinds.jobshop import KIND

DAY = 1440
OFFICE = [shift("Mon-Fri", "08:00", "16:00")]


def times(scenario, order=None):
    """The timetable of the operations as listed, on which the checker and all three agree."""
    coarse = CoarseShop(scenario)
    listed = [(row["job"], row["step"], row["machine"]) for row in scenario.rows("operations")]
    plan = coarse.complete(rows("plan", order or listed))
    assert check_plan(scenario, plan) == []
    assert spans(plan) == spans(coarse.plan_of(coarse.schedule_of(plan)))
    assert spans(plan) == twin_spans(scenario, plan)
    return list(spans(plan).values())


def shown(scenario):
    return [tuple(map(scenario.clock.write, span)) for span in times(scenario)]


def best(scenario):
    coarse, found = search(scenario)
    assert check_plan(scenario, found.plans[0]) == []
    return coarse.nominal(found.plans[0])[coarse.problem.objective]


def broken(scenario, *plan):
    return [violation.rule for violation in check_plan(scenario, rows("plan", plan))]


def warnings(scenario):
    return " ".join(map(str, scenario.warnings))


def test_work_pauses_overnight_and_over_the_weekend_and_keeps_its_machine():
    scenario = read([op("A", 1, "M", 2500), op("B", 1, "M", 60)], shifts=OFFICE)
    assert times(scenario) == [(480, 7 * DAY + 580), (7 * DAY + 580, 7 * DAY + 640)]


def test_own_rows_go_before_the_default_and_a_group_stands_for_its_members():
    scenario = read(
        [op(machine, 1, machine, 60) for machine in ("day", "night1", "night2")],
        machines=[{"machine": f"night{n}", "group": "nights"} for n in (1, 2)],
        shifts=[*OFFICE, shift("Tue", "23:30", "06:00", "nights")],
    )
    assert times(scenario) == [(480, 540), *[(DAY + 1410, DAY + 1470)] * 2]


def test_dates_bring_their_own_weekday_and_a_holiday_is_paused_over():
    scenario = read(
        [op("A", 1, "M", 600)],
        shifts=[shift("Sun-Thu", "08:00", "16:00")],
        downtime=[{"resource": None, "start": "2026-03-08", "end": "2026-03-09"}],
        start="2026-03-05 12:00",  # a Thursday
    )
    assert shown(scenario) == [("2026-03-05 12:00", "2026-03-10 14:00")]


def test_a_row_holds_from_its_first_day_to_the_end_of_its_last_days_shift():
    overtime = shift("daily", "22:00", "02:00", **{"from": "2026-03-03", "until": "2026-03-04"})
    scenario = read(
        [op("A", 1, "M", 500)], shifts=[overtime, shift("Fri", "8", "16")], start="2026-03-02 00:00"
    )
    assert shown(scenario) == [("2026-03-03 22:00", "2026-03-06 08:20")]


@pytest.mark.parametrize(
    ("setting", "column", "expected"),
    [
        (False, None, (DAY + 660, 2 * DAY + 580)),
        (True, None, (840, DAY + 820)),
        (False, True, (840, DAY + 820)),
        (True, False, (2 * DAY + 480, 2 * DAY + 880)),
    ],
)
def test_where_work_may_pause(setting, column, expected):
    scenario = read(
        [op("A", 1, "M", 400, resumable=column)],
        jobs=[{"job": "A", "release": 840}],
        shifts=OFFICE,
        downtime=[{"resource": "M", "start": DAY + 600, "end": DAY + 660}],
        resumable=setting,
    )
    assert times(scenario) == [expected]


def test_clock_times_count_on_over_the_days():
    for resumable, end in ((None, "64:40"), (False, "86:40")):
        operations = [op(job, 1, "M", 400, resumable=resumable) for job in "ABCD"]
        scenario = read(operations, shifts=[shift("daily", "08:00", "17:00")], start="08:00")
        assert shown(scenario)[-1][1] == end


def test_a_stop_in_closed_time_interrupts_nothing():
    stop = {"resource": "M", "start": 1200, "end": 1300}
    assert times(read([op("A", 1, "M", 500)], shifts=OFFICE, downtime=[stop])) == [(480, DAY + 500)]


def test_a_repair_takes_working_time():
    scenario = read([op("A", 1, "M", 2000)], shifts=OFFICE, mtbf_minutes=100, mttr_minutes=200)
    log = ShopTwin(scenario).run(CoarseShop(scenario).baseline(), Chance())
    repairs = [event for event in log if event.activity == "breakdown"]
    assert repairs
    assert all(480 <= event.start % DAY + 1e-6 < event.end % DAY + 1e-6 < 961 for event in repairs)


def test_a_spreadsheets_time_cells_do_not_change_the_form_of_time(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "operations"
    for row in (["job", "step", "machine", "duration"], ["A", 1, "M", 1100]):
        book.active.append(row)
    sheet = book.create_sheet("shifts")
    for row in (["days", "start", "end"], ["daily", time(6), timedelta(hours=24)]):
        sheet.append(row)
    book.save(tmp_path / "shop.xlsx")
    scenario = twinloop.read(tmp_path / "shop.xlsx", settings={"variability": 0})
    assert (scenario.clock.form, times(scenario)) == ("minutes", [(360, DAY + 380)])


def test_quantity_setup_and_lag():
    scenario = read(
        [
            op("A", 1, "M", 10, per_piece=2, setup=7, lag=30),
            op("A", 2, "N", None, per_piece=1, lag=5),
        ],
        jobs=[{"job": "A", "quantity": 20, "release": 3}],
        objective="flow_time",
    )
    assert times(scenario) == [(7, 57), (87, 107)]
    assert best(scenario) == 112 - 3
    assert broken(scenario, ("A", 1, "M", 7), ("A", 2, "N", 60)) == ["lag"]
    assert broken(scenario, ("A", 1, "M", 3), ("A", 2, "N", 90)) == ["setup"]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [(1, 3, [(0, 10), (4, 34)]), (3, 1, [(0, 30), (12, 32)])],
)
def test_steps_overlap_and_the_last_batch_comes_last(first, second, expected):
    operations = [
        op("A", 1, "M", 0, per_piece=first, transfer=4),
        op("A", 2, "N", 0, per_piece=second),
    ]
    assert times(read(operations, jobs=[{"job": "A", "quantity": 10}])) == expected


def test_the_checker_holds_a_plan_to_the_transfer():
    scenario = read(
        [op("A", 1, "M", 30, transfer=4), op("A", 2, "N", 10)], jobs=[{"job": "A", "quantity": 10}]
    )
    first = ("A", 1, "M", 0, 30)
    assert broken(scenario, first, ("A", 2, "N", 22, 32)) == []
    assert broken(scenario, first, ("A", 2, "N", 12, 22)) == ["transfer"]
    assert broken(scenario, first, ("A", 2, "N", 11, 32)) == ["step_order"]
    assert broken(scenario, first, ("A", 2, "N", 12, 33)) == ["duration"]
    assert broken(scenario, first, ("A", 2, "N", 25, 32)) == ["duration"]


def test_a_usual_wait_is_allowed_for_but_is_no_rule():
    scenario = read([op("A", 1, "M", 10, wait=100, lag=5), op("A", 2, "M", 10, wait=50)])
    assert times(scenario) == [(100, 110), (165, 175)]
    assert broken(scenario, ("A", 1, "M", 0), ("A", 2, "M", 15)) == []


def test_a_replan_counts_the_wait_from_the_real_end_and_a_pin_goes_before_it():
    operations = [op("A", 1, "M", 10), op("A", 2, "M", 10, wait=50), op("B", 1, "N", 5, wait=50)]
    scenario = read(
        operations,
        progress=rows("progress", [("A", 1, "M", 0, 12)]),
        previous=rows("previous", [("B", 1, "N", 50, 55, True)]),
        now="40",
    )
    assert spans(CoarseShop(scenario).baseline()) == {
        ("A", 1): (0, 12),
        ("B", 1): (50, 55),
        ("A", 2): (62, 72),
    }


def test_a_machine_holds_as_many_jobs_as_its_capacity():
    operations = [
        op(job, 1, "oven", minutes) for job, minutes in zip("ABC", (30, 10, 15), strict=True)
    ]
    scenario = read(operations, machines=[{"machine": "oven", "capacity": 2}])
    assert times(scenario) == [(0, 30), (0, 10), (10, 25)]
    assert broken(scenario, *[(job, 1, "oven", 0) for job in "ABC"]) == ["machine_overlap"]


def test_the_checker_names_work_outside_the_shifts():
    scenario = read([op("A", 1, "M", 120)], shifts=OFFICE)
    assert broken(scenario, ("A", 1, "M", 900, DAY + 540)) == []
    assert broken(scenario, ("A", 1, "M", 900, 1020)) == ["off_shift"]
    assert broken(scenario, ("A", 1, "M", 100)) == ["off_shift"]
    assert broken(scenario, ("A", 1, "M", 900, DAY + 500)) == ["duration"]


def test_a_list_or_a_group_gives_alternatives_and_a_machines_own_row_goes_first():
    assert best(read([op("A", 1, "L1; L2", 40), op("B", 1, "L1", 40), op("C", 1, "L2", 40)])) == 80
    lathes = [{"machine": name, "group": "lathes"} for name in ("old", "new")]
    assert best(read([op("A", 1, "new", 10), op("A", 1, "lathes", 50)], machines=lathes)) == 10
    one = read([op("A", 1, "Press, 200 t", 10), op("B", 1, "Press, 200 t", 10)])
    assert (best(one), "the name of one machine" in warnings(one)) == (20, True)


def test_a_stored_plan_whose_machine_looks_like_a_list_can_still_be_drawn():
    whole = read([op("A", 1, "M1, M2", 10)], machines=[{"machine": "M1, M2"}])
    result = twinloop.validate(whole, rows("plan", [("A", 1, "M1, M2")]), replications=0)
    result.scenario = read([op("A", 1, "M1, M2", 10)])
    assert KIND.sections(result)[0].chart.lanes == ["M1, M2"]


def test_a_star_is_any_other_family_and_a_named_pair_goes_first():
    setups = [("*", "*", 50), ("*", "red", 20), ("blue", "red", 5)]
    colours = ["red", "red", "green", "red", "blue", "red", None]
    operations = [op(f"J{n}", 1, "M", 1, family=colour) for n, colour in enumerate(colours)]
    starts = [start for start, _ in times(read(operations, setups=rows("setups", setups)))]
    assert starts == [0, 1, 52, 73, 124, 130, 131]


def test_a_step_of_no_minutes_waits_for_no_machine():
    operations = [op("A", 1, "kiln", 90), op("B", 1, "saw", 5), op("B", 2, "kiln", 0)]
    scenario = read([*operations, op("B", 3, "saw", 80)])
    assert times(scenario) == [(0, 90), (0, 5), (5, 5), (5, 85)]
    assert best(scenario) == 90


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            {"shifts": [shift("Mon", "08:00", "09:00", "M", until=600)]},
            "M has no working time left",
        ),
        ({"shifts": [shift("Mon-Fry", "08:00", "09:00")]}, "row 2, column days"),
        ({"shifts": [shift("Mon", "480", "960")]}, "row 2, column start"),
        ({"shifts": [shift("daily", "08:00", "09:00")]}, "no stretch of its shifts is that long"),
        ({"downtime": [{"resource": "X", "start": 0, "end": 5}]}, "'X' is not in operations"),
    ],
)
def test_impossible_hours_are_refused_before_the_search(tables, words):
    with pytest.raises(InputError, match=words):
        read([op("A", 1, "M", 100, resumable=False)], **tables)


def test_the_search_leaves_a_machine_whose_shifts_end():
    scenario = read(
        [op(job, 1, "M1, M2", 100) for job in "ABC"],
        shifts=[shift("daily", "00:00", "24:00", "M1", until=150)],
    )
    assert "M1 has no working time left after minute 150" in warnings(scenario)
    assert best(scenario) == 200


NIGHTS = [
    {"resource": "M", "start": f"2026-06-0{day} 18:00", "end": f"2026-06-0{day + 1} 07:00"}
    for day in (1, 2, 3)
]


@pytest.mark.parametrize(
    ("operations", "tables", "words"),
    [
        (
            [op("A", 1, "M", 700)],
            {"downtime": NIGHTS, "start": "2026-06-01 07:30"},
            ["fits no stretch", "resumable", "shifts"],
        ),
        (
            [op(job, 1, "M", 500) for job in "ABC"],
            {"downtime": NIGHTS[:1], "start": "2026-06-01 07:00"},
            ["holds once", "shifts"],
        ),
        (
            [op("A", 1, "M", 5, operation="cut"), op("A", 1, "N", 5, operation="turn")],
            {},
            ["row 3, column operation", "alternatives"],
        ),
        (
            [op("A", 1, "M", 5, family="white"), op("B", 1, "M", 5, family="blakc")],
            {"setups": rows("setups", [("black", "white", 5)])},
            ["row 3, column family", "Did you mean 'black'"],
        ),
        ([op("A", 1, "M", 5, tool="die, jig")], {}, ["read as the tools die and jig"]),
        ([op("A", 1, "M", 5)], {"tools": rows("tools", [("die", 2)])}, ["holds any of these"]),
        ([op("A", 1, "Mill", 5)], {"shifts": [shift("daily", "6", "14", "Mil")]}, ["'Mill'?"]),
        (
            [op("A", 1, "Furnace", 5)],
            {"machines": [{"machine": "Furnase", "capacity": 4}]},
            ["Did you mean"],
        ),
        ([op("A", 1, "M", 5, per_piece=2)], {}, ["has no quantity"]),
        ([op("A", 1, "M", 5)], {"jobs": rows("jobs", [("A", 50, 20)])}, ["before its release"]),
        (
            [op(job, 1, "M", 5) for job in "ABC"],
            {"jobs": rows("jobs", [("A", "2025-06-01"), ("B", "2026-06-01"), ("C", "2026-06-02")])},
            ["row 2, column release", "Check the year"],
        ),
    ],
)
def test_what_is_likely_a_slip_gets_a_warning(operations, tables, words):
    said = warnings(read(operations, **tables))
    assert [word for word in words if word not in said] == []


def test_a_kind_that_ignores_shifts_says_so():
    depot = contents_of(twinloop.read("depot")) | {"shifts": OFFICE}
    assert "does not keep shifts" in warnings(twinloop.read(depot))


@pytest.fixture(scope="module")
def result():
    scenario = read(
        [
            op("A", 1, "oven", 600, lag=60),
            op("A", 2, "M", 60, wait=120),
            op("B", 1, "oven", 120),
            op("C", 1, "oven", 400),
        ],
        jobs=rows("jobs", [("A", 480, 3000), ("B", 480, 3000), ("C", 480, 900)]),
        machines=[{"machine": "oven", "capacity": 2}],
        shifts=OFFICE,
    )
    return twinloop.validate(scenario, [{**r} for r in scenario.rows("operations")], replications=0)


def test_a_jobs_time_is_split_between_shifts_lags_and_waits(result):
    a, _, c = result.rows("job_results")
    assert [a[use] for use in ("processing", "off_shift", "lag", "usual_wait")] == [
        660,
        960,
        60,
        120,
    ]
    assert (c["machine_wait"], c["off_shift"], c["why_late"]) == (120, 960, "Off shift")


def test_utilisation_counts_working_time_on_every_place(result):
    oven = result.rows("machines")[0]
    # The plan ends on Tuesday at 14:00, after 480 + 360 working minutes.
    assert (oven["utilisation"], oven["off_shift"]) == (1120 / (2 * 840), DAY)


def test_the_gantt_shades_closed_time_and_stacks_jobs(result):
    gantt = KIND.sections(result)[0].chart
    assert gantt.closed["oven"] == [(0, 480), (960, DAY + 480)]
    assert {bar.label: bar.row for bar in gantt.bars if bar.lane == "oven"} in (
        {"A": 0, "B": 1, "C": 1},
        {"A": 1, "B": 0, "C": 0},
    )
    assert "Off shift" in [trace.name for trace in gantt.figure().data]
