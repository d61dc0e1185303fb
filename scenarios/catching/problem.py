"""A catching scenario as typed records, for the checker and both simulators."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from scenarios.catching.settings import QUARTER_HOUR, WEIGHTS, CatchingSettings
from scenarios.plans import Plan
from scenarios.scenario import Scenario
from scenarios.tables import Row

if TYPE_CHECKING:
    from networkx import Graph

HIRED_LORRY, HIRED_DRIVER = "hired lorry ", "hired driver "


@dataclass(frozen=True)
class Farm:
    farm: str
    complex: str | None
    side: str | None
    disease_rank: int
    own_squad: str | None


@dataclass(frozen=True)
class Order:
    order: str
    farm: str
    factory: str
    modules: int
    bird_type: str | None
    weight: float | None
    large_lorry: bool
    due: float | None
    due_weight: float


@dataclass(frozen=True)
class Factory:
    factory: str
    opens: float
    closes: float
    modules_per_hour: float
    max_wait_minutes: float
    opening_loads: int
    opening_bird_type: str | None

    def line_minutes(self, modules: int) -> float:
        return 60 * modules / self.modules_per_hour

    def opens_with(self, order: Order) -> bool:
        return self.opening_bird_type in (None, order.bird_type)


@dataclass(frozen=True)
class Squad:
    squad: str
    base: str
    earliest_start: float
    latest_start: float
    min_modules: int
    max_modules: int
    max_shift_minutes: float
    week_modules: int
    week_min: int
    week_max: int | None

    @property
    def most(self) -> int:
        """The most for today, by the daily and the weekly limit."""
        if self.week_max is None:
            return self.max_modules
        return max(0, min(self.max_modules, self.week_max - self.week_modules))

    def owed(self, days_left: int) -> int:
        """What it must catch today if it is still to reach its weekly least."""
        return max(0, self.week_min - self.week_modules - days_left * self.max_modules)

    def least(self, days_left: int) -> int:
        """The least for today, if it works. A weekly least that is out of reach binds nobody."""
        owed = self.owed(days_left)
        return max(self.min_modules, owed if owed <= self.most else 0)


@dataclass(frozen=True)
class Lorry:
    lorry: str
    base: str
    capacity: int


@dataclass(frozen=True)
class Load:
    """A row of a plan, with its order looked up and its times filled in."""

    load: str
    order: Order
    modules: int
    squad: str
    lorry: str | None
    driver: str | None
    catch_start: float
    catch_end: float
    arrival: float

    @property
    def farm(self) -> str:
        return self.order.farm

    @property
    def factory(self) -> str:
        return self.order.factory

    def row(self) -> Row:
        return vars(self) | {"order": self.order.order}


def grouped(loads: Iterable[Load], key: Callable[[Load], str | None]) -> dict[str, list[Load]]:
    """The loads of each squad, lorry or the like, in the order in which they are caught."""
    groups = defaultdict(list)
    for load in sorted(loads, key=lambda load: load.catch_start):
        if (name := key(load)) is not None:
            groups[name].append(load)
    return dict(groups)


def road_graph(scenario: Scenario) -> Graph:
    """Every farm, factory and junction. Of two roads between the same places the quicker counts."""
    import networkx

    graph = networkx.Graph()
    graph.add_nodes_from(row["factory"] for row in scenario.rows("factories"))
    graph.add_nodes_from(row["farm"] for row in scenario.rows("farms"))
    for road in sorted(scenario.rows("roads"), key=lambda road: -road["minutes"]):
        graph.add_edge(road["from"], road["to"], minutes=road["minutes"])
    return graph


class Problem:
    def __init__(self, scenario: Scenario) -> None:
        import networkx

        self.settings = scenario.settings_as(CatchingSettings)
        self.weights = {
            name: self.settings.weights.get(name, usual) for name, usual in WEIGHTS.items()
        }
        self.clock = scenario.clock
        # A difference of two times may carry the rounding of both.
        self.tolerance = 2 * scenario.clock.tolerance
        self.orders = {row["order"]: Order(**row) for row in scenario.rows("orders")}
        self.farms = {row["farm"]: Farm(**row) for row in scenario.rows("farms")}
        self.factories = {row["factory"]: Factory(**row) for row in scenario.rows("factories")}
        self.squads = {row["squad"]: Squad(**row) for row in scenario.rows("squads")}
        self.lorries = {row["lorry"]: Lorry(**row) for row in scenario.rows("lorries")}
        self.driver_bases = {row["driver"]: row["base"] for row in scenario.rows("drivers")}
        self.own_squads = {farm.own_squad for farm in self.farms.values() if farm.own_squad}
        self.roads = road_graph(scenario)
        self.places = list(
            dict.fromkeys([*self.factories, *(o.farm for o in self.orders.values())])
        )
        self.travel: dict[str, dict[str, float]] = {
            place: networkx.single_source_dijkstra_path_length(self.roads, place, weight="minutes")
            for place in self.places
        }

    def catch_minutes(self, modules: int) -> float:
        return modules * self.settings.catch_minutes_per_module

    def haul_minutes(self, order: Order) -> float:
        return self.travel[order.farm][order.factory]

    def capacity(self, lorry: str) -> int:
        own = self.lorries.get(lorry)
        return own.capacity if own else self.settings.large_lorry_modules

    def quarter_hour(self, time: float, rounding: Callable[[float], int] = round) -> float:
        """The quarter hour of the clock that is nearest to `time`, or next by `rounding`."""
        offset = self.clock.start_of_day
        return rounding(round((time + offset) / QUARTER_HOUR, 9)) * QUARTER_HOUR - offset

    def start_window(self, squad: Squad, now: float = 0.0) -> tuple[float, float]:
        """The first and the last quarter hour at which a squad may leave."""
        first = self.quarter_hour(max(squad.earliest_start, now), math.ceil)
        return first, self.quarter_hour(squad.latest_start, math.floor)

    def load(self, row: Row) -> Load:
        order = self.orders[row["order"]]
        end, arrival = row.get("catch_end"), row.get("arrival")
        if end is None:
            end = row["catch_start"] + self.catch_minutes(row["modules"])
        if arrival is None:
            arrival = end + self.haul_minutes(order)
        who = (row["squad"], row.get("lorry"), row.get("driver"))
        return Load(row["load"], order, row["modules"], *who, row["catch_start"], end, arrival)

    def loads(self, plan: Plan) -> list[Load]:
        """The rows of a plan, but for those of unknown orders."""
        return [self.load(row) for row in plan if row["order"] in self.orders]
