"""Usual waits that vary, are tied within a job, and may have begun before the start."""

import math

import numpy as np
import pytest
from scipy import stats

from optimizer.jobshop.coarse import CoarseShop
from optimizer.jobshop.sampling import sample_days
from scenarios.distributions import Distribution
from scenarios.jobshop.floor import rule_plan
from scenarios.tails import quantile_beyond, score_beyond
from tests.jobshop.fitted import op, read, shift
from tests.jobshop.helpers import spans, twin_spans
from twin.chance import Chance
from twin.jobshop.twin import ShopTwin

JOBS, DAYS = 200, 10
RANKS = np.array([1e-9, 0.1, 0.5, 0.9, 1 - 1e-9])


def waiting(family, cv, **more):
    return {"activity": "waiting", "distribution": family, "cv": cv, **more}


def drawn_waits(simulator, distributions, job=None, **settings):
    """The first and the second wait of many jobs that meet no queue. Each is usually 100."""
    operations = [op(f"J{n}", s, f"M{s}", 1, wait=100) for n in range(JOBS) for s in (1, 2)]
    scenario = read(
        operations,
        jobs=[{"job": f"J{n}", **(job or {})} for n in range(JOBS)],
        machines=[{"machine": name, "capacity": JOBS} for name in ("M1", "M2")],
        distributions=distributions,
        dispatch="priority" if simulator == "priority" else "strict",
        **settings,
    )
    coarse = CoarseShop(scenario)
    if simulator == "coarse":
        samples = sample_days(coarse.model, scenario.settings, DAYS, np.random.default_rng(0))
        return samples.waits[::2, 1:].ravel(), samples.waits[1::2, 1:].ravel()
    twin, plan = ShopTwin(scenario), coarse.baseline()
    days = [twin.outcome(plan, Chance(0, "test", day)).details["start"] for day in range(DAYS)]
    first, second = (np.array([d[f"J{n}", s] for d in days for n in range(JOBS)]) for s in (1, 2))
    return first - (job or {}).get("waiting_since", 0), second - first - 1


@pytest.mark.parametrize("simulator", ["priority", "coarse"])
def test_waits_follow_their_machines_distribution_and_are_tied_within_a_job(simulator):
    rows = [waiting("exponential", 1), waiting("gamma", 0.5, resource="M2", mean=2)]
    first, second = drawn_waits(simulator, rows, wait_correlation=0.6)
    assert stats.kstest(first, stats.expon(scale=100).cdf).statistic < 0.04
    assert stats.kstest(second, stats.gamma(4, scale=50).cdf).statistic < 0.04
    rank_correlation = 6 / math.pi * math.asin(0.6 / 2)
    assert stats.spearmanr(first, second).statistic == pytest.approx(rank_correlation, abs=0.05)


def test_a_strict_floor_meets_the_same_waits_as_one_that_dispatches():
    operations = [op("A", step, "M", 1, wait=100) for step in (1, 2)]
    found = []
    for dispatch in ("strict", "priority"):
        scenario = read(operations, distributions=[waiting("weibull", 2)], dispatch=dispatch)
        found.append(twin_spans(scenario, CoarseShop(scenario).baseline()))
    assert found[0] == found[1] and found[0]["A", 1] != (100, 101)


@pytest.mark.parametrize("simulator", ["priority", "coarse"])
def test_a_wait_under_way_and_the_later_ones_match_rejection_sampling(simulator):
    job = {"waiting_since": -300, "still_away_at": 0}
    found = drawn_waits(simulator, [waiting("lognormal", 2)], job, wait_correlation=0.5)
    scores = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 200_000)
    sigma = math.sqrt(math.log(5))
    waits = 100 * np.exp(sigma * scores - sigma**2 / 2)
    for own, expected in zip(found, waits[waits[:, 0] > 300].T, strict=True):
        assert stats.ks_2samp(own, expected).statistic < 0.045


