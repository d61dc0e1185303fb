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
    """A row of `farms`. Within a day, no squad moves to a farm of lower `disease_rank`."""

    farm: str
    complex: str | None
    side: str | None
    disease_rank: int
    own_squad: str | None


@dataclass(frozen=True)
class BirdOrder:
    """A row of `orders`: the modules (crates of birds) that go from a farm to a factory."""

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
    """A row of `factories`. Its line takes loads one at a time, in order of arrival."""

    factory: str
    opens: float
    closes: float
    modules_per_hour: float
    max_wait_minutes: float
    opening_loads: int
    opening_bird_type: str | None

    def line_minutes(self, modules: int) -> float:
        """How long the line takes for so many modules."""
        return 60 * modules / self.modules_per_hour

    def opens_with(self, order: BirdOrder) -> bool:
        """Whether the order's birds may be among the loads that are there at opening."""
        return self.opening_bird_type in (None, order.bird_type)


@dataclass(frozen=True)
class CatchingSquad:
    """A row of `squads`: a team that catches birds and loads them onto lorries."""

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
    def max_today(self) -> int:
        """The maximum modules for today, by the daily and the weekly limit."""
        if self.week_max is None:
            return self.max_modules
        return max(0, min(self.max_modules, self.week_max - self.week_modules))

    def owed(self, days_left: int) -> int:
        """The modules that it must catch today if it is still to reach `week_min`."""
        return max(0, self.week_min - self.week_modules - days_left * self.max_modules)

    def min_today(self, days_left: int) -> int:
        """The minimum modules for today, if it works. An unreachable `week_min` is waived."""
        owed = self.owed(days_left)
        return max(self.min_modules, owed if owed <= self.max_today else 0)


@dataclass(frozen=True)
class OwnLorry:
    """A row of `lorries`. A lorry that is not in that table is hired."""

    lorry: str
    base: str
    capacity: int


@dataclass(frozen=True)
class Load:
    """A row of a plan, with its order looked up and its times filled in."""

    load: str
    order: BirdOrder
    modules: int
    squad: str
    lorry: str | None
    driver: str | None
    catch_start: float
    catch_end: float
    arrival: float

    @property
    def farm(self) -> str:
        """Where the load is caught."""
        return self.order.farm

    @property
    def factory(self) -> str:
        """Where the load goes."""
        return self.order.factory

    def row(self) -> Row:
        """The load as a row of a plan."""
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


class CatchingProblem:
    """A scenario's tables by name, with the shortest travel times between its places.

    `places` holds the factories and then the farms that have orders. `travel[a][b]` is in minutes,
    like all times here.
    """

    def __init__(self, scenario: Scenario) -> None:
        import networkx

        self.settings = scenario.settings_as(CatchingSettings)
        self.weights = {
            name: self.settings.weights.get(name, usual) for name, usual in WEIGHTS.items()
        }
        self.clock = scenario.clock
        # A difference of two times may carry the rounding of both.
        self.tolerance = 2 * scenario.clock.tolerance
        self.orders = {row["order"]: BirdOrder(**row) for row in scenario.rows("orders")}
        self.farms = {row["farm"]: Farm(**row) for row in scenario.rows("farms")}
        self.factories = {row["factory"]: Factory(**row) for row in scenario.rows("factories")}
        self.squads = {row["squad"]: CatchingSquad(**row) for row in scenario.rows("squads")}
        self.lorries = {row["lorry"]: OwnLorry(**row) for row in scenario.rows("lorries")}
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
        """How long a squad takes to catch and load so many modules."""
        return modules * self.settings.catch_minutes_per_module

    def haul_minutes(self, order: BirdOrder) -> float:
        """The drive from an order's farm to its factory."""
        return self.travel[order.farm][order.factory]

    def capacity(self, lorry: str) -> int:
        """The modules that a lorry holds. A hired lorry is a large one."""
        own = self.lorries.get(lorry)
        return own.capacity if own else self.settings.large_lorry_modules

    def quarter_hour(self, time: float, rounding: Callable[[float], int] = round) -> float:
        """The quarter hour of the clock that is nearest to `time`, or next by `rounding`."""
        offset = self.clock.start_of_day
        return rounding(round((time + offset) / QUARTER_HOUR, 9)) * QUARTER_HOUR - offset

    def start_window(self, squad: CatchingSquad, now: float = 0.0) -> tuple[float, float]:
        """The first and the last quarter hour at which a squad may leave."""
        first = self.quarter_hour(max(squad.earliest_start, now), math.ceil)
        return first, self.quarter_hour(squad.latest_start, math.floor)

    def load(self, row: Row) -> Load:
        """A plan's row as a `Load`. Times that it leaves empty follow from `catch_start`."""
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
