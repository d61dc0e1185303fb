"""GA(Assign)'s schedule builder: from a chromosome to the squads' work, and its penalty.

A chromosome does not hold a schedule. It holds a permutation of the orders, and for each one a
heuristic that splits it into tasks and another that assigns those to squads. Sections and tables
are those of Hart, Ross and Nelson (1998).
"""

from typing import NamedTuple

import numpy as np

from optimizer.catching.records import NOBODY, DayArrays, Indices, Record, Records, Rota
from optimizer.catching.rotas import copy_rota, give, modules_of
from optimizer.compiled.arrays import record
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import inlined, no_refcount

# A chromosome's rows. The first two are section I, the opening loads; then come II, III and IV.
OPENER, QUANTITY, ORDERS, SPLIT, ASSIGN = range(5)
ROWS = 5
# The splitting heuristics A to J of Table 2. A full-time squad catches five lorry loads.
WHOLE, SINGLES, TWOS, THREE_FIRST, THREES = range(5)
FOUR_FIRST, FOURS, FIVE_FIRST, HALVES, THREE_TWO = range(5, 10)
SPLITS, FULL_DAY = 10, 5
# The assignment heuristics A to G of Table 3.
FIRST_FIT, SAME_BIRDS, UNUSED, WORKING, SAME_FARM, SAME_COMPLEX, ANY = range(7)
ASSIGNS = 7

# The weights of the constraints in Tables 1 and 10, from the settings `*_penalty`.
PENALTIES = record(
    floats="overload underload both_sides farms small_visit late early simultaneous deviation "
    "extra_lorry",
)
# A factory's part of a chromosome: its loci of sections II to IV, and those of section I.
PART = record(ints="first last first_opener last_opener")


class ChromosomeLayout(NamedTuple):
    """Where each factory's genes lie in a chromosome, and what else the two stages share."""

    penalties: Records  # one PENALTIES
    parts: Records  # PART, by factory
    orders: Indices  # by locus, as listed
    modules: Indices  # by order: those that are still to be handed out
    kept: Rota  # the pinned work of a replan
    left: Indices  # scratch, by order: the modules that the opening loads leave
    opens: Indices  # written by the builder: the factory that each squad opens, or NOBODY


@no_refcount
def can_split(heuristic: int, modules: int, load: int) -> bool:
    """Whether a splitting heuristic applies to an order, with `load` modules to a lorry."""
    if heuristic == WHOLE:
        return modules <= FULL_DAY * load
    if heuristic >= HALVES:
        return modules == FULL_DAY * load
    return heuristic == SINGLES or modules >= task_size(heuristic, 0, modules, load)


