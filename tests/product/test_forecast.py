"""`validate` without a plan."""

import re

import pytest
from typer.testing import CliRunner

import twinloop
from tests.jobshop.fitted import op, read
from twinloop.cli import app
from twinloop.reports import report_of
from twinloop.reports.gain import signed_amount, signed_interval
from twinloop.summary import Metric


def shop_run_by(rule):
    operations = [op("A", 1, "M", 50), op("B", 1, "M", 20), op("C", 1, "M", 10, wait=5)]
    jobs = [{"job": job, "due": due} for job, due in zip("ABC", (60, 90, 30), strict=True)]
    return read(operations, jobs=jobs, floor_rule=rule, variability=0.3)


def test_a_forecast_runs_todays_rule_and_survives_storage(tmp_path):
    result = twinloop.validate(shop_run_by("lifo"), out=tmp_path / "run", workers=1)
    assert result.is_forecast and result.summary["replications"] == 200
    assert "last in, first out" in result.summary["baseline_name"]
    assert all(row["end_p50"] < row["end_p90"] for row in result.rows("job_results"))
    report = report_of(twinloop.open_run(tmp_path / "run"))
    assert report.title.startswith("Forecast") and "Baseline" not in report.figures.spec.names
    assert "Plan against baseline" not in [section.title for section in report.sections()]
    log = twinloop.events(tmp_path / "run", baseline=True, replication=3)
    (day, _) = (row for row in result.rows("replications") if row["replication"] == 3)
    assert log.end.max() == pytest.approx(day["makespan"], abs=0.01)
    again = twinloop.validate(shop_run_by("lifo"), tmp_path / "run" / "baseline.csv", workers=1)
    assert again.summary["is_baseline"] and not again.summary["warnings"]


def test_a_plan_is_compared_with_todays_rule_and_has_no_rule_of_its_own(tmp_path):
    run = tmp_path / "run"
    result = twinloop.plan(shop_run_by("fifo"), run, evaluations=500, replications=8, workers=1)
    assert result.summary["baseline_nominal"]["tardiness"] == 50
    assert result.nominal["tardiness"] == 5
    assert "rule" in (run / "baseline.csv").read_text().splitlines()[0]
    assert "rule" not in (run / "plan.csv").read_text().splitlines()[0]


def test_the_command_needs_no_plan_but_a_rival_does(tmp_path):
    arguments = ["validate", "press-line", "--replications", "3", "--workers", "1", "--out"]
    done = CliRunner().invoke(app, [*arguments, str(tmp_path / "run")])
    assert done.exit_code == 0 and "The forecast for dispatching by earliest" in done.output
    with pytest.raises(twinloop.InputError, match="no plan to compare"):
        twinloop.validate("press-line", against=tmp_path / "run" / "plan.csv")


def test_a_forecast_gives_dates_to_promise_and_long_spans_in_days():
    operations = [op(job, 1, "M", 1440, wait=20 * 1440) for job in "AB"]
    settings = {"floor_rule": "fifo", "objective": "flow_time", "start": "2026-03-02 12:00"}
    scenario = read(operations, variability=1e-5, **settings)
    report = report_of(twinloop.validate(scenario, replications=10, workers=1))
    assert "weighted flow time is 43 days" in report.answer
    assert "by 24 Mar 2026." in report.findings[0]
    assert report.findings[1].startswith("A job takes 21.5 days on average, of which 2% is queue")
    assert "waits that no queue explains (93%) and work (5%)" in report.findings[1]
    assert report.findings[2].startswith("The order of work makes little difference")
    assert report.sections()[0].title == "Dates to promise"


@pytest.mark.slow
@pytest.mark.parametrize("example", ["depot", "garcia-5", "poultry", "atoum-7x7", "brewery-chain"])
def test_a_forecast_speaks_of_no_plan_and_no_baseline(example):
    report = report_of(twinloop.validate(example, replications=2, workers=1))
    texts = [report.answer, *report.findings, report.method]
    for section in report.sections():
        texts += [section.text, *(section.table.spec.names if section.table else ())]
    assert not re.findall(r"\b(?:the|this) plan\b|baseline", " ".join(texts), re.IGNORECASE)


def test_a_single_job_is_promised_by_name():
    result = twinloop.validate(read([op("A", 1, "M", 50)], variability=1e-5), workers=1)
    assert "With nine chances in ten, A can be promised by minute 50." in report_of(result).findings


def test_a_tiny_difference_has_no_false_precision():
    days = Metric("makespan", "Makespan", "days")
    shown = [signed_amount(minutes, days) for minutes in (-0.858, 0, 98.6, -2074)]
    assert shown == ["about 0 days", "0 days", "+0.07 days", "-1.44 days"]
    assert signed_interval({"mean": 0, "low": -1, "high": 1}, days) == "about 0"


def test_an_empty_list_of_jobs_takes_their_columns_from_the_operations():
    scenario = twinloop.read({"operations": [op("A", 1, "M", 50, due=40)], "jobs": []})
    assert [(row["job"], row["due"]) for row in scenario.rows("jobs")] == [("A", 40)]
