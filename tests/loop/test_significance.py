"""False alarms must be as rare as promised, and real differences must still be found."""

import numpy as np
import pytest
from scipy import stats

import twinloop
from twinloop.batches.report import _differ
from twinloop.reports.gain import signed_interval, verdicts
from twinloop.statistics import crossed_test, interval, searched_interval, share_interval
from twinloop.summary import Metric

REPEATS = 600
# Standard deviations: between trials, of a method on a day, and of a trial on a day.
NOISES = {"rules": (0, 1, 0), "searches": (1, 0, 0.3), "both": (1, 1, 1), "residual": (0, 0, 1)}


def methods(rng, noise, count=2, gap=0.0, trials=5, days=8):
    by_trial, by_day, rest = noise
    shared = 10 * rng.normal(size=days)
    return [
        shared
        + gap * (method == 0)
        + by_trial * rng.normal(size=(trials, 1))
        + by_day * rng.normal(size=days)
        + rest * rng.normal(size=(trials, days))
        for method in range(count)
    ]


def alarms(noise, **shape):
    rng = np.random.default_rng(0)
    tests = (crossed_test(methods(rng, NOISES[noise], **shape), True) for _ in range(REPEATS))
    return np.mean([p < 0.05 for _, p in tests])


@pytest.mark.slow
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("count", [2, 4])
def test_equal_methods_are_called_different_at_most_once_in_twenty(noise, count):
    assert alarms(noise, count=count) < 0.07


@pytest.mark.parametrize("noise", NOISES)
def test_a_real_difference_is_found(noise):
    assert alarms(noise, gap=3.5) > 0.9


def test_it_is_welchs_test_on_one_day_and_the_paired_test_for_fixed_plans():
    first, second = np.array([[1.0, 2, 3, 7]]), np.array([[4.0, 5, 9, 8]])
    welch = stats.ttest_ind(first[0], second[0], equal_var=False).pvalue
    assert crossed_test([first.T, second.T], False)[1] == pytest.approx(welch)
    fixed = [np.repeat(days, 5, axis=0) for days in (first, second)]
    assert crossed_test(fixed, True)[1] == pytest.approx(stats.ttest_rel(*first, *second).pvalue)


def test_one_trial_or_one_random_day_gives_no_test():
    assert crossed_test([np.array([[1.0, 2]]), np.array([[5.0, 7]])], True) == (None, None)
    one_day = [np.array([[1.0], [1]]), np.array([[5.0], [5]])]
    assert crossed_test(one_day, True) == (None, None)
    assert crossed_test(one_day, False) == (None, 0)


@pytest.mark.parametrize(("gap", "low", "high"), [(0, 0, 0.08), (10, 0.9, 1)])
def test_a_what_if_allows_for_the_noise_of_its_searches(gap, low, high):
    rng, found = np.random.default_rng(1), []
    for _ in range(REPEATS):
        changed, *repeats = rng.normal(size=(4, 1)) + rng.normal(size=(4, 20))
        span = searched_interval(changed + gap - repeats[0], np.mean(repeats, axis=1))
        found.append(not span["low"] <= 0 <= span["high"])
    assert low <= np.mean(found) <= high


def test_many_metrics_do_not_multiply_the_false_alarms():
    rng, metrics = np.random.default_rng(2), [Metric(str(n), "") for n in range(8)]
    alarmed = []
    for _ in range(REPEATS):
        gaps = {metric.name: interval(rng.normal(size=10)) for metric in metrics}
        alarmed.append(bool({"better", "worse"} & set(verdicts(metrics, gaps, 10).values())))
    # Five in a hundred for the first metric, and five for the rest. Uncorrected it would be 34.
    assert np.mean(alarmed) < 0.125


def test_one_day_shows_only_what_the_plan_fixes():
    metrics = [Metric("late", ""), Metric("lorries", "")]
    gaps, nominal = {"late": interval([-9]), "lorries": interval([-1])}, {"late": -2, "lorries": -1}
    assert verdicts(metrics, gaps, 1, nominal) == {"late": "no clear change", "lorries": "better"}
    assert verdicts(metrics, gaps, None) == {"late": "better", "lorries": "better"}


def test_a_batch_pairs_its_variants_by_seed():
    ours = {0: 100.0, 1: 200.0, 2: 300.0}
    assert _differ(ours, {2: 310.0, 1: 211.0, 0: 109.0}, 1)
    assert not _differ(ours, {0: 130.0, 1: 190.0, 2: 320.0}, 1)
    assert not _differ(ours, {0: 900.0}, 1)


def test_an_event_that_three_days_did_not_have_is_not_impossible():
    expected = stats.binomtest(0, 3).proportion_ci(method="wilson")
    assert share_interval(0.0, 3) == pytest.approx({"low": 0, "high": expected.high})


def test_two_shares_differ_by_at_most_100_points_and_the_verdict_is_that_of_the_whole_interval():
    share = Metric("on_time", "On time", "%", True)
    wide = interval([0.85, 0.95])  # 0.9, give or take 12.706 * 0.05
    assert signed_interval(wide, share) == "+26.5 to +100"
    cut = {"on_time": {"mean": 0.6, "low": -0.1, "high": 1.0}}
    assert verdicts([share], cut, 2) == {"on_time": "no clear change"}


def test_two_days_give_no_impossible_interval_in_a_run_or_a_what_if():
    steps = [{"job": job, "step": 1, "machine": job, "duration": 10} for job in "ABCD"]
    jobs = [{"job": job, "due": 10} for job in "ABCD"]
    shop = {"operations": steps, "jobs": jobs, "settings": {"variability": 0.3}}
    plan = [step | {"start": 50} for step in steps]
    options = {"replications": 2, "workers": 1, "seed": 0}
    found = twinloop.validate(shop, plan, **options).summary["difference"]["on_time_share"]
    assert (found["low"], found["high"]) == (-1, 1)
    study = twinloop.what_if(shop, [{"variability": 0}], plan=steps, **options)
    base, steady = study.summary["cases"]
    assert [base["twin"]["on_time_share"][end] for end in ("low", "high")] == [0, 1]
    assert base["twin"]["tardiness"]["low"] == 0
    assert [steady["difference"]["on_time_share"][end] for end in ("low", "high")] == [-1, 1]
