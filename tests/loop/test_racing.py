from collections import Counter

import numpy as np

from twinloop.loop.selection import race


def sampler(means, noise, seed, calls):
    rng = np.random.default_rng(seed)
    shared, own = 100 * rng.normal(size=500), noise * rng.normal(size=(len(means), 500))

    def sample(alive, days):
        calls.update(dict.fromkeys(alive, len(days)))
        return [[means[plan] + shared[day] + own[plan, day] for day in days] for plan in alive]

    return sample


def test_shared_noise_cancels_and_the_twin_overrules_a_wrong_prediction():
    winners = [
        race(sampler([3, 0, 1, 9], 0.5, seed, Counter()), [0, 3, 2, 1], 60)[0] for seed in range(50)
    ]
    assert winners.count(1) >= 48


def test_a_hopeless_plan_costs_few_runs_and_the_budget_holds():
    calls = Counter()
    finish = race(sampler([0, 0.01, 50], 1, 0, calls), [0, 0, 0], 45)
    assert finish[-1] == 2
    assert calls[2] == 5 < calls[0]
    assert calls.total() <= 45


def test_a_good_prediction_helps_when_the_runs_are_too_few_to_tell():
    means = [0, 0.5, 1, 1.5]

    def wins(predicted):
        finishes = (race(sampler(means, 2, s, Counter()), predicted, 12) for s in range(300))
        return sum(finish[0] == 0 for finish in finishes)

    assert wins(means) > wins([0, 0, 0, 0]) + 30


def test_with_no_runs_the_prediction_decides():
    assert race(None, [2, 0, 1], 2) == [1, 2, 0]
