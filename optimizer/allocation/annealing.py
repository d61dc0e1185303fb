"""Annealing over promising lanes, through overloaded plans, with a fine for each warehouse."""

import math
from typing import NamedTuple

import numpy as np

from optimizer.allocation.archive import Archive, copy_sites, is_beaten, offer
from optimizer.allocation.network import DRIFT, Floats, Indices, Network
from optimizer.jit import compiled, inlined, kernel
from optimizer.search.draws import below
from optimizer.search.meter import Meter, progress, running, spend

COST, TIME, OVERLOADED = range(3)
# Between two looks at the meter, the temperature and the fines.
BLOCK = 256
FINE_RISE, FINE_FALL = 1.01, 0.98
EJECTION_CHANCE = 0.9
# Beyond so many temperatures a move has no chance worth a logarithm.
HOPELESS = 12.0


class Moves(NamedTuple):
    """The lanes that a run may use, of the customers that have more than one."""

    customer: Indices
    warehouse: Indices
    first: Indices  # customer i's are those from first[i] to first[i + 1]


class Schedule(NamedTuple):
    hot: float
    cold: float
    blocks: int
    least_fine: float
    greatest_fine: float
    cost_weight: float
    time_weight: float


class State(NamedTuple):
    sites: Indices  # each customer's warehouse
    excess: Floats  # by warehouse: the load less the limit
    served: Indices  # by warehouse: how many customers
    totals: Floats  # cost, time, and the number of overloaded warehouses
    # The customers that can move, by warehouse, and each one's place in its list.
    members: Indices
    member_count: Indices
    place: Indices


def new_state(network: Network, sites: Indices, moves: Moves) -> State:
    everyone, count = np.arange(len(sites)), len(network.limit)
    load = np.bincount(sites, network.usage[everyone, sites], count)
    excess = load - network.limit * (1 + DRIFT)
    served = np.bincount(sites, minlength=count).astype(np.int32)
    cost = network.cost[everyone, sites].sum() + network.opening[served > 0].sum()
    totals = np.array([cost, network.time[everyone, sites].sum(), (excess > 0).sum()])

    movers = np.flatnonzero(np.diff(moves.first))
    movers = movers[np.argsort(sites[movers], kind="stable")]
    member_count = np.bincount(sites[movers], minlength=count).astype(np.int32)
    place = np.zeros(len(sites), np.int32)
    place[movers] = np.arange(len(movers)) - (member_count.cumsum() - member_count)[sites[movers]]
    members = np.zeros((count, len(movers)), np.int32)
    members[sites[movers], place[movers]] = movers
    return State(sites.copy(), excess, served, totals, members, member_count, place)


@inlined
def _fine_change(fine: float, excess: float, added: float) -> float:
    return fine * (max(excess + added, 0.0) - max(excess, 0.0))


@inlined
def _move(network: Network, state: State, customer: int, target: int) -> None:
    source = state.sites[customer]
    excess, served, totals = state.excess, state.served, state.totals
    totals[OVERLOADED] -= int(excess[source] > 0) + int(excess[target] > 0)
    excess[source] -= network.usage[customer, source]
    excess[target] += network.usage[customer, target]
    totals[OVERLOADED] += int(excess[source] > 0) + int(excess[target] > 0)
    totals[COST] += network.cost[customer, target] - network.cost[customer, source]
    totals[TIME] += network.time[customer, target] - network.time[customer, source]
    served[source] -= 1
    if served[source] == 0:
        totals[COST] -= network.opening[source]
    if served[target] == 0:
        totals[COST] += network.opening[target]
    served[target] += 1

    state.member_count[source] -= 1
    last = state.members[source, state.member_count[source]]
    state.members[source, state.place[customer]] = last
    state.place[last] = state.place[customer]
    state.members[target, state.member_count[target]] = customer
    state.place[customer] = state.member_count[target]
    state.member_count[target] += 1
    state.sites[customer] = target


@compiled
def _adjust_fines(state: State, fines: Floats, schedule: Schedule) -> float:
    """Raise the fines of overloaded warehouses, or lower all if none is. Gives the overload."""
    overload = 0.0
    for site in range(len(fines)):
        if state.totals[OVERLOADED] == 0:
            fines[site] = max(fines[site] * FINE_FALL, schedule.least_fine)
        elif state.excess[site] > 0:
            fines[site] = min(fines[site] * FINE_RISE, schedule.greatest_fine)
            overload += state.excess[site]
    return overload


@kernel
def anneal(
    network: Network,
    value: Floats,
    moves: Moves,
    state: State,
    fines: Floats,
    schedule: Schedule,
    best: Indices,
    archive: Archive,
    rng: np.random.Generator,
    meter: Meter,
) -> None:
    """Leave in `best` the best feasible plan that is met, or else the least overloaded.

    A move sends a customer to another warehouse. If that overloads it, one of its customers is
    mostly sent on, to the first one's old place or to a third.
    """
    usage, sites, excess, totals = network.usage, state.sites, state.excess, state.totals
    best_score = least_overload = np.inf
    began = progress(meter)
    for block in range(schedule.blocks):
        if not running(meter):
            break
        spend(meter, BLOCK / len(sites))
        # A run that the budget would cut short cools faster.
        gone = max(block / schedule.blocks, (progress(meter) - began) / (1.000001 - began))
        temperature = schedule.hot * (schedule.cold / schedule.hot) ** gone
        for _ in range(BLOCK):
            lane = below(rng, len(moves.customer))
            mover, target = moves.customer[lane], moves.warehouse[lane]
            source = sites[mover]
            if source == target:
                continue
            change = value[mover, target] - value[mover, source]
            at_source, at_target = -usage[mover, source], usage[mover, target]
            ejected, refuge = -1, source
            rivals = state.member_count[target]
            if excess[target] + at_target > 0 and rivals and rng.random() < EJECTION_CHANCE:
                ejected = state.members[target, below(rng, rivals)]
                begin = moves.first[ejected]
                refuge = moves.warehouse[begin + below(rng, moves.first[ejected + 1] - begin)]
                refuge = source if refuge == target else refuge
                change += value[ejected, refuge] - value[ejected, target]
                at_target -= usage[ejected, target]
                if refuge == source:
                    at_source += usage[ejected, source]
                else:
                    change += _fine_change(fines[refuge], excess[refuge], usage[ejected, refuge])
            change += _fine_change(fines[source], excess[source], at_source)
            change += _fine_change(fines[target], excess[target], at_target)
            if change > HOPELESS * temperature:
                continue
            if change > 0 and rng.random() > math.exp(-change / temperature):
                continue

            _move(network, state, mover, target)
            if ejected >= 0:
                _move(network, state, ejected, refuge)
            if totals[OVERLOADED] == 0:
                score = schedule.cost_weight * totals[COST] + schedule.time_weight * totals[TIME]
                if score < best_score:
                    best_score, least_overload = score, 0.0
                    copy_sites(sites, best)
                if not is_beaten(archive, totals[COST], totals[TIME]):
                    offer(archive, totals[COST], totals[TIME], sites)
        overload = _adjust_fines(state, fines, schedule)
        if overload < least_overload:
            least_overload = overload
            copy_sites(sites, best)
