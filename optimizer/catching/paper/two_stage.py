"""GA(Assign), then GA(Timer), again and again while the budget lasts."""

import math
from collections import Counter
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np

from optimizer.catching.coarse import CatchingCoarse
from optimizer.catching.model import Model, packed
from optimizer.catching.paper import builder
from optimizer.catching.paper.assign import Population, Variant, assign
from optimizer.catching.paper.builder import Layout
from optimizer.catching.paper.operators import POPULATION
from optimizer.catching.paper.timer import time_squads
from optimizer.catching.records import NOBODY, Indices, Rota, Work
from optimizer.catching.rotas import (
    copied,
    decode,
    new_rota,
    rank_of,
    restyle,
    stints_and_starts,
    work_for,
)
from optimizer.catching.variety import Candidate, varied
from optimizer.compiled.meter import LIMIT, SPENT, Meter, progress, report, running
from optimizer.search.context import Search
from optimizer.search.result import SearchResult

ASSIGN_EVALUATIONS, TIMER_EVALUATIONS = 10_000, 5_000
ASSIGN_SHARE = ASSIGN_EVALUATIONS / (ASSIGN_EVALUATIONS + TIMER_EVALUATIONS)
MOST_KEPT = 5
# Kept back from a time limit, for turning the best rotas into plans.
SEARCH_SHARE = 0.93


class Attempt(NamedTuple):
    rank: tuple[float, float]
    rota: Rota
    genes: Indices


def two_stage(variant: Variant, coarse: CatchingCoarse, search: Search) -> SearchResult:
    model = coarse.model

    def island(_index: int, rng: np.random.Generator, meter: Meter) -> list[Attempt]:
        layout = new_layout(model)
        attempts: list[Attempt] = []
        while not attempts or running(meter):
            attempts.append(_attempt(model, layout, variant, rng, meter))
            if attempts[-1].rank[0] == 0:
                report(meter, attempts[-1].rank[1])
            attempts = sorted(attempts, key=lambda attempt: attempt.rank)[:MOST_KEPT]
        return attempts

    found = search.run(island, 1.0 if search.seconds is None else SEARCH_SHARE)
    best = sorted((attempt for own in found for attempt in own), key=lambda attempt: attempt.rank)
    candidates: list[Candidate] = []
    for attempt in best[:MOST_KEPT]:
        if math.isfinite(attempt.rank[0]) and (not candidates or search.seconds_left > 0):
            candidates.append(coarse.candidate(decode(model, attempt.rota)))
    if not candidates:
        return SearchResult([coarse.baseline()])
    return SearchResult(
        [candidate.plan for candidate in candidates],
        [candidate.plan for candidate in varied(candidates)],
        counts=_heuristics(best[0].genes, len(model.orders)),
    )


def _attempt(
    model: Model, layout: Layout, variant: Variant, rng: np.random.Generator, meter: Meter
) -> Attempt:
    rota, opens = copied(layout.kept), layout.opens.copy()
    population = new_population(layout, variant.members)
    evaluations = max(1, int(min(ASSIGN_EVALUATIONS, ASSIGN_SHARE * (meter[LIMIT] - meter[SPENT]))))
    until = 1 - (1 - ASSIGN_SHARE) * (1 - progress(meter))
    spaces = (population, rota, opens, copied(rota))
    if math.isinf(assign(model.day, layout, variant, *spaces, evaluations, until, rng, meter)):
        return Attempt((math.inf, math.inf), rota, population.genes[-1])
    work = work_for(model, rota)
    time_rota(model, layout, rota, opens, work, TIMER_EVALUATIONS, rng, meter)
    restyle(model, rota, work)
    return Attempt(rank_of(model, rota, work), rota, population.genes[-1])


