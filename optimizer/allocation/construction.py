"""Greedy construction: filling the warehouses first come, first served."""

import numpy as np

from optimizer.allocation.arrays import DRIFT, Flows, Indices, LaneNetwork
from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import copy, inlined
from optimizer.compiled.jit import kernel

# Shares of a demand below this are rounding.
MIN_SHARE = 1e-9


def new_flows(network: LaneNetwork) -> Flows:
    """Room for `fill`: a customer is split only where a warehouse runs full."""
    size = sum(network.cost.shape)
    return Flows(np.zeros(size, np.int32), np.zeros(size, np.int32), np.zeros(size))


def filled(network: LaneNetwork, preferred: Indices) -> Flows:
    """The plan that `fill` makes of each customer's preferred warehouse."""
    out = new_flows(network)
    count = fill(network, preferred, np.empty_like(network.limit), out)
    return Flows(out.customer[:count], out.warehouse[:count], out.share[:count])


@inlined
def fitting_share(room: float, usage: float, wanted: float, may_split: bool) -> float:
    """The share of a demand, up to `wanted`, that goes into `room`."""
    if wanted * usage <= max(room, 0.0) * (1 + DRIFT):
        return wanted
    return room / usage if may_split and room > MIN_SHARE * usage else 0.0


@kernel
def fill(network: LaneNetwork, preferred: Indices, room: Floats, out: Flows) -> int:
    """Send each customer to its preferred warehouse, and what does not fit to its cheapest lanes.

    What fits nowhere overloads the preferred one. The flows go to `out`, and each warehouse's spare
    capacity to `room`. Gives the number of flows.
    """
    copy(network.limit, room)
    count = 0
    for customer, own in enumerate(preferred):
        usage = network.usage[customer]
        left = 1.0 - fitting_share(room[own], usage[own], 1.0, network.split)
        kept = 1.0
        for choice in range(network.first[customer], network.first[customer + 1]):
            if left < MIN_SHARE:
                break
            site = network.choices[choice]
            share = fitting_share(room[site], usage[site], left, network.split)
            if site != own and share > 0:
                out.customer[count], out.warehouse[count], out.share[count] = customer, site, share
                room[site] -= share * usage[site]
                left, kept, count = left - share, kept - share, count + 1
        if kept >= MIN_SHARE:
            out.customer[count], out.warehouse[count], out.share[count] = customer, own, kept
            room[own] -= kept * usage[own]
            count += 1
    return count
