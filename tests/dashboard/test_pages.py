"""Each page for each kind, in the order in which a planner meets them."""

import json

import pytest

from scenarios.registry import kind_names, schema_of
from tests.dashboard.helpers import PAGES, Tab, smallest_example
from twinloop.kinds import kind_of
from twinloop.workspace import runs

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("page", PAGES)
def test_a_page_with_nothing_to_show_says_what_to_do(workspace, page):
    expected = {"scenario": "try an example", "runs": "no runs yet", "records": "Upload the export"}
    assert expected.get(page, "no scenario yet") in Tab(page=page).text()


@pytest.mark.parametrize("kind", kind_names())
def test_every_page(workspace, inline_jobs, kind):
    tab = Tab().click(f"open-{smallest_example(kind)}")
    look_at_the_scenario(tab, kind)
    best = make_a_plan(tab, workspace)
    validate_and_replay(tab, workspace, best)
    run_the_studies(tab, workspace, kind)
    replan(tab, workspace, best)
    compare_two_runs(tab, workspace, best)


def look_at_the_scenario(tab, kind):
    assert tab.charts, "the load against the capacity"
    assert len(tab.state("part", "Tables").app.data_editor[0].value) > 0
    assert tab.state("part", "Settings").key("text_input", "setting-")
    assert "no further sheet" in tab.state("part", "Your headers").text()
    assert "Saved as" in tab.state("part", "Save").click("save-button").text("good")


def make_a_plan(tab, workspace):
    tab.go("plan").start("plan")
    assert tab.app.title[0].value == "Result"
    best = runs.require(workspace, tab.desk.plan)
    assert tab.go("result").text("answer") == best.report.answer
    assert tab.app.metric[0].label == best.result.summary["metrics"][0]["label"]
    seen = [tab.state("topic", name).text() for name in [one.label for one in tab.app.tabs]]
    assert all(section.title in "\n".join(seen) for section in best.sections)
    assert len(tab.app.dataframe[0].value) == len(best.result.rows("plan"))
    return best


def validate_and_replay(tab, workspace, best):
    tab.go("validate")
    if best.result.feasible:
        assert "keeps every rule" in tab.text("good")
        tab.set("validate-days", 3).click("start")
        checked = runs.require(workspace, tab.desk.validate)
        lead = best.result.summary["metrics"][0]["name"]
        assert checked.result.twin[lead] == pytest.approx(best.result.twin[lead], rel=0.01)
        assert tab.text("answer") == checked.report.answer
    else:
        assert "breaks the rules" in tab.text("error")
    tab.state("validate-tab", "Replay a day")
    frames = json.loads(tab.charts[0].proto.spec)["frames"]
    assert len({str(frame["data"][0]["text"]) for frame in frames}) > 1


def run_the_studies(tab, workspace, kind):
    tab.go("correlation").start("correlate")
    assert tab.text("answer") == runs.require(workspace, tab.desk.correlate).report.answer
    assert tab.charts

    other = next(name for name, method in kind_of(kind).methods.items() if name != "auto")
    tab.go("methods").set(f"methods-{kind}", ["auto", other]).set("trials", 2).start("compare")
    assert tab.text("answer") == runs.require(workspace, tab.desk.compare).report.answer

    tab.go("what_if")
    assert tab.app.button(key="start").disabled
    lever = tab.app.number_input(key=tab.key("number_input", "lever-"))
    tab.set(lever.key, (lever.value or 0) + 1).start("what-if")
    changed = runs.require(workspace, tab.desk.what_if).result.summary["cases"][1]
    assert changed["name"] in tab.text("answer")
    assert tab.charts


def replan(tab, workspace, best):
    schema, clock = schema_of(best.result.scenario.kind), best.result.scenario.clock
    tab.go("replan")
    if schema.span is None:
        assert "no timetable" in tab.text("note")
        return
    start = schema.span[0]
    starts = sorted(row[start] for row in best.result.rows("plan") if row[start] is not None)
    now = round(starts[len(starts) // 3]) + 1
    tab.set(tab.key("text_input", "now-"), clock.write(now))
    started, movable = (editor.value for editor in tab.app.data_editor)
    assert len(started) == sum(time < now for time in starts)
    assert len(started) + len(movable) == len(best.result.rows("plan"))
    tab.start("replan")
    new = runs.require(workspace, tab.desk.plan).result
    assert (new.summary["command"], new.scenario.now) == ("replan", now)
    assert tab.app.title[0].value == "Result"


def compare_two_runs(tab, workspace, best):
    tab.go("runs")
    assert len(tab.app.dataframe[0].value) == len(list(workspace.runs.iterdir()))
    tab.set("first", best.reference).set("second", tab.desk.plan)
    assert "B against A" in tab.text("table")
    fresh = Tab(page="runs").set("first", best.reference).click("reopen-first")
    assert fresh.text("answer") == best.report.answer


def test_a_forecast_needs_no_plan(workspace, inline_jobs):
    tab = Tab().click(f"open-{smallest_example('allocation')}").go("validate")
    tab.state("validate-tab", "Forecast").click("start-forecast")
    made = runs.require(workspace, tab.desk.validate)
    assert made.result.is_forecast
    assert tab.state("validate-tab", "Forecast").text("answer") == made.report.answer
    assert "P90" in "".join(part.value for part in tab.app.html)
    assert "95% interval" not in tab.text()
