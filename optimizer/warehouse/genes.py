"""The searches permute the orders that may move. Pinned orders stay where they are."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled.jit import kernel
from optimizer.warehouse.plant import INDEX, Indices, Plant


class Genome(NamedTuple):
    """With pins, an order takes only a place that one of its own mode had."""

    orders: Indices  # by gene
    modes: Indices  # by gene
    places: Indices  # the positions that are not pinned, mode by mode
    starts: Indices  # where each mode begins in `places`
    cursors: Indices
    sequence: Indices  # what the last genes came to


def new_genome(plant: Plant, carry_on: list[int], pinned: set[int]) -> Genome:
    sequence = np.array(carry_on, np.int32)
    free = np.flatnonzero([order not in pinned for order in carry_on]).astype(np.int32)
    modes = plant.orders["mode"][sequence[free]].astype(np.int32)
    counts = np.bincount(modes, minlength=len(plant.modes))
    starts = (np.cumsum(counts) - counts).astype(np.int32)
    places = free[np.argsort(modes, kind="stable")]
    return Genome(sequence[free], modes, places, starts, starts.copy(), sequence)


@kernel
def express(genome: Genome, genes: Indices) -> None:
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
