"""Names in a warehouse's tables that refer to nothing, or to several things at once."""

from collections.abc import Iterator

from scenarios.faults import Fault, quoted
from scenarios.plausibility import (
    dead_ends,
    first_rows,
    guess,
    list_parts,
    names_in,
    several_names,
    unmatched_names,
)
from scenarios.scenario import Scenario
from scenarios.wording import listing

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


def reference_faults(scenario: Scenario, shortages: bool) -> Iterator[Fault]:
    """Warnings. With `shortages` the caller reports the ordered products that nobody has."""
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
