"""Feeding the docks' troubles back to the allocation: other customers for this site."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from optimizer.chain import needs
from optimizer.chain.links import Links
from optimizer.search.context import Search
from scenarios.allocation.rules import check_plan
from scenarios.chain.stages import ALLOCATION, DELIVERY, DOCKS, Parts
from scenarios.plans import Plan

DAYS = 33
MOST_LOOKED_AT = 200


def reallocations(links: Links, parts: Parts, search: Search) -> Iterator[Parts]:
    """Plans in which a customer leaves, comes, or changes places with another; the likeliest first.

    A move is likely when the misses that leave with it are worth more than its dearer lanes.
    """
    chain, problem, here = links.chain, links.allocation.problem, links.chain.site_name
    rows = {row["customer"]: row["warehouse"] for row in parts[ALLOCATION]}
    trouble = _trouble(links, parts)

    def extra(customer: str, warehouse: str) -> float:
        lanes = problem.lanes[customer]
        return problem.demand[customer] * (lanes[warehouse].cost - lanes[rows[customer]].cost)

    leaving = [
        (extra(customer, other) - trouble[customer], customer, other)
        for customer in trouble
        for other in problem.lanes[customer]
        if other != here
    ]
    away = set(chain.site(parts[ALLOCATION]).elsewhere.values())
    coming = [
        (extra(name, here), name) for name in rows if name in away and here in problem.lanes[name]
    ]
    moves = [(cost, {name: other}) for cost, name, other in leaving if len(trouble) > 1]
    moves += [(cost, {name: here}) for cost, name in coming]
    moves += [
        (cost + more, {name: other, newcomer: here})
        for cost, name, other in sorted(leaving)[:MOST_LOOKED_AT]
        for more, newcomer in sorted(coming)[:MOST_LOOKED_AT]
        if rows[newcomer] == other
    ]
    luck = search.rng().normal(0, 0.1 * chain.settings.missed_order_cost, len(moves))
    rank = {customer: place for place, customer in enumerate(rows)}
    for index in np.argsort([cost for cost, _ in moves] + luck)[:MOST_LOOKED_AT]:
        if search.over:
            return
        move = moves[index][1]
        kept = [row for row in parts[ALLOCATION] if row["customer"] not in move]
        moved = [
            {"customer": c, "warehouse": w, "quantity": problem.demand[c]} for c, w in move.items()
        ]
        allocation = sorted(kept + moved, key=lambda row: rank[row["customer"]])
        if not check_plan(links.allocation.scenario, allocation):
            yield _with_allocation(links, parts, allocation)


def _trouble(links: Links, parts: Parts) -> dict[str, float]:
    """By customer that is served here: what its late orders cost."""
    chain, flow, days = links.chain, links.flow(parts), links.days(parts, DAYS)
    table = flow.timetable(flow.draft_of(parts, days), days)
    trouble: dict[str, float] = defaultdict(float)
    for order, chance in flow.miss_chances(table, days).items():
        if order in chain.customers:
            trouble[chain.customers[order]] += chance * chain.settings.missed_order_cost
    return trouble


def _with_allocation(links: Links, parts: Parts, allocation: Plan) -> Parts:
    """A new order is called before the first of the others that leaves after it is due."""
    parts = parts | {ALLOCATION: allocation}
    flow = links.flow(parts)
    if docks := flow.docks:
        problem, dues = docks.problem, needs.at_docks(flow.site)
        calls = [row for row in parts[DOCKS] if row["order"] in problem.order_index]
        known = {row["order"] for row in calls}
        for name in (name for name in problem.order_index if name not in known):
            later = (
                i for i, row in enumerate(calls) if name in dues and row["end"] > dues[name].due
            )
            calls.insert(next(later, len(calls)), {"order": name, "end": -np.inf})
        sequence = problem.sequence([{"order": row["order"]} for row in calls])
        parts[DOCKS] = docks.coarse.plan_of(
            docks.coarse.sequence_of(docks.coarse.genes_of(sequence))
        )
    return links.timed(parts | {DELIVERY: parts[DELIVERY] if links.chain.is_replan else []})
