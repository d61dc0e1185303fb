"""Where a replan starts from: what has happened, what was planned, and where everyone is."""

import math
from collections import Counter
from dataclasses import dataclass, replace

from scenarios.catching.problem import HIRED_DRIVER, HIRED_LORRY, CatchingProblem, Load, grouped
from scenarios.catching.settings import QUARTER_HOUR
from scenarios.plans import Plan
from scenarios.scenario import Scenario
from scenarios.tables import Row

# The columns of a plan that say who does what. The others are times.
DECISIONS = ("order", "modules", "squad", "lorry", "driver")


@dataclass(frozen=True)
class ResourceState:
    """Where a squad, a lorry or a driver is after the loads that have started."""

    place: str
    free: float = 0.0  # when its last task ends
    free_elsewhere: float = 0.0  # when it can leave `place` for any farm but `heading`
    heading: str | None = None  # the farm to which the old plan sends it next
    began: float = math.inf  # the start of a shift that is under way
    driven: float = 0.0  # a driver's minutes at the wheel so far
    since_break: float = 0.0  # those of them since the last break

    @property
    def at_work(self) -> bool:
        """Whether its shift has begun."""
        return self.began < math.inf

    def ready(self, farm: str) -> float:
        """When it can set out for a farm. It may already be on its way to the one it expects."""
        return self.free if farm == self.heading else self.free_elsewhere


def started_rows(scenario: Scenario) -> Plan:
    """The rows of `progress`. Decisions that they leave out are those of `previous`."""
    previous = {row["load"]: row for row in scenario.rows("previous")}
    return [
        row | {key: previous.get(row["load"], {}).get(key) for key in DECISIONS if row[key] is None}
        for row in scenario.rows("progress")
    ]


def is_decided(row: Row) -> bool:
    """Whether a row of the old plan says enough to be carried out."""
    return all(row.get(key) is not None for key in ("order", "modules", "squad", "catch_start"))


