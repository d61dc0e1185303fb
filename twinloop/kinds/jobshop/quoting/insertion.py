"""A timetable that lacks some operations, and the ways to insert them."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

from scenarios.calendar import SLACK
from scenarios.jobshop.problem import Handover, Key, Option
from scenarios.jobshop.state import ShopState
from scenarios.jobshop.timetable import timetable
from scenarios.plans import Plan
from twinloop.kinds.jobshop.quoting.bookings import Bookings, Opening, latest_starts

# By job, the end up to which it may be delayed. With None, no operation is to move at all.
Limits = Mapping[str, float] | None


class PartialPlan:
    """The timetable of `rows`, which lack the operations `waiting`. It never changes."""

    def __init__(self, state: ShopState, rows: Plan, waiting: Collection[Key]) -> None:
        self.state, self.problem, self.waiting = state, state.problem, set(waiting)
        last = self._untimed([key for key in self.problem.order if key in self.waiting])
        slots = (slot for slot in timetable(state, [*rows, *last]) if slot.key not in self.waiting)
        self.slots = sorted(slots, key=lambda slot: (slot.start, slot.end))

    @cached_property
    def ends(self) -> dict[str, float]:
        """The end of each job that has work in the timetable."""
        ends: dict[str, float] = {}
        for slot in self.slots:
            ends[slot.key[0]] = max(slot.end + slot.option.lag, ends.get(slot.key[0], -math.inf))
        return ends

    def keeps_pins(self) -> bool:
        """Whether no pinned start has been pushed back."""
        pins, tolerance = self.state.pins, self.problem.clock.tolerance
        starts = ((slot.start, pins[slot.key].start) for slot in self.slots if slot.key in pins)
        return all(pinned is None or start <= pinned + tolerance for start, pinned in starts)

    def plan(self) -> Plan:
        """The rows of what has started, and of the timetable."""
        row, started = self.problem.row, self.state.started.items()
        history = [row(key, past.option, past.start, past.end) for key, past in started]
        return history + [row(slot.key, slot.option, slot.start, slot.end) for slot in self.slots]

    def appended(self, keys: Sequence[Key]) -> "PartialPlan":
        """With these operations after all other work."""
        return PartialPlan(self.state, self._rows + self._untimed(keys), self.waiting - set(keys))

    def inserted(
        self, keys: Sequence[Key], limits: Limits, patience: float = math.inf
    ) -> tuple["PartialPlan", set[Key]]:
        """With these operations, which come in step order; and those that were in their way.

        Each takes the place that does least harm, among those in which it ends at most `patience`
        minutes later than it could. With endless patience that is the first that keeps the limits.
        With none it goes ahead of all that has not started.
        """
        plan, in_the_way = self, set()
        for key in keys:
            opening = plan._best_opening(key, limits, patience)
            in_the_way |= {other.key for other in opening.in_the_way}
            plan = plan._with(opening)
        return plan, in_the_way

    def without(self, keys: Collection[Key]) -> tuple["PartialPlan", list[Key]]:
        """Without these operations and all that follow from them; and which those are."""
        problem, gone = self.problem, dict[Key, None]()
        for key in (key for key in self.state.pending if key not in self.waiting):
            if key in keys or any(before in gone for before in problem.before[key]):
                gone[key] = None
        rows = [row for row in self._rows if problem.key_of(row) not in gone]
        return PartialPlan(self.state, rows, {*self.waiting, *gone}), list(gone)

    @cached_property
    def _rows(self) -> Plan:
        """In running order. Only a start that is held back is stated, so that the rest can move."""
        row = self.problem.row
        return [row(s.key, s.option, s.start if s.hold else None, None) for s in self.slots]

    def _untimed(self, keys: Sequence[Key]) -> Plan:
        return [self.problem.row(key, self._ways(key)[0], None, None) for key in keys]

    def _ways(self, key: Key) -> list[Option]:
        return [way for option in self.state.open_options(key) for way in option.staffed()]

    def _best_opening(self, key: Key, limits: Limits, patience: float) -> Opening:
        state, before = self.state, self.state.before[key]
        latest = {} if limits is None else latest_starts(state, self.slots, limits)
        bookings = Bookings(state, self.slots, latest)
        handed: dict[Key, Handover] = {
            slot.key: self.problem.hand_over(slot.option, slot.start, slot.end, slot.given)
            for slot in self.slots
            if slot.key in before
        }
        given = state.handover(key, handed)
        openings = [own for way in self._ways(key) for own in bookings.openings(key, way, given)]
        end = min(opening.booking.end for opening in openings) + patience + SLACK
        within = (opening for opening in openings if opening.booking.end <= end)
        return min(within, key=lambda opening: (opening.push, opening.booking.end))

    def _with(self, opening: Opening) -> "PartialPlan":
        key, option, start, _ = opening.booking
        starts, before = [slot.start for slot in self.slots], self.state.before[key]
        first, last = bisect_left(starts, start - SLACK), bisect_right(starts, start + SLACK)
        # It goes before others that start at the same time, unless one of them is its predecessor.
        at = last if any(slot.key in before for slot in self.slots[first:last]) else first
        rows = [*self._rows[:at], self.problem.row(key, option, None, None), *self._rows[at:]]
        return PartialPlan(self.state, rows, self.waiting - {key})
