"""The wired shop: each machine works through its part of the plan, in the plan's order."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Sequence

import simpy

from scenarios.calendar import SLACK
from scenarios.jobshop.problem import Key, Option
from scenarios.jobshop.state import Started, State
from scenarios.jobshop.timetable import Slot, timetable
from scenarios.plans import Plan
from twin.parts.machine import Machine
from twin.world import Event, Process, World

# What a machine can wait for, besides a tool, which goes by its own name.
RELEASE, SUPPLY, STEP_BEFORE, PLANNED_START = "release", "supply", "step before", "planned start"
LAG, USUAL_WAIT = "lag", "usual wait"


class Turns:
    """Copies of a tool, or places on a machine, kept for those that the plan has first.

    Handing them out in that order is what rules out a deadlock.
    """

    def __init__(self, env: simpy.Environment, copies: int, users: Sequence[Hashable]) -> None:
        self.granted = {key: env.event() for key in users}
        self._waiting = deque(users)
        for _ in range(min(copies, len(users))):
            self.hand_on()

    def hand_on(self) -> None:
        """Give a copy that has come free to the next user."""
        if self._waiting:
            self.granted[self._waiting.popleft()].succeed()


class Shop:
    """`ready(job)` is an event that a job's first step also waits for, such as its material.

    The log has "setup", "processing" and "breakdown"; "waiting" where a machine waits, with the
    cause; and "queueing" where a job waits for a busy machine, whose cause is the job before it.
    """

    def __init__(
        self,
        world: World,
        state: State,
        plan: Plan,
        ready: Callable[[str], simpy.Event] | None = None,
    ) -> None:
        self.world, self.state, self.problem = world, state, state.problem
        self._ready = ready
        env, slots = world.env, timetable(state, plan)
        self._options = {key: past.option for key, past in state.started.items()}
        self._options |= {slot.key: slot.option for slot in slots}
        # Each event's value is its time. An operation has passed work on once its first transfer
        # batch is done, or else at its end.
        self._done = {key: env.event() for key in self._options}
        self._passed = self._done | {
            key: env.event() for key, option in self._options.items() if option.last_batch
        }
        users: dict[str, list[Key]] = defaultdict(list)
        for key, option in self._options.items():
            users[option.tool].append(key)
        self._tools = {name: Turns(env, n, users[name]) for name, n in self.problem.copies.items()}
        history: dict[str, list[Key]] = defaultdict(list)
        queues: dict[str, list[Slot]] = defaultdict(list)
        for key, past in state.started.items():
            history[past.option.machine].append(key)
        for slot in slots:
            queues[slot.option.machine].append(slot)
        for name in dict.fromkeys([*history, *queues]):
            self._open(Machine(world, name), history[name], queues[name])

    def usual_wait(self, key: Key, option: Option) -> float:
        """The minutes that pass on this day before the operation reaches its machine's queue."""
        return self.state.wait(key, option)

    def _open(self, machine: Machine, history: list[Key], slots: list[Slot]) -> None:
        """Start a process for each place on the machine. They share one queue."""
        env, started = self.world.env, self.state.started
        holders = [key for key in history if not started[key].option.instant]
        units = range(len(self.state.units_free[machine.name]))
        places = Turns(env, len(units), [*holders, *units])
        for key in history:
            env.process(self._replay(machine, key, started[key], places))
        queue = deque(slot for slot in slots if not slot.option.instant)
        last_job = holders[-1][0] if holders else ""
        for unit in units:
            env.process(self._work_through(machine, queue, places.granted[unit], last_job))
        for slot in slots:
            if slot.option.instant:
                env.process(self._operate(machine, slot))

    def _replay(self, machine: Machine, key: Key, past: Started, places: Turns) -> Process:
        """What has happened is logged as it was. Only the rest of a running step is uncertain."""
        world, (job, step), option = self.world, key, past.option
        known = max(past.start, self.state.now) if past.running else past.end
        if setup := self.state.past_setups[key]:
            world.log.append(
                Event(past.start - setup, past.start, "setup", machine.name, job, str(step))
            )
        world.log.append(Event(past.start, known, "processing", machine.name, job, str(step)))
        if option.last_batch and past.passed <= known:
            self._passed[key].succeed(past.passed)
        yield world.until(known)
        if past.left:
            yield from self._process(machine, key, past.left, past.tail)
        self._finish(key, world.env.now if past.left else past.end)
        if not option.instant:
            places.hand_on()

    def _work_through(
        self, machine: Machine, queue: deque[Slot], place: simpy.Event, last_job: str
    ) -> Process:
        yield place
        while queue:
            slot = queue.popleft()
            self._log_queueing(slot, last_job)
            yield from self._set_up(machine, slot)
            yield from self._operate(machine, slot)
            last_job = slot.key[0]

    def _set_up(self, machine: Machine, slot: Slot) -> Process:
        world, job, step = self.world, slot.key[0], str(slot.key[1])
        if (allowed := self.state.setup_from(slot.key, machine.name)) > world.env.now:
            yield world.until(allowed)
        if slot.setup > 0:
            calendar = self.problem.calendar(machine.name)
            yield from machine.await_room(slot.setup, self.problem.pause, calendar, job, step)
            minutes = world.vary(slot.setup, slot.key, "setup", machine.name)
            yield from machine.work("setup", minutes, calendar, job, step)

    def _operate(self, machine: Machine, slot: Slot) -> Process:
        key, option, world = slot.key, slot.option, self.world
        for event, cause in self._needs(slot):
            yield from self._await(key, event, cause)
        for time, cause in self._arrival(key):
            if time > world.env.now:
                yield from self._await(key, world.until(time), cause)
        calendar = self.problem.calendar(machine.name, option.tool)
        yield from machine.await_room(option.duration, option.pause, calendar, key[0], str(key[1]))
        yield from self._process(machine, key, option.duration, self._tail(key))
        self._finish(key, world.env.now)

    def _process(self, machine: Machine, key: Key, expected: float, tail: float) -> Process:
        """Work off the `expected` minutes that are left. The last `tail` need the last batch."""
        world, option, (job, step) = self.world, self._options[key], key
        calendar = self.problem.calendar(machine.name, option.tool)
        minutes = world.vary(expected, key, "processing", machine.name)
        # The expected minutes that are left when a batch goes on, and when the last one is needed.
        marks = [(tail, False)] if tail else []
        if option.last_batch and not self._passed[key].triggered:
            after = option.duration - option.first_batch
            marks.insert(0 if after >= tail - SLACK else len(marks), (after, True))
        for left, passes_on in marks:
            if expected - left > SLACK:
                part = minutes * (expected - left) / expected
                yield from machine.work("processing", part, calendar, job, str(step))
                minutes, expected = minutes - part, left
            if passes_on:
                self._passed[key].succeed(world.env.now)
            else:
                yield from self._await_last_batch(key)
        yield from machine.work("processing", minutes, calendar, job, str(step))

    def _await_last_batch(self, key: Key) -> Process:
        for before in self._steps_before(key):
            yield from self._await(key, self._done[before], STEP_BEFORE)
            arrives = self._done[before].value + self._options[before].lag
            yield from self._await(key, self.world.until(arrives), LAG)

    def _await(self, key: Key, event: simpy.Event, cause: str) -> Process:
        world, began = self.world, self.world.env.now
        yield event
        if world.env.now > began:
            where = self._options[key].machine, key[0], str(key[1])
            world.log.append(Event(began, world.env.now, "waiting", *where, cause=cause))

    def _needs(self, slot: Slot) -> list[tuple[simpy.Event, str]]:
        """All that must have happened before processing starts, each with its name as a cause."""
        world, job = self.world, self.problem.jobs[slot.key[0]]
        needs = []
        if (released := max(job.release, self.state.now)) > world.env.now:
            needs.append((world.until(released), RELEASE))
        if slot.hold > world.env.now:
            needs.append((world.until(slot.hold), PLANNED_START))
        needs += [(event, STEP_BEFORE) for _, event in self._handovers(slot.key)]
        if slot.key == job.route[0] and self._ready is not None:
            needs.append((self._ready(job.name), SUPPLY))
        if tool := slot.option.tool:
            needs.append((self._tools[tool].granted[slot.key], tool))
        return needs

    def _steps_before(self, key: Key) -> list[Key]:
        """In history a job's steps may have overlapped, so any of them can be the last to end."""
        before = self.problem.step_before.get(key)
        if before in self.state.started:
            route = self.problem.jobs[key[0]].route
            return route[: route.index(key)]
        return [before] if before else []

    def _tail(self, key: Key) -> float:
        """The minutes of its last transfer batch; 0 unless it may overlap the step before."""
        before = self.problem.step_before.get(key)
        return self._options[key].piece * self._options[before].last_batch if before else 0.0

    def _handovers(self, key: Key) -> list[tuple[Key, simpy.Event]]:
        events = self._passed if self._tail(key) else self._done
        return [(before, events[before]) for before in self._steps_before(key)]

    def _arrival(self, key: Key) -> Iterator[tuple[float, str]]:
        """When the lag is over, and then the usual wait. The steps before have handed over."""
        times = (event.value + self._options[before].lag for before, event in self._handovers(key))
        ready = max(times, default=max(self.problem.jobs[key[0]].release, self.state.now))
        yield ready, LAG
        yield ready + self.usual_wait(key, self._options[key]), USUAL_WAIT

    def _log_queueing(self, slot: Slot, last_job: str) -> None:
        (job, step), now = slot.key, self.world.env.now
        if not all(event.triggered for _, event in self._handovers(slot.key)):
            return
        arrived = max(time for time, _ in self._arrival(slot.key))
        if (since := max(self.problem.jobs[job].release, self.state.now, arrived)) < now:
            machine = slot.option.machine
            self.world.log.append(
                Event(since, now, "queueing", machine, job, str(step), cause=last_job)
            )

    def _finish(self, key: Key, time: float) -> None:
        for event in (self._done[key], self._passed[key]):
            if not event.triggered:
                event.succeed(time)
        if tool := self._options[key].tool:
            self._tools[tool].hand_on()