class Situation(CatchingProblem):
    """A problem with its history. Outside a replan the history is empty and all are at base.

    A load is "started" if the table `progress` has it, and "open" otherwise. `previous` holds the
    rows of the old plan, and `pending` those of its open loads that can still be carried out.
    `done_by` and `pending_by` group the started and the pending loads by squad.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.now = scenario.now
        self.started = {row["load"]: self._as_happened(row) for row in started_rows(scenario)}
        self.previous = {row["load"]: row for row in scenario.rows("previous")}
        self.is_replan = bool(self.started or self.previous or self.now)
        self.caught: Counter[str] = Counter()
        for load in self.started.values():
            self.caught[load.order.order] += load.modules
        self.pending = self._pending()
        self.pinned = {
            load.load: load for load in self.pending if self.previous[load.load]["pinned"]
        }
        self.done_by = grouped(self.started.values(), lambda load: load.squad)
        self.pending_by = grouped(self.pending, lambda load: load.squad)
        self.squad_states = {name: self._squad_state(name) for name in self.squads}
        self.lorry_states, self.driver_states = self._fleet_states()

    def remaining(self, order: str) -> int:
        """The modules of an order that are in no started load."""
        return max(0, self.orders[order].modules - self.caught[order])

    def open_loads(self, loads: list[Load]) -> list[Load]:
        """The loads that are still to be caught, by a squad that exists."""
        return [x for x in loads if x.load not in self.started and x.squad in self.squads]

    def min_modules(self, squad: str) -> int:
        """A squad's minimum for today. It is waived if the squad is out and has no load left."""
        if squad in self.done_by and squad not in self.pending_by:
            return 0
        return self.squads[squad].min_today(self.settings.days_left)

    def is_lost(self, column: str, name: str | None) -> bool:
        """Whether the old plan has a "lorry" or "driver" that the tables no longer have."""
        own = self.lorries if column == "lorry" else self.driver_bases
        if name is None or name in own or name.startswith((HIRED_LORRY, HIRED_DRIVER)):
            return False
        return self.now > 0 and any(row[column] == name for row in self.previous.values())

    def keeps_times(self, squad: str) -> bool:
        """Whether a pin holds a load's time too: not once the squad is out, or has lost work."""
        planned = sum(r["modules"] or 0 for r in self.previous.values() if r["squad"] == squad)
        intact = planned == sum(load.modules for load in self.pending_by.get(squad, []))
        return intact and not self.squad_states[squad].at_work

    def is_changed(self, load: Load) -> bool:
        """Whether a load is new, has other people or birds, or moves by a quarter hour or more."""
        old, new = self.previous.get(load.load), load.row()
        if old is None or not is_decided(old):
            return True
        moved = abs(load.catch_start - old["catch_start"]) >= QUARTER_HOUR - self.tolerance
        return moved or any(old[key] not in (None, new[key]) for key in DECISIONS)

    def _as_happened(self, row: Row) -> Load:
        """A started load. What has not ended yet takes its usual time, and ends after now."""
        end, arrival = row["catch_end"], row["arrival"]
        if end is None:
            end = max(self.now, row["catch_start"] + self.catch_minutes(row["modules"]))
            arrival = arrival if arrival is not None and arrival >= end else None
        if arrival is None:
            arrival = end + self.haul_minutes(self.orders[row["order"]])
        return self.load(row | {"catch_end": end, "arrival": arrival})

    def _pending(self) -> list[Load]:
        """An order that has shrunk loses its last loads, and the pinned ones last of all."""
        rows = [row for row in self.previous.values() if is_decided(row)]
        loads = self.open_loads(self.loads(rows))
        loads.sort(key=lambda load: (not self.previous[load.load]["pinned"], load.catch_start))
        left = {name: self.remaining(name) for name in self.orders}
        kept = []
        for load in loads:
            if modules := min(load.modules, left[load.order.order]):
                left[load.order.order] -= modules
                lost = {c: None for c in ("lorry", "driver") if self.is_lost(c, getattr(load, c))}
                kept.append(self.load(load.row() | lost | {"modules": modules}))
        return kept

    def _squad_state(self, name: str) -> ResourceState:
        base, done = self.squads[name].base, self.done_by.get(name)
        coming = self.pending_by.get(name, [None])[0]
        if done:
            began = done[0].catch_start - self.travel[base][done[0].farm]
            return self._bound_for(
                ResourceState(done[-1].farm, done[-1].catch_end, began=began), coming
            )
        if coming and self.now > 0:
            way = self.travel[base][coming.farm]
            if coming.catch_start - way < self.now:
                there = max(coming.catch_start, self.now)
                return ResourceState(coming.farm, there, there, began=there - way)
        return ResourceState(base, free_elsewhere=self.now)

    def _fleet_states(self) -> tuple[dict[str, ResourceState], dict[str, ResourceState]]:
        lorries = {name: ResourceState(lorry.base) for name, lorry in self.lorries.items()}
        drivers = {name: ResourceState(base) for name, base in self.driver_bases.items()}
        for load in sorted(self.started.values(), key=lambda load: load.catch_start):
            free = load.arrival + self.settings.unload_minutes
            if load.lorry is not None:
                lorries[load.lorry] = ResourceState(load.factory, free)
            if load.driver is not None:
                before = drivers.get(load.driver, ResourceState(load.factory))
                drivers[load.driver] = self._after_trip(before, load)
        for states, column in ((lorries, "lorry"), (drivers, "driver")):
            coming = grouped(self.pending, lambda load: getattr(load, column))  # noqa: B023
            if self.now > 0:
                hired = {n: ResourceState(coming[n][-1].factory) for n in coming if n not in states}
                states.update(hired)
            for name, state in states.items():
                states[name] = self._bound_for(state, coming.get(name, [None])[0])
        return lorries, drivers

    def _after_trip(self, driver: ResourceState, load: Load) -> ResourceState:
        """A driver's state after a started load."""
        out = self.travel[driver.place][load.farm]
        driving = out + self.haul_minutes(load.order)
        rested = load.catch_start - out - driver.free >= self.settings.break_minutes
        return ResourceState(
            load.factory,
            load.arrival + self.settings.unload_minutes,
            began=min(driver.began, load.catch_start - out),
            driven=driver.driven + driving,
            since_break=driving + (0 if rested else driver.since_break),
        )

    def _bound_for(self, state: ResourceState, load: Load | None) -> ResourceState:
        """Add the farm of its next load. Once on its way, it must turn back to go elsewhere."""
        idle = max(state.free, self.now)
        if load is None:
            return replace(state, free_elsewhere=idle)
        way = self.travel[state.place][load.farm]
        gone = min(way, max(0.0, self.now - max(state.free, load.catch_start - way)))
        return replace(state, free_elsewhere=idle + gone, heading=load.farm)


def metric_names(situation: Situation) -> list[str]:
    """The scenario's metrics. Those of a rule that it does not use are left out."""
    applies = {
        "both_sides": len({farm.side for farm in situation.farms.values()} - {None}) > 1,
        "lent_visits": bool(situation.own_squads),
        "week_shortfall": any(squad.week_min for squad in situation.squads.values()),
        "lateness": any(order.due is not None for order in situation.orders.values()),
        "changes": bool(situation.previous),
    }
    names = [*situation.weights, "changes", "broken_rules"]
    return [name for name in names if applies.get(name, True)]
