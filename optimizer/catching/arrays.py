"""A scenario as arrays for the kernels."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from optimizer.catching import records
from optimizer.catching.records import NOBODY, DayArrays, Records, WorkArrays
from scenarios.catching.history import ResourceState, Situation
from scenarios.catching.problem import BirdOrder, Load
from scenarios.catching.settings import QUARTER_HOUR
from scenarios.catching.timetable import visits

# In a replan, a squad that is out may wait for a lorry in these steps, for up to this long.
# Finer steps waste fewer minutes, and give the search more starts to try.
WAIT_STEP, MAX_WAIT = 5.0, 240.0
# The metric whose weight each field of PARAMS holds.
COSTS = {
    "visit_cost": "farm_visits",
    "lorry_cost": "lorries",
    "driver_cost": "drivers",
    "hired_cost": "hired",
    "idle_cost": "factory_idle_minutes",
    "wait_cost": "max_wait",
    "dry_cost": "dry_chance",
    "long_wait_cost": "long_waits",
    "overtime_cost": "overtime_minutes",
    "driving_cost": "driving_minutes",
    "sides_cost": "both_sides",
    "lent_cost": "lent_visits",
    "shortfall_cost": "week_shortfall",
    "lateness_cost": "lateness",
}

Fields = dict[str, Any]


def packed(kind: np.dtype[Any], rows: Iterable[Fields]) -> Records:
    """Records from dicts. A field that is left out is 0."""
    names = kind.names or ()
    return np.array([tuple(row.get(name, 0) for name in names) for row in rows], kind)


class NameIndex(dict[Any, int]):
    """Indices by name. None, and any name that it lacks, is NOBODY. `names` is the inverse."""

    def __init__(self, names: Iterable[Hashable]) -> None:
        self.names: list[Any] = [name for name in dict.fromkeys(names) if name is not None]
        super().__init__((name, index) for index, name in enumerate(self.names))

    def __missing__(self, _name: Any) -> int:
        return NOBODY


class CatchingModel:
    """A `Situation` as the arrays in `day`, with the index of each name."""

    def __init__(self, situation: Situation) -> None:
        self.situation = situation
        self.places = NameIndex(situation.places)
        self.orders = NameIndex(situation.orders)
        self.squads = NameIndex(situation.squads)
        self.lorries = NameIndex([*situation.lorries, *self._hired_before("lorry")])
        self.drivers = NameIndex([*situation.driver_bases, *self._hired_before("driver")])
        self._sides = NameIndex(farm.side for farm in situation.farms.values())
        self._complexes = NameIndex(farm.complex for farm in situation.farms.values())
        self._birds = NameIndex(order.bird_type for order in situation.orders.values())
        capacities = [lorry.capacity for lorry in situation.lorries.values()]
        self.smallest = min([*capacities, situation.settings.large_lorry_modules])
        travel = [[situation.travel[a][b] for b in situation.places] for a in situation.places]
        self.day = DayArrays(
            packed(records.PARAMS, [self._params()]),
            np.array(travel, float),
            packed(records.ORDER, map(self._order, situation.orders.values())),
            packed(records.FACTORY, map(self._factory, situation.factories)),
            packed(records.SQUAD, map(self._squad, situation.squads)),
            self._visited(),
            self._old_loads(),
            packed(records.RESOURCE, (self._resource("lorry", name) for name in self.lorries)),
            packed(records.RESOURCE, (self._resource("driver", name) for name in self.drivers)),
        )
        loads = sum(math.ceil(order.modules / self.smallest) for order in situation.orders.values())
        self._room = 2 * loads + 4 * len(self.squads) + len(situation.previous)
        self._room += sum(factory.opening_loads for factory in situation.factories.values())

    def new_work(self, loads: int = 0) -> WorkArrays:
        """Space for one thread, with room for any likely rota and for at least `loads` loads."""
        day, started = self.day, self.trips(list(self.situation.started.values()))
        room = max(self._room, 2 * loads) + len(started)
        trips = np.zeros(room, records.TRIP)
        trips[: len(started)] = started
        lorries, drivers = _with_hired(day.lorries, room), _with_hired(day.drivers, room)
        clocks = (day.squads, lorries, drivers, day.factories)
        return WorkArrays(
            np.zeros(1, records.SCORE),
            trips,
            np.zeros(room + 1, np.int64),
            np.zeros(room + 1, np.int64),
            np.zeros(room),
            np.zeros(room, records.CREW),
            np.full(len(lorries), NOBODY, np.int64),
            lorries,
            drivers,
            np.zeros(len(drivers), np.bool_),
            np.zeros(len(day.orders)),
            *(np.zeros(len(owners), records.CLOCK) for owners in clocks),
        )

    def trips(self, loads: Sequence[Load]) -> Records:
        """Loads as TRIP records, with no lorry or driver yet."""
        slots: dict[str, int] = {}
        rows = []
        for load in loads:
            slots[load.squad] = slots.get(load.squad, -1) + 1
            rows.append(self._trip(load) | {"slot": slots[load.squad]})
        return packed(records.TRIP, rows)

    def _trip(self, load: Load) -> Fields:
        settings, haul = self.situation.settings, self.situation.haul_minutes(load.order)
        rest = settings.break_minutes if 2 * haul > settings.break_after_minutes else 0.0
        large = settings.large_lorry_modules if load.order.large_lorry else 0
        return {
            "order": self.orders[load.order.order],
            "modules": load.modules,
            "squad": max(0, self.squads[load.squad]),
            "farm": self.places[load.farm],
            "factory": self.places[load.factory],
            "capacity": max(load.modules, large),
            "preferred_lorry": NOBODY,
            "preferred_driver": NOBODY,
            "catch_start": load.catch_start,
            "needed": load.catch_start - rest,
            "rest_at_farm": rest,
            "arrival": load.arrival,
            "haul": haul,
        }

    def _hired_before(self, column: str) -> list[str]:
        """The lorries or drivers that the old plan names, so that its hires keep their names."""
        situation = self.situation
        names = (
            getattr(load, column) for load in [*situation.started.values(), *situation.pending]
        )
        return [name for name in names if not situation.is_lost(column, name)]

    def _params(self) -> Fields:
        situation, settings = self.situation, self.situation.settings
        return {field: situation.weights[metric] for field, metric in COSTS.items()} | {
            "min_visit": settings.min_modules_per_visit,
            "large": settings.large_lorry_modules,
            "small": self.smallest,
            "known_lorries": len(self.lorries),
            "known_drivers": len(self.drivers),
            "started": len(situation.started),
            "now": situation.now,
            "catch": settings.catch_minutes_per_module,
            "unload": settings.unload_minutes,
            "shift": settings.driver_shift_minutes,
            "driving": settings.driver_driving_minutes,
            "break_after": settings.break_after_minutes,
            "break_length": settings.break_minutes,
            "head_start": settings.head_start_minutes,
            "change_cost": settings.change_cost,
            "is_replan": bool(situation.previous),
            "has_due": any(order.due is not None for order in situation.orders.values()),
        }

    def _order(self, order: BirdOrder) -> Fields:
        situation, farm = self.situation, self.situation.farms[order.farm]
        return {
            "farm": self.places[order.farm],
            "factory": self.places[order.factory],
            "modules": situation.remaining(order.order),
            "rank": farm.disease_rank,
            "side": self._sides[farm.side],
            "owner": self.squads[farm.own_squad],
            "bird": self._birds[order.bird_type],
            "complex": self._complexes[farm.complex],
            "haul": situation.haul_minutes(order),
            "due": math.inf if order.due is None else order.due,
            "due_weight": order.due_weight,
            "needs_large": order.large_lorry,
            "can_open": situation.factories[order.factory].opens_with(order),
        }

    def _factory(self, name: str) -> Fields:
        factory = self.situation.factories[name]
        return {
            "opening": factory.opening_loads,
            "opens": factory.opens,
            "last_arrival": factory.closes - self.situation.settings.last_arrival_minutes,
            "pace": factory.line_minutes(1),
            "max_wait": factory.max_wait_minutes,
            "is_open": self.situation.now > factory.opens,
        }

    def _state(self, state: ResourceState) -> Fields:
        places = {"place": self.places[state.place], "heading": self.places[state.heading]}
        return vars(state) | places

    def _squad(self, name: str) -> Fields:
        situation, squad = self.situation, self.situation.squads[name]
        state, done = situation.squad_states[name], situation.done_by.get(name, [])
        pending = situation.pending_by.get(name, [])
        frozen = max((n for n, x in enumerate(pending, 1) if x.load in situation.pinned), default=0)
        sides = [side for x in done if (side := situation.farms[x.farm].side) is not None]
        first, last = situation.start_window(squad, situation.now)
        if state.at_work:
            first, last = situation.now, max(situation.now, state.free) + MAX_WAIT
        return self._state(state) | {
            "home": self.places[squad.base],
            "min_today": situation.min_modules(name),
            "max_today": squad.max_today,
            "owed": squad.owed(situation.settings.days_left),
            "caught": sum(load.modules for load in done),
            "rank": situation.farms[done[-1].farm].disease_rank if done else 0,
            "side": self._sides[sides[-1] if sides else None],
            "visit": sum(load.modules for load in visits(done)[-1]) if done else 0,
            "frozen": frozen,
            "first": first,
            "last": last,
            "step": WAIT_STEP if state.at_work else QUARTER_HOUR,
            "longest": squad.max_shift_minutes,
            "at_work": state.at_work,
            "is_own": name in situation.own_squads,
            "is_locked": frozen > 0 and situation.keeps_times(name),
            "has_crossed": len(set(sides)) > 1,
        }

    def _visited(self) -> np.ndarray[Any, np.dtype[np.bool_]]:
        visited = np.zeros((len(self.squads), len(self.places)), np.bool_)
        for load in self.situation.started.values():
            if load.squad in self.squads:
                visited[self.squads[load.squad], self.places[load.farm]] = True
        return visited

    def _old_loads(self) -> Records:
        pending = self.situation.pending_by
        slots = np.zeros(
            (len(self.squads), max(map(len, pending.values()), default=0)), records.OLD_LOAD
        )
        slots["order"] = slots["lorry"] = slots["driver"] = NOBODY
        for squad, loads in pending.items():
            slots[self.squads[squad], : len(loads)] = packed(
                records.OLD_LOAD, map(self._old_load, loads)
            )
        return slots

    def _old_load(self, load: Load) -> Fields:
        return {
            "order": self.orders[load.order.order],
            "modules": load.modules,
            "lorry": self.lorries[load.lorry],
            "driver": self.drivers[load.driver],
            "catch_start": load.catch_start,
            "pinned": load.load in self.situation.pinned,
        }

    def _resource(self, column: str, name: str) -> Fields:
        """A "lorry" or a "driver". A hired one is based where it delivers its last load."""
        situation = self.situation
        if column == "lorry":
            base = situation.lorries[name].base if name in situation.lorries else None
            state = situation.lorry_states.get(name)
        else:
            base, state = situation.driver_bases.get(name), situation.driver_states.get(name)

        def own(loads: Iterable[Load]) -> list[Load]:
            return [load for load in loads if getattr(load, column) == name]

        done = own(situation.started.values())
        home = base or max(done + own(situation.pending), key=lambda x: x.catch_start).factory
        return self._state(state or ResourceState(home)) | {
            "home": self.places[home],
            "capacity": situation.capacity(name),
            "hired": base is None,
            "counted": bool(done),
            "reserved": bool(own(situation.pinned.values())),
        }


def _with_hired(resources: Records, count: int) -> Records:
    """The known lorries or drivers, and then `count` blank records for hires."""
    hired = {"heading": NOBODY, "began": math.inf, "hired": True}
    return np.concatenate(
        [resources, packed(records.RESOURCE, [hired]).repeat(count)], dtype=records.RESOURCE
    )
