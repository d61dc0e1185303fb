"""A floor that dispatches: a machine that comes free takes the first operation that is ready.

An operation takes its place on the machine, its tools and its person together, and only once all
its predecessors have handed over. Nothing is held while something else is waited for, so there is
no deadlock.
"""

import math
from bisect import insort
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from heapq import heappop, heappush
from typing import NamedTuple

from scenarios.calendar import FAR_FUTURE, SLACK
from scenarios.jobshop.floor import EDD, FIFO, LIFO, OLDEST, RANDOM, SPT
from scenarios.jobshop.problem import Key, Option
from twin.jobshop.floor import OPERATOR, PLANNED_START, USUAL_WAIT, ShopFloor, Supply
from twin.jobshop.prepared import PreparedPlan
from twin.parts.machine import Machine
from twin.parts.moment import FIRST, LAST, Moment
from twin.world import Process, World

# Events that only rounding keeps apart count as one moment when machines choose.
SAME_MOMENT = 1e-7
# What goes before anything that a rule or a plan ranks.
INSTANT, PINNED, RANKED = range(3)


class Entry(NamedTuple):
    """An operation in the queue of a machine that may do it. The lowest `rank` goes first."""

    rank: tuple[int, float, float, int]  # its class, the rule's value, its arrival, its number
    option_index: int  # which of the operation's options this is
    key: Key
    option: Option
    journey: tuple[float, float]  # the start and the end of its usual wait


class Station:
    """A machine with its queue. Operations that hold no machine share one that is never full."""

    def __init__(self, name: str, places: float, family: str | None) -> None:
        self.name, self.free_places, self.family = name, places, family
        self.coming: list[tuple[float, Entry]] = []  # a heap, by when each joins the queue
        self.queue: list[Entry] = []  # by rank
        self.alarm = math.inf  # when it will next look at its queue
        self.pins: dict[Key, float] = {}  # the pinned starts that it has yet to make
        self.taken, self.last_job = 0, ""


