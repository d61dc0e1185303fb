"""What a planner sees of people, links and load, and the what-ifs about them. All by hand."""

import pytest

import twinloop
from scenarios.jobshop.problem import ShopProblem
from twinloop import InputError
from twinloop.kinds.jobshop import KIND
from twinloop.kinds.jobshop.lateness import WAITS
from twinloop.kinds.jobshop.schedules import ShopCharts
from twinloop.reports import report_of
from twinloop.reports.report import metrics_of
from twinloop.studies import levers

STEP = ("job", "step", "machine", "duration", "operator", "operation")


def table(names, *tuples):
    return [dict(zip(names, row, strict=False)) for row in tuples]


def as_listed(scenario):
    plan = [{**row, "operator": None} for row in scenario["operations"]]
    return twinloop.validate(scenario, plan, replications=0)


def welders(**more):
    """Ann welds A and then B, for which the frame and then the cart wait. Bob can only cut."""
    return {
        "operations": table(
            STEP,
            ("A", 1, "W1", 100, "weld"),
            ("B", 1, "W2", 50, "weld"),
            ("frame", 1, "bench", 10, None, "drill"),
            ("frame", 1, None, 30, None, "coat"),
            ("cart", 1, "bench", 10),
        ),
        "jobs": table(("job", "due"), ("A", 500), ("B", 60), ("frame", 90), ("cart", 100)),
        "operators": table(("operator", "skill"), ("Ann", "weld"), ("Bob", "cut")),
        "links": table(("job", "after_job"), ("frame", "B"), ("cart", "frame")),
        "settings": {"variability": 0, "same_step": "parallel"},
    } | more


@pytest.fixture(scope="module")
def result():
    return as_listed(welders())


def test_a_late_assembly_is_traced_to_the_part_that_lacks_a_person(result):
    jobs = {row["job"]: row for row in result.rows("job_results")}
    causes = {
        name: (row["why_late"], row["waited_at"], row["held_up_by"]) for name, row in jobs.items()
    }
    assert causes == {
        "A": (None, None, None),
        "B": ("Missing person", "weld", None),
        "frame": ("Linked job", "B", "B"),
        "cart": ("Linked job", "frame", "B"),
    }
    assert (jobs["B"]["operator_wait"], jobs["cart"]["link_wait"]) == (100, 180)
    assert jobs["cart"]["trace"] == (
        "cart waits for frame, which waits for B. Its longest wait: missing person (weld)."
    )
    for row in jobs.values():
        assert sum(row[use] for use in ("processing", *WAITS)) == pytest.approx(row["end"])


def test_each_person_has_a_list_and_a_lane_and_outside_work_a_lane(result):
    listed = [(r["operator"], r["job"], r["start"], r["skill"]) for r in result.rows("by_operator")]
    assert listed == [("Ann", "A", 0, "weld"), ("Ann", "B", 100, "weld")]
    charts = {section.title: section.chart for section in KIND.sections(result)}
    people = charts["Schedule by operator"]
    assert people.lanes == ["Ann", "Bob"]
    assert [bar[:3] for bar in people.bars] == [("Ann", 0, 100), ("Ann", 100, 150)]
    assert ("outside", 150, 180) in [bar[:3] for bar in charts["Schedule by machine"].bars]
    assert {"by operator", "load"} <= {sheet.spec.name for sheet in KIND.sheets(result)}
    assert [row["utilisation"] for row in result.rows("people")] == pytest.approx([150 / 190, 0])


def week_shop(hours=50):
    """Two lathes are open for 50 hours a week, and Ann works 40."""
    return {
        "operations": table(STEP, ("A", 1, "L1", 60 * hours, "turn"), ("B", 1, "saw", 600, "cut")),
        "jobs": table(("job", "due"), ("A", 0), ("B", 0)),
        "machines": table(("machine", "group"), ("L1", "lathes"), ("L2", "lathes")),
        "operators": table(("operator", "skill"), ("Ann", "turn"), ("Ann", "cut")),
        "shifts": table(
            ("resource", "days", "start", "end"),
            (None, "Mon-Fri", "06:00", "16:00"),
            ("Ann", "Mon-Fri", "08:00", "16:00"),
        ),
        "settings": {"variability": 0},
    }


def test_load_and_capacity_by_week():
    result = as_listed(week_shop())
    hours = {
        (row["resource"], row["week"]): tuple(
            (row[c] or 0) / 60 for c in ("load", "other_load", "capacity")
        )
        for row in result.rows("load")
    }
    assert hours == {
        ("lathes", 1): (40, 0, 100),
        ("lathes", 2): (10, 0, 100),
        ("saw", 1): (0, 0, 50),
        ("saw", 2): (10, 0, 50),
        ("turn", 1): (40, 0, 40),
        ("turn", 2): (10, 10, 40),
        ("cut", 1): (0, 40, 40),
        ("cut", 2): (10, 10, 40),
    }
    # The lathe is open without Ann for two hours on each of the seven mornings.
    assert result.rows("job_results")[0]["operator_wait"] == 7 * 120
    assert (
        "skill turn are loaded to 90% or more in the week from day 1" in KIND.findings(result)[-1]
    )


