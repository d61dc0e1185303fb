"""Simulated annealing with short ejection chains, over the lanes of low reduced cost.

It passes through overloaded plans, under a penalty for each warehouse that adapts as it goes. The
shared annealer has one fixed cost, and so is not used.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.allocation.arrays import DRIFT, Indices, LaneNetwork
from optimizer.allocation.front import Archive, is_dominated, offer
from optimizer.compiled.arrays import Floats
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import copy, inlined
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, progress, running, spend

# The entries of `AssignmentState.totals`.
COST, TIME, OVERLOADED = range(3)
# Moves between two looks at the meter, the temperature and the penalties. Fewer adapt sooner, and
# each look passes over all warehouses.
BLOCK = 32
# The share by which an overloaded warehouse's penalty rises after each block. A larger one returns
# to feasible plans sooner, and explores less beyond them.
PENALTY_RISE = 0.01
# In the last part of a run penalties no longer fall, so that it ends feasible.
SETTLING = 0.9
# A run that has met no feasible plan goes on, to so many times its length.
MAX_EXTENSION = 4
# Customers that a move considers ejecting. More find better chains, in slower moves.
MAX_EJECTABLE = 24
# Beyond so many temperatures a move has no chance worth a draw.
MAX_RISE = 12.0


class CandidateLanes(NamedTuple):
    """The lanes that a run may use, of the customers that have more than one."""

    customer: Indices  # by lane
    warehouse: Indices  # by lane
    first: Indices  # customer i's are those from first[i] to first[i + 1]


class RunParameters(NamedTuple):
    """The temperatures, length, penalties and weights of one run."""

    hot: float
    cold: float
    blocks: int  # the run's length, in BLOCK moves each
    penalty_fall: float  # the share by which a penalty falls after a block without overload
    min_penalty: float  # above the price
    max_penalty: float
    cost_weight: float
    time_weight: float


class LoadCosts(NamedTuple):
    """What a unit of load costs at each warehouse.

    If load within the limit were free, a cheap plan would keep the wanted warehouses so exactly
    full that hardly a move is accepted. Charging most of the Lagrangian price makes spare room
    cheap again.
    """

    price: Floats  # by warehouse: up to the limit
    penalty: Floats  # by warehouse: beyond it


class AssignmentState(NamedTuple):
    """The current plan, with the sums that a move updates."""

    sites: Indices  # each customer's warehouse
    excess: Floats  # by warehouse: the load less the limit
    served: Indices  # by warehouse: how many customers
    totals: Floats  # cost, time, and the number of overloaded warehouses
    members: Indices  # by warehouse and place: those of its customers that can move
    member_count: Indices  # by warehouse: the places in use
    place: Indices  # by customer: its place in `members`


def new_state(network: LaneNetwork, sites: Indices, moves: CandidateLanes) -> AssignmentState:
    """The state in which customer i is at warehouse `sites[i]`."""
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
    return AssignmentState(sites.copy(), excess, served, totals, members, member_count, place)


@inlined
def _charge(costs: LoadCosts, site: int, excess: float) -> float:
    """What a warehouse's load costs, less what it would cost exactly at its limit."""
    return float(costs.penalty[site] * max(excess, 0.0) + costs.price[site] * min(excess, 0.0))


@inlined
def _some_of(count: int, rng: np.random.Generator) -> range:
    """A random run of at most MAX_EJECTABLE of `count` places."""
    begin = below(rng, count - MAX_EJECTABLE + 1) if count > MAX_EJECTABLE else 0
    return range(begin, min(count, begin + MAX_EJECTABLE))


