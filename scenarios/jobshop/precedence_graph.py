"""From a bare precedence graph, as the public assembly instances give it, to jobs and links."""

from collections import defaultdict
from graphlib import TopologicalSorter

from scenarios.scenario import Contents
from scenarios.tables import Row


def as_jobs_and_links(options: list[list[Row]], arcs: list[tuple[int, int]]) -> Contents:
    """The tables `operations` and `links`. A circle of arcs raises `graphlib.CycleError`.

    `options` has each operation's alternatives. Each chain of operations becomes a job, and each
    other arc a link. The chains of one product are named J1.1, J1.2 and so on, and a product of one
    chain is plain J1. The column `operation` keeps each operation's number.
    """
    before: dict[int, list[int]] = {operation: [] for operation in range(len(options))}
    for first, second in dict.fromkeys(arcs):
        before[second].append(first)
    places: dict[int, tuple[str, int]] = {}  # by operation: its job and step
    for product, chains in enumerate(_products(_chains(before), arcs), 1):
        for part, chain in enumerate(chains, 1):
            job = f"J{product}.{part}" if len(chains) > 1 else f"J{product}"
            places |= {operation: (job, step) for step, operation in enumerate(chain, 1)}
    operations = [
        {"job": job, **row, "step": step, "operation": f"O{operation}"}
        for operation, (job, step) in places.items()
        for row in options[operation]
    ]
    links = [
        {"job": job, "step": step, "after_job": after_job, "after_step": after_step}
        for operation, (job, step) in places.items()
        for after_job, after_step in map(places.__getitem__, before[operation])
        if after_job != job  # the route implies an arc that skips some of its steps
    ]
    return {"operations": operations} | ({"links": links} if links else {})


def _chains(before: dict[int, list[int]]) -> list[list[int]]:
    """Paths that cover the graph. An operation carries on the longest that ends just before it."""
    by_last: dict[int, list[int]] = {}
    for operation in TopologicalSorter(before).static_order():
        open_ends = [other for other in before[operation] if other in by_last]
        last = max(open_ends, key=lambda other: len(by_last[other]), default=operation)
        by_last[operation] = by_last.pop(last, [])
        by_last[operation].append(operation)
    return sorted(by_last.values())


def _products(chains: list[list[int]], arcs: list[tuple[int, int]]) -> list[list[list[int]]]:
    """The chains of each connected part of the graph, found by union-find."""
    parents = {operation: chain[0] for chain in chains for operation in chain}

    def root(operation: int) -> int:
        while parents[operation] != operation:
            parents[operation] = parents[parents[operation]]
            operation = parents[operation]
        return operation

    for first, second in arcs:
        parents[root(first)] = root(second)
    products = defaultdict(list)
    for chain in chains:
        products[root(chain[0])].append(chain)
    return list(products.values())
