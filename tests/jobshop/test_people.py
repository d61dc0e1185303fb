"""People, links, parallel steps, outside work and tool lists, against hand calculations."""

import pytest

import twinloop
from optimizer.jobshop.coarse import CoarseShop
from scenarios.files.reader import read_scenario
from scenarios.jobshop.problem import ShopProblem
from scenarios.jobshop.rules import check_plan
from tests.jobshop.real_shops import spans
from twin.chance import Chance
from twin.jobshop.twin import ShopTwin

SKILLS = [{"operator": name, "skill": "turn"} for name in ("Ann", "Bob")]
LINK = [{"job": "B", "after_job": "A"}]


def op(job, step, machine, duration, operator=None, **more):
    return {"job": job, "step": step, "machine": machine, "duration": duration} | {
        "operator": operator,
        **more,
    }


def read(operations, **more):
    tables = {name: more.pop(name) for name in list(more) if isinstance(more[name], list)}
    settings = {"kind": "jobshop", "variability": 0, "same_step": "parallel", **more}
    return read_scenario({"operations": operations, **tables, "settings": settings})


def row(job, step, machine, start=None, end=None, operator=None, **more):
    times = {"start": start, "end": end}
    return {"job": job, "step": step, "machine": machine, **times, "operator": operator, **more}


def shift(resource, start, end):
    return {"resource": resource, "days": "daily", "start": start, "end": end}


def broken(scenario, *plan):
    return [violation.rule for violation in check_plan(scenario, list(plan))]


def day(scenario, *plan):
    """The times of a plan, which the timetable and the twin must both give."""
    complete = CoarseShop(scenario).complete(list(plan))
    assert check_plan(scenario, complete) == []
    details = ShopTwin(scenario).outcome(list(plan), Chance()).details
    in_twin = {key: (start, details["end"][key]) for key, start in details["start"].items()}
    assert in_twin == spans(scenario, complete)
    return list(spans(scenario, complete).values())


def test_one_person_is_not_at_two_machines():
    shop = read([op("A", 1, "M", 60, "Ann"), op("B", 1, "N", 60, "Ann")])
    assert day(shop, row("A", 1, "M"), row("B", 1, "N")) == [(0, 60), (60, 120)]
    for name in ("Ann", None):
        plan = row("A", 1, "M", 0, 60, name), row("B", 1, "N", 59, 119, name)
        assert broken(shop, *plan) == ["operator_overlap"]


def test_a_person_is_held_through_the_night_but_not_by_a_setup():
    operations = [op("A", 1, "M", 180, "Ann"), op("B", 1, "N", 30, "Ann", setup=45)]
    shop = read(operations, shifts=[shift("Ann", "06:00", "10:00"), shift("M", "08:00", "16:00")])
    assert day(shop, row("A", 1, "M"), row("B", 1, "N")) == [(480, 1980), (1980, 2010)]
    in_the_pause = row("A", 1, "M", 480, 1980), row("B", 1, "N", 1800, 1830)
    assert broken(shop, *in_the_pause) == ["operator_overlap"]


def test_the_checker_names_the_person_who_is_off_shift_away_or_unskilled():
    away = [{"resource": "Bob", "start": 0, "end": 500}]
    people = [*SKILLS, {"operator": "Cy"}]
    tables = {"operators": people, "shifts": [shift("Ann", "06:00", "14:00")], "downtime": away}
    for resumable, (start, end, person, said) in [
        (False, (300, 360, "Ann", "off_shift: A step 1 runs for 60 min outside the shifts of Ann")),
        (False, (480, 540, "Bob", "downtime: A step 1 runs for 20 min in the downtime of Bob")),
        (True, (480, 560, "Bob", "when Bob is away")),
        (False, (600, 660, "Cy", "wrong_operator: A step 1 cannot be done by Cy on M")),
    ]:
        shop = read([op("A", 1, "M", 60, "turn")], resumable=resumable, **tables)
        (violation,) = check_plan(shop, [row("A", 1, "M", start, end, person)])
        assert said in str(violation)


def test_a_persons_row_goes_before_that_of_a_skill_and_a_machines_before_that_of_a_group():
    operations = [op("A", 1, "Lathes", 60, "turn"), op("A", 1, "Lathes", 40, "Bob")]
    operations += [op("A", 1, "L2", 90, "Ann"), op("A", 1, "L3", 70)]
    machines = [{"machine": f"L{n}", "group": "Lathes"} for n in (1, 2, 3)]
    problem = ShopProblem(read(operations, operators=SKILLS, machines=machines))
    assert [(o.machine, o.people, o.duration) for o in problem.options["A", 1]] == [
        ("L1", ("Bob",), 40),
        ("L1", ("Ann",), 60),
        ("L2", ("Bob",), 40),
        ("L2", ("Ann",), 90),
        ("L3", (), 70),
    ]


