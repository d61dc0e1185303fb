import math
from statistics import NormalDist

import pytest

import twinloop
from tests.jobshop.helpers import odd_shop, rows, shop
from twinloop.kinds.jobshop import KIND
from twinloop.kinds.jobshop.lateness import WAITS


@pytest.fixture(scope="module")
def result():
    scenario = shop(
        [
            ("first", 1, "M1", 20, "red", "die"),
            ("queued", 1, "M1", 5, "red"),
            ("changed", 1, "M1", 5, "blue"),
            ("untooled", 1, "M2", 5, None, "die"),
            ("stopped", 1, "M3", 5),
        ],
        jobs=[
            ("first", 0, 8),
            ("queued", 0, 9),
            ("changed", 25, 31),
            ("untooled", 0, 9),
            ("stopped", 0, 9),
        ],
        setups=[("red", "blue", 15)],
        downtime=[("M3", 2, 12)],
    )
    return twinloop.validate(
        scenario, [{**row} for row in scenario.rows("operations")], replications=0
    )


def test_each_late_job_has_its_cause(result):
    causes = {row["job"]: (row["why_late"], row["waited_at"]) for row in result.rows("job_results")}
    assert causes == {
        "first": ("Due too soon", None),
        "queued": ("Busy machine", "M1"),
        "changed": ("Setup", "M1"),
        "untooled": ("Tool in use", "die"),
        "stopped": ("Downtime", "M3"),
    }
    assert "12 min of weighted tardiness" in KIND.findings(result)[1]


def test_utilisation_is_a_share_of_uptime(result):
    shares = {row["machine"]: row["utilisation"] for row in result.rows("machines")}
    assert shares == pytest.approx({"M1": 1, "M2": 5 / 45, "M3": 5 / 35})


def test_the_charts_show_setups_downtime_and_tools(result):
    by_machine, by_tool, *others = KIND.sections(result)
    bars = {bar[:4] for bar in by_machine.chart.bars}
    assert {("M1", 25, 40, "Setup"), ("M3", 2, 12, "Downtime"), ("M1", 40, 45, "Late")} <= bars
    assert [bar[:3] for bar in by_tool.chart.bars] == [("die", 0, 20), ("die", 20, 25)]
    assert [section.title for section in others] == ["Late jobs, and why", "Utilisation"]


def test_the_preview_shares_out_alternatives():
    figure = KIND.preview(
        shop([("A", 1, "M1", 10), ("A", 1, "M2", 30), ("B", 1, "M1", 7)])
    ).figure()
    assert [trace.x for trace in figure.data] == [(7, 0), (5, 15)]


@pytest.mark.parametrize("seed", range(6))
def test_a_jobs_minutes_add_up_to_its_time_in_the_shop(seed):
    result = twinloop.plan(odd_shop(seed), evaluations=200, replications=0, workers=1)
    for row in result.rows("job_results"):
        parts = [row[column] for column in ("processing", *WAITS)]
        assert min(parts) >= -1e-6
        assert sum(parts) == pytest.approx(row["end"] - row["release"], abs=1e-4)


def test_the_chance_of_being_on_time_follows_the_lognormal():
    scenario = shop([("A", 1, "M", 100)], jobs=[("A", 0, 115)], variability=0.3)
    result = twinloop.validate(scenario, rows("plan", [("A", 1, "M")]), replications=600, workers=1)
    sigma = math.sqrt(math.log(1.09))
    chance = NormalDist(-(sigma**2) / 2, sigma).cdf(math.log(1.15))
    assert result.rows("plan")[0]["on_time_chance"] == pytest.approx(chance, abs=0.05)