@no_refcount
def task_size(heuristic: int, task: int, modules: int, load: int) -> int:
    """The size of an order's `task`, counted from 0. The last task is whatever remains."""
    if heuristic == WHOLE:
        return modules
    if heuristic == SINGLES:
        # The paper cuts the first load of 22 modules into 10 and 12.
        part = max(1, load * 10 // 22)
        return part if task == 0 else max(1, load - part) if task == 1 else load
    if heuristic == HALVES:
        return modules // 2 + 1
    if heuristic == THREE_TWO:
        return 3 * load
    loads = (heuristic + 3) // 2  # the number in the heuristic's name, from TWOS to FIVE_FIRST
    repeats = heuristic in (TWOS, THREES, FOURS)
    return loads * load if repeats or task == 0 else load


@no_refcount
def build(
    day: DayArrays, layout: ChromosomeLayout, genes: Indices, rota: Rota, rng: np.random.Generator
) -> float:
    """Hand out the orders, repairing `genes` where a split does not suit. Gives the penalty."""
    load, unplaced = day.params[0].small, 0
    copy_rota(layout.kept, rota)
    for order in range(len(day.orders)):
        layout.left[order] = layout.modules[order]
    for squad in range(len(day.squads)):
        layout.opens[squad] = NOBODY
    for factory in range(len(layout.parts)):
        for locus in range(layout.parts[factory].first_opener, layout.parts[factory].last_opener):
            _open(day, layout, rota, genes[OPENER, locus], genes[QUANTITY, locus] * load)
    for locus in range(len(layout.orders)):
        order = genes[ORDERS, locus]
        modules = left = layout.left[order]
        while not can_split(genes[SPLIT, locus], modules, load):
            genes[SPLIT, locus] = below(rng, SPLITS)
        task = 0
        while left > 0:
            size = min(left, task_size(genes[SPLIT, locus], task, modules, load))
            squad = _choose(day, rota, genes[ASSIGN, locus], order, size, rng)
            unplaced += not give(day, rota, squad, order, size, _full(day, order), False)
            left, task = left - size, task + 1
    return np.inf if unplaced else _penalty(day, layout.penalties[0], rota)


@inlined
def _full(day: DayArrays, order: int) -> int:
    """The size of a full load of an order."""
    return int(day.params[0].large if day.orders[order].needs_large else day.params[0].small)


@no_refcount
def _open(day: DayArrays, layout: ChromosomeLayout, rota: Rota, index: int, modules: int) -> None:
    """Give an opening load and those after it to the largest unused squad that is in time."""
    order, best, merit = day.orders[index], NOBODY, 0
    catching = day.params[0].catch * min(_full(day, index), layout.left[index])
    for candidate in range(len(day.squads)):
        squad = day.squads[candidate]
        arrives = squad.first + day.travel[squad.place, order.farm] + catching + order.haul
        is_free = rota.shifts[candidate].stints == 0 and _may_catch(squad, candidate, order)
        own_merit = squad.max_today * (2 if squad.home == order.factory else 1)
        if is_free and arrives < day.factories[order.factory].opens and own_merit > merit:
            best, merit = candidate, own_merit
    modules = min(modules, layout.left[index])
    if best != NOBODY and modules > 0:
        modules = min(modules, day.squads[best].max_today)
        give(day, rota, best, index, modules, _full(day, index), False)
        layout.left[index] -= modules
        layout.opens[best] = order.factory


@inlined
def _may_catch(squad: Record, index: int, order: Record) -> bool:
    if order.owner != NOBODY:
        return bool(order.owner == index)
    return bool(not squad.is_own and squad.first <= squad.last and squad.rank <= order.rank)


@no_refcount
def _choose(
    day: DayArrays, rota: Rota, heuristic: int, index: int, modules: int, rng: np.random.Generator
) -> int:
    """The first squad with room that suits the heuristic, else the first with room at all.

    Those of the order's factory go first. If none has room, the emptiest is overloaded.
    """
    order, squads = day.orders[index], len(day.squads)
    offset = below(rng, squads) if heuristic == ANY else 0
    best, merit = 0, -np.inf
    for step in range(squads):
        candidate = (offset + step) % squads
        squad = day.squads[candidate]
        room = squad.max_today - modules_of(day, rota, candidate) - modules
        own_merit = float(room)
        if room >= 0:
            suits, crosses = _suits(day, rota, candidate, heuristic, order)
            own_merit = 4.0 * (not crosses) + 2.0 * (squad.home == order.factory) + suits
        if not _may_catch(squad, candidate, order):
            own_merit -= 1e9
        if own_merit > merit:
            best, merit = candidate, own_merit
        if merit == 7:  # no squad can do better
            break
    return best


@inlined
def _suits(
    day: DayArrays, rota: Rota, squad: int, heuristic: int, order: Record
) -> tuple[bool, bool]:
    """Whether a squad is what the heuristic looks for, and whether it is on the other side."""
    stints = rota.shifts[squad].stints
    suits = heuristic in (FIRST_FIT, ANY) or heuristic == (WORKING if stints else UNUSED)
    crosses = False
    for position in range(stints):
        other = day.orders[rota.stints[squad, position].order]
        suits |= heuristic == SAME_BIRDS and other.bird == order.bird
        suits |= heuristic in (SAME_FARM, SAME_COMPLEX) and other.farm == order.farm
        suits |= heuristic == SAME_COMPLEX and NOBODY != other.complex == order.complex
        crosses |= other.side != order.side and min(other.side, order.side) != NOBODY
    return suits, crosses and heuristic != ANY


@no_refcount
def _penalty(day: DayArrays, weights: Record, rota: Rota) -> float:
    """Table 1. A shift that is too long counts as an overload."""
    params, penalty = day.params[0], 0.0
    for index in range(len(day.squads)):
        squad, stints = day.squads[index], rota.shifts[index].stints
        if stints == 0:
            continue
        place, side, visit, minutes, crosses = squad.place, NOBODY, 0, 0.0, False
        for position in range(stints):
            stint = rota.stints[index, position]
            order = day.orders[stint.order]
            if position and order.farm != place:
                penalty += weights.farms + weights.small_visit * (visit < params.min_visit)
                visit = 0
            if order.side != NOBODY:
                crosses |= NOBODY != side != order.side
                side = order.side
            minutes += day.travel[place, order.farm] + stint.modules * params.catch
            place, visit = order.farm, visit + stint.modules
        modules = modules_of(day, rota, index)
        too_long = minutes + day.travel[place, squad.home] > squad.longest
        penalty += weights.overload * (modules > squad.max_today or too_long)
        penalty += weights.underload * (modules < squad.min_today) + weights.both_sides * crosses
        penalty += weights.small_visit * (visit < params.min_visit)
    return penalty
