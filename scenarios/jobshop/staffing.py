"""Finds people for the rows of a plan that have their times but name no operator.

That is list colouring of an interval graph, which is hard in general. The search takes the rows in
time order, with conflict-directed backjumping (Prosser 1993), and gives up after a set effort.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from itertools import accumulate
from typing import NamedTuple

from scenarios.jobshop.problem import AT_HAND, Handover, Key, Option
from scenarios.jobshop.state import ShopState
from scenarios.plans import Plan
from scenarios.tables import Row
from scenarios.windows import Window

MAX_RETRIES = 100_000  # rows that are given a person again, over the whole plan


class Turn(NamedTuple):
    """A person who could do a row, and for how long it would hold them."""

    person: str
    start: float
    end: float


def candidates(state: ShopState, key: Key, machine: str) -> list[Option]:
    """The ways to do an operation on a machine, one for each person, within what is pinned."""
    options = [option for option in state.open_options(key) if option.machine == machine]
    options = options or [o for o in state.problem.options[key] if o.machine == machine]
    return [staffed for option in options for staffed in option.staffed()]


def with_operators(state: ShopState, plan: Plan) -> Plan:
    """The plan with a person in each row that has a start and needs one.

    If no way is found to staff them all, some rows get a person who is busy or off shift, and the
    rule checker says so.
    """
    problem = state.problem
    if not problem.people:
        return plan
    timed = [
        (index, key, option)
        for index, row in enumerate(plan)
        if row["start"] is not None and (key := problem.key_of(row)) not in state.started
        if (option := problem.option(key, row["machine"], row.get("operator")))
    ]
    unnamed = [(index, key, way) for index, key, way in timed if way.people and not way.operator]
    if not unnamed:
        return plan
    named = [_turn(state, plan[index], option) for index, _, option in timed if option.operator]
    named += [Turn(past.option.operator, past.start, past.end) for past in state.started.values()]
    booked, tolerance = _Bookings(named), 2 * problem.clock.tolerance
    unnamed.sort(key=lambda entry: (plan[entry[0]]["start"], plan[entry[0]]["end"] or 0.0))
    # The last transfer batch from the step before may decide an operation's end.
    handed = {}
    for index, key, option in timed:
        end = _turn(state, plan[index], option).end + option.lag - problem.clock.tolerance
        handed[key] = Handover(end, end, option.last_batch)
    choices = []
    for index, key, option in unnamed:
        row, ways = plan[index], candidates(state, key, option.machine)
        given = state.handover(key, handed) if handed.keys() >= {*state.before[key]} else AT_HAND
        turns = [_turn(state, row, way) for way in ways if _fits(state, row, way, given)]
        free = [turn for turn in turns if not booked.clashes(turn, tolerance)]
        choices.append(free or turns[:1] or [_turn(state, row, _nearest(state, row, ways))])
    # Those whom few rows can use go first, which keeps the versatile free.
    demand = Counter(turn.person for turns in choices for turn in turns)
    for turns in choices:
        turns.sort(key=lambda turn: demand[turn.person])
    staffed = list(plan)
    for (index, _, _), turn in zip(unnamed, _search(choices, tolerance), strict=True):
        staffed[index] = plan[index] | {"operator": turn.person}
    return staffed


def _turn(state: ShopState, row: Row, option: Option) -> Turn:
    start, end = row["start"], row["end"]
    if end is None:
        end = state.problem.end_of(option, state.problem.as_meant(option, start))
    return Turn(option.operator, start, end)


def _fits(state: ShopState, row: Row, option: Option, given: Handover) -> bool:
    """Whether the row's times are those that the work has with this person."""
    problem, tolerance = state.problem, 2 * state.problem.clock.tolerance
    start, end = problem.run(option, problem.as_meant(option, row["start"]), given)
    has_end = row["end"] is None or abs(end - row["end"]) <= 2 * tolerance
    return start <= row["start"] + tolerance and has_end


def _nearest(state: ShopState, row: Row, options: list[Option]) -> Option:
    return min(options, key=lambda option: state.problem.run(option, row["start"]))


class _Bookings:
    """The times for which people are already held."""

    def __init__(self, turns: list[Turn]) -> None:
        spans: dict[str, list[Window]] = defaultdict(list)
        for person, start, end in sorted(turns):
            spans[person].append((start, end))
        self._starts = {person: [start for start, _ in own] for person, own in spans.items()}
        self._reach = {
            p: list(accumulate((end for _, end in own), max)) for p, own in spans.items()
        }

    def clashes(self, turn: Turn, tolerance: float) -> bool:
        """Whether the person is held during some of this turn."""
        begun = bisect_left(self._starts.get(turn.person, []), turn.end - tolerance)
        return begun > 0 and self._reach[turn.person][begun - 1] > turn.start + tolerance


def _search(choices: list[list[Turn]], tolerance: float) -> list[Turn]:
    """One turn for each row, such that nobody has two at once. The rows are in time order."""
    chosen: list[Turn] = []
    rows_of: dict[str, list[int]] = defaultdict(list)  # by person
    tried = [0] * len(choices)
    # For each row, the earlier rows that ruled out the turns that it has tried.
    culprits: list[set[int]] = [set() for _ in choices]
    retries = 0
    while (row := len(chosen)) < len(choices):
        if tried[row] < len(choices[row]):
            turn = choices[row][tried[row]]
            tried[row] += 1
            own = rows_of[turn.person]
            if own and chosen[own[-1]].end > turn.start + tolerance:
                culprits[row].add(own[-1])
                continue
        elif culprits[row] and retries < MAX_RETRIES:
            back = max(culprits[row])
            culprits[back] |= culprits[row] - {back}
            retries += row - back
            for later in range(row, back, -1):
                tried[later], culprits[later] = 0, set()
                rows_of[chosen.pop().person].pop()
            continue
        else:
            # There is no way, or none within the effort, so the search no longer goes back.
            retries = MAX_RETRIES
            turn = min(choices[row], key=lambda turn: _free_at(turn.person, rows_of, chosen))
        rows_of[turn.person].append(row)
        chosen.append(turn)
    return chosen


def _free_at(person: str, rows_of: dict[str, list[int]], chosen: list[Turn]) -> float:
    return chosen[rows_of[person][-1]].end if rows_of[person] else -float("inf")
