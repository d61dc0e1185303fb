import numpy as np
import pytest

from scenarios.distributions import Distribution
from twinloop.history.fitting import bootstrap, fit_sample
from twinloop.history.samples import Sample, drift_of


def rng(seed=0):
    return np.random.default_rng(seed)


def test_kaplan_meier_by_hand():
    sample = Sample.of([1, 2, 3, 3, 5], [False, True, False, False, True])
    values, shares = sample.kaplan_meier()
    assert values.tolist() == [1, 3]
    assert shares == pytest.approx([1 / 5, 1 - 4 / 5 * 1 / 3])


@pytest.mark.parametrize(
    "true",
    [
        Distribution("lognormal", 30, 1.2),
        Distribution("gamma", 30, 2),
        Distribution("weibull", 30, 0.4),
    ],
)
def test_a_censored_sample_gives_back_its_family_and_parameters(true):
    draws = rng()
    lengths, cuts = true.sample(draws, 3000), draws.uniform(0, 150, 3000)
    fit = fit_sample(Sample.of(np.minimum(lengths, cuts), lengths > cuts), draws)
    assert fit.distribution.family == true.family
    assert (fit.distribution.mean, fit.distribution.cv) == pytest.approx((30, true.cv), rel=0.1)
    assert fit.records == (lengths <= cuts).sum()


def test_a_sample_that_no_family_fits_becomes_empirical_with_its_mean():
    values = np.concatenate([rng().gamma(9, 0.2, 1900), rng().gamma(4, 30, 100)])
    fit = fit_sample(Sample.of(values), rng())
    assert fit.distribution.family == "empirical"
    assert len(fit.distribution.values) <= 60
    assert fit.distribution.mean == pytest.approx(values.mean(), rel=1e-3)
    assert fit.distance < 0.015
    assert fit_sample(Sample.of(values[::100]), rng()).distribution.family != "empirical"


@pytest.mark.parametrize("values", [[4] * 9, [0, 0, 0, 0, 1, 2], [1e-9, 1, 1, 1, 1e9], [1, 2] * 50])
def test_odd_samples_are_fitted(values):
    fit = fit_sample(Sample.of(values), rng())
    assert 0 < fit.distribution.mean < np.inf
    assert np.isfinite(fit.refits).all()


@pytest.mark.parametrize("count", [25, 2500])
def test_refits_scatter_by_the_standard_error(count):
    samples = (Sample.of(rng(seed).gamma(4, 1, count)) for seed in range(10))
    spreads = [np.std([mean for mean, _ in bootstrap(own, rng(), 200)]) for own in samples]
    assert np.mean(spreads) == pytest.approx(0.5 / np.sqrt(count), rel=0.2)


def test_drift_is_found_and_widens_the_refits():
    times, steady = np.linspace(0, 100 * 1440, 2000), rng().gamma(4, 1, 2000)
    samples = [Sample.of(own, times=times) for own in (steady, steady * np.linspace(1, 2, 2000))]
    assert [drift_of(own).is_clear for own in samples] == [False, True]
    narrow, wide = (np.std([mean for mean, _ in bootstrap(own, rng())]) for own in samples)
    assert wide > 2 * narrow
    assert drift_of(Sample.of(steady)) is None