def test_a_skill_stands_for_its_people_in_shifts_and_a_namesake_keeps_its_own_hours():
    people = [{"operator": "7", "skill": "turn"}]
    operations = [op("A", 1, "M", 60, "turn"), op("B", 1, "7", 60)]
    shop = read(operations, operators=people, shifts=[shift("turn", "08:00", "16:00")])
    assert day(shop, row("B", 1, "7"), row("A", 1, "M")) == [(0, 60), (480, 540)]


def test_people_are_found_where_the_first_who_is_free_would_be_wrong():
    """Only Ann can do C, so the long A must go to Bob, although more rows could use him."""
    operations = [op("A", 1, "M", 100, "turn"), op("C", 1, "N", 20, "Ann")]
    operations += [op(job, 1, "N", 10, "Bob") for job in "DEF"]
    plan = [row("A", 1, "M", 0, 100), row("C", 1, "N", 50, 70)]
    plan += [row(job, 1, "N", 200 + 10 * at, 210 + 10 * at) for at, job in enumerate("DEF")]
    complete = CoarseShop(shop := read(operations, operators=SKILLS)).complete(plan)
    assert [own["operator"] for own in complete[:2]] == ["Bob", "Ann"]
    assert broken(shop, *plan) == []


def test_a_link_waits_for_the_whole_lot_and_its_lag():
    operations = [op("A", 1, "M", 40, transfer=1, lag=15), op("A", 2, "N", 100), op("B", 1, "O", 8)]
    tables = {"jobs": [{"job": job, "quantity": 4} for job in "AB"]}
    plan = row("B", 1, "O"), row("A", 1, "M"), row("A", 2, "N")
    after_all = read(operations, links=LINK, **tables)
    assert day(after_all, *plan) == [(0, 40), (25, 125), (125, 133)]
    shop = read(operations, links=[LINK[0] | {"after_step": 1}], **tables)
    assert sorted(day(shop, *plan)) == [(0, 40), (25, 125), (55, 63)]
    timed = row("A", 1, "M", 0, 40), row("A", 2, "N", 25, 125)
    assert broken(shop, *timed, row("B", 1, "O", 30, 38)) == ["link"]
    assert broken(shop, *timed, row("B", 1, "O", 50, 58)) == ["lag"]


def test_a_job_that_ends_in_parallel_steps_is_complete_after_the_last_lag():
    operations = [op("A", 1, "M", 60, operation="x", lag=50), op("A", 1, "N", 90, operation="y")]
    shop = read(operations)
    plan = [row("A", 1, "M", operation="x"), row("A", 1, "N", operation="y")]
    assert day(shop, *plan) == [(0, 60), (0, 90)]
    assert ShopTwin(shop).outcome(plan, Chance()).metrics["makespan"] == 110
    assert broken(shop, plan[0], row("A", 1, "N")) == ["missing_operation", "unknown_operation"]
    assert day(read(operations, same_step="alternatives"), plan[0]) == [(0, 60)]


def test_outside_work_takes_only_time_and_never_breaks_down():
    operations = [op(job, 1, None, 2000) for job in "AB"]
    closed = {"shifts": [shift(None, "08:00", "16:00")], "downtime": [{"start": 0, "end": 1440}]}
    shop = read(operations, mtbf_minutes=10, mttr_minutes=50, **closed)
    assert day(shop, row("A", 1, None), row("B", 1, None)) == [(0, 2000), (0, 2000)]
    by_hand = read([op(job, 1, None, 30, "Ann") for job in "AB"], **closed)
    assert day(by_hand, row("A", 1, None), row("B", 1, None)) == [(1920, 1950), (1950, 1980)]


def test_all_tools_of_a_list_are_held():
    operations = [op("A", 1, "M", 30, tool="T"), op("B", 1, "N", 50, tool="U")]
    shop = read([*operations, op("C", 1, "O", 10, tool="T, U")])
    assert day(shop, row("A", 1, "M"), row("B", 1, "N"), row("C", 1, "O"))[2] == (50, 60)
    plan = row("A", 1, "M", 0), row("B", 1, "N", 0), row("C", 1, "O", 30)
    assert broken(shop, *plan) == ["tool_overlap"]


