"""GA(Assign), then GA(Timer), again and again while the budget lasts."""

import math
from collections import Counter
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np

from optimizer.catching.alternatives import CatchingCandidate, choose_alternatives
from optimizer.catching.arrays import CatchingModel, packed
from optimizer.catching.coarse import CatchingCoarse
from optimizer.catching.paper import builder
from optimizer.catching.paper.assign import AssignPopulation, Variant, assign
from optimizer.catching.paper.builder import ChromosomeLayout
from optimizer.catching.paper.operators import POPULATION
from optimizer.catching.paper.timer import time_squads
from optimizer.catching.records import NOBODY, Indices, Rota, WorkArrays
from optimizer.catching.rotas import (
    choose_fleet_rule,
    copied,
    decode,
    excess_and_cost,
    new_rota,
    stints_and_starts,
    work_for,
)
from optimizer.compiled.meter import LIMIT, SPENT, Meter, progress, report, running
from optimizer.search.budget import share_leaving
from optimizer.search.context import Search
from optimizer.search.result import SearchResult

ASSIGN_EVALUATIONS, TIMER_EVALUATIONS = 10_000, 5_000  # in one pass, as in the paper
ASSIGN_SHARE = ASSIGN_EVALUATIONS / (ASSIGN_EVALUATIONS + TIMER_EVALUATIONS)
# The best passes that become plans. More give more alternatives, and take longer to evaluate.
MAX_KEPT = 5
# The share of a time limit that is kept back to turn the best rotas into plans. It is a share and
# not seconds, because no plan has been timed before the search.
DECODING_SHARE = 0.07


class Attempt(NamedTuple):
    """The result of one pass through both stages. `rank` is its excess and its cost."""

    rank: tuple[float, float]
    rota: Rota
    genes: Indices


def two_stage(variant: Variant, coarse: CatchingCoarse, search: Search) -> SearchResult:
    """Repeat both stages on each island, and give the best plans by our rules and objective."""
    model = coarse.model

    def island(_index: int, rng: np.random.Generator, meter: Meter) -> list[Attempt]:
        layout = new_layout(model)
        attempts: list[Attempt] = []
        while not attempts or running(meter):
            attempts.append(_attempt(model, layout, variant, rng, meter))
            if attempts[-1].rank[0] == 0:
                report(meter, attempts[-1].rank[1])
            attempts = sorted(attempts, key=lambda attempt: attempt.rank)[:MAX_KEPT]
        return attempts

    found = search.run(island, share_leaving(search, DECODING_SHARE * (search.seconds or 0.0)))
    best = sorted((attempt for own in found for attempt in own), key=lambda attempt: attempt.rank)
    candidates: list[CatchingCandidate] = []
    for attempt in best[:MAX_KEPT]:
        if math.isfinite(attempt.rank[0]) and (not candidates or search.seconds_left > 0):
            candidates.append(coarse.candidate(decode(model, attempt.rota)))
    if not candidates:
        return SearchResult([coarse.baseline()])
    return SearchResult(
        [candidate.plan for candidate in candidates],
        [candidate.plan for candidate in choose_alternatives(candidates)],
        counts=_heuristics(best[0].genes, len(model.orders)),
    )


def _attempt(
    model: CatchingModel,
    layout: ChromosomeLayout,
    variant: Variant,
    rng: np.random.Generator,
    meter: Meter,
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
    choose_fleet_rule(model, rota, work)
    return Attempt(excess_and_cost(model, rota, work), rota, population.genes[-1])


def new_layout(model: CatchingModel) -> ChromosomeLayout:
    """The chromosome's layout for a scenario. In a replan, pinned work is not handed out."""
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
    return ChromosomeLayout(
        packed(builder.PENALTIES, [weights]),
        np.array(parts, builder.PART),
        np.argsort(day.orders["factory"], kind="stable"),
        modules,
        new_rota(model, kept, starts, len(day.orders)),
        modules.copy(),
        np.full(len(day.squads), NOBODY),
    )


def new_population(layout: ChromosomeLayout, members: int) -> AssignPopulation:
    """Chromosomes with the orders as listed. `assign` draws their other genes."""
    loci = max(len(layout.orders), layout.parts["last_opener"][-1])
    genes = np.zeros((members + 2, builder.ROWS, loci), np.int64)
    genes[:, builder.ORDERS, : len(layout.orders)] = layout.orders
    return AssignPopulation(genes, np.zeros(members), np.zeros(members, np.int64))


def time_rota(
    model: CatchingModel,
    layout: ChromosomeLayout,
    rota: Rota,
    opens: Indices,
    work: WorkArrays,
    evaluations: int,
    rng: np.random.Generator,
    meter: Meter,
) -> None:
    """Run GA(Timer), and write its best starts into the rota."""
    choices = _narrow_starts(model, rota, opens, work)
    excess_and_cost(model, rota, work)
    genes = np.zeros((POPULATION + 1, len(choices)), np.int64)
    spaces = (genes, np.zeros(POPULATION), np.zeros(POPULATION, np.int64))
    best = time_squads(model.day, layout.penalties, work, choices, *spaces, evaluations, rng, meter)
    rota.shifts["start"] += genes[best] * model.day.squads["step"]


def _narrow_starts(model: CatchingModel, rota: Rota, opens: Indices, work: WorkArrays) -> Indices:
    """Set each squad to its first useful start, and give how many useful ones it has.

    An opening squad has one: the last at which it is in time. The others deliver in opening hours.
    """
    day, starts = model.day, rota.shifts["start"]
    starts[:] = np.where(day.squads["is_locked"], starts, day.squads["first"])
    excess_and_cost(model, rota, work)
    trips = work.trips[day.params[0]["started"] : work.score[0]["trips"]]
    choices = np.ones(len(starts), np.int64)
    for index, squad in enumerate(day.squads):
        own = trips[trips["squad"] == index]
        if squad["is_locked"] or not len(own):
            continue
        factories, step = day.factories[own["factory"]], squad["step"]
        last = max(0, math.floor((squad["last"] - squad["first"]) / step))
        to_opening = (factories["opens"] - own["arrival"]) / step
        low = math.floor(to_opening.max()) + 1
        high = math.floor(((factories["last_arrival"] - own["arrival"]) / step).min())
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
