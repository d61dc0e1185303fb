import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from scenarios.distributions import Distribution

PEERS = [
    (Distribution.lognormal(1.0, 0.8), stats.lognorm(0.8, scale=np.e)),
    (Distribution.gamma(0.6, 5.0), stats.gamma(0.6, scale=5.0)),
    (Distribution.weibull(0.7, 3.0), stats.weibull_min(0.7, scale=3.0)),
    (Distribution.weibull(9.0, 3.0), stats.weibull_min(9.0, scale=3.0)),
    (Distribution("exponential", 4.0), stats.expon(scale=4.0)),
]
STOPS = Distribution.empirical([30, 1, 2, 1], [1, 3, 2, 4])


@pytest.mark.parametrize(("ours", "peer"), PEERS)
def test_each_family_is_scipys(ours, peer):
    shares = np.array([1e-6, 0.1, 0.5, 0.9, 1 - 1e-6])
    values = peer.ppf(shares)
    assert (ours.mean, ours.cv) == pytest.approx((peer.mean(), peer.std() / peer.mean()))
    assert ours.quantile(shares) == pytest.approx(values)
    assert [ours.quantile(u) for u in shares.tolist()] == pytest.approx(values)
    assert ours.cdf(values) == pytest.approx(shares)
    assert [ours.cdf(x) for x in [-1.0, 0.0, *values.tolist()]] == pytest.approx([0, 0, *shares])
    assert stats.kstest(ours.sample(np.random.default_rng(0), 5000), peer.cdf).pvalue > 0.01


def test_an_empirical_distribution_takes_its_values_by_weight():
    assert STOPS.mean == pytest.approx(0.7 * 1 + 0.2 * 2 + 0.1 * 30)
    assert [STOPS.quantile(u) for u in (0.01, 0.69, 0.71, 0.89, 0.91)] == [1, 1, 2, 2, 30]
    assert STOPS.cdf(np.array([0.5, 1, 29, 30])) == pytest.approx([0, 0.7, 0.9, 1])


@pytest.mark.parametrize("own", [*(ours for ours, _ in PEERS), STOPS, Distribution(mean=6)])
def test_the_residual_has_the_mean_of_the_inspection_paradox(own):
    residuals = own.sample_residual(np.random.default_rng(0), 200_000)
    assert residuals.mean() == pytest.approx(own.mean * (1 + own.cv**2) / 2, rel=0.02)


@pytest.mark.parametrize("own", [*(ours for ours, _ in PEERS[:3]), STOPS])
def test_a_scaled_copy_has_the_mean_and_the_cv_asked_for(own):
    draws = own.scaled(1.5, 0.8).quantile((np.arange(200_000) + 0.5) / 200_000)
    assert draws.mean() == pytest.approx(1.5 * own.mean, rel=0.01)
    assert draws.std() / draws.mean() == pytest.approx(0.8 * own.cv, rel=0.01)


def test_a_refit_reweights_empirical_values_where_it_can_and_else_stretches_them():
    for factors, values in (((1.1, 0.97), STOPS.values), ((100, 1), (100, 200, 3000))):
        refit = STOPS.refitted(*factors)
        assert refit.values == pytest.approx(values)
        assert (refit.mean / STOPS.mean, refit.cv / STOPS.cv) == pytest.approx(factors, rel=1e-4)


def test_a_twin_worker_does_not_import_scipy():
    code = "import sys, twin.replicate, twin.jobshop.twin; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
