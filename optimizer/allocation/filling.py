"""Filling the warehouses first come, first served: for plans, and for sampled periods."""

from typing import NamedTuple

import numpy as np

from optimizer.allocation.network import DRIFT, Flags, Flows, Indices, Network
from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined
from optimizer.compiled.jit import kernel

# Shares of a demand below this are rounding.
CRUMB = 1e-9


class Periods(NamedTuple):
    """Sampled periods, a row each."""

    arrivals: Indices  # the customers, in the order of their coming
    swing: Floats  # by customer: real demand over planned


def new_flows(network: Network) -> Flows:
    """Room for `fill`: a customer is split only where a warehouse runs full."""
    size = sum(network.cost.shape)
    return Flows(np.zeros(size, np.int32), np.zeros(size, np.int32), np.zeros(size))


def filled(network: Network, wishes: Indices) -> Flows:
    out = new_flows(network)
    count = fill(network, wishes, np.empty_like(network.limit), out)
    return Flows(out.customer[:count], out.warehouse[:count], out.share[:count])


@inlined
def _fitting(room: float, usage: float, wanted: float, may_split: bool) -> float:
    """The share of a demand, up to `wanted`, that goes into `room`."""
    if wanted * usage <= max(room, 0.0) * (1 + DRIFT):
        return wanted
    return room / usage if may_split and room > CRUMB * usage else 0.0


@kernel
def fill(network: Network, wishes: Indices, room: Floats, out: Flows) -> int:
    """Send each customer to its wish, and what does not fit to its cheapest lanes with room.

    What fits nowhere overloads the wish. Gives the number of flows, and leaves the `room`.
    """
    for site in range(len(room)):
        room[site] = network.limit[site]
    count = 0
    for customer, wish in enumerate(wishes):
        usage = network.usage[customer]
        left = 1.0 - _fitting(room[wish], usage[wish], 1.0, network.split)
        kept = 1.0
        for choice in range(network.first[customer], network.first[customer + 1]):
            if left < CRUMB:
                break
            site = network.choices[choice]
            share = _fitting(room[site], usage[site], left, network.split)
            if site != wish and share > 0:
                out.customer[count], out.warehouse[count], out.share[count] = customer, site, share
                room[site] -= share * usage[site]
                left, kept, count = left - share, kept - share, count + 1
        if kept >= CRUMB:
            out.customer[count], out.warehouse[count], out.share[count] = customer, wish, kept
            room[wish] -= kept * usage[wish]
            count += 1
    return count


@kernel
def rehearse(
    network: Network,
    flows: Flows,
    first_flow: Indices,
    is_open: Flags,
    capacity: Floats,
    demand: Floats,
    periods: Periods,
) -> tuple[float, float, float, float, float]:
    """Means over the periods: shipping cost, time, units sent, unit-minutes, units passed on."""
    cost = time = sent = unit_minutes = passed = 0.0
    room = np.empty(len(capacity))
    count = len(periods.arrivals)
    for period in range(count):
        for site in range(len(room)):
            room[site] = capacity[site] if is_open[site] else 0.0
        for customer in periods.arrivals[period]:
            begin, end = network.first[customer], network.first[customer + 1]
            for flow in range(first_flow[customer], first_flow[customer + 1]):
                left = flows.share[flow] * periods.swing[period, customer]
                for choice in range(begin - 1, end):
                    site = flows.warehouse[flow] if choice < begin else network.choices[choice]
                    share = _fitting(room[site], network.usage[customer, site], left, True)
                    if share == 0 or not is_open[site]:
                        continue
                    units = share * demand[customer]
                    room[site] -= share * network.usage[customer, site]
                    cost += share * network.cost[customer, site]
                    time += network.time[customer, site]
                    sent += units
                    unit_minutes += units * network.time[customer, site]
                    passed += units if choice >= begin else 0.0
                    left -= share
                    if left < CRUMB:
                        break
                cost += left * network.cost[customer, network.choices[end - 1]]
    return cost / count, time / count, sent / count, unit_minutes / count, passed / count