@pytest.mark.parametrize("dispatch", ["strict", "priority"])
def test_the_log_shows_who_did_the_work_and_what_a_job_waited_for(dispatch):
    operations = [op("A", 1, "M", 60, "Ann"), op("C", 1, "N", 20, "Ann"), op("B", 1, "O", 5)]
    twin = ShopTwin(read(operations, links=LINK, dispatch=dispatch))
    plan = [row("A", 1, "M"), row("C", 1, "N"), row("B", 1, "O")]
    log = twin.run(plan, Chance())
    assert {(*event[:5], event.cause) for event in log if event.activity != "processing"} == {
        (0, 60, "attending", "Ann", "A", ""),
        (60, 80, "attending", "Ann", "C", ""),
        (0, 60, "waiting", "N", "C", "operator Ann"),
        (0, 60, "waiting", "O", "B", "linked job A"),
    }
    details = twin.measure(plan, log).details
    assert (details["operator_wait"], details["linked_wait"]) == ({"C": 60}, {"B": 60})
    assert details["attending"] == {"Ann": 80}
    assert sum(details["lead_time"].values()) == 60 + 80 + 65


def test_a_machine_that_dispatches_passes_over_work_whose_person_is_busy():
    operations = [op("A", 1, "M", 60, "Ann"), op("B", 1, "N", 20, "turn"), op("C", 1, "N", 30)]
    plan = [row("A", 1, "M"), row("B", 1, "N", operator="Ann"), row("C", 1, "N")]

    def starts(rows, **settings):
        twin = ShopTwin(read(operations, operators=SKILLS, **settings))
        found = twin.outcome(rows, Chance()).details["start"]
        return [found[job, 1] for job in "ABC"]

    assert starts(plan) == [0, 60, 80]
    assert starts(plan, dispatch="priority") == [0, 60, 0]
    assert starts([own | {"rule": "fifo"} for own in plan]) == [0, 0, 20]


OLD = [row("A", 1, "M", 0, 60, "Ann"), row("B", 1, "N", 60, 90, "Ann")]


def replan(previous=OLD, progress=({"job": "A", "step": 1, "start": 0},), **more):
    operations = [op("A", 1, "M", 60, "turn"), op("B", 1, "N", 30, "turn")]
    tables = {"operators": SKILLS, "previous": list(previous), "progress": list(progress)}
    return read(operations, now=20, **tables | more)


def test_a_started_row_keeps_its_person_and_another_person_is_a_change():
    shop = replan()
    assert broken(shop, OLD[0] | {"operator": "Bob"}, OLD[1]) == ["started_changed"]
    assert broken(shop, OLD[0], row("B", 1, "N", 20, 50, "Ann")) == ["operator_overlap"]
    plans = OLD, [OLD[0], row("B", 1, "N", 20, 50, "Bob")]
    assert [ShopTwin(shop).outcome(p, Chance()).metrics["changes"] for p in plans] == [0, 1]


def test_a_pin_keeps_its_person_unless_they_have_lost_the_skill():
    pinned = [OLD[0], OLD[1] | {"pinned": True}]
    with_bob = OLD[0], OLD[1] | {"operator": "Bob"}
    assert broken(replan(pinned), *with_bob) == ["pinned_changed"]
    shop = replan(pinned, operators=[{"operator": "Ann"}, SKILLS[1]])
    assert broken(shop, *with_bob) == []
    assert "can no longer be done by Ann" in str(shop.warnings[0])


def test_running_work_waits_for_a_person_who_has_left_until_it_is_handed_over():
    ill = [{"resource": "Ann", "start": 20, "end": 500}]
    shop = replan(downtime=ill)
    assert "Ann is away until" in str(shop.warnings[0])
    assert day(shop, row("A", 1, "M"), row("B", 1, "N")) == [(0, 540), (20, 50)]
    shop = replan(progress=[row("A", 1, "M", 0, operator="Bob")], downtime=ill)
    assert day(shop, row("A", 1, "M"), row("B", 1, "N")) == [(0, 60), (60, 90)]


@pytest.mark.slow
def test_a_run_with_people_and_parallel_steps_is_saved_and_replanned(tmp_path):
    operations = [op("A", 1, m, 60, "turn", operation=m.lower()) for m in ("Saw", "Lathe")]
    operations += [op("A", 2, None, 100, operation="plate"), op("B", 1, "Saw", 30, "turn")]
    shop, quick = read(operations, operators=SKILLS, links=LINK), {"evaluations": 200, "workers": 1}
    twinloop.plan(shop, replications=0, **quick).save(tmp_path / "run")
    run = twinloop.open_run(tmp_path / "run")
    assert run.nominal["makespan"] == 190
    assert twinloop.validate(shop, tmp_path / "run" / "plan.csv", replications=0).feasible
    progress = [own | {"end": None} for own in run.plan_rows() if own["operation"] == "saw"]
    pins = [own | {"pinned": own["operation"] == "lathe"} for own in run.plan_rows()]
    again = twinloop.replan(run, 10, progress, plan=pins, replications=0, **quick)
    assert again.feasible
    assert again.nominal["makespan"] == 200
    assert [own["operation"] for own in again.rows("plan") if own["pinned"]] == ["lathe"]
    assert [own["operation"] for own in again.rows("moved")] == ["lathe", "plate", None]
