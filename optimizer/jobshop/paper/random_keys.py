"""Bean and Norman's random keys, their genetic algorithm, and their random search.

Theirs replaces a whole generation at once, with clones and immigrants, and crosses real-valued
keys. So it does not use the shared GENITOR, which replaces one permutation at a time.
"""

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.meter import LIMIT, SPENT, Meter, report, running, spend
from optimizer.jobshop.arrays import Ints, Schedule
from optimizer.jobshop.model import ShopModel
from optimizer.jobshop.simulation.decoder import new_floor, simulate_all

# The paper gives none of these.
POPULATION = 300
CLONE_SHARE, IMMIGRANT_SHARE, HEADS_CHANCE = 0.1, 0.04, 0.7
# A key is its operation's ready time plus an exponential delay. The delay's mean is this many
# mean durations, and half of any backlog that is left when the last operation is ready.
SPREAD = 1.0
# A generation of this many genes takes about 20 ms.
MAX_GENES = 400_000


class RandomKeys:
    """A key's integer part is the operation's choice of machine; the fractions give the order.

    The paper has no people, so each operation goes to whoever would finish it first.
    """

    def __init__(self, model: ShopModel) -> None:
        self._model = model
        operations = model.operations
        self._choices = operations.end_option - operations.first_option
        self._ready = model.ready - model.ready.min()
        backlog = model.shortest.sum() / len(model.shop.machines) - self._ready.max()
        self._spread = SPREAD * model.mean_duration + max(0.0, backlog) / 2

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Chromosomes, a row each, in which what is ready early tends to come early."""
        shape = count, self._model.size
        whole = np.floor(rng.random(shape) * self._choices)
        times = self._ready + rng.exponential(self._spread, shape)
        return np.asarray(whole + times / (times + self._ready.max() + self._spread))

    def decode(self, keys: Floats) -> tuple[Ints, Ints]:
        """The orders and the options."""
        whole = keys.astype(np.int64)
        orders = self._model.in_step_order(np.argsort(keys - whole, axis=1))
        return orders, whole + self._model.operations.first_option


def evolve_keys(model: ShopModel, rng: np.random.Generator, meter: Meter, breed: bool) -> Schedule:
    """Without `breed` this is the paper's random search: one clone, and the rest immigrants."""
    keys = RandomKeys(model)
    size = int(np.clip(MAX_GENES // model.size, 20, POPULATION))
    clones = round(CLONE_SHARE * size) if breed else 1
    immigrants = round(IMMIGRANT_SHARE * size) if breed else size - clones
    holds = [np.zeros(model.size)]
    if model.shop.terms.holds_pay:
        holds.append(model.due_holds(model.operations.first_option))
    floor, anybody = new_floor(model.shop), model.unassigned()

    def evaluate(newcomers: Floats) -> tuple[Floats, Floats]:
        newcomers = newcomers[: max(1, int(min(len(newcomers), meter[LIMIT] - meter[SPENT])))]
        orders, options = keys.decode(newcomers)
        costs = np.empty((len(holds), len(newcomers)))
        for hold, row in zip(holds, costs, strict=True):
            simulate_all(model.shop, model.nominal, floor, orders, options, hold, anybody, row)
        spend(meter, float(len(newcomers)))
        report(meter, float(costs.min()))
        return newcomers, costs.min(axis=0)

    population, costs = evaluate(keys.draw(rng, size))
    while running(meter):
        elite = np.argsort(costs, kind="stable")[:clones]
        children = crossover(population, costs, size - clones - immigrants, rng)
        newcomers, new_costs = evaluate(np.vstack([children, keys.draw(rng, immigrants)]))
        population = np.vstack([population[elite], newcomers])
        costs = np.concatenate([costs[elite], new_costs])
    orders, options = keys.decode(population[[np.argmin(costs)]])
    return min((Schedule(orders[0], options[0], hold, anybody) for hold in holds), key=model.cost)


def crossover(population: Floats, costs: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Bernoulli crossover: a biased coin picks each gene's parent, the fitter of two drawn."""
    rivals = rng.integers(len(population), size=(2, 2, count))
    parents = np.where(costs[rivals[0]] <= costs[rivals[1]], rivals[0], rivals[1])
    heads = rng.random((count, population.shape[1]), np.float32) < HEADS_CHANCE
    return np.where(heads, population[parents[0]], population[parents[1]])