@inlined
def _best_chain(
    value: Floats,
    usage: Floats,
    moves: CandidateLanes,
    state: AssignmentState,
    costs: LoadCosts,
    mover: int,
    target: int,
    ejectable: range,
) -> tuple[float, int, int]:
    """The least change from sending `mover` to `target`, and at most one customer from there on.

    `ejectable` holds places in the target's `members`. Also gives the ejected customer, or -1 when
    it is best to eject none, and where it goes.
    """
    excess, source = state.excess, state.sites[mover]
    at_source = excess[source] - usage[mover, source]
    at_target = excess[target] + usage[mover, target]
    base = value[mover, target] - value[mover, source]
    base -= _charge(costs, source, excess[source]) + _charge(costs, target, excess[target])
    vacated = _charge(costs, source, at_source)
    least, ejected, onward = base + vacated + _charge(costs, target, at_target), -1, source
    for place in ejectable:
        other = state.members[target, place]
        removed = (
            base - value[other, target] + _charge(costs, target, at_target - usage[other, target])
        )
        # The ejected customer takes the mover's old place, or goes to a third warehouse.
        change = removed + value[other, source]
        change += _charge(costs, source, at_source + usage[other, source])
        if change < least:
            least, ejected, onward = change, other, source
        for lane in range(moves.first[other], moves.first[other + 1]):
            site = moves.warehouse[lane]
            change = removed + vacated + value[other, site] - _charge(costs, site, excess[site])
            change += _charge(costs, site, excess[site] + usage[other, site])
            if change < least and site != source and site != target:
                least, ejected, onward = change, other, site
    return least, ejected, onward


@inlined
def _move(network: LaneNetwork, state: AssignmentState, customer: int, target: int) -> None:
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
def _adjust_penalties(
    excess: Floats, costs: LoadCosts, schedule: RunParameters, elapsed: float
) -> float:
    """Raise the overloaded warehouses' penalties, and lower the others. Gives the overload."""
    price, penalty = costs
    overload = 0.0
    for site in range(len(penalty)):
        if excess[site] > 0:
            penalty[site] = min(penalty[site] * (1 + PENALTY_RISE), schedule.max_penalty)
            overload += excess[site]
        elif elapsed < SETTLING:
            penalty[site] = max(
                penalty[site] * (1 - schedule.penalty_fall), price[site] + schedule.min_penalty
            )
    return overload


@kernel
def anneal(
    network: LaneNetwork,
    value: Floats,
    moves: CandidateLanes,
    state: AssignmentState,
    costs: LoadCosts,
    schedule: RunParameters,
    best: Indices,
    archive: Archive,
    rng: np.random.Generator,
    meter: Meter,
) -> None:
    """Leave in `best` the best feasible plan that is met, or else the least overloaded.

    A move sends a customer to another warehouse. If that overloads it, one of its customers may
    be sent on, to the first one's old place or to a third. `value` is the lanes' weighted cost and
    time, by customer and warehouse. Every feasible plan that is met is offered to `archive`.
    """
    usage, sites, excess, totals = network.usage, state.sites, state.excess, state.totals
    best_score = least_overload = np.inf
    began = progress(meter)
    for block in range(MAX_EXTENSION * schedule.blocks):
        if not running(meter) or (block >= schedule.blocks and least_overload == 0):
            break
        # A run that the budget would cut short cools faster.
        elapsed = max(block / schedule.blocks, (progress(meter) - began) / (1.000001 - began))
        temperature = schedule.hot * (schedule.cold / schedule.hot) ** min(elapsed, 1.0)
        priced = BLOCK
        for _ in range(BLOCK):
            lane = below(rng, len(moves.customer))
            mover, target = moves.customer[lane], moves.warehouse[lane]
            if sites[mover] == target:
                continue
            fits = excess[target] + usage[mover, target] <= 0
            ejectable = _some_of(0 if fits else state.member_count[target], rng)
            priced += len(ejectable)
            change, ejected, onward = _best_chain(
                value, usage, moves, state, costs, mover, target, ejectable
            )
            if change > MAX_RISE * temperature:
                continue
            if change > 0 and rng.random() > math.exp(-change / temperature):
                continue

            _move(network, state, mover, target)
            if ejected >= 0:
                _move(network, state, ejected, onward)
            if totals[OVERLOADED] == 0:
                score = schedule.cost_weight * totals[COST] + schedule.time_weight * totals[TIME]
                if score < best_score:
                    best_score, least_overload = score, 0.0
                    copy(sites, best)
                if not is_dominated(archive, totals[COST], totals[TIME]):
                    offer(archive, totals[COST], totals[TIME], sites)
        # Pricing as many moves as there are customers counts as one evaluation.
        spend(meter, priced / len(sites))
        overload = _adjust_penalties(excess, costs, schedule, elapsed)
        if overload < least_overload:
            least_overload = overload
            copy(sites, best)
