"""The strict floor: each machine and person works through their part of the plan, in its order."""

from collections import defaultdict, deque
from collections.abc import Hashable, Sequence

import simpy

from scenarios.jobshop.problem import Key
from scenarios.jobshop.timetable import Slot
from twin.jobshop.floor import (
    LAG,
    OPERATOR,
    PLANNED_START,
    RELEASE,
    STEP_BEFORE,
    SUPPLY,
    USUAL_WAIT,
    ShopFloor,
    Supply,
)
from twin.jobshop.prepared import PreparedPlan
from twin.parts.machine import Machine
from twin.world import Process, World


class Turns:
    """A person, copies of a tool, or places on a machine, kept for those that the plan has first.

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


class StrictFloor(ShopFloor):
    """The floor under `dispatch = "strict"`."""

    def __init__(self, world: World, plan: PreparedPlan, ready: Supply | None) -> None:
        super().__init__(world, plan, ready)
        env, state, slots = world.env, plan.state, plan.slots
        for slot in slots:
            self._assign(slot.key, slot.option)
        # Most shops have no lags or waits, and are spared the time of working them out.
        self._has_journeys = bool(state.waited) or (
            any(option.lag or option.wait for option in self._options.values())
            or any(job.waiting_since > job.release for job in self.problem.jobs.values())
        )
        self._places: dict[str, Turns] = {}
        users: dict[str, list[Key]] = defaultdict(list)
        tasks: dict[str, list[Key]] = defaultdict(list)
        for key, option in self._options.items():
            for tool in option.tools:
                users[tool].append(key)
            if option.operator:
                tasks[option.operator].append(key)
        self._people = {name: Turns(env, 1, keys) for name, keys in tasks.items()}
        self._tools = {name: Turns(env, n, users[name]) for name, n in self.problem.copies.items()}
        history: dict[str, list[Key]] = defaultdict(list)
        queues: dict[str, list[Slot]] = defaultdict(list)
        for key, past in state.started.items():
            history[past.option.machine].append(key)
        for slot in slots:
            queues[slot.option.machine].append(slot)
        for name in dict.fromkeys([*history, *queues]):
            self._open(Machine(world, name) if name else self._outside, history[name], queues[name])

    def _open(self, machine: Machine, history: list[Key], slots: list[Slot]) -> None:
        """Start a process for each place on the machine. They share one queue."""
        env, started = self.world.env, self.state.started
        holders = [key for key in history if started[key].option.holds_machine]
        name = "" if machine is self._outside else machine.name
        units = range(len(self.state.units_free.get(name, ())))
        places = self._places[name] = Turns(env, len(units), [*holders, *units])
        for key in history:
            env.process(self._replay(machine, key, started[key]))
        queue = deque(slot for slot in slots if slot.option.holds_machine)
        last_job = holders[-1][0] if holders else ""
        for unit in units:
            env.process(self._work_through(machine, queue, places.granted[unit], last_job))
        for slot in slots:
            if not slot.option.holds_machine:
                env.process(self._operate(machine, slot))

    def _work_through(
        self, machine: Machine, queue: deque[Slot], place: simpy.Event, last_job: str
    ) -> Process:
        yield place
        while queue:
            slot = queue.popleft()
            key, option = slot.key, slot.option
            if all(event.triggered for _, event in self._handovers(key, option)):
                arrived = self._journey(key, option)[1]
                self._log_job(key, arrived, self.world.env.now, "queueing", last_job)
            if (allowed := self.state.setup_from(key, machine.name)) > self.world.env.now:
                yield self.world.until(allowed)
            yield from self._set_up(machine, key, slot.setup)
            yield from self._operate(machine, slot)
            last_job = key[0]

    def _needs(self, slot: Slot) -> list[tuple[simpy.Event, str]]:
        """What it waits for besides linked jobs, lags and its person, each with its cause."""
        world, job = self.world, self.problem.jobs[slot.key[0]]
        needs, now = [], world.env.now
        if (released := max(job.release, self.state.now)) > now:
            needs.append((world.until(released), RELEASE))
        if slot.hold > now:
            needs.append((world.until(slot.hold), PLANNED_START))
        handovers = self._handovers(slot.key, slot.option)
        needs += [(event, STEP_BEFORE) for before, event in handovers if before[0] == job.name]
        if self._ready is not None and slot.key in job.firsts:
            needs.append((self._ready(job.name), SUPPLY))
        return needs + [(self._tools[tool].granted[slot.key], tool) for tool in slot.option.tools]

    def _operate(self, machine: Machine, slot: Slot) -> Process:
        key, world = slot.key, self.world
        for linked in self._plan.links.get(key, ()):
            yield self._done[linked]
        for event, cause in self._needs(slot):
            if not event.processed:
                yield from self._await(key, event, cause)
        self._log_links(key)
        if self._has_journeys:
            journey = self._journey(key, slot.option)
            self._log_job(key, *journey, USUAL_WAIT)
            for time, cause in zip(journey, (LAG, USUAL_WAIT), strict=True):
                if time > world.env.now:
                    yield from self._await(key, world.until(time), cause)
        if person := slot.option.operator:
            yield from self._await(key, self._people[person].granted[key], f"{OPERATOR} {person}")
        yield from self._carry_out(machine, key)

    def _release(self, key: Key) -> None:
        option = self._options[key]
        for tool in option.tools:
            self._tools[tool].hand_on()
        if option.operator:
            self._people[option.operator].hand_on()
        if key in self.state.started and option.holds_machine:
            self._places[option.machine].hand_on()
