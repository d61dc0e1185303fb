"""The neighbourhood of the annealing: random changes to a rota.

Each move keeps every order's total, and leaves pinned loads alone. The chances of the moves are
tuned: they trade small steps, which are often accepted, against large ones, which save visits.
"""

import numpy as np

from optimizer.catching.records import FLEET_RULES, NOBODY, DayArrays, Record, Rota
from optimizer.catching.rotas import give, modules_of
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import inlined, no_refcount
from scenarios.catching.settings import QUARTER_HOUR

Generator = np.random.Generator


@inlined
def set_start(squad: Record, shift: Record, time: float) -> None:
    """Start at the allowed time that is nearest to `time`."""
    if not squad.is_locked:
        steps = np.floor((min(time, squad.last) - squad.first) / squad.step + 0.5)
        shift.start = squad.first + max(steps, 0.0) * squad.step


@no_refcount
def _pick(day: DayArrays, rota: Rota, rng: Generator, order: int, but: int) -> tuple[int, int]:
    """A squad other than `but` and one of its open stints: of `order`, unless that is NOBODY."""
    squads = len(rota.shifts)
    squad = below(rng, squads)
    for _ in range(squads):
        frozen = day.squads[squad].frozen
        count = rota.shifts[squad].stints - frozen
        if count > 0 and squad != but:
            offset = below(rng, count) if count > 1 else 0
            for step in range(count):
                position = frozen + (offset + step) % count
                if order == NOBODY or rota.stints[squad, position].order == order:
                    return squad, position
        squad = (squad + 1) % squads
    return NOBODY, NOBODY


@no_refcount
def _take(rota: Rota, squad: int, position: int, modules: int) -> None:
    """Remove modules from a stint, and the stint itself once it is empty."""
    rota.stints[squad, position].modules -= modules
    if rota.stints[squad, position].modules == 0:
        rota.shifts[squad].stints -= 1
        for later in range(position, rota.shifts[squad].stints):
            rota.stints[squad, later] = rota.stints[squad, later + 1]


@inlined
def _amount(rng: Generator, stint: Record, room: int) -> int:
    """A part of a stint that may be worth moving to a squad with `room`."""
    draw = rng.random()
    if draw < 0.3:
        amount = stint.modules
    elif draw < 0.5:
        amount = stint.full * (1 + below(rng, 3))
    elif draw < 0.65:
        amount = stint.modules % stint.full
    elif draw < 0.8:
        amount = room
    else:
        amount = 1 + below(rng, 12)
    return int(min(amount, stint.modules))


@inlined
def _room(day: DayArrays, rota: Rota, squad: int) -> int:
    return int(day.squads[squad].max_today - modules_of(day, rota, squad))


@no_refcount
def _hand_over(
    day: DayArrays, rota: Rota, rng: Generator, giver: int, position: int, taker: int, modules: int
) -> bool:
    """Move modules of a stint to `taker`. A squad with no work yet starts near the giver."""
    if modules <= 0 or taker in (NOBODY, giver):
        return False
    stint = rota.stints[giver, position]
    order, full = stint.order, stint.full
    if rota.shifts[taker].stints == 0:
        near = rota.shifts[giver].start + day.params[0].catch * (below(rng, 2) * stint.modules)
        set_start(day.squads[taker], rota.shifts[taker], near + QUARTER_HOUR * (below(rng, 9) - 4))
    _take(rota, giver, position, modules)
    return give(day, rota, taker, order, modules, full, rng.random() < 0.5)


@no_refcount
def _transfer(day: DayArrays, rota: Rota, rng: Generator, giver: int, position: int) -> bool:
    """Hand part of a stint to another squad, often one that is on the same order."""
    stint = rota.stints[giver, position]
    taker = below(rng, len(rota.shifts))
    if rng.random() < 0.6:
        taker = _pick(day, rota, rng, stint.order, giver)[0]
    if taker == NOBODY:
        return False
    modules = _amount(rng, stint, _room(day, rota, taker))
    return _hand_over(day, rota, rng, giver, position, taker, modules)


@no_refcount
def _dissolve(day: DayArrays, rota: Rota, rng: Generator, giver: int, position: int) -> bool:
    """Share a stint among the other squads on its order, which saves a visit."""
    order, left = rota.stints[giver, position].order, rota.stints[giver, position].modules
    for tries_left in range(3, -1, -1):
        taker = _pick(day, rota, rng, order, giver)[0]
        if taker == NOBODY:
            return False
        modules = min(left, _room(day, rota, taker)) if tries_left else left
        if _hand_over(day, rota, rng, giver, position, taker, modules):
            left -= modules
        if left == 0:
            break
    return True


