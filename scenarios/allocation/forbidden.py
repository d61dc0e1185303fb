"""Lanes that a cost such as 999999 marks as not to be used.

A transport table has a cell for every pair, so planners close a lane by giving it a huge cost.
Taken as a price it would swamp every figure as soon as the twin passed one order over it.
"""

import re
from collections.abc import Iterable

from scenarios.allocation.settings import AllocationSettings
from scenarios.scenario import Scenario
from scenarios.tables import Row

# A marker is three or more nines, or a power of ten from 10,000 on.
_MARKER = re.compile(r"9{3,}(\.9+)?|10{4,}")
# It must also be this many times every other cost.
MIN_MARKER_RATIO = 100


def forbidden_cost(scenario: Scenario) -> float | None:
    """The cost from which a lane is forbidden: the setting, or else the table's lowest marker."""
    stated = scenario.settings_as(AllocationSettings).forbidden_cost
    return stated or _lowest_marker(row["cost"] for row in scenario.rows("lanes"))


def forbidden_rows(scenario: Scenario) -> set[int]:
    """The indices of the forbidden lanes. A customer that has no other lane keeps them."""
    limit, lanes = forbidden_cost(scenario), scenario.rows("lanes")
    if limit is None:
        return set()
    served = {row["customer"] for row in lanes if row["cost"] < limit}
    return {i for i, row in enumerate(lanes) if row["cost"] >= limit and row["customer"] in served}


def usable_lanes(scenario: Scenario) -> list[Row]:
    """The rows of `lanes` that are not forbidden."""
    lanes, forbidden = scenario.rows("lanes"), forbidden_rows(scenario)
    return [row for i, row in enumerate(lanes) if i not in forbidden] if forbidden else lanes


def _lowest_marker(costs: Iterable[float]) -> float | None:
    distinct, lowest = set(costs), None
    while distinct and _MARKER.fullmatch(f"{(top := max(distinct)):.15g}"):
        distinct.remove(top)
        if distinct and top >= MIN_MARKER_RATIO * max(distinct):
            lowest = top
    return lowest
