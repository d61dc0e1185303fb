"""Why an order was late on one day: from its end, back along what held it up, to the first delay.

Each task was started by one thing, the last that it waited for. The trace follows those, for as
long as they are behind the timetable themselves.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import groupby
from typing import Any, NamedTuple

from scenarios.catching.history import Situation
from scenarios.catching.timetable import turns
from scenarios.chain.problem import Chain, Promise
from scenarios.chain.stages import CATCHING, DELIVERY, DOCKS, SHOP, Parts
from scenarios.jobshop.problem import Key, step_of
from twin.chain.handover import FED, MADE
from twin.chain.plant import by_stage
from twin.delivery.plant import ARRIVED, MIXER_WAIT, TRAVEL, VEHICLE_WAIT
from twin.jobshop.floor import ATTENDING, LAG, LINKED, OPERATOR, STEP_BEFORE, SUPPLY
from twin.parts.dock import DOCK_WAIT, DOCKED, FORKLIFT_WAIT, PRODUCT_WAIT
from twin.parts.machine import DOWNTIME, OFF_SHIFT
from twin.world import Event

BEHIND, NOTABLE = 1.0, 5.0  # minutes: behind the timetable, and worth a mention
SAME_MOMENT = 1e-4
MAX_DELAYS = 2
# Origins of a miss that are no stage: the order is late as planned, or there is too little.
TIMETABLE, SHORTAGE = "Timetable", "Shortage"


class Cause(NamedTuple):
    """One step in the explanation of a late order."""

    stage: str
    text: str
    delay: float = 0.0  # minutes; 0 for a wait, which only passes a delay on


Task = tuple[str, Any]  # a stage, and its load, operation or order
Link = tuple[list[Cause], Task | None]  # a task's own causes, earliest first; and what held it up


def _minutes(events: list[Event]) -> float:
    return sum(event.end - event.start for event in events)


def _in_short(causes: list[Cause]) -> list[Cause]:
    """Of one stage's part: how it began, its longest delays, and the last wait."""
    delays = sorted((cause for cause in causes if cause.delay), key=lambda cause: -cause.delay)
    waits = [cause for cause in causes if not cause.delay]
    kept = {causes[0], *delays[:MAX_DELAYS], *waits[-1:]}
    return [cause for cause in causes if cause in kept]


