"""What a user does to a scenario, and what must not leak between scenarios and sessions."""

import json

import pytest

import twinloop
from dashboard.parts.show import UNEXPECTED
from scenarios.files.sources import load_raw
from tests.dashboard.helpers import QUICK, Tab, yard
from twinloop import worker
from twinloop.workspace import drafts, jobs, runs
from twinloop.workspace.desk import Desk

ORDERS = b"order,mode,product,Amount\nA,truck,ale,10\nB,truck,ale,ten\n"
OTHERS = {
    "docks.csv": b"dock,mode\nD1,truck\n",
    "production.csv": b"line,product,start,end,quantity\nL,ale,0,60,20\n",
}


def upload(tab, files):
    uploader = tab.app.file_uploader[0]
    for name, data in files.items():
        uploader.upload(name, data)
    return tab.run()


def edit(tab, prefix, row, column, text):
    edits = {"edited_rows": {row: {column: text}}, "added_rows": [], "deleted_rows": []}
    return tab.state(tab.key("data_editor", prefix), edits)


@pytest.fixture
def planned(workspace):
    """The URL of a small scenario with its plan, made as on the command line."""
    twinloop.plan(twinloop.read(yard()), workspace.root / "monday", **QUICK)
    run = runs.require(workspace, runs.reference_to(workspace, "monday"))
    return Desk().reopened(workspace, run).to_url()


@pytest.mark.slow
def test_an_unknown_header_is_asked_about_and_a_bad_cell_shows_at_its_row(workspace):
    tab = upload(Tab(), {"orders.csv": ORDERS, **OTHERS})
    assert tab.app.button(key="onward").disabled
    tab.app.selectbox(key=tab.key("selectbox", "map-orders-quantity")).set_value("Amount")
    tab.click("use-orders")
    assert "orders.csv, row 3, column Amount" in tab.text("error")
    faulty = tab.app.data_editor[0].value
    assert faulty["row"].tolist() == [3]
    assert "'ten'" in faulty["problem"][0]
    assert "problems to mend first" in tab.go("plan").text("note")


def test_sheets_with_other_names_are_matched_by_hand(workspace):
    names = {"a.csv": ORDERS.replace(b"Amount", b"quantity").replace(b"ten", b"10")}
    tab = upload(Tab(), names | {"b.csv": OTHERS["docks.csv"], "c.csv": OTHERS["production.csv"]})
    tab.set("kind", "warehouse")
    for table, sheet in {"orders": "a", "docks": "b", "production": "c"}.items():
        tab.app.selectbox(key=tab.key("selectbox", f"map-sheets-{table}")).set_value(sheet)
    assert not tab.click("use-sheets").app.button(key="onward").disabled


@pytest.mark.parametrize("name", ["broken.xlsx", "broken.zip"])
def test_a_damaged_upload_is_refused_in_words(workspace, name):
    assert name in upload(Tab(), {name: b"PK\x03\x04 not really"}).text("error")


@pytest.mark.slow
def test_a_changed_scenario_loses_its_result_and_another_session_keeps_it(planned):
    one, other = Tab(planned), Tab(planned, "result")
    answer = other.text("answer")
    one.state("part", "Settings").set(one.key("text_input", "setting-arrival_minutes"), "30")
    assert "has changed" in one.go("result").text("note")
    assert not one.text("answer")
    assert answer and other.run().text("answer") == answer
    assert Tab(one.app.query_params, "result").desk == one.desk


@pytest.mark.slow
def test_a_search_that_ends_after_a_change_is_not_shown_as_the_new_result(
    workspace, planned, monkeypatch
):
    monkeypatch.setattr(jobs, "launch", lambda *_: None)
    tab = Tab(planned, "plan").start("plan")
    job = tab.desk.job
    assert tab.go("scenario").app.sidebar.button(key="stop")
    tab.state("part", "Settings").set(tab.key("text_input", "setting-arrival_minutes"), "30")
    worker.work(workspace, worker.Messenger(jobs.folder_of(workspace, job)))
    assert "under Runs" in tab.go("result").text("note")
    assert not tab.text("answer")


def test_a_run_that_is_written_over_is_not_taken_for_the_old_one(workspace, planned):
    twinloop.plan(yard(arrival_minutes=99), workspace.root / "monday", **QUICK)
    assert "no plan yet" in Tab(planned, "result").text("note")


@pytest.mark.slow
def test_a_replan_fits_the_last_plan_to_the_changed_scenario(workspace, planned, inline_jobs):
    tab = Tab(planned).state("part", "Settings")
    tab.set(tab.key("text_input", "setting-arrival_minutes"), "30").go("replan")
    edit(tab, "pins-", 1, "pinned", True)
    assert "1 row pinned" in tab.text()
    for name, value in QUICK.items():
        tab.app.number_input(key=f"replan-{name}").set_value(value)
    tab.app.button(key="start").click()
    edit(tab, "pins-", 1, "pinned", True)
    new = runs.require(workspace, tab.desk.plan).result
    assert [bool(row["pinned"]) for row in new.rows("plan")] == [False, True]
    assert new.nominal["mean_time_at_dock"] == pytest.approx(30 + 5 + 5)


def test_a_plan_edited_by_hand_shows_the_rule_that_it_breaks(planned):
    tab = edit(Tab(planned, "validate"), "own-plan-", 0, "0", "nobody")
    assert "breaks the rules" in tab.text("error")
    assert "nobody" in tab.text("table")
    assert tab.app.button(key="start").disabled


def test_the_timetable_is_filtered_and_names_stay_text(planned):
    tab = Tab(planned, "result")
    tab.set(tab.key("text_input", "find-"), "<B>")
    figure = json.loads(tab.charts[0].proto.spec)
    labels = {text for trace in figure["data"] for text in trace["text"] if text}
    assert labels == {"&lt;b&gt;x&lt;/b&gt;"}
    assert "No bar fits" in tab.set(tab.key("text_input", "find-"), "nobody").text("note")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["<b>x</b>", "*a* :smile:", "=1+1", "../../up"])
def test_a_name_is_saved_inside_the_workspace_and_shows_as_typed(workspace, name):
    url = {"scenario": drafts.store(workspace, load_raw(yard()))}
    tab = Tab(url).state("part", "Save")
    tab.app.text_input(key="save_name").set_value(name)
    assert tab.click("save-button").text("answer") == name
    assert [path.parent for path in workspace.root.parent.rglob("*.xlsx")] == [workspace.saved]
    assert "saved already" in tab.click("save-button").text("error")
    assert Tab().set("saved", name).text("answer") == name


@pytest.mark.slow
@pytest.mark.parametrize("slot", ["scenario", "plan", "job"])
def test_a_stale_link_leads_to_a_plain_page(planned, slot):
    tab = Tab(planned | {"plan": "", slot: "../gone"}, "result")
    assert tab.text("note")
    assert not tab.text("error")


def test_a_fault_of_ours_shows_no_traceback(workspace, monkeypatch):
    tab = Tab(page="runs")
    monkeypatch.setattr(runs, "entries", lambda _: 1 / 0)
    tab.app.run()
    assert not tab.app.exception
    assert tab.text("error") == UNEXPECTED
