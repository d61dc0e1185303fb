"""The largest warehouse that is accepted, so that no input runs without end."""

from collections.abc import Iterator

from scenarios.ceilings import too_large, too_many, too_unreliable
from scenarios.faults import Fault
from scenarios.scenario import Scenario
from scenarios.tables import Cell
from scenarios.warehouse.problem import WarehouseProblem
from scenarios.warehouse.settings import WarehouseSettings

MAX_NAMES = {
    ("orders", "order"): 20_000,
    ("docks", "dock"): 2_000,
    ("production", "line"): 2_000,
    ("products", "zone"): 2_000,
}
MAX_VALUES: dict[str, dict[str, float]] = {
    "products": {"units_per_pallet": 1e9},
    "layout": {"metres": 100_000},
}
MIN_PALLET_SIZE = 0.001
MAX_MINUTES = 1_000_000
MAX_PALLETS = 2_000_000
MAX_UNSIZED_QUANTITY = 1e9


def beyond_limits(scenario: Scenario) -> Iterator[Fault]:
    """Errors for too many names, and for numbers or times that are out of range."""
    for (name, column), most in MAX_NAMES.items():
        count = len({row[column] for row in scenario.rows(name)})
        yield from too_many(scenario.tables[name], count, most, f"{column}s", column)
    yield from too_large(scenario, MAX_VALUES)
    for table in scenario.tables.values():
        times = [column.name for column in table.spec.columns if column.type is Cell.TIME]
        if table.spec.name == "previous":
            times = []
        for index, row in enumerate(table.rows):
            for column in times:
                if abs(row[column] or 0) > MAX_MINUTES:
                    message = f"This is more than {MAX_MINUTES:,} minutes from the start."
                    yield table.fault(index, column, message, "Check the date.")
            if row.get("units_per_pallet", 1) < MIN_PALLET_SIZE:
                yield table.fault(index, "units_per_pallet", f"The least is {MIN_PALLET_SIZE}.")


def unsized_quantities(scenario: Scenario) -> Iterator[Fault]:
    """A pallet size that is guessed from the quantities would make any quantity look plausible."""
    if scenario.settings_as(WarehouseSettings).units_per_pallet is not None:
        return
    sized = {row["product"] for row in scenario.rows("products")}
    for table in map(scenario.tables.__getitem__, ("orders", "production", "stock")):
        for index, row in enumerate(table.rows):
            if row["quantity"] > MAX_UNSIZED_QUANTITY and row["product"] not in sized:
                message = (
                    f"{row['quantity']:,.0f} is past the limit of {MAX_UNSIZED_QUANTITY:,.0f} for a"
                    " product without a pallet size."
                )
                mend = "Correct it, or give units_per_pallet."
                yield table.fault(index, "quantity", message, mend)


def too_much_stock(scenario: Scenario, problem: WarehouseProblem) -> Iterator[Fault]:
    """Stock takes no time to simulate, so a huge figure that means "ample" is only a warning."""
    table, sizes = scenario.tables["stock"], {p.name: p.pallet for p in problem.products}
    for index, row in enumerate(table.rows):
        if (pallets := row["quantity"] / sizes[row["product"]]) > MAX_PALLETS:
            message = f"That is {pallets:,.0f} pallets, and all of them count as inventory."
            mend = "If it stands for ample stock, give what the orders need."
            yield table.fault(index, "quantity", message, mend, warning=True)


def too_much_work(scenario: Scenario, problem: WarehouseProblem) -> Iterator[Fault]:
    """Errors for more pallets or breakdowns than can be simulated."""
    sizes = {product.name: product.pallet for product in problem.products}
    for name in ("orders", "production"):
        table = scenario.tables[name]
        pallets = [row["quantity"] / sizes[row["product"]] for row in table.rows]
        if sum(pallets) > MAX_PALLETS:
            yield table.fault(
                pallets.index(max(pallets)),
                "quantity",
                f"The table comes to {sum(pallets):,.0f} pallets, and this row to the most;"
                f" the limit is {MAX_PALLETS:,}.",
                "Check the quantities and units_per_pallet.",
            )
    randomness = scenario.randomness
    failing = [own for line in problem.lines if (own := randomness.breakdowns(line.name))]
    # The planned length allows for the repairs.
    running = sum(
        (run.end - run.start) * randomness.availability(line.name)
        for line in problem.lines
        for run in line.runs
    )
    longest_repair = min([MAX_MINUTES / 10, *(1000 * own.uptime.mean for own in failing)])
    yield from too_unreliable(scenario, running, longest_repair)
