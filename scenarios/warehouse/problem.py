"""A warehouse in plain Python, and the rules that both simulators follow.

Lines. A run starts at its planned start, or when the run before it ends if that is later. Its
    pallets are full ones and then the rest. Each appears when its last unit is made, at an even
    pace. A planned stop pauses the run. With breakdowns a line that is up runs faster by
    `1 / availability`, and a repair goes on through a stop. `variability` does not touch lines.
Docking. Each mode is a queue in call-in order, and nobody overtakes: the next order waits for its
    release and holds up those behind it. It takes the dock that can have it first, outside that
    dock's downtime; among equals the one that has been free longest, then the first listed.
Claims. Orders claim when they dock; at the same moment, in call-in order, and after the pallets of
    that moment have appeared. So an item is the next slice of its product's cumulative supply.
    What exists already is its stock part, and the rest its line part. Each part is loaded as full
    pallets and then the rest, and a part pallet takes as long as a full one. A line pallet is
    ready when its last unit appears. What lies beyond all supply is short, and is not waited for.
Loading. After `arrival_minutes`, one pallet at a time: the line pallet that has been ready
    longest; if none is ready, the next stock pallet, in the order of `items`; else the dock waits.
    Then `departure_minutes`. Forklifts serve loading and put-away first come, first served. A lift
    takes its handling time and the shortest way there and back. `variability` scales each lift,
    arrival and departure.
Stock. Units that nobody has claimed count as stock, and can be claimed, from the moment that they
    appear. Their put-away only occupies a forklift. They count until their lift to the dock
    begins, even if that is after `horizon`. A line part never counts. Supply beyond all demand,
    which is the last to appear, counts until `horizon`. `average_inventory` is all those
    unit-minutes, divided by `horizon`.
Metrics. `makespan` is the last departure. `tardiness` is the sum of the minutes by which orders
    leave after `due`, and `on_time_share` counts only orders that have one.
Replanning. Up to `now` nothing is random, lines keep their planned pace and forklifts are ample.
    Started orders dock and claim when and where they did. One that has left did so at its real
    end, and stock that it had not picked by then leaves with it. One that has not leaves no
    earlier than `now`, and no other order docks before `now`. A pinned order keeps its place in
    `history.old_sequence` and in its mode's queue. `changes` is `len(history.moved(...))`.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from scenarios.plans import Plan
from scenarios.scenario import Scenario
from scenarios.tables import Row
from scenarios.warehouse.aisles import distances
from scenarios.warehouse.history import WarehouseHistory, in_call_order
from scenarios.warehouse.records import (
    LoadingDock,
    Product,
    ProductionLine,
    ProductionRun,
    ShippingOrder,
    pallet_count,
)
from scenarios.warehouse.settings import WarehouseSettings
from scenarios.windows import Window, merged

# A mean order of more pallets than this shows that quantities do not count pallets.
MAX_PALLETS_AN_ORDER = 200
# An order that leaves less than this after its due time is on time.
ON_TIME_TOLERANCE = 1e-6
# Lifts are whole multiples of this, so their sums are exact in any order. Otherwise rounding would
# decide which of two docks is free first, and not alike in the two simulators.
TICK = 2.0**-30


class WarehouseProblem:
    """A scenario's tables as records that refer to each other by index.

    A sequence is the indices of the orders that have not started, in call-in order.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.settings = scenario.settings_as(WarehouseSettings)
        self.randomness = scenario.randomness
        self.now = scenario.now
        self._layout = scenario.rows("layout")
        self.default_pallet = self.settings.units_per_pallet or _likely_pallet(scenario)
        self.zones, self.products = _products(scenario, self.default_pallet)
        self.product_index = {product.name: i for i, product in enumerate(self.products)}
        self.orders = _orders(scenario, self.product_index)
        self.order_index = {order.name: i for i, order in enumerate(self.orders)}
        stops = _stops(scenario)
        self.lines = _lines(scenario, self.product_index, stops)
        docks = [
            LoadingDock(r["dock"], r["mode"], stops.get(r["dock"], ()))
            for r in scenario.rows("docks")
        ]
        self.docks_of: dict[str, list[int]] = {}  # by mode: the docks that take new orders
        for index, dock in enumerate(docks):
            self.docks_of.setdefault(dock.mode, []).append(index)
        self.history = WarehouseHistory(scenario, self.orders, docks)
        self.docks = self.history.docks
        self.forklifts = self.settings.forklifts  # None: ample
        self.metrics = metric_names(scenario)

    @cached_property
    def horizon(self) -> float:
        """The end of the production plan; without one, about the time that the loading takes."""
        if self.settings.horizon_minutes:
            return self.settings.horizon_minutes
        planned = max((run.end for line in self.lines for run in line.runs), default=0.0)
        if planned > 0:
            return planned
        fixed = self.settings.arrival_minutes + self.settings.departure_minutes
        ends, load = [1.0], dict.fromkeys(self.docks_of, 0.0)
        for order in self.orders:
            stay = fixed + self.pallets_of(order) * self.settings.stock_pallet_minutes
            load[order.mode] += stay / len(self.docks_of[order.mode])
            ends.append(order.release + stay)
        return max(*ends, *load.values())

    @cached_property
    def supply(self) -> list[float]:
        """By product: the stock and all production."""
        total = [product.stock for product in self.products]
        for line in self.lines:
            for run in line.runs:
                total[run.product] += run.quantity
        return total

    @cached_property
    def makers(self) -> list[set[int]]:
        """By product: the lines that make it."""
        makers: list[set[int]] = [set() for _ in self.products]
        for index, line in enumerate(self.lines):
            for run in line.runs:
                makers[run.product].add(index)
        return makers

    @cached_property
    def demand(self) -> list[float]:
        """By product: the units that all orders ask for."""
        total = [0.0] * len(self.products)
        for order in self.orders:
            for product, units in order.items:
                total[product] += units
        return total

    @cached_property
    def stock_lift(self) -> list[list[float]]:
        """Minutes to load a pallet from stock, by zone and dock."""
        docks = [dock.name for dock in self.docks]
        return self.lifts(self.settings.stock_pallet_minutes, self.zones, docks)

    @cached_property
    def line_lift(self) -> list[list[float]]:
        """Minutes to load a pallet from a line, by line and dock."""
        lines, docks = [line.name for line in self.lines], [dock.name for dock in self.docks]
        return self.lifts(self.settings.line_pallet_minutes, lines, docks)

    @cached_property
    def putaway_lift(self) -> list[list[float]]:
        """Minutes to store a pallet, by line and zone; all 0 when that needs no forklift."""
        lines = [line.name for line in self.lines]
        if self.settings.putaway_pallet_minutes == 0:
            return [[0.0] * len(self.zones) for _ in lines]
        return self.lifts(self.settings.putaway_pallet_minutes, lines, self.zones)

    def lifts(self, handling: float, origins: list[str], targets: list[str]) -> list[list[float]]:
        """Minutes by origin and target: the handling, and the shortest way there and back."""
        speed = self.settings.forklift_speed
        ways = distances(self._layout, origins, targets)
        return [[round((handling + 2 * m / speed) / TICK) * TICK for m in row] for row in ways]

    def pallets_of(self, order: ShippingOrder) -> int:
        """The order's pallets. Each item's part pallet counts as a whole one."""
        return sum(pallet_count(units, self.products[p].pallet) for p, units in order.items)

    def sequence(self, plan: Plan) -> list[int]:
        """The sequence of a plan that names every order once. Started orders may be left out."""
        started = {row.order for row in self.history.started}
        listed = (self.order_index[row["order"]] for row in in_call_order(plan))
        return [order for order in listed if order not in started]

    def plan(
        self,
        sequence: Sequence[int],
        docks: Sequence[int],
        starts: Sequence[float],
        ends: Sequence[float],
    ) -> Plan:
        """The rows of plan.csv. Docks and times are by order index, for the started orders too."""
        rows = [
            {
                "order": self.orders[order].name,
                "position": position,
                "dock": self.docks[docks[order]].name,
                "start": float(starts[order]),
                "end": float(ends[order]),
            }
            for order, position in self.history.positions(sequence).items()
        ]
        return in_call_order(rows)


