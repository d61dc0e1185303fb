"""GA(Assign), the paper's first stage, and the searches that the paper compares it with."""

import math
from typing import NamedTuple

import numpy as np

from optimizer.catching.paper.builder import (
    ASSIGN,
    ASSIGNS,
    FULL_DAY,
    OPENER,
    ORDERS,
    QUANTITY,
    ROWS,
    SINGLES,
    SPLIT,
    SPLITS,
    ChromosomeLayout,
    build,
)
from optimizer.catching.paper.operators import MUTATION, cut_points, pmx, two_point
from optimizer.catching.records import DayArrays, Indices, Record, Rota
from optimizer.catching.rotas import copy_rota
from optimizer.compiled.arrays import Floats
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, progress, running, spend
from optimizer.search.genetic import promote, select_parent

CLIMBING_MUTATION = 0.2  # the paper's figure for its hill climbers
# The annealing variant's temperatures, in units of penalty:
# from a hard rule's weight to well below a farm's.
HOT, COLD = 10.0, 0.1


class Variant(NamedTuple):
    """With `breeds` the members are a GA's population; without, each climbs or anneals alone."""

    members: int
    breeds: bool = False
    anneals: bool = False
    mutation: float = CLIMBING_MUTATION
    fixed_split: bool = False  # always split by heuristic B
    fixed_permutation: bool = False  # keep the orders as listed


class AssignPopulation(NamedTuple):
    """The chromosomes of one run of GA(Assign)."""

    genes: Indices  # member by row by locus; after the members come a child and the best so far
    penalties: Floats  # by member
    ranking: Indices  # the members, best first


@no_refcount
def _copy(genes: Indices, source: int, target: int) -> None:
    for row in range(ROWS):
        for locus in range(genes.shape[2]):
            genes[target, row, locus] = genes[source, row, locus]


@no_refcount
def _cross(
    layout: ChromosomeLayout, child: Indices, father: Indices, rng: np.random.Generator
) -> None:
    """Cross `father` into `child`, a copy of the mother, by factory and by section."""
    for part in layout.parts:
        low, high = cut_points(rng, part.first_opener, part.last_opener)
        two_point(child[OPENER], father[OPENER], low, high)
        two_point(child[QUANTITY], father[QUANTITY], low, high)
        for row in range(ORDERS, ROWS):
            low, high = cut_points(rng, part.first, part.last)
            if row == ORDERS:
                pmx(child[row], father[row], low, high)
            else:
                two_point(child[row], father[row], low, high)


@no_refcount
def _opener(
    day: DayArrays, layout: ChromosomeLayout, part: Record, rng: np.random.Generator
) -> int:
    """An order that may open the factory. A factory has section I only if there is one."""
    while True:
        order = layout.orders[part.first + below(rng, part.last - part.first)]
        if day.orders[order].can_open:
            return int(order)


@no_refcount
def _mutate(
    day: DayArrays,
    layout: ChromosomeLayout,
    variant: Variant,
    genes: Indices,
    rate: float,
    rng: np.random.Generator,
) -> None:
    """Draw each gene anew with chance `rate`, or swap it in the permutation of orders."""
    for part in layout.parts:
        for locus in range(part.first_opener, part.last_opener):
            if rng.random() < rate:
                genes[OPENER, locus] = _opener(day, layout, part, rng)
            if rng.random() < rate:
                genes[QUANTITY, locus] = 1 + below(rng, FULL_DAY)
        for locus in range(part.first, part.last):
            if not variant.fixed_permutation and rng.random() < rate:
                other = part.first + below(rng, part.last - part.first)
                orders = genes[ORDERS]
                orders[locus], orders[other] = orders[other], orders[locus]
            if rng.random() < rate:
                genes[SPLIT, locus] = SINGLES if variant.fixed_split else below(rng, SPLITS)
            if rng.random() < rate:
                genes[ASSIGN, locus] = below(rng, ASSIGNS)


@kernel
def assign(
    day: DayArrays,
    layout: ChromosomeLayout,
    variant: Variant,
    population: AssignPopulation,
    best: Rota,
    opens: Indices,
    trial: Rota,
    evaluations: int,
    until: float,
    rng: np.random.Generator,
    meter: Meter,
) -> float:
    """Search for some `evaluations`, or `until` that share of the meter. Gives the least penalty.

    The GA is steady-state (Hart, Ross and Nelson, 1998): each child replaces the worst member.
    Without `variant.breeds`, the members take turns to try one mutation each.

    The best rota is left in `best`, the factory that each squad opens in `opens`, and the best
    chromosome last in the population. Each chromosome must come with the orders as listed.
    """
    genes, penalties, ranking = population
    members, lowest = variant.members, math.inf
    child, best_row = members, members + 1
    for step in range(evaluations):
        if step and not (running(meter) and progress(meter) < until):
            break
        member, is_new = step % members, step < members
        if variant.breeds and not is_new:
            member = ranking[members - 1]
            _copy(genes, select_parent(rng, ranking), child)
            _cross(layout, genes[child], genes[select_parent(rng, ranking)], rng)
        else:
            _copy(genes, member, child)
        rate = 1.0 if is_new else MUTATION if variant.breeds else variant.mutation
        _mutate(day, layout, variant, genes[child], rate, rng)
        penalty = build(day, layout, genes[child], trial, rng)
        spend(meter, 1.0 * running(meter))
        if penalty < lowest:
            lowest = penalty
            copy_rota(trial, best)
            _copy(genes, child, best_row)
            for squad in range(len(opens)):
                opens[squad] = layout.opens[squad]
        heat = HOT * (COLD / HOT) ** (step / evaluations) if variant.anneals else 0.0
        ceiling = penalties[member] - heat * math.log(1.0 - rng.random())
        if is_new or variant.breeds or penalty <= ceiling:
            _copy(genes, child, member)
            penalties[member] = penalty
        if variant.breeds:
            rank = min(step, members - 1)
            ranking[rank] = member
            promote(ranking, penalties, rank, True)
    return lowest
