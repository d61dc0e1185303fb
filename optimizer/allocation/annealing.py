"""Annealing over promising lanes, through overloaded plans, with a fine for each warehouse."""

import math
from typing import NamedTuple

import numpy as np

from optimizer.allocation.archive import Archive, is_beaten, offer
from optimizer.allocation.network import DRIFT, Indices, Network
from optimizer.compiled.arrays import Floats
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import copy, inlined
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, progress, running, spend

COST, TIME, OVERLOADED = range(3)
# Moves between two looks at the meter, the temperature and the fines.
BLOCK = 32
FINE_RISE = 0.01
# In the last part of a run fines no longer fall, so that it ends feasible.
SETTLING = 0.9
# A run that has met no feasible plan goes on, to so many times its length.
OVERTIME = 4
MOST_RIVALS = 24
# Beyond so many temperatures a move has no chance worth a draw.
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
    fine_fall: float
    least_fine: float  # above the rent
    greatest_fine: float
    cost_weight: float
    time_weight: float


class Tariff(NamedTuple):
    """What a unit of load costs at each warehouse.

    Without a rent, a plan of low cost keeps the wanted warehouses so exactly full that hardly a
    move is accepted. A rent of most of the capacity's price makes spare room cheap again.
    """

    rent: Floats  # up to the limit
    fine: Floats  # beyond it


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
def _charge(tariff: Tariff, site: int, excess: float) -> float:
    return float(tariff.fine[site] * max(excess, 0.0) + tariff.rent[site] * min(excess, 0.0))


@inlined
def _some_of(count: int, rng: np.random.Generator) -> range:
    begin = below(rng, count - MOST_RIVALS + 1) if count > MOST_RIVALS else 0
    return range(begin, min(count, begin + MOST_RIVALS))


@inlined
def _best_chain(
    value: Floats,
    usage: Floats,
    moves: Moves,
    state: State,
    tariff: Tariff,
    mover: int,
    target: int,
    rivals: range,
) -> tuple[float, int, int]:
    """The least change from sending `mover` to `target`, with one of the `rivals` there sent on.

    Also gives that rival, or -1 when it is best to send none, and where it goes.
    """
    excess, source = state.excess, state.sites[mover]
    at_source = excess[source] - usage[mover, source]
    at_target = excess[target] + usage[mover, target]
    base = value[mover, target] - value[mover, source]
    base -= _charge(tariff, source, excess[source]) + _charge(tariff, target, excess[target])
    vacated = _charge(tariff, source, at_source)
    least, ejected, refuge = base + vacated + _charge(tariff, target, at_target), -1, source
    for place in rivals:
        rival = state.members[target, place]
        gone = (
            base - value[rival, target] + _charge(tariff, target, at_target - usage[rival, target])
        )
        change = gone + value[rival, source]
        change += _charge(tariff, source, at_source + usage[rival, source])
        if change < least:
            least, ejected, refuge = change, rival, source
        for lane in range(moves.first[rival], moves.first[rival + 1]):
            site = moves.warehouse[lane]
            change = gone + vacated + value[rival, site] - _charge(tariff, site, excess[site])
            change += _charge(tariff, site, excess[site] + usage[rival, site])
            if change < least and site != source and site != target:
                least, ejected, refuge = change, rival, site
    return least, ejected, refuge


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


@inlined
def _adjust_fines(excess: Floats, tariff: Tariff, schedule: Schedule, gone: float) -> float:
    """Raise the fines of the overloaded warehouses, and lower the others. Gives the overload."""
    rent, fine = tariff
    overload = 0.0
    for site in range(len(fine)):
        if excess[site] > 0:
            fine[site] = min(fine[site] * (1 + FINE_RISE), schedule.greatest_fine)
            overload += excess[site]
        elif gone < SETTLING:
            fine[site] = max(
                fine[site] * (1 - schedule.fine_fall), rent[site] + schedule.least_fine
            )
    return overload


@kernel
def anneal(
    network: Network,
    value: Floats,
    moves: Moves,
    state: State,
    tariff: Tariff,
    schedule: Schedule,
    best: Indices,
    archive: Archive,
    rng: np.random.Generator,
    meter: Meter,
) -> None:
    """Leave in `best` the best feasible plan that is met, or else the least overloaded.

    A move sends a customer to another warehouse. If that overloads it, one of its customers may
    be sent on, to the first one's old place or to a third.
    """
    usage, sites, excess, totals = network.usage, state.sites, state.excess, state.totals
    best_score = least_overload = np.inf
    began = progress(meter)
    for block in range(OVERTIME * schedule.blocks):
        if not running(meter) or (block >= schedule.blocks and least_overload == 0):
            break
        # A run that the budget would cut short cools faster.
        gone = max(block / schedule.blocks, (progress(meter) - began) / (1.000001 - began))
        temperature = schedule.hot * (schedule.cold / schedule.hot) ** min(gone, 1.0)
        priced = BLOCK
        for _ in range(BLOCK):
            lane = below(rng, len(moves.customer))
            mover, target = moves.customer[lane], moves.warehouse[lane]
            if sites[mover] == target:
                continue
            fits = excess[target] + usage[mover, target] <= 0
            rivals = _some_of(0 if fits else state.member_count[target], rng)
            priced += len(rivals)
            change, ejected, refuge = _best_chain(
                value, usage, moves, state, tariff, mover, target, rivals
            )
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
                    copy(sites, best)
                if not is_beaten(archive, totals[COST], totals[TIME]):
                    offer(archive, totals[COST], totals[TIME], sites)
        spend(meter, priced / len(sites))
        overload = _adjust_fines(excess, tariff, schedule, gone)
        if overload < least_overload:
            least_overload = overload
            copy(sites, best)
