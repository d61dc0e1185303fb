"""The most valuable fixed intervals that a number of like machines can take, as a min-cost flow.

The nodes are points in time. Each machine is a unit of flow from the first to the last, which
either idles along to the next point or takes an interval's arc and earns its value.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, running
from optimizer.delivery.arrays import Ints

# The end of a list of arcs; and in `via`, a node that was reached by idling.
NONE, FROM_EARLIER, FROM_LATER = -1, -2, -3
FROM, TO = 0, 1


class FlowNetwork(NamedTuple):
    """Working space: the arcs as linked lists, the flow, and the best paths."""

    first_arc: Ints  # by side and node: the first interval that begins there, and that ends there
    next_arc: Ints  # by side and interval: the next in its node's list
    idle: Ints  # by node: the flow on to the next
    earned: Floats  # by node: on the best path to it
    via: Ints  # by node: the interval that this path came by, or the neighbour


def new_flow_network(intervals: int, points: int) -> FlowNetwork:
    """Working space for so many intervals and points."""
    first, following = np.zeros((2, points + 1), np.int32), np.zeros((2, intervals), np.int32)
    idle, via = np.zeros((2, points + 1), np.int32)
    return FlowNetwork(first, following, idle, np.zeros(points + 1), via)


@inlined
def _relax(net: FlowNetwork, node: int, earned: float, via: int, margin: float) -> bool:
    if earned > net.earned[node] + margin:
        net.earned[node], net.via[node] = earned, via
        return True
    return False


@no_refcount
def _best_path(
    net: FlowNetwork,
    spans: Ints,
    value: Floats,
    is_on: NDArray[np.bool_],
    reserved: Ints,
    huge: float,
) -> None:
    """Bellman and Ford's method, in sweeps forward and back over the residual graph.

    Idling where a machine is `reserved` earns `huge`, so reservations are always met first.
    """
    nodes, margin = len(reserved) + 1, huge * len(reserved) * 1e-14
    for node in range(nodes):
        net.earned[node] = -np.inf if node else 0.0
    is_changing = True
    while is_changing:
        is_changing = False
        for node in range(nodes - 1):
            here = net.earned[node]
            _relax(
                net, node + 1, here + huge * (net.idle[node] < reserved[node]), FROM_EARLIER, margin
            )
            arc = net.first_arc[FROM, node]
            while arc != NONE:
                if not is_on[arc]:
                    _relax(net, spans[arc, TO], here + value[arc], arc, margin)
                arc = net.next_arc[FROM, arc]
        for node in range(nodes - 1, 0, -1):
            here, idle = net.earned[node], net.idle[node - 1]
            if idle > 0:
                back = here - huge * (idle <= reserved[node - 1])
                is_changing |= _relax(net, node - 1, back, FROM_LATER, margin)
            arc = net.first_arc[TO, node]
            while arc != NONE:
                if is_on[arc]:
                    is_changing |= _relax(net, spans[arc, FROM], here - value[arc], arc, margin)
                arc = net.next_arc[TO, arc]


@no_refcount
def _augment(net: FlowNetwork, spans: Ints, is_on: NDArray[np.bool_], node: int) -> None:
    """Send one more machine along the best path to `node`."""
    while node > 0:
        via = net.via[node]
        if via == FROM_EARLIER:
            node -= 1
            net.idle[node] += 1
        elif via == FROM_LATER:
            net.idle[node] -= 1
            node += 1
        else:
            node = spans[via, TO] if is_on[via] else spans[via, FROM]
            is_on[via] = not is_on[via]


@kernel
def best_intervals(
    net: FlowNetwork,
    spans: Ints,
    value: Floats,
    reserved: Ints,
    machines: int,
    is_on: NDArray[np.bool_],
    meter: Meter,
) -> bool:
    """Mark the best intervals in `is_on`, by successive shortest paths. False if it was stopped.

    `spans` holds each interval's two nodes. At each point, `reserved[point]` machines stay idle.
    """
    huge = 1.0
    for node in range(len(reserved) + 1):
        net.first_arc[FROM, node] = net.first_arc[TO, node] = NONE
        net.idle[node] = 0
    for arc in range(len(value)):
        is_on[arc] = value[arc] > 0 and spans[arc, FROM] == spans[arc, TO]
        if value[arc] > 0 and not is_on[arc]:
            huge += value[arc]
            for side in range(2):
                net.next_arc[side, arc] = net.first_arc[side, spans[arc, side]]
                net.first_arc[side, spans[arc, side]] = arc
    for _ in range(machines):
        if not running(meter):
            return False
        _best_path(net, spans, value, is_on, reserved, huge)
        if net.earned[len(reserved)] <= 0:
            break
        _augment(net, spans, is_on, len(reserved))
    return True
