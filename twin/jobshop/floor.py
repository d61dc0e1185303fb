"""What every floor of the shop does with an operation, however it comes to choose it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import cast

import simpy

from scenarios.calendar import SLACK, Calendar
from scenarios.jobshop.problem import OUTSIDE, Key, Option, step_of
from scenarios.jobshop.state import StartedOperation
from twin.jobshop.prepared import PreparedPlan
from twin.jobshop.waits import UsualWaits
from twin.parts.machine import Machine
from twin.world import Event, Process, World

# What a machine can wait for, besides a tool, which goes by its own name.
RELEASE, SUPPLY, STEP_BEFORE, PLANNED_START = "release", "supply", "step before", "planned start"
LAG, USUAL_WAIT = "lag", "usual wait"
# These two causes are followed by the name of the person or of the job.
OPERATOR, LINKED = "operator", "linked job"
ATTENDING = "attending"

# For a job's name, an event that its first step also waits for, such as its material.
Supply = Callable[[str], simpy.Event]


class ShopFloor(ABC):
    """Carries out operations and passes their pieces on. A subclass decides when each begins.

    The log has "setup", "processing" and "breakdown"; "waiting" where a machine waits, with the
    cause; "usual wait" while a job is on its way to a machine's queue; and "queueing" where it
    waits for a busy machine, whose cause is the job before it. "waiting" also covers the time for
    which an operation lacks only its person or a linked job. "attending" has the person as its
    resource, from an operation's start to its end.
    """

    def __init__(self, world: World, plan: PreparedPlan, ready: Supply | None) -> None:
        state, self._plan = plan.state, plan
        self.world, self.state, self.problem = world, state, state.problem
        self._ready, self._waits = ready, UsualWaits(world, state)
        self._options: dict[Key, Option] = {}
        # Each event's value is its time. An operation has passed work on once its first transfer
        # batch is done, or else at its end.
        self._done: dict[Key, simpy.Event] = {}
        self._passed: dict[Key, simpy.Event] = {}
        self._outside = Machine(world, OUTSIDE, wears=False)
        for key, past in state.started.items():
            self._assign(key, past.option)

    @abstractmethod
    def _release(self, key: Key) -> None:
        """Give back what an operation held, now that it has ended."""

    def _assign(self, key: Key, option: Option) -> None:
        env = self.world.env
        self._options[key], self._done[key] = option, env.event()
        self._passed[key] = env.event() if option.last_batch else self._done[key]

    def _replay(self, machine: Machine, key: Key, past: StartedOperation) -> Process:
        """What has happened is logged as it was. Only the rest of a running step is uncertain."""
        world, job, step, option = self.world, key[0], step_of(key), past.option
        known = max(past.start, self.state.now) if past.running else past.end
        if setup := self.state.past_setups[key]:
            world.log.append(
                Event(past.start - setup, past.start, "setup", machine.name, job, step)
            )
        world.log.append(Event(past.start, known, "processing", machine.name, job, step))
        if option.last_batch and past.passed <= known:
            self._passed[key].succeed(past.passed)
        yield world.until(known)
        if past.left:
            calendar = self.problem.calendar_of(option)
            yield from self._process(machine, key, calendar, past.left, past.tail)
        self._finish(key, past.start, world.env.now if past.left else past.end)

    def _set_up(self, machine: Machine, key: Key, expected: float) -> Process:
        if expected > 0:
            calendar, job, step = self.problem.calendar(machine.name), key[0], step_of(key)
            yield from machine.await_room(expected, self.problem.pause, calendar, job, step)
            minutes = self.world.vary(expected, key, "setup", machine.name)
            yield from machine.work("setup", minutes, calendar, job, step)

    def _carry_out(self, machine: Machine, key: Key) -> Process:
        """Process an operation that has all it needs, as soon as the calendar has room."""
        option = self._options[key]
        calendar = self.problem.calendar_of(option)
        yield from machine.await_room(option.duration, option.pause, calendar, key[0], step_of(key))
        start = self.world.env.now
        yield from self._process(machine, key, calendar, option.duration, self._tail(key, option))
        self._finish(key, start, self.world.env.now)

    def _process(
        self, machine: Machine, key: Key, calendar: Calendar, expected: float, tail: float
    ) -> Process:
        """Work off the `expected` minutes that are left. The last `tail` need the last batch."""
        world, option, job, step = self.world, self._options[key], key[0], step_of(key)
        minutes = world.vary(expected, key, "processing", machine.name)
        # The expected minutes that are left when a batch goes on, and when the last one is needed.
        marks = [(tail, False)] if tail else []
        if option.last_batch and not self._passed[key].triggered:
            after = option.duration - option.first_batch
            marks.insert(0 if after >= tail - SLACK else len(marks), (after, True))
        for left, passes_on in marks:
            if expected - left > SLACK:
                part = minutes * (expected - left) / expected
                yield from machine.work("processing", part, calendar, job, step)
                minutes, expected = minutes - part, left
            if passes_on:
                self._passed[key].succeed(world.env.now)
            else:
                yield from self._await_last_batch(key)
        yield from machine.work("processing", minutes, calendar, job, step)

    def _await_last_batch(self, key: Key) -> Process:
        for before in self._plan.steps_before[key]:
            yield from self._await(key, self._done[before], STEP_BEFORE)
            arrives = cast(float, self._done[before].value) + self._options[before].lag
            yield from self._await(key, self.world.until(arrives), LAG)

    def _await(self, key: Key, event: simpy.Event, cause: str) -> Process:
        began = self.world.env.now
        yield event
        self._log(key, began, self.world.env.now, "waiting", cause)

    def _tail(self, key: Key, option: Option) -> float:
        """The minutes of its last transfer batch; 0 unless it may overlap the step before."""
        if key not in self._plan.overlapping:
            return 0.0
        before = (k for k in self.problem.before[key] if k[0] == key[0])
        return option.piece * max(self._options[k].last_batch for k in before)

    def _handovers(self, key: Key, option: Option) -> list[tuple[Key, simpy.Event]]:
        """Each predecessor, with the event at which it hands over. A link moves the whole lot."""
        if not (steps := self._plan.steps_before[key]):
            return []
        events = self._passed if self._tail(key, option) else self._done
        return [(k, events[k] if k[0] == key[0] else self._done[k]) for k in steps]

    def _arrivals(self, key: Key, option: Option) -> dict[Key, float]:
        """When the lag after each predecessor is over. They have all handed over."""
        return {
            before: cast(float, event.value) + self._options[before].lag
            for before, event in self._handovers(key, option)
        }

    def _journey(self, key: Key, option: Option) -> tuple[float, float]:
        """When the last lag is over, and then the usual wait."""
        job, times = self.problem.jobs[key[0]], list(self._arrivals(key, option).values())
        ready = max([job.waiting_since, *times] if key in job.firsts else times)
        return ready, ready + self._waits.minutes(key, option)

    def _log_links(self, key: Key) -> None:
        """Log for how long an operation's own job was ready and a linked one was not."""
        if key in self._plan.links:
            arrivals = self._arrivals(key, self._options[key])
            last = max(self._plan.links[key], key=arrivals.__getitem__)
            own = max((time for k, time in arrivals.items() if k[0] == key[0]), default=0.0)
            self._log_job(key, own, arrivals[last], "waiting", f"{LINKED} {last[0]}")

    def _log_job(
        self, key: Key, since: float, until: float, activity: str, cause: str = ""
    ) -> None:
        """Log a job's wait, as far as it lies after its release and after now."""
        since = max(since, self.problem.jobs[key[0]].release, self.state.now)
        self._log(key, since, until, activity, cause)

    def _log(self, key: Key, since: float, until: float, activity: str, cause: str) -> None:
        if until > since:
            where = self._options[key].machine or OUTSIDE, key[0], step_of(key)
            self.world.log.append(Event(since, until, activity, *where, cause=cause))

    def _finish(self, key: Key, start: float, end: float) -> None:
        if person := self._options[key].operator:
            self.world.log.append(Event(start, end, ATTENDING, person, key[0], step_of(key)))
        for event in (self._done[key], self._passed[key]):
            if not event.triggered:
                event.succeed(end)
        self._release(key)
