"""Draws a move for the annealer, as a few seats for `reseat` to carry out."""

from typing import Any

import numpy as np

from optimizer.compiled.draws import below
from optimizer.compiled.inlining import inlined
from optimizer.jobshop.arrays import NONE, PLAIN
from optimizer.jobshop.board import styles
from optimizer.jobshop.board.reseating import FOLLOW, STAY
from optimizer.jobshop.board.state import JOB, MACHINE, TOOL, Board, completion, last_on_machine

MOST_SEATS = 24
LONGEST_RUN = MOST_SEATS // 2
# How far through the order to look for an operation of the same family, in places a machine.
FAMILY_REACH = 5
COSTLY_DRAWS = 12


@inlined
def _costly(board: Board, rng: np.random.Generator) -> int:
    """An operation that sets the makespan, or one that has a cost, if that is soon found."""
    if board.shop.terms.makespan_price and rng.random() < 0.9:
        future, latest = below(rng, board.ends.shape[1]), last_on_machine(board, 0)
        for machine in range(1, len(board.shop.machines)):
            last = last_on_machine(board, machine)
            if board.ends[last, future] > board.ends[latest, future]:
                latest = last
        if latest < len(board.order):
            return latest
    index = 0
    for _ in range(COSTLY_DRAWS):
        index = below(rng, len(board.order))
        if board.timings[index].cost > 0:
            break
    return index


@inlined
def _trace(board: Board, index: int) -> int:
    """Write into `spare` the chain of operations that made this one wait. Gives its length."""
    length = 0
    while index < len(board.order):
        board.spare[length] = index
        length += 1
        index = board.timings[index].cause
    return length


@inlined
def _ask(board: Board, index: int, slot: int, machine: int, hold: float) -> None:
    """Add a seat. An operation that the machine cannot do stays on its own."""
    trial, operation = board.trial[0], board.shop.operations[index]
    seat = board.seats[trial.moves]
    trial.moves += 1
    seat.node, seat.slot, seat.option, seat.hold = index, slot, board.nodes[index].option, hold
    for way in range(operation.first_option, operation.end_option):
        if board.shop.options[way].machine == machine:
            seat.option = way


@inlined
def _machine_of(board: Board, index: int) -> int:
    machine: int = board.shop.options[board.nodes[index].option].machine
    return machine


@inlined
def _other_machine(board: Board, index: int, rng: np.random.Generator) -> int:
    operation = board.shop.operations[index]
    count = operation.end_option - operation.first_option
    turn = board.nodes[index].option - operation.first_option + 1 + below(rng, count - 1)
    machine: int = board.shop.options[operation.first_option + turn % count].machine
    return machine


@inlined
def _scan(board: Board, index: int, step: int, count: int, machine: int, family: int) -> int:
    """The count-th operation from this one that has the machine or the family, or the last."""
    size, found = len(board.order), index
    place = board.nodes[index].place + step
    reach = FAMILY_REACH * count * board.shop.terms.machine_count
    for _ in range(size if family == NONE else reach):
        if count == 0 or not 0 <= place < size:
            break
        other = board.order[place]
        if _machine_of(board, other) == machine or board.nodes[other].family == family:
            found, count = other, count - 1
        place += step
    return found


