"""The compiled simulation of periods in which demand varies and full warehouses pass orders on."""

from typing import NamedTuple

import numpy as np

from optimizer.allocation.arrays import Flags, Flows, Indices, LaneNetwork
from optimizer.allocation.construction import MIN_SHARE, fitting_share
from optimizer.compiled.arrays import Floats
from optimizer.compiled.jit import kernel


class Periods(NamedTuple):
    """Sampled periods, a row each."""

    arrivals: Indices  # the customers, in the order of their coming
    demand_factor: Floats  # by period and customer: real demand over planned


@kernel
def simulate_periods(
    network: LaneNetwork,
    flows: Flows,
    first_flow: Indices,
    is_open: Flags,
    capacity: Floats,
    demand: Floats,
    periods: Periods,
) -> tuple[float, float, float, float, float]:
    """Means over the periods: shipping cost, time, units sent, unit-minutes, units passed on.

    An order tries its planned warehouse, and then the open ones from the cheapest on. What none can
    send is priced at the customer's dearest lane. Customer i's flows begin at `first_flow[i]`.
    """
    cost = time = sent = unit_minutes = passed = 0.0
    room = np.empty(len(capacity))
    count = len(periods.arrivals)
    for period in range(count):
        for site in range(len(room)):
            room[site] = capacity[site] if is_open[site] else 0.0
        for customer in periods.arrivals[period]:
            begin, end = network.first[customer], network.first[customer + 1]
            for flow in range(first_flow[customer], first_flow[customer + 1]):
                left = flows.share[flow] * periods.demand_factor[period, customer]
                for choice in range(begin - 1, end):
                    site = flows.warehouse[flow] if choice < begin else network.choices[choice]
                    share = fitting_share(room[site], network.usage[customer, site], left, True)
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
                    if left < MIN_SHARE:
                        break
                cost += left * network.cost[customer, network.choices[end - 1]]
    return cost / count, time / count, sent / count, unit_minutes / count, passed / count
