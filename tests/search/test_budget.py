import itertools
from typing import NamedTuple

import numpy as np

from optimizer.compiled import jit
from optimizer.compiled.draws import below, linear_rank
from optimizer.compiled.hooks import implements
from optimizer.search import annealing
from optimizer.search.context import Search


class Subset(NamedTuple):
    """Choose weights that add up to a goal."""

    weights: np.ndarray
    chosen: np.ndarray
    best: np.ndarray
    last: np.ndarray
    goal: float


@implements(annealing.propose, Subset)
def flip(model, rng, ceiling):
    model.last[0] = below(rng, len(model.chosen))
    model.chosen[model.last[0]] ^= 1
    return abs((model.weights * model.chosen).sum() - model.goal)


@implements(annealing.accept, Subset)
def nothing(model):
    pass


@implements(annealing.reject, Subset)
def flip_back(model):
    model.chosen[model.last[0]] ^= 1


@implements(annealing.keep_best, Subset)
def save(model):
    for index in range(len(model.best)):
        model.best[index] = model.chosen[index]


WEIGHTS = np.array([31.0, 17, 90, 44, 8, 63, 27, 75])
GOAL = 150.3


@jit.kernel
def cool(model, rng, meter):
    return annealing.anneal(model, model.goal, 40.0, 1.0, rng, meter)


def island(index, rng, meter):
    model = Subset(WEIGHTS, np.zeros(8, int), np.zeros(8, int), np.zeros(1, int), GOAL)
    return cool(model, rng, meter), model.best.tolist(), rng.random()


def test_annealing_finds_the_enumerated_optimum_with_exactly_its_evaluations():
    optimum = min(abs(WEIGHTS @ bits - GOAL) for bits in itertools.product((0, 1), repeat=8))
    search = Search(evaluations=20_001)
    assert min(search.run(island))[0] == optimum
    assert (search.spent, search.best, search.over) == (20_001, optimum, True)


def test_evaluations_give_the_same_result_on_any_number_of_workers():
    first, *others = (Search(evaluations=300, seed=4, workers=n).run(island) for n in (1, 2, 5))
    assert others == [first, first]
    assert Search(evaluations=300, seed=5).run(island) != first


def test_the_stop_flag_ends_a_kernel_that_has_time_left():
    search = Search(seconds=1e6, workers=2)
    search.on_step = lambda step: search.stop.set() if step.evaluations > 1000 else None
    assert min(search.run(island))[0] < GOAL


def test_a_reached_target_ends_the_search():
    search = Search(evaluations=10**12)
    assert max(search.run(island, target=5.0))[0] <= 5.0


def test_linear_rank_favours_the_best_by_its_bias():
    rng = np.random.default_rng(0)
    ranks = [linear_rank.py_func(rng, 10, 1.5) for _ in range(40_000)]
    # The density falls from 1.5 to 0.5, so the first tenth holds 0.145 and the last 0.055.
    assert np.allclose(np.bincount(ranks)[[0, 9]] / 40_000, [0.145, 0.055], atol=0.006)