class TracedDay:
    """One simulated day's event log beside the timetable, indexed for tracing delays."""

    def __init__(self, chain: Chain, parts: Parts, log: list[Event]) -> None:
        self.chain, self.logs = chain, by_stage(log)
        self._events: dict[tuple[str, str, str], list[Event]] = defaultdict(list)
        for stage, own in self.logs.items():
            for event in own:
                self._events[stage, event.subject, event.activity].append(event)
        self.planned: dict[Task, Any] = {
            (SHOP, self.chain.shop.key_of(row)): row for row in parts[SHOP]
        }
        self.planned |= {(s, row["order"]): row for s in (DOCKS, DELIVERY) for row in parts[s]}
        if parts[CATCHING]:
            situation = Situation(chain.scenarios[CATCHING])
            for line in turns(situation, situation.loads(parts[CATCHING])).values():
                self.planned |= {
                    (CATCHING, t.load.load): t.load.row() | {"end": t.end} for t in line
                }

    def trace(self, promise: Promise) -> list[Cause]:
        """From the first delay to the order's end."""
        readers: dict[str, Callable[[Any], Link]] = {
            CATCHING: self._load,
            SHOP: self._operation,
            DOCKS: self._stay,
            DELIVERY: self._trip,
        }
        task: Task | None = self._last_task(promise)
        causes: list[Cause] = []
        seen = set()
        while task and task not in seen:
            seen.add(task)
            own, task = readers[task[0]](task[1])
            causes[:0] = own
            if task and self._behind(task) < BEHIND:
                break
        groups = groupby(causes, lambda cause: cause.stage)
        return [cause for _, group in groups for cause in _in_short(list(group))]

    def planned_lateness(self, promise: Promise) -> float:
        """The minutes by which the timetable itself misses a promise; negative if it keeps it."""
        row = self.planned[self._last_task(promise)]
        lag = self.chain.lag_of(row) if promise.stage == SHOP else 0.0
        return float(row["arrival" if promise.stage == DELIVERY else "end"] + lag - promise.due)

    def _last_task(self, promise: Promise) -> Task:
        if promise.stage == SHOP:
            return self._last_of(self.chain.shop.jobs[promise.name].lasts)
        return promise.stage, promise.name

    def _last_of(self, keys: Iterable[Key]) -> Task:
        """Of these operations, the one that handed over last on this day."""
        tasks = ((SHOP, key) for key in keys)
        lag = self.chain.lag_of
        return max(tasks, key=lambda t: self._of(t, "processing")[-1].end + lag(self.planned[t]))

    def _of(self, task: Task, activity: str) -> list[Event]:
        stage, name = task
        if stage == SHOP:
            return [e for e in self._events[stage, name[0], activity] if e.item == step_of(name)]
        return self._events[stage, name, activity]

    def _behind(self, task: Task) -> float:
        activity, column = {DOCKS: (DOCKED, "end"), DELIVERY: (ARRIVED, "arrival")}.get(
            task[0], ("processing", "end")
        )
        events = self._of(task, activity)
        return (
            events[-1].end - self.planned[task][column] if events and task in self.planned else 0.0
        )

    def _ending(self, stage: str, activity: str, resource: str | None, time: float) -> Event | None:
        """The last such event that had ended by `time`."""
        events = (
            e for e in self.logs[stage] if e.activity == activity and resource in (None, e.resource)
        )
        return max(
            (e for e in events if e.end <= time + SAME_MOMENT), key=lambda e: e.end, default=None
        )

    def _mishaps(self, task: Task, name: str, overrun: float) -> list[Cause]:
        """Breakdowns and hold-ups, and what is left of the task's `overrun` without them."""
        causes = []
        for activity, verb in (("breakdown", "broke down"), ("delayed", "was held up")):
            for resource, group in groupby(self._of(task, activity), lambda event: event.resource):
                overrun -= (minutes := _minutes(list(group)))
                who = f"vehicle {resource}" if resource.isdecimal() else resource
                if minutes >= BEHIND:
                    causes.append(
                        Cause(task[0], f"{who} {verb} for {minutes:.0f} min with {name}", minutes)
                    )
        if overrun >= NOTABLE:
            causes.append(
                Cause(task[0], f"{name} took {overrun:.0f} min longer than planned", overrun)
            )
        return causes

    def _trip(self, order: str) -> Link:
        task = DELIVERY, order
        row, driven = self.planned[task], self._of(task, TRAVEL)
        planned = row["arrival"] - row["departure"]
        overrun = driven[-1].end - driven[0].start - planned if driven else 0.0
        own = self._mishaps(task, f"the trip of {order}", overrun)
        for activity, what in ((VEHICLE_WAIT, "a vehicle"), (MIXER_WAIT, "a mixer")):
            for wait in self._of(task, activity):
                text = f"{order} waited {_minutes([wait]):.0f} min for {what}, behind {wait.cause}"
                if _minutes([wait]) >= BEHIND:
                    return [Cause(DELIVERY, text), *own], (DELIVERY, wait.cause)
        stays = self._of((DOCKS, order), DOCKED)
        if stays and stays[0].end >= row["start"] - BEHIND:
            before, earlier = self._stay(order)
            return before + own, earlier
        return own, None

    def _stay(self, order: str) -> Link:
        task = DOCKS, order
        stay, row = self._of(task, DOCKED)[0], self.planned[task]
        waits, lifts = self._of(task, PRODUCT_WAIT), _minutes(self._of(task, FORKLIFT_WAIT))
        own = []
        if lifts >= NOTABLE:
            own.append(Cause(DOCKS, f"{order} waited {lifts:.0f} min for forklifts", lifts))
        if _minutes(waits) >= BEHIND:
            last = waits[-1]
            text = f"{order} waited {_minutes(waits):.0f} min at {stay.resource} for {last.item}"
            made = self._ending(SHOP, MADE, last.cause, last.end) if SHOP in self.logs else None
            earlier = (SHOP, self.chain.outputs[made.subject].step) if made else None
            return [*self._own_line(last), Cause(DOCKS, text), *own], earlier
        own += self._mishaps(
            task, f"loading {order}", stay.end - stay.start - lifts - (row["end"] - row["start"])
        )
        for wait in self._of(task, DOCK_WAIT):
            text = f"{order} waited {_minutes([wait]):.0f} min for a dock, behind {wait.cause}"
            return [Cause(DOCKS, text), *own], (DOCKS, wait.cause)
        return own, None

    def _own_line(self, wait: Event) -> list[Cause]:
        """In a chain without a job shop, the lines are the warehouse's."""
        stop = self._ending(DOCKS, "breakdown", wait.cause, wait.end)
        if stop is None or stop.item != wait.item:
            return []
        minutes = _minutes([stop])
        return [Cause(DOCKS, f"{stop.resource} broke down for {minutes:.0f} min", minutes)]

    def _operation(self, key: Key) -> Link:
        task = SHOP, key
        spells, row = self._of(task, "processing"), self.planned[task]
        start, machine = spells[0].start, spells[0].resource
        name = (
            key[0]
            if len(self.chain.shop.jobs[key[0]].route) == 1
            else f"{key[0]} (step {step_of(key)})"
        )
        own = self._mishaps(task, name, spells[-1].end - start - (row["end"] - row["start"]))
        if (late := start - row["start"]) < BEHIND:
            return own, None
        waits = [e.cause for e in self._of(task, "waiting") if abs(e.end - start) < SAME_MOMENT]
        cause = waits[-1] if waits else ""
        began = f"{name} started {late:.0f} min late on {machine}"
        if cause == SUPPLY:
            fed = self._events[SHOP, key[0], FED][-1]
            text = f"{began}, for want of {fed.item}"
            return [Cause(SHOP, text), *own], (CATCHING, fed.cause)
        shop = self.chain.shop
        if (cause in (STEP_BEFORE, LAG) or cause.startswith(LINKED)) and shop.before[key]:
            earlier = self._last_of(shop.before[key])
            linked = [Cause(SHOP, f"{began}, for want of {earlier[1][0]}")] * (
                earlier[1][0] != key[0]
            )
            return [*linked, *own], earlier
        if person := cause.startswith(OPERATOR) and row["operator"]:
            before, began = (
                self._ending(SHOP, ATTENDING, person, start),
                f"{began}, waiting for {person}",
            )
        else:
            before = self._ending(
                SHOP, "processing", None if cause in shop.copies else machine, start
            )
        if before is None or before.subject not in shop.jobs:
            return [Cause(SHOP, began, late), *own], None
        text = f"{began}, behind {before.subject}" + " and a planned stop" * (cause == DOWNTIME)
        text += " and the end of a shift" * (cause == OFF_SHIFT)
        steps = {step_of(own): own for own in shop.jobs[before.subject].route}
        return [Cause(SHOP, text), *own], (
            SHOP,
            steps[before.item],
        ) if before.item in steps else None

    def _load(self, load: str) -> Link:
        task = CATCHING, load
        row, name = self.planned[task], f"load {load}"
        turn, queue = self._of(task, "processing")[0], self._of(task, "queueing")[0]
        if _minutes([queue]) >= BEHIND and (
            before := self._ending(CATCHING, "processing", turn.resource, turn.start)
        ):
            stops = [c for c in self._mishaps(task, name, 0.0) if c.text.startswith(turn.resource)]
            text = (
                f"{name} queued {_minutes([queue]):.0f} min at the intake, behind {before.subject}"
            )
            return [Cause(CATCHING, text), *stops], (CATCHING, before.subject)
        catching = self._of(task, "catching")[0]
        overrun = queue.start - catching.start - (row["arrival"] - row["catch_start"])
        own = self._mishaps(task, name, overrun)
        if (late := catching.start - row["catch_start"]) < BEHIND:
            return own, None
        activity, holder = (
            ("unloading", row["lorry"])
            if self._of(task, "waiting for lorry")
            else ("catching", row["squad"])
        )
        before = self._ending(CATCHING, activity, holder, catching.start)
        text = f"{name} was caught {late:.0f} min late, as {holder} was behind"
        return [Cause(CATCHING, text), *own], (CATCHING, before.subject) if before else None
