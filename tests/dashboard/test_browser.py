"""A planner's first morning, in Chromium and against the real command."""

import csv
import os
import shutil
import socket
from urllib.parse import urlsplit

import openpyxl
import pytest

import twinloop
from benchmarks.dashboard import browsing, serving
from scenarios.faults import InputError
from twinloop.cli.dashboard import dashboard
from twinloop.workspace import runs

NAME = "*a* :smile: `b`"


@pytest.fixture
def page():
    if shutil.which("chromium") is None:
        end = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        end("There is no `chromium` on PATH. On Debian: apt-get install chromium.")
    with browsing() as page:
        yield page


@pytest.fixture
def workbook(tmp_path):
    """The depot as a planner might have it: a header of their own, and a slip in row 3."""
    path = tmp_path / f"{NAME}.xlsx"
    twinloop.example("depot", path)
    book = openpyxl.load_workbook(path)
    sheet = book["orders"]
    assert sheet["D1"].value == "quantity"
    sheet["D1"], sheet["D3"] = "Quantity wanted", "<b>x</b>"
    book.save(path)
    return path


def settled(page):
    page.wait_for_selector("[data-test-script-state=notRunning]")
    page.wait_for_function("!document.querySelector('[data-stale=true]')")


def go(page, title):
    page.get_by_test_id("stSidebarNavLink").get_by_text(title, exact=True).click()
    page.get_by_role("heading", name=title, exact=True).wait_for()
    settled(page)


def fresh(locator):
    """For a moment Streamlit shows an element's stale copy beside the one that it has redrawn."""
    return locator.and_(locator.page.locator(":not([data-stale=true] *)"))


def press(page, name):
    fresh(page.get_by_role("button", name=name)).click()


def type_in_first_row(page, steps_right, text):
    """The grid is a canvas, so its cells are reached by keyboard."""
    settled(page)
    canvas = page.get_by_test_id("data-grid-canvas").first
    canvas.scroll_into_view_if_needed()
    box = canvas.bounding_box()
    page.mouse.click(box["x"] + 65, box["y"] + 52)
    for column in range(steps_right + 1):
        if column:
            page.keyboard.press("ArrowRight")
        cell = f"#glide-cell-{column + 1}-0[aria-selected=true]"
        page.wait_for_selector(cell, state="attached")
    page.keyboard.press("Enter")
    page.locator(".gdg-input").fill(text)
    page.keyboard.press("Enter")


def upload_and_mend(page, workbook):
    page.locator("input[type=file]").set_input_files(workbook)
    press(page, "Use these")
    page.get_by_text("1 problem to mend").wait_for()
    assert "row 3, column Quantity wanted: '<b>x</b>'" in page.locator(".tl-error").inner_text()
    assert page.locator(".tl-answer").inner_text() == NAME
    type_in_first_row(page, 5, "12")
    page.get_by_text("1 problem to mend").wait_for(state="detached")
    page.go_back()
    page.get_by_text("1 problem to mend").wait_for()
    page.go_forward()
    press(page, "Go on to plan")


def search_reload_and_stop(page, address):
    curve = fresh(page.get_by_text("Best score so far"))
    page.get_by_text("15 min").click()
    settled(page)
    press(page, "Make a plan")
    curve.wait_for()
    page.get_by_test_id("stSidebarNavLink").get_by_text("Runs").click()
    page.get_by_text("There are no runs yet").wait_for()
    page.reload()
    fresh(page.get_by_test_id("stSidebar").get_by_role("button", name="Stop and keep")).wait_for()

    other = page.context.new_page()
    other.goto(f"{address}/plan")
    other.get_by_text("There is no scenario yet").wait_for()
    other.close()

    page.get_by_test_id("stSidebarNavLink").get_by_text("Plan", exact=True).click()
    curve.wait_for()
    page.reload()
    curve.wait_for()
    press(page, "Stop and keep the best plan")
    page.get_by_text("The work was stopped early").wait_for()
    page.locator(".js-plotly-plot .bars .point").first.wait_for(state="attached")


def download(page, label):
    settled(page)
    with page.expect_download() as event:
        press(page, label)
    with event.value.path().open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def validate(page, orders, path):
    go(page, "Validate")
    type_in_first_row(page, 1, "nobody")
    page.get_by_text("This plan breaks the rules").wait_for()
    page.get_by_text("A file", exact=True).click()
    path.write_text("\n".join(["order", *orders]))
    page.locator("input[type=file]").set_input_files(path)
    page.get_by_text("keeps every rule").wait_for()
    settled(page)
    press(page, "Run it in the twin")
    page.get_by_text("as it was last run in the twin").wait_for()


@pytest.mark.slow
def test_from_a_workbook_to_a_validated_plan(page, workspace, workbook, tmp_path):
    asked = []
    page.context.on("request", lambda request: asked.append(request.url))
    with serving(workspace.root) as address:
        page.goto(address)
        upload_and_mend(page, workbook)
        search_reload_and_stop(page, address)
        optimized = [row["order"] for row in download(page, "Plan (CSV)")]
        validate(page, optimized[::-1], tmp_path / "mine.csv")
        assert [row["order"] for row in download(page, "Plan (CSV)")] == optimized[::-1]
        assert page.get_by_text("Deploy").count() == 0
    assert len(set(optimized)) == 40
    check, plan = runs.entries(workspace)
    assert (check.command, plan.command, plan.scenario) == ("validate", "plan", NAME)
    assert (
        twinloop.open_run(workspace.root / plan.folder).scenario.rows("orders")[1]["quantity"] == 12
    )
    hosts = {urlsplit(url).netloc for url in asked if not url.startswith(("data:", "blob:"))}
    assert hosts == {urlsplit(address).netloc}


def test_a_port_that_is_taken_is_refused(tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(InputError, match="not free"),
    ):
        dashboard(taken.getsockname()[1], tmp_path)
