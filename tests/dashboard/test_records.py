"""From an export of records to a plan, with no terminal."""

import pandas as pd
import pytest

from tests.dashboard.helpers import Tab
from tests.history.shops import WEEK, export
from twinloop.workspace import histories, runs

pytestmark = pytest.mark.slow


def upload(workspace, rows):
    files = {"bookings.csv": pd.DataFrame(rows).to_csv(index=False).encode()}
    return Tab({"history": histories.store(workspace, files)}, "records")


def test_an_export_leads_to_a_plan(workspace, inline_jobs):
    tab = upload(workspace, export(until=3.3 * WEEK))
    assert "The work that seems open is" in tab.text("answer")
    assert tab.charts
    assert tab.click("fit-plan").app.title[0].value == "Plan"
    result = runs.require(workspace, tab.go("plan").start("plan").desk.plan).result
    assert result.feasible
    assert result.scenario.rows("shifts")
    assert tab.desk.history


def test_the_promises_can_be_tested(workspace, monkeypatch):
    monkeypatch.setattr("twinloop.history.backtest.MAX_DAYS", 30)
    tab = upload(workspace, export(until=2.3 * WEEK))
    tab.state("proof", "Did the dates hold?").app.button(key="backtest").click()
    assert "promised at 90% held for" in tab.state("proof", "Did the dates hold?").text("answer")


def test_a_header_that_is_not_recognised_can_be_named(workspace):
    rows = pd.DataFrame(export(until=2.3 * WEEK)).rename(columns={"machine": "Wherever"})
    tab = upload(workspace, rows)
    assert "machine" in tab.text("error")
    assert "on 6 machines" in tab.set("records-machine", "Wherever").text("answer")


def test_the_page_shows_how_the_file_was_read_and_takes_a_unit(workspace):
    rows = pd.DataFrame(export(until=2.3 * WEEK)).dropna().assign(Colour="red")
    hours = (pd.to_datetime(rows.pop("end")) - pd.to_datetime(rows["start"])) / pd.Timedelta("1h")
    tab = upload(workspace, rows.assign(Duration=hours.round(2)))
    assert "Not used: 'Colour'" in tab.text("quiet")
    assert "No unit is given" in tab.text("warning")
    tab.set("records-unit", "hours")
    assert "as duration in hours" in tab.text("quiet")
    assert "No unit is given" not in tab.text("warning")
