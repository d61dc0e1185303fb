"""Rank correlations, their ceiling, and when a report may warn of them."""

import numpy as np
import pytest
from scipy import stats

from twinloop.loop.agreement import Pair, agreement
from twinloop.reports.correlation import _with_interval
from twinloop.reports.trust import ranks_poorly
from twinloop.statistics import correlations, noise_ceiling, rank_ceiling

POOLS = {
    "spread out": np.linspace(0, 4, 12),
    "close, with one far off": np.append(np.linspace(0, 0.3, 11), 50),
}


def twin_days(rng, truth, days=6):
    return truth[:, None] + 5 * rng.normal(size=days) + rng.normal(size=(len(truth), days))


def found(estimates, scores, is_random=True):
    pairs = [
        Pair({"coarse": {"objective": estimate}}, [{"objective": day} for day in days])
        for estimate, days in zip(estimates, scores, strict=True)
    ]
    return agreement({"good": pairs}, is_random)["good"]["objective"]


@pytest.mark.parametrize("pool", POOLS)
def test_the_rank_ceiling_is_what_a_perfect_model_scores(pool):
    rng, truth = np.random.default_rng(0), POOLS[pool]
    samples = [twin_days(rng, truth) for _ in range(100)]
    perfect = np.mean([stats.spearmanr(truth, s.mean(1)).statistic for s in samples])
    assert np.mean([rank_ceiling(s) for s in samples]) == pytest.approx(perfect, abs=0.13)


def test_a_perfect_model_is_seldom_warned_of():
    rng, truth = np.random.default_rng(1), POOLS["close, with one far off"]
    samples = [twin_days(rng, truth) for _ in range(100)]
    # The far-off plan lifts the Pearson ceiling to 1, though the others cannot be ranked.
    assert min(map(noise_ceiling, samples)) > 0.99
    assert np.mean([ranks_poorly(found(truth, s)) for s in samples]) <= 0.05


def test_a_model_that_ranks_wrongly_is_warned_of():
    rng, truth = np.random.default_rng(2), POOLS["spread out"]
    warned = [ranks_poorly(found(rng.random(12), twin_days(rng, truth))) for _ in range(40)]
    assert np.mean(warned) > 0.8
    assert ranks_poorly(found(-truth, truth[:, None], is_random=False))


@pytest.mark.parametrize("count", [5, 8, 30, 300])
def test_a_perfect_ranking_has_an_interval_with_a_width(count):
    figures = correlations(np.arange(count), np.arange(count))
    for name in ("spearman", "kendall"):
        assert figures[f"{name}_low"] < figures[name] <= figures[f"{name}_high"]
    for name in ("pearson", "spearman", "kendall"):
        assert "1.00 to 1.00" not in _with_interval(figures, name)
    assert count > 5 or figures["spearman_low"] < 0.5
