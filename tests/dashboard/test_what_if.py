import threading

import pytest

import twinloop
from scenarios.registry import kind_names
from tests.dashboard.helpers import QUICK, smallest_example, yard
from twinloop import InputError
from twinloop.reports import report_of
from twinloop.studies import levers


def means(result, metric):
    return [case["twin"][metric]["mean"] for case in result.summary["cases"]]


def test_a_second_dock_halves_the_time_for_two_trucks():
    result = twinloop.what_if(yard(), {"docks": "+1"}, **QUICK)
    assert means(result, "makespan") == pytest.approx([40, 20])
    assert report_of(result).answer.startswith("Docks 2: ")


def test_the_cases_meet_the_same_days():
    plan = [{"order": "007"}, {"order": "<b>x</b>"}]
    scenario, options = yard(variability=0.5), {"replications": 8, "workers": 1, "seed": 4}
    # No pallet comes from a line, so this changes nothing, and only noise could make a difference.
    result = twinloop.what_if(scenario, {"line_pallet_minutes": 9}, plan=plan, **options)
    base, changed = result.summary["cases"]
    assert base["twin"]["makespan"]["high"] > base["twin"]["makespan"]["low"]
    assert changed["difference"]["makespan"] == {"mean": 0, "low": 0, "high": 0}
    assert base["twin"] == twinloop.validate(scenario, plan, **options).twin


def test_a_sweep_reopens_with_the_same_report_and_names_the_case_that_it_left_out(tmp_path):
    cases = [{"arrival_minutes": minutes} for minutes in (0, 10, 20, 10**6)]
    result = twinloop.what_if(yard(), cases, tmp_path / "run", **QUICK)
    assert means(result, "mean_time_at_dock") == pytest.approx([20, 10, 30])
    report = report_of(twinloop.open_run(tmp_path / "run"))
    assert report.answer == report_of(result).answer
    assert "1,000,000 cannot be planned" in report.warnings[0]
    line = report.sections()[0].chart.data[0]
    assert (list(line.x), list(line.y)) == ([0, 10, 20], pytest.approx([10, 20, 30]))


def test_a_case_without_chance_is_compared_with_every_day_of_one_with_chance():
    result = twinloop.what_if(yard(), {"variability": 0.5}, **QUICK)
    difference = result.summary["cases"][1]["difference"]["makespan"]
    assert difference["low"] < difference["mean"] < difference["high"]


def test_a_kept_plan_that_no_longer_fits_is_not_simulated():
    plan = twinloop.plan("atoum-7x7", **QUICK)
    result = twinloop.what_if("atoum-7x7", {"warehouses.capacity": 70}, plan=plan, **QUICK)
    assert result.summary["cases"][1]["twin"] == {}
    assert "no longer fits" in report_of(result).answer
    assert report_of(result).sections()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dock": 2}, "Did you mean 'docks'"),
        ({"docks": 1.5}, "whole number"),
        ({"docks": "-3"}, "at least 0"),
        ({"docks": "many"}, "whole number"),
        ({"docks": 10**9}, "at most 10,000"),
        ({"docks": 0}, "cannot be planned"),
        ({"docks": 1}, "Nothing is changed"),
        ({"forklifts": "+1"}, "not set"),
        ([{"docks": n} for n in range(2, 40)], "at most 25 cases"),
    ],
)
def test_bad_changes_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        twinloop.what_if(yard(), changes, **QUICK)


def test_a_stop_before_the_first_change_is_said_so():
    (stop := threading.Event()).set()
    with pytest.raises(InputError, match="stopped before"):
        twinloop.what_if(yard(), {"docks": 2}, stop=stop, **QUICK)


def test_a_resource_comes_and_goes_with_its_rows_in_other_tables():
    scenario = twinloop.read("atoum-7x7")
    for count in (6, 9):
        changed = levers.changed(scenario, {"warehouses": count})
        assert (len(changed.rows("warehouses")), len(changed.rows("lanes"))) == (count, 7 * count)


def test_docks_of_one_mode_change_alone():
    scenario = twinloop.read("brewery")
    changed = levers.changed(scenario, levers.resolved(scenario, {"docks:rail": "-2"}))
    modes = [row["mode"] for row in changed.rows("docks")]
    assert (modes.count("truck"), modes.count("rail")) == (39, 17)


@pytest.mark.parametrize("kind", kind_names())
def test_every_resource_can_be_raised(kind):
    scenario = twinloop.read(smallest_example(kind))
    for lever in levers.levers_of(scenario).values():
        if lever.table and not lever.column:
            changed = levers.changed(scenario, {lever.name: lever.value + 2})
            assert len(changed.rows(lever.table)) == len(scenario.rows(lever.table)) + 2