@no_refcount
def _exchange(day: DayArrays, rota: Rota, rng: Generator, one: int, position: int) -> bool:
    """Two squads trade stints, or equal parts of them."""
    other, place = _pick(day, rota, rng, NOBODY, one)
    if other == NOBODY:
        return False
    mine, theirs = rota.stints[one, position], rota.stints[other, place]
    my_order, my_full, given = mine.order, mine.full, mine.modules
    their_order, their_full, taken = theirs.order, theirs.full, theirs.modules
    if rng.random() < 0.5:
        given = taken = min(given, taken)
    _take(rota, one, position, given)
    _take(rota, other, place, taken)
    fits = give(day, rota, one, their_order, taken, their_full, rng.random() < 0.5)
    return fits and give(day, rota, other, my_order, given, my_full, rng.random() < 0.5)


@no_refcount
def _swap_days(day: DayArrays, rota: Rota, rng: Generator, one: int) -> bool:
    """Two squads swap their work, their starts, or both."""
    other, draw = below(rng, len(rota.shifts)), rng.random()
    if other == one or day.squads[one].frozen or day.squads[other].frozen:
        return False
    mine, theirs, stints = rota.shifts[one], rota.shifts[other], rota.stints
    if draw < 0.85:
        spare = stints.shape[1] - 1  # the last column serves as a temporary
        if max(mine.stints, theirs.stints) > spare:
            return False
        for position in range(max(mine.stints, theirs.stints)):
            stints[one, spare] = stints[one, position]
            stints[one, position] = stints[other, position]
            stints[other, position] = stints[one, spare]
        mine.stints, theirs.stints = theirs.stints, mine.stints
    if draw > 0.45 or mine.stints == 0:
        start = mine.start
        set_start(day.squads[one], mine, theirs.start)
        set_start(day.squads[other], theirs, start)
    return True


@no_refcount
def _retime(day: DayArrays, rota: Rota, rng: Generator, index: int) -> bool:
    """Move a squad's start: a little, anywhere, or with all later squads of its base."""
    squad, shift, draw = day.squads[index], rota.shifts[index], rng.random()
    before, way = shift.start, 2 * below(rng, 2) - 1
    if draw < 0.1:
        set_start(squad, shift, squad.first + rng.random() * (squad.last - squad.first))
    elif draw < 0.2:
        for other in range(len(rota.shifts)):
            follower, own = day.squads[other], rota.shifts[other]
            if follower.home == squad.home and own.start >= before:
                set_start(follower, own, own.start + way * follower.step)
    else:
        set_start(squad, shift, before + way * squad.step * (1 + below(rng, 3) * below(rng, 2)))
    return bool(shift.start != before)


@no_refcount
def _recut(day: DayArrays, rng: Generator, stint: Record) -> bool:
    """Cut a stint for another size of lorry or into equal loads, or move its odd load."""
    params, before, draw = day.params[0], stint.full, rng.random()
    if draw < 0.3:
        stint.odd_first = not stint.odd_first
        return bool(stint.modules % stint.full)
    size = day.lorries[below(rng, len(day.lorries))].capacity if len(day.lorries) else params.large
    stint.full = params.large if draw < 0.4 else size
    if draw > 0.75:
        loads = (stint.modules - 1) // stint.full + 1 + below(rng, 2) * (1 + below(rng, 2))
        stint.full = (stint.modules - 1) // loads + 1
    return bool(stint.full != before)


@no_refcount
def _reorder(day: DayArrays, rota: Rota, squad: int, position: int) -> bool:
    """Swap a stint with the one before it."""
    spare = rota.stints.shape[1] - 1  # the last column serves as a temporary
    if position == day.squads[squad].frozen or rota.shifts[squad].stints > spare:
        return False
    rota.stints[squad, spare] = rota.stints[squad, position]
    rota.stints[squad, position] = rota.stints[squad, position - 1]
    rota.stints[squad, position - 1] = rota.stints[squad, spare]
    return True


@no_refcount
def move(day: DayArrays, rota: Rota, rng: Generator) -> bool:
    """Make one random move. False means that the rota is unchanged or half changed: reset it."""
    squad, position = _pick(day, rota, rng, NOBODY, NOBODY)
    draw = rng.random()
    if draw < 0.02:
        rota.fleet_rule[0] = below(rng, FLEET_RULES)
        return True
    if draw < 0.3 or squad == NOBODY:
        anyone = squad == NOBODY or day.params[0].is_replan
        return _retime(day, rota, rng, below(rng, len(rota.shifts)) if anyone else squad)
    if draw < 0.42:
        return _recut(day, rng, rota.stints[squad, position])
    if draw < 0.45:
        return _reorder(day, rota, squad, position)
    if draw < 0.58:
        return _swap_days(day, rota, rng, squad)
    if draw < 0.62:
        return _dissolve(day, rota, rng, squad, position)
    if draw < 0.72:
        return _exchange(day, rota, rng, squad, position)
    return _transfer(day, rota, rng, squad, position)
