"""Annealing on the nominal simulator."""

import numpy as np

from optimizer.compiled.meter import Meter
from optimizer.search.context import Search
from optimizer.search.result import SearchResult
from optimizer.search.shifting import new_shifting
from optimizer.warehouse.evaluator import evaluate
from optimizer.warehouse.model import WarehouseCoarse
from optimizer.warehouse.plant import CHANGES, Indices
from optimizer.warehouse.searches import run_annealing
from optimizer.warehouse.starts import (
    given_sequences,
    nominal_model,
    ranked,
    rule_sequences,
    shortlist,
)

# In units of temperature.
HOT, COLD = 0.3, 0.01


def temperature_unit(coarse: WarehouseCoarse) -> float:
    """About what one order's move can change, or in a replan what moving it costs if that is less.

    A random plan's deviation grows as the root of the number of orders, so in z-scores one
    order's part falls as that root.
    """
    scale, waiting = coarse.scale, len(coarse.problem.history.carry_on)
    unit = (np.abs(scale.weights).max() or 1.0) / np.sqrt(waiting)
    return float(min(unit, scale.factors[CHANGES] or unit))


def annealing(coarse: WarehouseCoarse, search: Search) -> SearchResult:
    return shortlist(coarse, nominal_ends(coarse, search, 1.0))


def nominal_ends(coarse: WarehouseCoarse, search: Search, share: float) -> list[Indices]:
    """Where each island ended, and where they began: the best of the given and the rule plans."""
    sequences = [*given_sequences(coarse, search), *rule_sequences(coarse, search.rng())]
    given = ranked(coarse, sequences, coarse.values)[0]
    start, scale = coarse.in_docking_order(given), coarse.scale
    genes, cost = coarse.genes_of(start), coarse.score(coarse.quick_values(start))
    search.note(cost)
    if len(genes) < 2:
        return [given]
    unit = temperature_unit(coarse)

    def island(_index: int, rng: np.random.Generator, meter: Meter) -> Indices:
        model = nominal_model(coarse)
        evaluate(model.evaluator, start, model.values, True)
        state = new_shifting(model, scale.factors, scale.offset, model.genome.modes, genes)
        run_annealing(state, cost, HOT * unit, COLD * unit, rng, meter)
        return coarse.in_docking_order(coarse.sequence_of(state.best))

    return [given, *search.run(island, share)]