class DispatchingFloor(ShopFloor):
    """The floor under `dispatch = "priority"`, and for a plan that has a rule."""

    def __init__(self, world: World, plan: PreparedPlan, ready: Supply | None) -> None:
        super().__init__(world, plan, ready)
        state, problem, self._rule = self.state, self.problem, plan.rule
        self._machines = {name: Machine(world, name) for name in state.units_free}
        self._machines[""] = self._outside
        self._stations = {
            name: Station(name, problem.capacity(name), state.family.get(name))
            for name in state.units_free
        }
        self._anywhere = Station("", math.inf, None)
        self._free_copies = dict(problem.copies)
        self._busy: Counter[str] = Counter()  # by person; in history one may have had two tasks
        self._wanting: dict[str, dict[Station, None]] = defaultdict(dict)  # by tool or person
        self._passed_over: dict[Key, float] = {}  # when it first lost its turn for want of a person
        self._unstarted = {key: len(before) for key, before in state.before.items()}
        self._awake: dict[Station, None] = {}
        self._is_choosing = False
        for key, pin in state.pins.items():
            if pin.start is not None:
                option = state.open_options(key)[0].by(pin.operator)
                self._station(option).pins[key] = problem.as_meant(option, pin.start)
        for key, past in state.started.items():
            self._hold(key)
            world.env.process(self._replay(self._machines[past.option.machine], key, past))
        for key in state.pending:
            if not state.before[key]:
                self._expect(key)

    def _station(self, option: Option) -> Station:
        return self._stations[option.machine] if option.holds_machine else self._anywhere

    def _expect(self, key: Key) -> None:
        """Let an operation set out for each of its machines once its predecessors hand over."""
        options = self.state.open_options(key) if self._rule else [self._plan.options[key]]
        for option_index, option in enumerate(options):
            events = [event for _, event in self._handovers(key, option)]
            if self._ready is not None and key in self.problem.jobs[key[0]].firsts:
                events.append(self.world.env.all_of([self._ready(key[0])]))
            if events:
                event = events[0] if len(events) == 1 else self.world.env.all_of(events)
                event.callbacks.append(partial(self._send_to_queue, key, option_index, option))
            else:
                self._send_to_queue(key, option_index, option)

    def _send_to_queue(self, key: Key, option_index: int, option: Option, _: object = None) -> None:
        job, station = self.problem.jobs[key[0]], self._station(option)
        journey = self._journey(key, option)
        arrival = journey[1]
        # The first release only says that the job was there at the start.
        if job.release > self.problem.first_release:
            arrival = max(arrival, job.release)
        if self._ready is not None and key in job.firsts and self.world.env.now > 0:
            arrival = max(arrival, self.world.env.now)
        joins = max(arrival, job.release, self.state.now, self._planned_start(key, option))
        entry = Entry(
            self._rank(key, option, round(arrival, 6)), option_index, key, option, journey
        )
        heappush(station.coming, (joins, entry))
        self._wake_at(station, joins)

    def _rank(self, key: Key, option: Option, arrival: float) -> tuple[int, float, float, int]:
        number, rule = self._plan.numbers[key], self._rule
        if option.instant:
            return INSTANT, 0.0, 0.0, number
        if (pin := self._station(option).pins.get(key)) is not None:
            return PINNED, pin, 0.0, number
        value: float = number
        if rule in (FIFO, LIFO, RANDOM):
            value = -arrival if rule == LIFO else 0.0
        elif rule == OLDEST:
            value = self._plan.ages[key[0]]
        elif rule == SPT:
            value = option.duration
        elif rule == EDD:
            due = self.problem.jobs[key[0]].due
            value = math.inf if due is None else due
        return RANKED, value, arrival, number

    def _planned_start(self, key: Key, option: Option) -> float:
        """Where ending early costs, a job's last step is not ready before the plan has it."""
        job, row = self.problem.jobs[key[0]], self._plan.planned.get(key)
        is_timely = self.problem.objective == "earliness_tardiness" and key in job.lasts
        if not (is_timely and row and job.weight) or job.due is None or row["start"] is None:
            return -math.inf
        on_time = job.due - option.duration - option.lag
        return min(self.problem.as_meant(option, row["start"]), on_time)

    def _wake_at(self, station: Station, time: float) -> None:
        env = self.world.env
        if station.free_places <= 0:
            return
        if time <= env.now:
            self._wake(station)
        elif time < station.alarm:
            station.alarm = time
            Moment(env, time, FIRST).callbacks.append(partial(self._ring, station, time))

    def _ring(self, station: Station, time: float, _: object) -> None:
        if station.alarm == time:
            station.alarm = math.inf
            self._wake(station)

    def _wake(self, station: Station) -> None:
        self._awake[station] = None
        if not self._is_choosing:
            self._choose_at(self.world.env.now)

    def _choose_at(self, time: float) -> None:
        """Machines choose when all else of the moment has happened."""
        self._is_choosing = True
        Moment(self.world.env, time, LAST).callbacks.append(self._choose)

    def _choose(self, _: object) -> None:
        """Start the best operation that any free machine can start, on the quickest of them."""
        env = self.world.env
        if env.now < env.peek() <= env.now + SAME_MOMENT:
            self._choose_at(env.peek())
            return
        offers = [offer for station in self._awake if (offer := self._offer(station))]
        if offers:
            entry, setup = min(offers, key=_preference)
            self._start(entry, setup)
        stations = (self._station(entry.option) for entry, _ in offers)
        self._awake = {station: None for station in stations if station.free_places > 0}
        self._is_choosing = False
        if self._awake:
            # What has just started may hand over at once, and the next step then competes too.
            self._choose_at(env.now)

    def _offer(self, station: Station) -> tuple[Entry, float] | None:
        """The operation that a machine would start now, and its setup. Else it sets its alarm."""
        if station.free_places <= 0:
            return None
        now, coming = self.world.env.now, station.coming
        while coming and coming[0][0] <= now + SLACK:
            insort(station.queue, heappop(coming)[1])
        wake = coming[0][0] if coming else math.inf
        if station.queue and station is not self._anywhere:
            opens = self.problem.calendar(station.name).stretch(now)[0]
            if opens > now + SLACK:
                self._wake_at(station, opens)
                return None
        for entry in self._in_turn(station):
            option = entry.option
            if option.tools and (lacking := [t for t in option.tools if self._free_copies[t] <= 0]):
                self._wanting[lacking[0]][station] = None
                continue
            if not (ways := self._with_free_people(station, entry)):
                continue
            setup, able = self.problem.setup_for(option, station.family), []
            for way in ways:
                if (start := self._first_start(station, way, setup)) <= now + SLACK:
                    able.append(way)
                wake = min(wake, start)
            if able:
                return min(able, key=partial(self._end, setup)) if able[1:] else able[0], setup
        self._wake_at(station, wake)
        return None

    def _with_free_people(self, station: Station, entry: Entry) -> list[Entry]:
        """The entry with each person who may do it and is free, or as it is if it needs nobody."""
        option, free = entry.option, []
        if not option.people:
            return [entry]
        for person in (option.operator,) if option.operator else option.people:
            if self._busy[person]:
                self._wanting[person][station] = None
            else:
                free.append(entry if option.operator else entry._replace(option=option.by(person)))
        if not free:
            self._passed_over.setdefault(entry.key, self.world.env.now)
        return free

    def _end(self, setup: float, entry: Entry) -> float:
        option = entry.option
        calendar = self.problem.calendar_of(option)
        return calendar.fit(self.world.env.now, setup + option.duration, option.pause)[1]

    def _in_turn(self, station: Station) -> Iterator[Entry]:
        """The queue, without what has started elsewhere. Under `random` it begins anywhere."""
        queue = station.queue
        if self._rule == RANDOM and station is not self._anywhere:
            queue[:] = [entry for entry in queue if entry.key not in self._options]
            pinned = sum(entry.rank[0] == PINNED for entry in queue)
            draw = self.world.chance.uniform((station.name, station.taken), "choice")
            first = pinned + int(draw * (len(queue) - pinned))
            yield from (*queue[:pinned], *queue[first:], *queue[pinned:first])
            return
        place = 0
        while place < len(queue):
            if queue[place].key in self._options:
                del queue[place]
            else:
                yield queue[place]
                place += 1

    def _first_start(self, station: Station, entry: Entry, setup: float) -> float:
        """Now, if the machine can take the operation now; else a time before which it cannot."""
        problem, now, option = self.problem, self.world.env.now, entry.option
        if (pin := station.pins.get(entry.key)) is not None:
            if now < pin - setup - SLACK:
                return pin - setup
            if now < pin - SLACK:
                return now
        calendar = problem.calendar_of(option)
        start, end = calendar.fit(now, setup + option.duration, option.pause)
        if setup:
            if start >= FAR_FUTURE:
                # No stretch holds both, so the machine is set up and then waits for one.
                start, end = calendar.fit(now, option.duration, option.pause)
            start = max(start, problem.set_up(option.machine, now, setup)[0])
        if start <= now + SLACK and pin is None and option.holds_machine:
            delayed = list(self._delayed_pins(station, entry, end))
            if len(delayed) >= station.free_places:
                return min(delayed)
        return start

    def _delayed_pins(self, station: Station, entry: Entry, end: float) -> Iterator[float]:
        """The pinned starts that would be missed if the operation held its place until `end`.

        A start that has passed keeps nothing free, and nor does one that waits for this operation.
        """
        for key, start in station.pins.items():
            if start > self.world.env.now + SLACK and key[0] != entry.key[0]:
                pinned = self.state.open_options(key)[0]
                if end + self.problem.setup_for(pinned, entry.option.family) > start + SLACK:
                    yield start

    def _start(self, entry: Entry, setup: float) -> None:
        key, option, station = entry.key, entry.option, self._station(entry.option)
        self._assign(key, option)
        self._log_links(key)
        self._log_job(key, *entry.journey, USUAL_WAIT)
        now = self.world.env.now
        if entry.journey[1] < (turn := self._passed_over.pop(key, now)) - SLACK:
            self._log_job(key, entry.journey[1], turn, "queueing", station.last_job)
        if option.operator:
            self._log_job(key, turn, now, "waiting", f"{OPERATOR} {option.operator}")
        self._hold(key)
        station.family, station.taken = option.family, station.taken + 1
        for after in filter(self._unstarted.__contains__, self.problem.after[key]):
            self._unstarted[after] -= 1
            if not self._unstarted[after]:
                self._expect(after)
        self.world.env.process(self._operate(key, setup, station.pins.pop(key, -math.inf)))

    def _operate(self, key: Key, setup: float, pin: float) -> Process:
        machine = self._machines[self._options[key].machine]
        yield from self._set_up(machine, key, setup)
        if pin > self.world.env.now:
            yield from self._await(key, self.world.until(pin), PLANNED_START)
        yield from self._carry_out(machine, key)

    def _hold(self, key: Key) -> None:
        option = self._options[key]
        station = self._station(option)
        station.free_places, station.last_job = station.free_places - 1, key[0]
        for tool in option.tools:
            self._free_copies[tool] -= 1
        if option.operator:
            self._busy[option.operator] += 1

    def _release(self, key: Key) -> None:
        option = self._options[key]
        station = self._station(option)
        station.free_places += 1
        if station.queue:
            self._wake(station)
        elif station.coming:
            self._wake_at(station, station.coming[0][0])
        for tool in option.tools:
            self._free_copies[tool] += 1
        if option.operator:
            self._busy[option.operator] -= 1
        for name in (*option.tools, option.operator):
            for waiting in self._wanting.pop(name, ()):
                self._wake(waiting)


def _preference(offer: tuple[Entry, float]) -> tuple[object, ...]:
    entry, setup = offer
    return entry.rank, setup + entry.option.duration, entry.option_index
