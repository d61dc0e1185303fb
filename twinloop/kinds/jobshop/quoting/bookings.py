"""Where a timetable has room for one more operation: in its gaps, and in the slack of its work."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from scenarios.calendar import FAR_FUTURE, SLACK, Calendar
from scenarios.jobshop.problem import Handover, Key, Option
from scenarios.jobshop.state import ShopState
from scenarios.jobshop.timetable import Slot
from twinloop.kinds.jobshop.people import all_work

MACHINE, TOOL, PERSON = range(3)
Resource = tuple[int, str]


class Booking(NamedTuple):
    """An operation's hold on each of its resources."""

    key: Key
    option: Option
    start: float
    end: float


class Opening(NamedTuple):
    """A place for a new operation."""

    booking: Booking
    in_the_way: list[Booking]  # the next operations that it pushes beyond their latest starts
    push: float  # a rough measure of that harm; 0 without any


def resources_of(option: Option) -> list[Resource]:
    """All that an operation holds while it runs."""
    held = [(TOOL, tool) for tool in option.tools]
    held += [(MACHINE, option.machine)] * option.holds_machine
    return [*held, (PERSON, option.operator)] if option.operator else held


def latest_starts(
    state: ShopState, slots: Sequence[Slot], limits: Mapping[str, float]
) -> dict[Key, float]:
    """How late each operation may start, in the same order, for every job to end by its limit.

    This is the backward pass of the critical path method, in working time. `slots` are in order of
    start. Steps that overlap get less slack than they have, and pinned starts get none.
    """
    problem = state.problem
    latest: dict[Key, float] = {}
    reached: dict[Key, float] = {}  # by when its predecessors must have handed over
    needed: dict[tuple[Resource, int], float] = {}  # when each place or copy must be free
    for slot in reversed(slots):
        key, option = slot.key, slot.option
        units = [*slot.copies, *[slot.unit] * option.holds_machine, 0]
        held = list(zip(resources_of(option), units, strict=False))
        ends = [reached[after] for after in problem.after[key] if after in reached]
        ends += [limits.get(key[0], math.inf)] * (key in problem.jobs[key[0]].lasts)
        end = min(ends, default=math.inf) - option.lag
        end = min([end, *(needed.get(place, math.inf) for place in held)])
        start = _back(problem.calendar_of(option), slot.start, end, option.duration)
        is_pinned = key in state.pins and state.pins[key].start is not None
        if is_pinned or (start < math.inf and problem.run(option, start)[1] > end + SLACK):
            start = slot.start
        latest[key], reached[key] = start, start - state.wait(key, option)
        for place in held:
            needed[place] = start
            if place[0][0] == MACHINE and slot.setup:
                machine = problem.calendar(option.machine)
                needed[place] = _back(machine, slot.setup_start, start, slot.setup)
    return latest


def _back(calendar: Calendar, soonest: float, end: float, minutes: float) -> float:
    """The latest start, from `soonest` on, of work that is to be done by `end`."""
    if end == math.inf or not minutes:
        return max(soonest, end)
    spare = calendar.minutes_up(soonest, end) - minutes
    return calendar.next_working(calendar.finish(soonest, spare)) if spare > SLACK else soonest


class Bookings:
    """When each machine, tool and person is taken, in order of start."""

    def __init__(self, state: ShopState, slots: Sequence[Slot], latest: dict[Key, float]) -> None:
        """An operation that `latest` lacks has no slack."""
        self.state, self.problem, self._latest = state, state.problem, latest
        self._taken: dict[Resource, list[Booking]] = defaultdict(list)
        for booking in map(Booking._make, all_work(state, slots)):
            for resource in resources_of(booking.option):
                self._taken[resource].append(booking)

    def openings(self, key: Key, option: Option, given: Handover) -> Iterator[Opening]:
        """An operation's places, soonest first, up to the first at which it is in nobody's way."""
        resources, ready = resources_of(option), self.state.ready(key, option, given)
        while True:
            start, end = self.problem.run(option, ready, given)
            ready = max([start, *(self._free_from(own, option, start) for own in resources)])
            if ready > start + SLACK:
                continue
            booking = Booking(key, option, start, end)
            pushes = [push for own in resources for push in self._pushes(own, booking)]
            yield Opening(booking, [other for other, _ in pushes], sum(size for _, size in pushes))
            if not pushes or start >= FAR_FUTURE:
                return
            ready = max(min(other.end for other, _ in pushes), start + 2 * SLACK)

    def _places(self, resource: Resource) -> int:
        sort, name = resource
        if sort == MACHINE:
            return self.problem.capacity(name)
        return self.problem.copies[name] if sort == TOOL else 1

    def _held_at(self, resource: Resource, time: float) -> tuple[list[Booking], int]:
        """What began before a time and could still hold a place, and the index of the next."""
        own = self._taken[resource]
        index = bisect_left(own, time - SLACK, key=lambda booking: booking.start)
        # What has really started is never pushed back, even if it started this very minute.
        while index < len(own) and own[index].key in self.state.started:
            index += 1
        return own[max(0, index - 1) if self._places(resource) == 1 else 0 : index], index

    def _free_from(self, resource: Resource, option: Option, time: float) -> float:
        """When the work that began before `time` leaves a place, with any setup done."""
        earlier, _ = self._held_at(resource, time)
        ends = sorted(other.end for other in earlier)[-self._places(resource) :]
        free = ends[0] if len(ends) == self._places(resource) else 0.0
        if resource[0] != MACHINE:
            return free
        setup = self.problem.setup_for(option, earlier[-1].option.family if earlier else None)
        return self.problem.set_up(option.machine, max(free, self.state.now), setup)[1]

    def _pushes(self, resource: Resource, new: Booking) -> Iterator[tuple[Booking, float]]:
        """The next operation, if it would start too late, and the size of that push.

        The size is the working minutes by which, times the operations that it may pass them on to.
        """
        problem, own = self.problem, self._taken[resource]
        holding, index = self._held_at(resource, new.start)
        for place in range(index, len(own)):
            other, free = own[place], new.end
            if resource[0] == MACHINE:
                setup = problem.setup_for(other.option, new.option.family)
                free = problem.set_up(resource[1], free, setup)[1]
            if other.start >= free - problem.clock.tolerance:
                return
            holding = [held for held in holding if held.end > other.start + SLACK]
            if len(holding) + 2 > self._places(resource):
                if (latest := self._latest.get(other.key, other.start)) < free - SLACK:
                    minutes = problem.calendar_of(other.option).minutes_up(latest, free)
                    yield other, max(minutes, SLACK) * (len(own) - place)
                return
            holding.append(other)
