"""GA(Timer), the paper's second stage: a start for each squad, scored by its Table 10."""

import math

import numpy as np

from optimizer.catching.paper.operators import MUTATION, cut_points, two_point
from optimizer.catching.records import ROUNDING, DayArrays, Indices, Record, Records, WorkArrays
from optimizer.catching.simulation.evaluation import sort_by
from optimizer.compiled.arrays import Floats
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, running, spend
from optimizer.search.genetic import promote, select_parent
from scenarios.catching.settings import QUARTER_HOUR


@no_refcount
def lorries_needed(day: DayArrays, work: WorkArrays, factory: int) -> int:
    """The paper's assignment: in order of arrival, each load takes the first lorry that is free."""
    params, used = day.params[0], 0
    for position in range(work.score[0].trips):
        index = work.by_arrival[position]
        trip, arrival = work.trips[index], work.keys[index]
        if trip.factory == factory:
            leaves = arrival - 2 * trip.haul - trip.modules * params.catch
            lorry = 0
            while lorry < used and work.lorry_clocks[lorry].free > leaves + ROUNDING:
                lorry += 1
            work.lorry_clocks[lorry].free = arrival + params.unload
            used = max(used, lorry + 1)
    return used


@no_refcount
def _factory_penalty(day: DayArrays, weights: Record, work: WorkArrays, index: int) -> float:
    """One factory's penalty. Ideal arrivals follow the line's rate, after the opening loads."""
    factory = day.factories[index]
    free, ideal, quarter = factory.opens, factory.opens, -1.0
    loads = early = wrong = late = together = 0
    squares = 0.0
    for position in range(work.score[0].trips):
        trip, arrival = work.trips[work.by_arrival[position]], work.keys[work.by_arrival[position]]
        if trip.factory != index:
            continue
        late += (arrival > factory.last_arrival) + (free - arrival > factory.max_wait)
        if arrival <= factory.opens:
            early += 1
            wrong += not day.orders[trip.order].can_open
        together += arrival // QUARTER_HOUR == quarter
        quarter, loads = arrival // QUARTER_HOUR, loads + 1
        if loads > factory.opening:
            ideal += trip.modules * factory.pace
            squares += (arrival - ideal) ** 2
        free = max(free, arrival) + trip.modules * factory.pace
    if loads == 0:
        return 0.0
    owned = 0
    for lorry in day.lorries:
        owned += lorry.home == index
    penalty = weights.late * late + weights.simultaneous * together
    penalty += 0.0 if factory.is_open else weights.early * (abs(early - factory.opening) + wrong)
    penalty += weights.extra_lorry * max(0, lorries_needed(day, work, index) - owned)
    return float(penalty + weights.deviation * math.sqrt(squares / loads))


@no_refcount
def _penalty(day: DayArrays, weights: Record, work: WorkArrays, steps: Indices) -> float:
    """The penalty of the timetable in `work` if each squad starts so many `steps` later."""
    for index in range(work.score[0].trips):
        trip = work.trips[index]
        later = steps[trip.squad] * day.squads[trip.squad].step
        work.keys[index] = trip.arrival + (later if index >= day.params[0].started else 0.0)
    sort_by(work.keys, work.by_arrival, work.score[0].trips)
    penalty = 0.0
    for factory in range(len(day.factories)):
        penalty += _factory_penalty(day, weights, work, factory)
    return penalty


@kernel
def time_squads(
    day: DayArrays,
    weights: Records,
    work: WorkArrays,
    choices: Indices,
    genes: Indices,
    penalties: Floats,
    ranking: Indices,
    evaluations: int,
    rng: np.random.Generator,
    meter: Meter,
) -> int:
    """Evolve how many steps after its start in `work` each squad leaves. Gives the best member.

    This is the steady-state GA of Hart, Ross and Nelson (1998), with two-point crossover. A squad's
    gene is below its entry in `choices`. `genes` is member by squad, with a last row for the child.
    `penalties` is by member, and `ranking` lists the members, best first.
    """
    members, squads = len(ranking), len(choices)
    child = genes[members]
    for step in range(evaluations):
        if step and not running(meter):
            break
        rank, is_new = min(step, members - 1), step < members
        if not is_new:
            two_point(child, genes[select_parent(rng, ranking)], 0, squads)
            low, high = cut_points(rng, 0, squads)
            two_point(child, genes[select_parent(rng, ranking)], low, high)
        for squad in range(squads):
            if is_new or rng.random() < MUTATION:
                child[squad] = below(rng, choices[squad])
        member = ranking[rank] = step if is_new else ranking[rank]
        for squad in range(squads):
            genes[member, squad] = child[squad]
        penalties[member] = _penalty(day, weights[0], work, child)
        promote(ranking, penalties, rank, True)
        spend(meter, 1.0 * running(meter))
    return int(ranking[0])
