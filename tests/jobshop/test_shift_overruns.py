"""The search for a strict floor, where work that overruns a shift holds up the next one."""

import numpy as np
import pytest
from scipy.stats import norm

import twinloop
from optimizer.jobshop.coarse import CoarseShop
from optimizer.jobshop.sampling import PADDED_QUANTILE, WIDENING, padded_day, strict_days
from scenarios.jobshop.machine_shop import generate
from scenarios.jobshop.rules import check_plan
from tests.jobshop.helpers import search
from twinloop.kinds.jobshop.report import findings


def two_shifts(*operations, weight=1):
    """Ann and then Bob work eight hours a day, and both jobs are due when Bob goes home."""
    columns = "job", "machine", "operator", "duration", "resumable"
    shifts = ("Ann", "00:00", "08:00"), ("Bob", "08:00", "16:00")
    return twinloop.read(
        {
            "operations": [dict(zip(columns, row, strict=True), step=1) for row in operations],
            "jobs": [{"job": job, "due": 960, "weight": weight} for job in "AB"],
            "shifts": [
                {"resource": name, "days": "Mon-Sun", "start": start, "end": end}
                for name, start, end in shifts
            ],
        },
        settings={"variability": 0.1},
    )


def test_a_padded_time_lies_at_the_quantile_of_the_widened_ones():
    scenario = twinloop.read(generate(20, 10))
    model = CoarseShop(scenario).model
    days = strict_days(model, scenario.settings, np.random.default_rng(0))
    spread = WIDENING * scenario.settings.variability * norm.ppf(PADDED_QUANTILE)
    expected = model.nominal.minutes * (1 + spread)
    assert padded_day(model, days).minutes == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize("resumable", [True, False])
def test_the_next_shift_is_not_put_behind_work_that_fills_this_one(resumable):
    """On half of all days A keeps M overnight. Unbroken, its padded time fits into no shift."""
    scenario = two_shifts(
        ("A", "M", "Ann", 480, resumable),
        ("B", "M", "Bob", 100, True),
        ("B", "N", "Bob", 200, True),
    )
    on_m = {"step": 1, "machine": "M", "start": None, "end": None}
    rows = {"job": "A", "operator": "Ann"}, {"job": "B", "operator": "Bob"}
    start = CoarseShop(scenario).complete([row | on_m for row in rows])
    _, found = search(scenario, evaluations=300, starts=[start], robust=True)
    assert check_plan(scenario, found.plans[0]) == []
    assert {row["job"]: row["machine"] for row in found.plans[0]} == {"A": "M", "B": "N"}


@pytest.mark.slow
def test_a_tight_plan_of_a_whole_shop_is_made_to_hold():
    scenario = twinloop.read("machine-shop")
    coarse, tight = search(scenario, evaluations=20_000)
    _, found = search(scenario, evaluations=30_000, starts=tight.plans, robust=True)
    before, after = (coarse.expected(result.plans[0])["tardiness"] for result in (tight, found))
    assert after < before / 4


@pytest.mark.parametrize(("settings", "is_said"), [({}, True), ({"floor_rule": "fifo"}, False)])
def test_the_report_says_when_the_baseline_suffers_from_its_strict_order(settings, is_said):
    """B follows A on M, and both are on time on paper. If A overruns, both end a day late."""
    scenario = two_shifts(("A", "M", "Ann", 480, True), ("B", "M", "Bob", 400, True), weight=5)
    result = twinloop.plan(scenario, settings=settings, evaluations=100, workers=1)
    said = [text for text in findings(result) if "keep strictly to its order" in text]
    assert len(said) == is_said
    assert all("from 0 min in its timetable" in text for text in said)
