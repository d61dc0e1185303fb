"""Annealing on the nominal simulator."""

import numpy as np

from optimizer.search.budget import Search
from optimizer.search.meter import Meter
from optimizer.search.method import Found
from optimizer.search.shifting import new_shifting
from optimizer.warehouse.evaluator import evaluate
from optimizer.warehouse.model import WarehouseCoarse
from optimizer.warehouse.plant import Indices
from optimizer.warehouse.searches import run_annealing
from optimizer.warehouse.starts import (
    given_sequences,
    nominal_model,
    ranked,
    rule_sequences,
    shortlist,
)

# In z-scores. The deviation of a random plan grows as the root of the number of orders, so what
# one order's move can change falls as that root.
HOT, COLD = 0.3, 0.01


def anneal_nominal(coarse: WarehouseCoarse, search: Search) -> Found:
    sequences = [*given_sequences(coarse, search), *rule_sequences(coarse, search.rng())]
    start = coarse.in_docking_order(ranked(coarse, sequences, coarse.values)[0])
    genes, cost, scale = (
        coarse.genes_of(start),
        coarse.score(coarse.quick_values(start)),
        coarse.scale,
    )
    search.note(cost)
    if len(genes) < 2:
        return shortlist(coarse, search, [start])
    unit = np.abs(scale.weights).max() / np.sqrt(len(genes))

    def island(_index: int, rng: np.random.Generator, meter: Meter) -> Indices:
        model = nominal_model(coarse)
        evaluate(model.evaluator, start, model.values, True)
        state = new_shifting(model, scale.factors, scale.offset, model.genome.modes, genes)
        run_annealing(state, cost, HOT * unit, COLD * unit, rng, meter)
        return state.best

    return shortlist(coarse, search, [coarse.sequence_of(best) for best in search.run(island)])
