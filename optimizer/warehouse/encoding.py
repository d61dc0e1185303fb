"""The call-in order as a permutation, for the general searches of `optimizer/search`.

A gene stands for a waiting order that may move. Pinned orders stay where they are.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats, flag
from optimizer.compiled.hooks import implements
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter
from optimizer.search import permutation
from optimizer.search.annealing import anneal
from optimizer.search.permutation import Sequence, Values
from optimizer.search.shifting import Shifting
from optimizer.warehouse.arrays import INDEX, Indices, PlantArrays
from optimizer.warehouse.simulation.evaluator import Evaluator, evaluate


class Genome(NamedTuple):
    """Decodes genes into a sequence. With pins, an order takes only a place that its mode had."""

    orders: Indices  # by gene
    modes: Indices  # by gene
    places: Indices  # the positions that are not pinned, mode by mode
    starts: Indices  # where each mode begins in `places`
    cursors: Indices  # by mode: its next entry of `places`, while decoding
    sequence: Indices  # the result of the latest `decode`


def new_genome(plant: PlantArrays, old_sequence: list[int], pinned: set[int]) -> Genome:
    """A genome in which gene n is the nth order of `old_sequence` that is not pinned."""
    sequence = np.array(old_sequence, np.int32)
    free = np.flatnonzero([order not in pinned for order in old_sequence]).astype(np.int32)
    modes = plant.orders["mode"][sequence[free]].astype(np.int32)
    counts = np.bincount(modes, minlength=len(plant.modes))
    starts = (np.cumsum(counts) - counts).astype(np.int32)
    places = free[np.argsort(modes, kind="stable")]
    return Genome(sequence[free], modes, places, starts, starts.copy(), sequence)


@kernel
def decode(genome: Genome, genes: Indices) -> None:
    """Write the genes' sequence into `genome.sequence`."""
    if len(genes) == len(genome.sequence):
        for position in range(len(genes)):
            genome.sequence[position] = genome.orders[INDEX(genes[position])]
        return
    for mode in range(len(genome.starts)):
        genome.cursors[mode] = genome.starts[mode]
    for gene in genes:
        mode = genome.modes[gene]
        genome.sequence[genome.places[genome.cursors[mode]]] = genome.orders[gene]
        genome.cursors[mode] += 1


def gene_numbers(genome: Genome, orders: int) -> Indices:
    """By order: its gene, or -1."""
    numbers = np.full(orders, -1, np.int32)
    numbers[genome.orders] = np.arange(len(genome.orders))
    return numbers


class CallInModel(NamedTuple):
    """The order-by-order simulator with the hooks `measure` and `adopt` of a permutation search."""

    evaluator: Evaluator
    genome: Genome
    values: Floats  # room for the metrics of an adopted sequence


@implements(permutation.measure, CallInModel)
def _measure(model: CallInModel, sequence: Sequence, values: Values) -> None:
    decode(model.genome, sequence)
    evaluate(model.evaluator, model.genome.sequence, values, flag(False))


@implements(permutation.adopt, CallInModel)
def _adopt(model: CallInModel) -> None:
    evaluate(model.evaluator, model.genome.sequence, model.values, flag(True))


@kernel
def run_annealing(
    model: Shifting, cost: float, hot: float, cold: float, rng: np.random.Generator, meter: Meter
) -> float:
    """The shared simulated annealing, compiled for a `CallInModel`."""
    return anneal(model, cost, hot, cold, rng, meter)