def metric_names(scenario: Scenario) -> tuple[str, ...]:
    """The scenario's metrics. Some need due times, and `changes` needs a replan."""
    names = ["mean_time_at_dock", "average_inventory", "makespan"]
    if any(row["due"] is not None for row in scenario.rows("orders")):
        names += ["tardiness", "on_time_share"]
    return (*names, "changes") if scenario.is_replan else tuple(names)


def _likely_pallet(scenario: Scenario) -> float:
    """1, or the first power of ten that makes the mean order a plausible load."""
    listed = {row["product"] for row in scenario.rows("products")}
    rows = [row for row in scenario.rows("orders") if row["product"] not in listed]
    mean = sum(row["quantity"] for row in rows) / max(1, len({row["order"] for row in rows}))
    return next((10.0**n for n in range(9) if mean / 10**n <= MAX_PALLETS_AN_ORDER), 1e9)


def _products(scenario: Scenario, default_pallet: float) -> tuple[list[str], list[Product]]:
    listed = {row["product"]: row for row in scenario.rows("products")}
    tables = ("orders", "production", "stock")
    stock = {row["product"]: 0.0 for table in tables for row in scenario.rows(table)}
    for row in scenario.rows("stock"):
        stock[row["product"]] += row["quantity"]
    zones: dict[str, int] = {}
    products = []
    for name, units in stock.items():
        row = listed.get(name, {})
        zone = zones.setdefault(row.get("zone") or "", len(zones))
        products.append(Product(name, row.get("units_per_pallet", default_pallet), units, zone))
    return list(zones), products


def _grouped(rows: list[Row], column: str) -> dict[str, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[column]].append(row)
    return groups


def _orders(scenario: Scenario, product_index: dict[str, int]) -> list[ShippingOrder]:
    """An order is released when all its lines are, and is due when the first one is."""
    orders = []
    for name, rows in _grouped(scenario.rows("orders"), "order").items():
        items: dict[int, float] = defaultdict(float)
        for row in rows:
            items[product_index[row["product"]]] += row["quantity"]
        release = max(0.0, *(row["release"] or 0.0 for row in rows))
        due = min((row["due"] for row in rows if row["due"] is not None), default=None)
        customer = next((row["customer"] for row in rows if row["customer"]), "")
        orders.append(
            ShippingOrder(name, rows[0]["mode"], tuple(items.items()), release, due, customer)
        )
    return orders


def _stops(scenario: Scenario) -> dict[str, tuple[Window, ...]]:
    groups = _grouped(scenario.rows("downtime"), "resource")
    return {name: merged([(r["start"], r["end"]) for r in rows]) for name, rows in groups.items()}


def _lines(
    scenario: Scenario, product_index: dict[str, int], stops: dict[str, tuple[Window, ...]]
) -> list[ProductionLine]:
    lines = []
    for name, rows in _grouped(scenario.rows("production"), "line").items():
        runs = [
            ProductionRun(product_index[r["product"]], r["start"], r["end"], r["quantity"])
            for r in rows
        ]
        runs.sort(key=lambda run: (run.start, run.end))
        lines.append(ProductionLine(name, tuple(runs), stops.get(name, ())))
    return lines
