"""What can be wrong with a warehouse's tables, beyond single cells."""

from collections.abc import Iterator

from scenarios.faults import Fault, quoted
from scenarios.plausibility import (
    dead_ends,
    far_off_times,
    first_rows,
    guess,
    list_parts,
    names_in,
    refused,
    several_names,
    unmatched_names,
)
from scenarios.scenario import Scenario
from scenarios.tables import Table
from scenarios.warehouse.aisles import aisle_graph
from scenarios.warehouse.limits import (
    beyond_limits,
    too_much_stock,
    too_much_work,
    unsized_quantities,
)
from scenarios.warehouse.problem import WarehouseProblem
from scenarios.warehouse.records import PALLET_TOLERANCE
from scenarios.wording import listing

MAX_SHORTAGES_NAMED = 8
# Downtime is left out, since it may list a whole year's stops.
PERIOD_TIMES = {"orders": ("release", "due"), "production": ("start", "end")}

PRODUCT_TABLES = ("orders", "production", "stock", "products")
# What follows when a product stands in this table alone.
LONE_PRODUCT = {
    "production": "No other table names {names}, so what is made only goes into stock.",
    "stock": "No other table names {names}, so that stock only counts as inventory.",
    "products": "No other table names {names}, so that pallet size is not used.",
}
SHARED_DOCK = (
    "A dock serves one mode, and cannot be shared between two. Give it one of them, or use one"
    " mode for all the orders and docks that may be mixed."
)


def check(scenario: Scenario, shortages: bool = True) -> Iterator[Fault]:
    """Every fault of a warehouse. `shortages` is off where other sites share the orders."""
    tables = scenario.tables
    unbuildable = [
        *beyond_limits(scenario),
        *refused(unsized_quantities(scenario)),
        *_orders(scenario),
        *_due_before_release(scenario),
    ]
    yield from unbuildable
    yield from _overlapping_runs(scenario)
    yield from _ambiguous_downtime(scenario)
    yield from _layout(scenario)
    yield from _progress(scenario)
    yield from reference_faults(scenario, shortages)
    yield from far_off_times(scenario, PERIOD_TIMES)
    if all(fault.warning for fault in unbuildable):
        problem = WarehouseProblem(scenario)
        yield from too_much_work(scenario, problem)
        yield from too_much_stock(scenario, problem)
        if shortages:
            yield from _shortages(tables["orders"], problem)
        yield from _missing_pallet_sizes(tables["products"], problem)


def _orders(scenario: Scenario) -> Iterator[Fault]:
    table = scenario.tables["orders"]
    if not table.rows:
        yield table.fault(None, None, "There are no orders.", "Add a row for each order line.")
    seen: dict[tuple[str, str], object] = {}
    for index, row in enumerate(table.rows):
        name = row["order"]
        if (mode := seen.setdefault((name, "mode"), row["mode"])) != row["mode"]:
            message = f"Order {name} goes by {row['mode']} here, and by {mode} above."
            yield table.fault(index, "mode", message, "Give it one mode, or make it two orders.")
        for column, counts in (("release", "latest"), ("due", "earliest")):
            if (
                row[column] is not None
                and seen.setdefault((name, column), row[column]) != row[column]
            ):
                message = f"The lines of order {name} differ; the {counts} time counts."
                yield table.fault(index, column, message, warning=True)


def _due_before_release(scenario: Scenario) -> Iterator[Fault]:
    """An order is released with its last line, and no order docks before the start."""
    table = scenario.tables["orders"]
    released: dict[str, float] = {}
    for row in table.rows:
        released[row["order"]] = max(released.get(row["order"], 0.0), row["release"] or 0.0)
    for index, row in enumerate(table.rows):
        name = row["order"]
        if row["due"] is not None and name in released and row["due"] < released[name]:
            event = "its release" if released.pop(name) else "the plan starts"
            message = f"Order {name} is due before {event}, so it will be late."
            yield table.fault(index, "due", message, warning=True)


def _overlapping_runs(scenario: Scenario) -> Iterator[Fault]:
    table, clock = scenario.tables["production"], scenario.clock
    latest: dict[str, dict] = {}
    for index, run in sorted(enumerate(table.rows), key=lambda r: (r[1]["start"], r[1]["end"])):
        before = latest.get(run["line"])
        if before and run["start"] < before["end"] - clock.tolerance:
            yield table.fault(
                index,
                "start",
                f"Line {run['line']} is still making {before['product']} at this time.",
                f"Start this run at {clock.write(before['end'])} or later, or on another line.",
            )
        if not before or run["end"] > before["end"]:
            latest[run["line"]] = run


def _ambiguous_downtime(scenario: Scenario) -> Iterator[Fault]:
    both = {r["line"] for r in scenario.rows("production")}
    both &= {r["dock"] for r in scenario.rows("docks")}
    table = scenario.tables["downtime"]
    for index, row in enumerate(table.rows):
        if row["resource"] in both:
            message = f"{row['resource']} is the name of a line and of a dock."
            yield table.fault(index, "resource", message, "Rename one of them.")