def new_layout(model: Model) -> Layout:
    day, settings = model.day, model.situation.settings
    stints, starts = stints_and_starts(model, model.situation.pending)
    kept = [own[:frozen] for own, frozen in zip(stints, day.squads["frozen"], strict=True)]
    modules = day.orders["modules"].copy()
    for order, size, _, _ in (stint for own in kept for stint in own):
        modules[order] -= size
    parts, locus, opener = [], 0, 0
    for index, factory in enumerate(day.factories):
        own = day.orders[day.orders["factory"] == index]
        openers = factory["opening"] if own["can_open"].any() and not factory["is_open"] else 0
        parts.append((locus, locus + len(own), opener, opener + openers))
        locus, opener = locus + len(own), opener + openers
    weights = {name: getattr(settings, f"{name}_penalty") for name in builder.PENALTIES.names or ()}
    return Layout(
        packed(builder.PENALTIES, [weights]),
        np.array(parts, builder.PART),
        np.argsort(day.orders["factory"], kind="stable"),
        modules,
        new_rota(model, kept, starts, len(day.orders)),
        modules.copy(),
        np.full(len(day.squads), NOBODY),
    )


def new_population(layout: Layout, members: int) -> Population:
    loci = max(len(layout.orders), layout.parts["last_opener"][-1])
    genes = np.zeros((members + 2, builder.ROWS, loci), np.int64)
    genes[:, builder.ORDERS, : len(layout.orders)] = layout.orders
    return Population(genes, np.zeros(members), np.zeros(members, np.int64))


def time_rota(
    model: Model,
    layout: Layout,
    rota: Rota,
    opens: Indices,
    work: Work,
    evaluations: int,
    rng: np.random.Generator,
    meter: Meter,
) -> None:
    """Run GA(Timer), and write its best starts into the rota."""
    choices = _narrow_starts(model, rota, opens, work)
    rank_of(model, rota, work)
    genes = np.zeros((POPULATION + 1, len(choices)), np.int64)
    spaces = (genes, np.zeros(POPULATION), np.zeros(POPULATION, np.int64))
    best = time_squads(model.day, layout.penalties, work, choices, *spaces, evaluations, rng, meter)
    rota.shifts["start"] += genes[best] * model.day.squads["step"]


def _narrow_starts(model: Model, rota: Rota, opens: Indices, work: Work) -> Indices:
    """Set each squad to its first useful start, and give how many useful ones it has.

    An opening squad has one: the last at which it is in time. The others deliver in opening hours.
    """
    day, starts = model.day, rota.shifts["start"]
    starts[:] = np.where(day.squads["is_locked"], starts, day.squads["first"])
    rank_of(model, rota, work)
    trips = work.trips[day.rules[0]["history"] : work.score[0]["trips"]]
    choices = np.ones(len(starts), np.int64)
    for index, squad in enumerate(day.squads):
        own = trips[trips["squad"] == index]
        if squad["is_locked"] or not len(own):
            continue
        factories, step = day.factories[own["factory"]], squad["step"]
        last = max(0, math.floor((squad["last"] - squad["first"]) / step))
        to_opening = (factories["opens"] - own["arrival"]) / step
        low = math.floor(to_opening.max()) + 1
        high = math.floor(((factories["last_call"] - own["arrival"]) / step).min())
        if opens[index] != NOBODY:
            low = high = math.ceil(to_opening[0]) - 1
        low = min(max(low, 0), last)
        starts[index] += low * step
        choices[index] = min(max(high, low), last) - low + 1
    return choices


def _heuristics(genes: Indices, orders: int) -> dict[str, float]:
    """How many orders the best chromosome splits, and assigns, by each heuristic."""
    counts: dict[str, float] = {}
    for word, row, number in (
        ("split", builder.SPLIT, builder.SPLITS),
        ("assign", builder.ASSIGN, builder.ASSIGNS),
    ):
        chosen = Counter(genes[row, :orders].tolist())
        counts |= {f"{word} {ascii_uppercase[n]}": float(chosen[n]) for n in range(number)}
    return counts
