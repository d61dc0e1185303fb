"""The wired shop: each machine works through its part of the plan, in the plan's order."""

from collections import defaultdict, deque
from collections.abc import Callable

import simpy

from scenarios.jobshop.problem import Key
from scenarios.jobshop.state import Started, State
from scenarios.jobshop.timetable import Slot, timetable
from scenarios.plans import Plan
from twin.parts.machine import Machine
from twin.world import Event, Process, World

# What a machine can wait for, besides a tool, which goes by its own name.
RELEASE, SUPPLY, STEP_BEFORE, PLANNED_START = "release", "supply", "step before", "planned start"


class Tool:
    """Copies are kept for the operations that the plan has first, so that none can deadlock."""

    def __init__(self, env: simpy.Environment, copies: int, users: list[Key]) -> None:
        self.granted = {key: env.event() for key in users}
        self._waiting = deque(users)
        for _ in range(min(copies, len(users))):
            self.hand_on()

    def hand_on(self) -> None:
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
        self._done = {key: env.event() for key in [*state.started, *state.pending]}
        self._ended: dict[Key, float] = {}
        queues: dict[str, list[Slot]] = defaultdict(list)
        users: dict[str, list[Key]] = defaultdict(list)
        self._history: dict[str, list[Key]] = defaultdict(list)
        for key, past in state.started.items():
            self._history[past.option.machine].append(key)
            users[past.option.tool].append(key)
        for slot in slots:
            queues[slot.option.machine].append(slot)
            users[slot.option.tool].append(slot.key)
        self._tools = {name: Tool(env, n, users[name]) for name, n in self.problem.copies.items()}
        resumable = self.problem.settings.resumable
        for name in dict.fromkeys([*self._history, *queues]):
            machine = Machine(world, name, resumable)
            for key in self._history[name]:
                env.process(self._replay(machine, key, state.started[key]))
            env.process(self._work_through(machine, queues[name]))

    def _replay(self, machine: Machine, key: Key, past: Started) -> Process:
        """What has happened is logged as it was. Only the rest of a running step is uncertain."""
        world, (job, step) = self.world, key
        known = max(past.start, self.state.now) if past.running else past.end
        if setup := self.state.past_setups[key]:
            world.log.append(
                Event(past.start - setup, past.start, "setup", machine.name, job, str(step))
            )
        world.log.append(Event(past.start, known, "processing", machine.name, job, str(step)))
        yield world.until(known)
        calendar = self.problem.calendar(machine.name, past.option.tool)
        if left := calendar.minutes_up(known, past.end):
            minutes = world.vary(left, key, "processing", machine.name)
            yield from machine.work("processing", minutes, calendar.stops, job, str(step))
        self._finish(key, past.option.tool)

    def _work_through(self, machine: Machine, queue: list[Slot]) -> Process:
        world, last_job = self.world, ""
        for key in self._history[machine.name]:
            yield self._done[key]
            last_job = key[0]
        for slot in queue:
            job, step = slot.key[0], str(slot.key[1])
            self._log_queueing(slot, last_job)
            yield from self._set_up(machine, slot)
            for event, cause in self._needs(slot):
                began = world.env.now
                yield event
                if world.env.now > began:
                    world.log.append(
                        Event(began, world.env.now, "waiting", machine.name, job, step, cause=cause)
                    )
            option = slot.option
            stops = self.problem.calendar(machine.name, option.tool).stops
            yield from machine.await_room(option.duration, stops, job, step)
            minutes = world.vary(option.duration, slot.key, "processing", machine.name)
            yield from machine.work("processing", minutes, stops, job, step)
            self._finish(slot.key, option.tool)
            last_job = job

    def _set_up(self, machine: Machine, slot: Slot) -> Process:
        world, job, step = self.world, slot.key[0], str(slot.key[1])
        if (allowed := self.state.setup_from(slot.key, machine.name)) > world.env.now:
            yield world.until(allowed)
        if slot.setup > 0:
            stops = self.problem.calendar(machine.name).stops
            yield from machine.await_room(slot.setup, stops, job, step)
            minutes = world.vary(slot.setup, slot.key, "setup", machine.name)
            yield from machine.work("setup", minutes, stops, job, step)

    def _needs(self, slot: Slot) -> list[tuple[simpy.Event, str]]:
        """All that must have happened before processing starts, each with its name as a cause."""
        world, job = self.world, self.problem.jobs[slot.key[0]]
        needs = []
        if (released := max(job.release, self.state.now)) > world.env.now:
            needs.append((world.until(released), RELEASE))
        if slot.hold > world.env.now:
            needs.append((world.until(slot.hold), PLANNED_START))
        if (before := self.problem.step_before.get(slot.key)) is not None:
            # In history a job's steps may have overlapped, so any of them can be the last to end.
            steps = (
                job.route[: job.route.index(slot.key)] if before in self.state.started else [before]
            )
            needs += [(self._done[key], STEP_BEFORE) for key in steps]
        elif self._ready is not None:
            needs.append((self._ready(job.name), SUPPLY))
        if tool := slot.option.tool:
            needs.append((self._tools[tool].granted[slot.key], tool))
        return needs

    def _log_queueing(self, slot: Slot, last_job: str) -> None:
        (job, step), now = slot.key, self.world.env.now
        since = max(self.problem.jobs[job].release, self.state.now)
        if (before := self.problem.step_before.get(slot.key)) is not None:
            since = max(since, self._ended.get(before, now))
        if since < now:
            machine = slot.option.machine
            self.world.log.append(
                Event(since, now, "queueing", machine, job, str(step), cause=last_job)
            )

    def _finish(self, key: Key, tool: str) -> None:
        self._ended[key] = self.world.env.now
        self._done[key].succeed()
        if tool:
            self._tools[tool].hand_on()