def _layout(scenario: Scenario) -> Iterator[Fault]:
    if not scenario.rows("layout"):
        return
    from networkx import connected_components

    graph = aisle_graph(scenario.rows("layout"))
    places = [
        (scenario.tables[name], column, place, index)
        for name, column in (("docks", "dock"), ("production", "line"), ("products", "zone"))
        for place, index in first_rows(scenario.tables[name], column).items()
    ]
    used = {place for _, _, place, _ in places}
    main = max(connected_components(graph), key=lambda part: len(part & used))
    for table, column, place, index in places:
        if place in graph and place not in main:
            message = f"No aisle leads from {column} {place} to the rest of the plant."
            yield table.fault(index, column, message, "Add one to the layout.")
        elif place not in graph and column == "zone" and place is not None:
            mend = guess(place, list(graph)) or "Add an aisle that leads to it."
            yield table.fault(index, column, f"Zone {place} is not on the layout.", mend)
        elif place not in graph:
            who = f"The {column} {place} is not on the layout" if place else "Products have no zone"
            yield table.fault(index, column, f"{who}; the mean distance is used.", warning=True)


def _progress(scenario: Scenario) -> Iterator[Fault]:
    table = scenario.tables["progress"]
    orders = {row["order"] for row in scenario.rows("orders")}
    planned = {row["order"] for row in scenario.rows("previous")}
    at_dock: dict[str, str] = {}
    for index, row in enumerate(table.rows):
        name, dock = row["order"], row["dock"]
        if name not in orders and name in planned:
            message = f"Order {name} has started but is no longer among the orders; it is left out."
            yield table.fault(index, "order", message, warning=True)
        elif name not in orders:
            mend = guess(name, sorted(orders))
            yield table.fault(index, "order", f"There is no order {name}.", mend)
        elif dock and row["end"] is None and at_dock.setdefault(dock, name) != name:
            message = f"Orders {at_dock[dock]} and {name} are both still at dock {dock}."
            yield table.fault(index, "dock", message, "Give the end of the one that has left.")


def _shortages(orders: Table, problem: WarehouseProblem) -> Iterator[Fault]:
    balance = zip(problem.products, problem.demand, problem.supply, strict=True)
    short = [
        (p.name, want, have)
        for p, want, have in balance
        if want - have > PALLET_TOLERANCE * p.pallet
    ]
    short.sort(key=lambda shortage: shortage[2] - shortage[1])
    first = first_rows(orders, "product")
    unordered = [product.name for product in problem.products if product.name not in first]
    for name, want, have in short[:MAX_SHORTAGES_NAMED]:
        message = (
            f"Orders ask for {want:,.10g} of {name}, but stock and production come to"
            f" {have:,.10g}. The last to dock ship {want - have:,.10g} short."
        )
        mend = "" if have else guess(name, unordered)
        yield orders.fault(first[name], "quantity", message, mend, warning=True)
    if others := [name for name, _, _ in short[MAX_SHORTAGES_NAMED:]]:
        message = f"{len(others):,} more products are short, by less: {', '.join(others[:30])}."
        yield orders.fault(None, "quantity", message, warning=True)


def _missing_pallet_sizes(products: Table, problem: WarehouseProblem) -> Iterator[Fault]:
    listed = {row["product"] for row in products.rows}
    missing = [product.name for product in problem.products if product.name not in listed]
    guessed = problem.settings.units_per_pallet is None
    if missing and guessed and (listed or problem.default_pallet != 1):
        yield products.fault(
            None,
            "units_per_pallet",
            f"No pallet size is given for {len(missing):,} of the products, such as {missing[0]};"
            f" {problem.default_pallet:,.10g} to a pallet is assumed.",
            "List them in the products table, or set units_per_pallet.",
            warning=True,
        )


def reference_faults(scenario: Scenario, shortages: bool) -> Iterator[Fault]:
    """Warnings about names that refer to nothing, or to several things at once.

    With `shortages` the caller reports the ordered products that nobody has.
    """
    tables = scenario.tables
    yield from _modes(scenario)
    yield from several_names(tables["docks"], "dock")
    yield from several_names(tables["production"], "line")
    for name in PRODUCT_TABLES:
        others = names_in(scenario, *(f"{t}.product" for t in PRODUCT_TABLES if t != name))
        yield from several_names(tables[name], "product", others)
        # A list of products may hold more than today's. That is suspect only if it also lacks some.
        is_full_list = name == "products" and others <= names_in(scenario, "products.product")
        if name in LONE_PRODUCT and not is_full_list:
            yield from unmatched_names(tables[name], "product", others, LONE_PRODUCT[name])
    if not shortages:
        supplied = names_in(scenario, "production.product", "stock.product")
        sentence = "There is no stock or production of {names}, so those orders ship short."
        yield from unmatched_names(tables["orders"], "product", supplied, sentence)
    places = names_in(scenario, "docks.dock", "production.line", "products.zone")
    yield from dead_ends(tables["layout"], places, "aisle")


def _modes(scenario: Scenario) -> Iterator[Fault]:
    docks, ordered = scenario.tables["docks"], names_in(scenario, "orders.mode")
    modes = ordered | names_in(scenario, "docks.mode")
    for mode, index in first_rows(docks, "mode").items():
        parts = list_parts(mode)
        is_list = len(parts) > 1 and not modes.isdisjoint(parts)
        if mode in ordered and not is_list:
            continue
        idle = listing(row["dock"] for row in docks.rows if row["mode"] == mode)
        if mode in ordered:
            message = (
                f"{quoted(mode)} is read as a mode of its own, which is served only at {idle}."
            )
        else:
            message = f"No order has the mode {quoted(mode)}, so nothing is planned at {idle}."
        mend = SHARED_DOCK if is_list else guess(mode, ordered)
        yield docks.fault(index, "mode", message, mend, warning=True)