@inlined
def _partner(
    board: Board, style: Any, index: int, step: int, rng: np.random.Generator
) -> tuple[int, int]:
    """The operation to go next to, and the machine to go to."""
    machine, family = _machine_of(board, index), NONE
    if style.kind == styles.SAME_TOOL:
        tool = board.links[index, TOOL]
        other = tool.next if step > 0 else tool.prev
        return other if other < len(board.order) else index, machine
    if style.kind == styles.SAME_FAMILY:
        machine, family = NONE, board.nodes[index].family
    elif style.kind == styles.OTHER_MACHINE:
        machine = _other_machine(board, index, rng)
    other = _scan(
        board, index, step, style.reach - below(rng, 1 + 2 * style.reach // 3), machine, family
    )
    return other, _machine_of(board, other) if machine == NONE else machine


@inlined
def _run_length(board: Board, index: int, rng: np.random.Generator) -> int:
    """The rest of the operation's batch, or a few."""
    chance, family = rng.random(), board.nodes[index].family
    if chance < 0.5 or family == PLAIN:
        return 1 + int(1.0 / (0.1 + 0.9 * rng.random())) if chance < 0.8 else 1
    length, index = 1, board.links[index, MACHINE].next
    while index < len(board.order) and board.nodes[index].family == family and length < LONGEST_RUN:
        length, index = length + 1, board.links[index, MACHINE].next
    return length


@inlined
def _ask_run(
    board: Board, run: tuple[int, int, int], slot: int, machine: int, rng: np.random.Generator
) -> None:
    """Move a run: its first operation, its length, and an operation before which it must stop."""
    index, length, stop = run
    for _ in range(length):
        hold = board.nodes[index].hold
        if board.shop.terms.holds_pay and rng.random() < 0.5:
            hold = _due_hold(board, index) if rng.random() < 0.3 else 0.0
        _ask(board, index, slot, machine, hold)
        index, slot = board.links[index, MACHINE].next, FOLLOW
        if index >= len(board.order) or index == stop:
            break


@inlined
def _due_hold(board: Board, index: int) -> float:
    operation = board.shop.operations[index]
    hold: float = operation.due - (completion(board, index, 0) - board.timings[index].start)
    return hold if operation.early_price > 0 else 0.0


@inlined
def _shift_or_swap(board: Board, style: Any, index: int, rng: np.random.Generator) -> None:
    step = 1 if rng.random() < 0.5 else -1
    other, machine = _partner(board, style, index, step, rng)
    slot, is_swap = board.nodes[other].place, style.is_swap and other != index
    if is_swap and step < 0:
        index, other, machine = other, index, _machine_of(board, index)
        slot = board.nodes[other].place
    elif not is_swap:
        # In a ring that they share it must pass the other operation, or nothing might change.
        must_pass = style.kind == styles.OWN_MACHINE or style.kind == styles.SAME_TOOL
        slot += (step > 0) if must_pass else (rng.random() < 0.5)
    for _ in range(2 if is_swap else 1):
        length = _run_length(board, index, rng) if style.is_run else 1
        if style.kind == styles.OWN_MACHINE and length > 1 and step > 0 and not is_swap:
            other = _scan(board, other, step, length - 1, machine, NONE)
            slot = board.nodes[other].place + 1
        _ask_run(board, (index, length, other), slot, machine, rng)
        slot, machine = board.nodes[index].place, _machine_of(board, index)
        index, other = other, NONE


@inlined
def _shift_job(board: Board, style: Any, index: int, rng: np.random.Generator) -> None:
    """Shift a step and those after it, or a step and those before it, by the same few places."""
    size = len(board.order)
    reach = 2 * style.reach * board.shop.terms.machine_count
    jump = (1 + below(rng, reach)) * (2 * below(rng, 2) - 1)
    while index < size and board.trial[0].moves < MOST_SEATS:
        node = board.nodes[index]
        _ask(board, index, max(0, min(size, node.place + jump)), NONE, node.hold)
        index = board.links[index, JOB].next if style.is_run else board.links[index, JOB].prev


@inlined
def _retime(board: Board, style: Any, length: int, rng: np.random.Generator) -> None:
    """Hold back or let go the traced chain, so that its last operation ends when it is due."""
    last = board.spare[0]
    shift = board.shop.operations[last].due - completion(board, last, 0)
    if not style.is_run:
        shift = (2 * rng.random() - 1) ** 3 * (board.ends[last, 0] - board.timings[last].start)
    held = length - 1 if shift < 0 or rng.random() < 0.5 else below(rng, length)
    while held > 0 and board.shop.operations[board.spare[held]].early_price == 0:
        held -= 1
    for entry in range(held, -1, -1):
        index = board.spare[entry]
        hold = board.timings[index].start + shift
        is_held = entry == held and board.shop.operations[index].early_price > 0
        if (is_held or board.nodes[index].hold > hold) and board.trial[0].moves < MOST_SEATS:
            _ask(board, index, STAY, NONE, hold if is_held else 0.0)


@inlined
def draw_move(board: Board, style: Any, rng: np.random.Generator) -> None:
    index = _costly(board, rng) if style.is_critical else below(rng, len(board.order))
    if style.kind == styles.IDLE_TIME:
        _retime(board, style, _trace(board, index), rng)
        return
    if style.is_critical:
        index = board.spare[below(rng, _trace(board, index))]
    if style.kind == styles.WHOLE_JOB:
        _shift_job(board, style, index, rng)
    else:
        _shift_or_swap(board, style, index, rng)