@pytest.mark.parametrize(
    ("own", "reference"),
    [
        (Distribution.lognormal(0.2, 1.1), stats.lognorm(1.1, scale=math.exp(0.2))),
        (Distribution.gamma(0.4, 3), stats.gamma(0.4, scale=3)),
        (Distribution.weibull(0.6, 2), stats.weibull_min(0.6, scale=2)),
        (Distribution("exponential", 2), stats.expon(scale=2)),
    ],
)
def test_quantiles_beyond_a_value_are_scipys(own, reference):
    expected = reference.isf(reference.sf(7) * (1 - RANKS))
    assert quantile_beyond(own, 7.0, RANKS) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("family", ["lognormal", "gamma", "weibull", "exponential"])
@pytest.mark.parametrize("cv", [0, 0.01, 2])
def test_a_wait_far_out_in_the_tail_stays_finite(family, cv):
    own = Distribution(family, 1, cv)
    found = quantile_beyond(own, 1e6, RANKS)
    assert np.all((found >= 1e6) & (found < 1e7)) and np.all(np.diff(found) >= 0)
    assert np.isfinite(score_beyond(own, 1e6, RANKS)).all()


def test_an_empirical_wait_takes_the_longer_values_or_ends_at_once():
    own = Distribution.empirical([1, 2, 3, 4])
    assert quantile_beyond(own, 2.0, np.array([0.01, 0.49, 0.51])).tolist() == [3, 3, 4]
    assert quantile_beyond(own, 9.0, RANKS).tolist() == [9] * len(RANKS)


def test_a_wait_counts_from_waiting_since_and_gives_the_place_in_the_queue():
    jobs = [
        {"job": "A", "waiting_since": -70},
        {"job": "B", "waiting_since": -150},
        {"job": "C", "waiting_since": -400},
        {"job": "D", "waiting_since": -400, "still_away_at": 50},
    ]
    scenario = read([op(j, 1, "M", 10, wait=100) for j in "ABCD"], jobs=jobs, floor_rule="fifo")
    expected = {("C", 1): (0, 10), ("B", 1): (10, 20), ("A", 1): (30, 40), ("D", 1): (50, 60)}
    assert spans(CoarseShop(scenario).baseline()) == expected
    assert twin_spans(scenario, rule_plan(scenario)) == expected


@pytest.mark.parametrize(
    ("times", "since"),
    [
        ({"release": "2026-03-10 06:00", "waiting_since": "2026-03-09 06:00"}, -1440),
        ({"due": "2026-03-10 12:00", "waiting_since": "2026-03-08 00:00"}, -2880),
        ({"release": "22:00", "waiting_since": "05:00"}, -17 * 60),
        ({"waiting_since": "2026-03-08 01:00", "still_away_at": "2026-03-09 00:00"}, -23 * 60),
    ],
)
def test_a_wait_that_began_earlier_does_not_move_the_start(times, since):
    scenario = read([op("A", 1, "M", 1, wait=5)], jobs=[{"job": "A", **times}])
    assert scenario.rows("jobs")[0]["waiting_since"] == since


def test_being_away_before_the_wait_began_gets_a_warning():
    jobs = [{"job": "A", "waiting_since": -10, "still_away_at": -20}]
    (warning,) = read([op("A", 1, "M", 1, wait=5)], jobs=jobs).warnings
    assert warning.column == "still_away_at"


@pytest.mark.parametrize("dispatch", ["strict", "priority"])
def test_lead_time_is_split_into_parts_that_add_up(dispatch):
    # A waits 2 hours and 6 more for the shift. B queues behind it for 7, and pauses overnight.
    operations = [op("A", 1, "M", 420, wait=120, lag=30), op("B", 1, "M", 120, wait=180)]
    scenario = read(operations, shifts=[shift("daily", "08:00", "16:00")], dispatch=dispatch)
    plan = [{"job": job, "step": 1, "machine": "M", "start": None, "end": None} for job in "AB"]
    outcome = ShopTwin(scenario).outcome(plan, Chance())
    expected = {"waits": 300, "closed": 360 + 300 + 960, "queueing": 420, "work": 540, "lags": 30}
    assert outcome.details["lead_time"] == expected
    assert sum(expected.values()) == sum(outcome.details["completion"].values())
