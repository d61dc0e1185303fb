"""The strict floor: each machine works through its part of the plan, in the plan's order."""

from collections import defaultdict, deque
from collections.abc import Hashable, Sequence

import simpy

from scenarios.jobshop.problem import Key
from scenarios.jobshop.timetable import Slot
from twin.jobshop.floor import (
    LAG,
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

    def _open(self, machine: Machine, history: list[Key], slots: list[Slot]) -> None:
        """Start a process for each place on the machine. They share one queue."""
        env, started = self.world.env, self.state.started
        holders = [key for key in history if not started[key].option.instant]
        units = range(len(self.state.units_free[machine.name]))
        places = self._places[machine.name] = Turns(env, len(units), [*holders, *units])
        for key in history:
            env.process(self._replay(machine, key, started[key]))
        queue = deque(slot for slot in slots if not slot.option.instant)
        last_job = holders[-1][0] if holders else ""
        for unit in units:
            env.process(self._work_through(machine, queue, places.granted[unit], last_job))
        for slot in slots:
            if slot.option.instant:
                env.process(self._operate(machine, slot))

    def _work_through(
        self, machine: Machine, queue: deque[Slot], place: simpy.Event, last_job: str
    ) -> Process:
        yield place
        while queue:
            slot = queue.popleft()
            key, option = slot.key, slot.option
            if all(event.triggered for _, event in self._handovers(key, option)):
                self._log_queueing(key, self._journey(key, option)[1], last_job)
            if (allowed := self.state.setup_from(key, machine.name)) > self.world.env.now:
                yield self.world.until(allowed)
            yield from self._set_up(machine, key, slot.setup)
            yield from self._operate(machine, slot)
            last_job = key[0]

    def _needs(self, slot: Slot) -> list[tuple[simpy.Event, str]]:
        """All that must have happened before processing starts, each with its name as a cause."""
        world, job = self.world, self.problem.jobs[slot.key[0]]
        needs, now = [], world.env.now
        if (released := max(job.release, self.state.now)) > now:
            needs.append((world.until(released), RELEASE))
        if slot.hold > now:
            needs.append((world.until(slot.hold), PLANNED_START))
        needs += [(event, STEP_BEFORE) for _, event in self._handovers(slot.key, slot.option)]
        if slot.key == job.route[0] and self._ready is not None:
            needs.append((self._ready(job.name), SUPPLY))
        if tool := slot.option.tool:
            needs.append((self._tools[tool].granted[slot.key], tool))
        return needs

    def _operate(self, machine: Machine, slot: Slot) -> Process:
        key, world = slot.key, self.world
        for event, cause in self._needs(slot):
            if not event.processed:
                yield from self._await(key, event, cause)
        if self._has_journeys:
            journey = self._journey(key, slot.option)
            self._log_journey(key, *journey)
            for time, cause in zip(journey, (LAG, USUAL_WAIT), strict=True):
                if time > world.env.now:
                    yield from self._await(key, world.until(time), cause)
        yield from self._carry_out(machine, key)

    def _release(self, key: Key) -> None:
        option = self._options[key]
        if option.tool:
            self._tools[option.tool].hand_on()
        if key in self.state.started and not option.instant:
            self._places[option.machine].hand_on()
