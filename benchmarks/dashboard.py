"""How long the dashboard's pages take in a real browser: `python -m benchmarks.dashboard RUN`."""

import argparse
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from urllib.parse import urlencode

from playwright.sync_api import Page, sync_playwright

from benchmarks.common import print_table
from twinloop.workspace import runs
from twinloop.workspace.desk import Desk
from twinloop.workspace.folder import Workspace

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_MILLISECONDS = 400_000
PAGES = ("Scenario", "Plan", "Result", "Validate", "Replan", "What if", "Runs")
# From a click on a page's link until its script has ended and its charts and tables are painted.
REDRAW = """async (title) => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const frame = () => new Promise(requestAnimationFrame);
  const isDrawn = () => all("h1").some((h) => h.textContent === title)
    && all("[data-test-script-state=notRunning]").length
    && !all("[data-stale=true], [data-testid=stSkeleton]").length
    && all("[data-testid=stPlotlyChart]").every((chart) => chart.querySelector(".trace"))
    && all("[data-testid=stDataFrame]").every((table) => table.querySelector("canvas"));
  const began = performance.now();
  all("[data-testid=stSidebarNavLink]").find((a) => a.innerText.endsWith(title)).click();
  do await frame(); while (!isDrawn());
  await frame();
  await frame();
  return (performance.now() - began) / 1000;
}"""


@contextmanager
def serving(workspace: Path) -> Iterator[str]:
    """`twinloop dashboard` on a free port. Gives its address."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = ["dashboard", "--port", str(port), "--workspace", str(workspace)]
    environment = os.environ | {"STREAMLIT_SERVER_HEADLESS": "true"}
    server = subprocess.Popen(
        [sys.executable, "-m", "twinloop", *command], env=environment, stdout=subprocess.DEVNULL
    )
    try:
        while not _answers(port):
            if server.poll() is not None:
                raise RuntimeError("The dashboard did not start.")
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.terminate()
        server.wait()


@contextmanager
def browsing() -> Iterator[Page]:
    with sync_playwright() as playwright:
        path = shutil.which("chromium")
        browser = playwright.chromium.launch(
            executable_path=path, args=CHROMIUM_FLAGS, timeout=PATIENCE_MILLISECONDS
        )
        page = browser.new_context(viewport={"width": 1400, "height": 1000}).new_page()
        page.context.set_default_timeout(PATIENCE_MILLISECONDS)
        yield page
        browser.close()


def _answers(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="a run folder of `twinloop plan`")
    parser.add_argument("--pages", nargs="+", default=PAGES, help="at least two")
    parser.add_argument("--rounds", type=int, default=3, help="warm visits to each page")
    options = parser.parse_args()
    with TemporaryDirectory() as root:
        workspace = Workspace(Path(root).resolve())
        shutil.copytree(options.run, workspace.root / "run")
        run = runs.require(workspace, runs.reference_to(workspace, "run"))
        link = urlencode(Desk().reopened(workspace, run).to_url())
        bars = sum(len(timetable.gantt.bars) for timetable in run.timetables.values())
        with serving(workspace.root) as address, browsing() as page:
            page.goto(f"{address}/methods?{link}")
            page.get_by_text("Trials of each").wait_for()
            visits = range(options.rounds + 1)
            rounds = [[page.evaluate(REDRAW, title) for title in options.pages] for _ in visits]
    print(f"{run.result.scenario.name}: {bars:,} bars on the Result page\n")
    print_table(
        ["Page", "First visit (s)", "Warm, median (s)", "Warm, slowest (s)"],
        (
            [title, f"{first:.2f}", f"{median(warm):.2f}", f"{max(warm):.2f}"]
            for title, first, *warm in zip(options.pages, *rounds, strict=True)
        ),
    )


if __name__ == "__main__":
    main()
