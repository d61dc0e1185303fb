"""Binds the general permutation methods to the nominal simulator."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, flag
from optimizer.compiled.draws import shuffle
from optimizer.compiled.hooks import implements
from optimizer.compiled.inlining import copy
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, report, running, spend
from optimizer.search import permutation
from optimizer.search.annealing import anneal
from optimizer.search.descent import descend
from optimizer.search.genetic import evolve
from optimizer.search.permutation import Scoring, Sequence, Values, beats, frozen_score, weigh
from optimizer.search.random_search import sample
from optimizer.search.shifting import Shifting
from optimizer.warehouse.evaluator import Evaluator, evaluate
from optimizer.warehouse.genes import Genome, express
from optimizer.warehouse.heuristic import Greedy, build
from optimizer.warehouse.plant import Indices

# The paper charges a greedy plan ten evaluations.
GREEDY_COST = 10.0


class Starter(NamedTuple):
    """Makes the solutions that a search starts from: at random when it has no paths."""

    greedy: Greedy
    paths: Indices  # by path and step, how many of the best orders to pass over
    skips: Indices  # by step: the path that is being followed
    kept: Indices  # by step: discrepancies that the rest of this invocation's paths also take
    made: Indices  # one counter
    ties: Indices
    built: Indices
    genes: Indices  # by order


class Nominal(NamedTuple):
    evaluator: Evaluator
    genome: Genome
    values: Floats


class Started(NamedTuple):
    nominal: Nominal
    starter: Starter


@implements(permutation.measure, Nominal)
def _measure(model: Nominal, sequence: Sequence, values: Values) -> None:
    express(model.genome, sequence)
    evaluate(model.evaluator, model.genome.sequence, values, flag(False))


@implements(permutation.adopt, Nominal)
def _adopt(model: Nominal) -> None:
    evaluate(model.evaluator, model.genome.sequence, model.values, flag(True))


@implements(permutation.measure, Started)
def _measure_started(model: Started, sequence: Sequence, values: Values) -> None:
    permutation.measure(model.nominal, sequence, values)


@implements(permutation.adopt, Started)
def _adopt_started(model: Started) -> None:
    permutation.adopt(model.nominal)


@implements(permutation.construct, Started)
def _construct(model: Started, rng: np.random.Generator, sequence: Sequence) -> float:
    starter = model.starter
    if len(starter.paths) == 0:
        shuffle(rng, sequence)
        return 1.0
    invocation, path = divmod(starter.made[0], len(starter.paths))
    starter.made[0] += 1
    if path == 0:
        shuffle(rng, starter.ties)
        starter.kept.fill(0)
    # Each invocation takes its discrepancies one step later than the last, so all steps get some.
    depth = len(starter.skips)
    for step in range(depth):
        later = (step + invocation) % depth
        starter.skips[later] = starter.paths[path, step] or starter.kept[later]
    build(model.nominal.evaluator, starter.greedy, starter.ties, starter.skips, starter.built)
    count = 0
    for order in starter.built:
        if starter.genes[order] >= 0:
            sequence[count] = starter.genes[order]
            count += 1
    return GREEDY_COST


@kernel
def run_sampling(
    model: Started, scoring: Scoring, genes: Sequence, rng: np.random.Generator, meter: Meter
) -> None:
    sample(model, scoring, genes, rng, meter)


@kernel
def run_climbing(
    model: Started, scoring: Scoring, genes: Sequence, rng: np.random.Generator, meter: Meter
) -> None:
    """Discrepancy search that keeps each discrepancy that improves its invocation's plan."""
    starter, trial, count = model.starter, genes.copy(), len(scoring.frozen)
    values, current, best = np.zeros(count), np.zeros(count), np.zeros(count)
    while running(meter):
        made = starter.made[0]
        spend(meter, permutation.construct(model, rng, trial))
        permutation.measure(model, trial, values)
        is_better = weigh(scoring.factors, values) < weigh(scoring.factors, current)
        if is_better or made % len(starter.paths) == 0:
            copy(values, current)
            copy(starter.skips, starter.kept)
        if beats(scoring, values, best) or made == 0:
            copy(trial, genes)
            copy(values, best)
            report(meter, frozen_score(scoring, best))


@kernel
def run_descent(
    model: Started,
    scoring: Scoring,
    genes: Sequence,
    rng: np.random.Generator,
    meter: Meter,
    reverse: bool,
) -> None:
    descend(model, scoring, genes, reverse, rng, meter)


@kernel
def run_genitor(
    model: Started,
    scoring: Scoring,
    genes: Sequence,
    rng: np.random.Generator,
    meter: Meter,
    size: int,
) -> None:
    evolve(model, scoring, genes, size, rng, meter)


@kernel
def run_annealing(
    model: Shifting, cost: float, hot: float, cold: float, rng: np.random.Generator, meter: Meter
) -> float:
    return anneal(model, cost, hot, cold, rng, meter)
