"""The general permutation searches, compiled for the order-by-order simulator."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled.draws import shuffle
from optimizer.compiled.hooks import implements
from optimizer.compiled.inlining import copy
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, report, running, spend
from optimizer.search import permutation
from optimizer.search.descent import descend
from optimizer.search.genetic import evolve
from optimizer.search.permutation import Scoring, Sequence, Values, beats, frozen_score, weigh
from optimizer.search.random_search import sample
from optimizer.warehouse.arrays import Indices
from optimizer.warehouse.construction import Greedy, build
from optimizer.warehouse.encoding import CallInModel

# The paper charges a greedy plan ten evaluations.
GREEDY_COST = 10.0


class Constructor(NamedTuple):
    """Makes the solutions that a search starts from: greedy ones, or with no paths random ones.

    An invocation breaks the heuristic's ties once, and then follows each path in turn. A
    discrepancy is a step at which a path passes over the heuristic's first choice.
    """

    greedy: Greedy
    paths: Indices  # by path and step, how many of the best orders to pass over
    skips: Indices  # by step: the path that is being followed
    kept: Indices  # by step: discrepancies that the rest of this invocation's paths also take
    made: Indices  # one counter: the solutions made so far
    ties: Indices  # the waiting orders, shuffled for each invocation
    built: Indices  # the latest greedy sequence
    genes: Indices  # by order: its gene, or -1


class ConstructingModel(NamedTuple):
    """A `CallInModel` that also has the hook `construct`."""

    nominal: CallInModel
    constructor: Constructor


@implements(permutation.measure, ConstructingModel)
def _measure_constructing(model: ConstructingModel, sequence: Sequence, values: Values) -> None:
    permutation.measure(model.nominal, sequence, values)


@implements(permutation.adopt, ConstructingModel)
def _adopt_constructing(model: ConstructingModel) -> None:
    permutation.adopt(model.nominal)


@implements(permutation.construct, ConstructingModel)
def _construct(model: ConstructingModel, rng: np.random.Generator, sequence: Sequence) -> float:
    constructor = model.constructor
    if len(constructor.paths) == 0:
        shuffle(rng, sequence)
        return 1.0
    invocation, path = divmod(constructor.made[0], len(constructor.paths))
    constructor.made[0] += 1
    if path == 0:
        shuffle(rng, constructor.ties)
        constructor.kept.fill(0)
    # Each invocation takes its discrepancies one step later than the last, so all steps get some.
    depth = len(constructor.skips)
    for step in range(depth):
        later = (step + invocation) % depth
        constructor.skips[later] = constructor.paths[path, step] or constructor.kept[later]
    evaluator = model.nominal.evaluator
    build(evaluator, constructor.greedy, constructor.ties, constructor.skips, constructor.built)
    count = 0
    for order in constructor.built:
        if constructor.genes[order] >= 0:
            sequence[count] = constructor.genes[order]
            count += 1
    return GREEDY_COST


@kernel
def run_sampling(
    model: ConstructingModel,
    scoring: Scoring,
    genes: Sequence,
    rng: np.random.Generator,
    meter: Meter,
) -> None:
    """Write the best of many constructed solutions into `genes`."""
    sample(model, scoring, genes, rng, meter)


@kernel
def run_climbing(
    model: ConstructingModel,
    scoring: Scoring,
    genes: Sequence,
    rng: np.random.Generator,
    meter: Meter,
) -> None:
    """Discrepancy search that keeps each discrepancy that improves its invocation's plan."""
    constructor, trial, count = model.constructor, genes.copy(), len(scoring.frozen)
    values, current, best = np.zeros(count), np.zeros(count), np.zeros(count)
    while running(meter):
        made = constructor.made[0]
        spend(meter, permutation.construct(model, rng, trial))
        permutation.measure(model, trial, values)
        is_better = weigh(scoring.factors, values) < weigh(scoring.factors, current)
        if is_better or made % len(constructor.paths) == 0:
            copy(values, current)
            copy(constructor.skips, constructor.kept)
        if beats(scoring, values, best) or made == 0:
            copy(trial, genes)
            copy(values, best)
            report(meter, frozen_score(scoring, best))


@kernel
def run_descent(
    model: ConstructingModel,
    scoring: Scoring,
    genes: Sequence,
    rng: np.random.Generator,
    meter: Meter,
    reverse: bool,
) -> None:
    """Next-descent by swaps or, with `reverse`, by 2-opt. The result is in `genes`."""
    descend(model, scoring, genes, reverse, rng, meter)


@kernel
def run_genitor(
    model: ConstructingModel,
    scoring: Scoring,
    genes: Sequence,
    rng: np.random.Generator,
    meter: Meter,
    size: int,
) -> None:
    """GENITOR with a population of `size`. The result is in `genes`."""
    evolve(model, scoring, genes, size, rng, meter)