def test_tardiness_is_not_shown_without_due_dates():
    result = as_listed({"operations": table(STEP, ("A", 1, "M", 5))})
    assert result.nominal["tardiness"] == 0
    assert "tardiness" not in str(report_of(result).figures.rows).lower()


def tardiness(scenario, *cases):
    study = twinloop.what_if(scenario, list(cases), evaluations=300, replications=1, workers=1)
    assert study.summary["notes"] == []
    return [case["twin"]["tardiness"]["mean"] for case in study.summary["cases"]]


def test_what_if_adds_a_person_or_a_skill():
    # With one welder it is best to do B first, and then A is 50 minutes late.
    scenario = welders(jobs=table(("job", "due"), ("A", 100), ("B", 60), ("frame",), ("cart",)))
    cases = (
        {"operators:weld": "+1"},
        {"operators:Ann": 2},
        {"skills:Bob:weld": 1},
        {"operators:Bob": 2},
    )
    assert tardiness(scenario, *cases) == [50, 0, 0, 0, 50]


def end_of_a(scenario, changes):
    scenario = twinloop.read(scenario)
    changed = levers.changed(scenario, levers.resolved(scenario, changes))
    problem = ShopProblem(changed)
    return min(problem.run(way, 0)[1] for way in problem.options["A", 1][0].staffed())


@pytest.mark.parametrize(
    ("changes", "end"),
    [
        ({}, 1440 + 9 * 60),
        ({"overtime": 1}, 17 * 60),
        ({"overtime:Ann": 1}, 17 * 60),
        ({"overtime:turn": 0.5}, 1440 + 8.5 * 60),
        ({"overtime:lathes": 1}, 1440 + 9 * 60),
        ({"operators:turn": 2}, 1440 + 9 * 60),
    ],
)
def test_overtime_lets_nine_hours_of_work_end_on_monday(changes, end):
    assert end_of_a(week_shop(9), changes) == end


def test_overtime_follows_the_day_and_not_the_lunch_break():
    shifts = table(("days", "start", "end"), ("Mon", "08:00", "12:00"), ("Mon", "13:00", "16:00"))
    scenario = {"operations": table(STEP, ("A", 1, "M", 480)), "shifts": shifts}
    assert end_of_a(scenario, {"overtime:M": 1}) == 17 * 60


def test_a_new_skill_does_not_bring_that_skills_shifts():
    shifts = table(
        ("resource", "days", "start", "end"),
        ("weld", "Mon", "06:00", "14:00"),
        ("cut", "Mon", "14:00", "22:00"),
    )
    scenario = twinloop.read(welders(shifts=shifts))
    problem = ShopProblem(levers.changed(scenario, {"skills:Bob:weld": 1}))
    assert problem.calendar(operator="Bob").uptimes(0, 1440) == [(14 * 60, 22 * 60)]
    with pytest.raises(InputError, match="hours a day"):
        levers.changed(scenario, {"overtime:Bob": 60})


def test_the_part_that_holds_up_an_assembly_is_named_and_not_shown_as_on_time():
    jobs = [("A", 500), ("B", None, "leg"), ("frame", 90, "trestle"), ("cart",)]
    result = as_listed(welders(jobs=table(("job", "due", "part"), *jobs)))
    assert {bar.label: bar.category for bar in ShopCharts(result).by_machine().bars} == {
        "A": "On time, or no due date",
        "B": "Holds up a late job",
        "frame": "Late",
        "cart": "On time, or no due date",
    }
    findings = " ".join(report_of(result).findings)
    assert "1 of 2 jobs with a due date" in findings
    assert "frame (trestle) waits for B (leg)." in findings


def test_minutes_are_shown_as_days_when_only_the_baseline_has_too_many():
    steps = table(STEP, ("A", 1, "M", 14_400), ("B", 1, "M", 1_440))
    jobs = table(("job", "due", "weight"), ("A", 0, 1), ("B", 1_440, 10))
    shop = {"operations": steps, "jobs": jobs}
    result = twinloop.validate(shop, steps[::-1], replications=0)
    assert metrics_of(result)[0].unit == "days"
    assert (result.nominal["tardiness"], result.baseline["tardiness"]["mean"]) == (15_840, 158_400)


def test_the_report_lists_what_each_person_does_next(result):
    (section,) = (s for s in report_of(result).sections() if s.title.endswith("does next"))
    shown = [(row["operator"], row["job"], row["start"], row["end"]) for row in section.table.rows]
    assert shown == [("Ann", "A", 0, 100), ("Ann", "B", 100, 150)]
