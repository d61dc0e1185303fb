"""A scenario as arrays for the kernels."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from optimizer.catching import records
from optimizer.catching.records import NOBODY, Day, Records, Work
from scenarios.catching.history import Situation, Standing
from scenarios.catching.problem import Load, Order
from scenarios.catching.settings import QUARTER_HOUR
from scenarios.catching.timetable import visits

# In a replan, a squad that is out may wait for a lorry in these steps, for up to this long.
WAIT_STEP, LONGEST_WAIT = 5.0, 240.0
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


class Numbering(dict[Any, int]):
    """Indices by name. None, and any name that it lacks, is NOBODY."""

    def __init__(self, names: Iterable[Hashable]) -> None:
        self.names: list[Any] = [name for name in dict.fromkeys(names) if name is not None]
        super().__init__((name, index) for index, name in enumerate(self.names))

    def __missing__(self, _name: Any) -> int:
        return NOBODY


class Model:
    def __init__(self, situation: Situation) -> None:
        self.situation = situation
        self.places = Numbering(situation.places)
        self.orders = Numbering(situation.orders)
        self.squads = Numbering(situation.squads)
        self.lorries = Numbering([*situation.lorries, *self._hired_before("lorry")])
        self.drivers = Numbering([*situation.driver_bases, *self._hired_before("driver")])
        self._sides = Numbering(farm.side for farm in situation.farms.values())
        self._complexes = Numbering(farm.complex for farm in situation.farms.values())
        self._birds = Numbering(order.bird_type for order in situation.orders.values())
        capacities = [lorry.capacity for lorry in situation.lorries.values()]
        self.smallest = min([*capacities, situation.settings.large_lorry_modules])
        travel = [[situation.travel[a][b] for b in situation.places] for a in situation.places]
        self.day = Day(
            packed(records.RULES, [self._rules()]),
            np.array(travel, float),
            packed(records.ORDER, map(self._order, situation.orders.values())),
            packed(records.FACTORY, map(self._factory, situation.factories)),
            packed(records.SQUAD, map(self._squad, situation.squads)),
            self._visited(),
            self._slots(),
            packed(records.UNIT, (self._unit("lorry", name) for name in self.lorries)),
            packed(records.UNIT, (self._unit("driver", name) for name in self.drivers)),
        )
        loads = sum(math.ceil(order.modules / self.smallest) for order in situation.orders.values())
        self._room = 2 * loads + 4 * len(self.squads) + len(situation.previous)
        self._room += sum(factory.opening_loads for factory in situation.factories.values())

    def new_work(self, loads: int = 0) -> Work:
        """Space for one thread, with room for any likely rota and for at least `loads` loads."""
        day, history = self.day, self.trips(list(self.situation.started.values()))
        room = max(self._room, 2 * loads) + len(history)
        trips = np.zeros(room, records.TRIP)
        trips[: len(history)] = history
        lorries, drivers = _with_hired(day.lorries, room), _with_hired(day.drivers, room)
        clocks = (day.squads, lorries, drivers, day.factories)
        return Work(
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
        """Trips with no crew yet."""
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
            "wished_lorry": NOBODY,
            "wished_driver": NOBODY,
            "catch_start": load.catch_start,
            "needed": load.catch_start - rest,
            "rest_at_farm": rest,
            "arrival": load.arrival,
            "haul": haul,
        }

    def _hired_before(self, column: str) -> list[str]:
        situation = self.situation
        names = (
            getattr(load, column) for load in [*situation.started.values(), *situation.pending]
        )
        return [name for name in names if not situation.is_lost(column, name)]

    def _rules(self) -> Fields:
        situation, settings = self.situation, self.situation.settings
        return {field: situation.weights[metric] for field, metric in COSTS.items()} | {
            "min_visit": settings.min_modules_per_visit,
            "large": settings.large_lorry_modules,
            "small": self.smallest,
            "known_lorries": len(self.lorries),
            "known_drivers": len(self.drivers),
            "history": len(situation.started),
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

    def _order(self, order: Order) -> Fields:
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
            "last_call": factory.closes - self.situation.settings.last_arrival_minutes,
            "pace": factory.line_minutes(1),
            "max_wait": factory.max_wait_minutes,
            "is_open": self.situation.now > factory.opens,
        }

    def _standing(self, standing: Standing) -> Fields:
        places = {"place": self.places[standing.place], "heading": self.places[standing.heading]}
        return vars(standing) | places

    def _squad(self, name: str) -> Fields:
        situation, squad = self.situation, self.situation.squads[name]
        standing, done = situation.squad_standing[name], situation.done_by.get(name, [])
        pending = situation.pending_by.get(name, [])
        frozen = max((n for n, x in enumerate(pending, 1) if x.load in situation.pinned), default=0)
        sides = [side for x in done if (side := situation.farms[x.farm].side) is not None]
        first, last = situation.start_window(squad, situation.now)
        if standing.at_work:
            first, last = situation.now, max(situation.now, standing.free) + LONGEST_WAIT
        return self._standing(standing) | {
            "home": self.places[squad.base],
            "least": situation.least_modules(name),
            "most": squad.most,
            "owed": squad.owed(situation.settings.days_left),
            "caught": sum(load.modules for load in done),
            "rank": situation.farms[done[-1].farm].disease_rank if done else 0,
            "side": self._sides[sides[-1] if sides else None],
            "visit": sum(load.modules for load in visits(done)[-1]) if done else 0,
            "frozen": frozen,
            "first": first,
            "last": last,
            "step": WAIT_STEP if standing.at_work else QUARTER_HOUR,
            "longest": squad.max_shift_minutes,
            "at_work": standing.at_work,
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

    def _slots(self) -> Records:
        pending = self.situation.pending_by
        slots = np.zeros(
            (len(self.squads), max(map(len, pending.values()), default=0)), records.SLOT
        )
        slots["order"] = slots["lorry"] = slots["driver"] = NOBODY
        for squad, loads in pending.items():
            slots[self.squads[squad], : len(loads)] = packed(records.SLOT, map(self._slot, loads))
        return slots

    def _slot(self, load: Load) -> Fields:
        return {
            "order": self.orders[load.order.order],
            "modules": load.modules,
            "lorry": self.lorries[load.lorry],
            "driver": self.drivers[load.driver],
            "catch_start": load.catch_start,
            "pinned": load.load in self.situation.pinned,
        }

    def _unit(self, column: str, name: str) -> Fields:
        situation = self.situation
        if column == "lorry":
            base = situation.lorries[name].base if name in situation.lorries else None
            standing = situation.lorry_standing.get(name)
        else:
            base, standing = situation.driver_bases.get(name), situation.driver_standing.get(name)

        def own(loads: Iterable[Load]) -> list[Load]:
            return [load for load in loads if getattr(load, column) == name]

        done = own(situation.started.values())
        home = base or max(done + own(situation.pending), key=lambda x: x.catch_start).factory
        return self._standing(standing or Standing(home)) | {
            "home": self.places[home],
            "capacity": situation.capacity(name),
            "hired": base is None,
            "counted": bool(done),
            "reserved": bool(own(situation.pinned.values())),
        }


def _with_hired(units: Records, count: int) -> Records:
    hired = {"heading": NOBODY, "began": math.inf, "hired": True}
    return np.concatenate([units, packed(records.UNIT, [hired]).repeat(count)], dtype=records.UNIT)
