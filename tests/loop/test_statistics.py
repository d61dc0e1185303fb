import numpy as np
import pytest

from optimizer.correction import fit_correction
from twinloop.statistics import correlations, holm, interval, noise_ceiling


def test_interval_by_hand():
    # Mean 3, standard error sqrt(2.5 / 5), and t with 4 degrees of freedom is 2.776.
    assert interval([1, 2, 3, 4, 5]) == pytest.approx(
        {"mean": 3, "low": 1.037, "high": 4.963}, abs=1e-3
    )
    assert interval([7]) == {"mean": 7, "low": 7, "high": 7}


def test_correlations_by_hand():
    found = correlations([1, 2, 3, 4, 5], [2, 1, 4, 3, 50])
    # Rank differences square to 4, and 2 of the 10 pairs are discordant.
    assert (found["spearman"], found["kendall"], found["n"]) == pytest.approx((0.8, 0.6, 5))
    assert found["spearman_low"] < 0.8 < found["spearman_high"]


def test_a_constant_has_no_correlation():
    assert correlations([1, 1, 1, 1], [1, 2, 3, 4])["pearson"] is None


def test_the_pearson_interval_covers_the_truth_19_times_in_20():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(300):
        x, y = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 20).T
        found = correlations(x, y)
        covered += found["pearson_low"] < 0.7 < found["pearson_high"]
    assert 0.91 < covered / 300 < 0.99


def test_the_ceiling_is_the_correlation_of_the_truth_with_noisy_means():
    rng = np.random.default_rng(1)
    truth = rng.normal(size=(3000, 1))
    scores = truth + 10 * rng.normal(size=(1, 4)) + 2 * rng.normal(size=(3000, 4))
    # Shared noise cancels, and the noise of a mean has variance 4 / 4.
    assert noise_ceiling(scores) == pytest.approx(0.5**0.5, abs=0.02)


def test_holm_by_hand():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_a_correction_recovers_a_clear_line():
    correct = fit_correction([10, 20, 30], [[25, 25], [45, 45], [65, 65]])
    assert correct(40) == pytest.approx(85)


def test_a_correction_keeps_slope_one_when_noise_drowns_the_evidence():
    correct = fit_correction([100, 100.1, 100.2], [[150, 110], [90, 140], [80, 120]])
    assert correct.slope == pytest.approx(1, abs=0.01)
    assert 100.1 <= correct(100.1) < 115


def test_noise_alone_hardly_corrects_a_model_that_is_right():
    rng = np.random.default_rng(2)
    days = [[100 * rng.lognormal(-0.005, 0.1, 8)] for _ in range(200)]
    corrected = [fit_correction([100], runs)(100) for runs in days]
    assert np.std(corrected) < 0.7 * np.std([runs[0].mean() for runs in days])


def test_errors_on_bad_plans_do_not_swamp_the_good_ones():
    correct = fit_correction([100, 110, 9000, 12000], [[100, 100], [110, 110], [8700], [12900]])
    assert correct(100) == pytest.approx(100, rel=0.03)


def test_a_corrected_share_stays_a_share():
    assert fit_correction([0.5, 0.9], [[0.6], [1.0]], is_share=True)(0.99) == 1


def test_a_count_that_was_small_is_not_taken_for_a_share():
    assert fit_correction([0, 1], [[0], [1]])(2) == 2
