"""The largest warehouse that is accepted, so that no input runs without end."""

from collections.abc import Iterator

from scenarios.faults import Fault
from scenarios.scenario import Scenario
from scenarios.tables import Cell
from scenarios.warehouse.problem import Problem

MOST_NAMES = {
    ("orders", "order"): 20_000,
    ("docks", "dock"): 2_000,
    ("production", "line"): 2_000,
    ("products", "zone"): 2_000,
}
LARGEST = {"quantity": 1e12, "units_per_pallet": 1e9, "metres": 100_000}
SMALLEST_PALLET = 0.001
LONGEST_MINUTES = 1_000_000
MOST_PALLETS = 2_000_000
MOST_BREAKDOWNS = 200_000


def beyond_limits(scenario: Scenario) -> Iterator[Fault]:
    for (name, column), most in MOST_NAMES.items():
        count = len({row[column] for row in scenario.rows(name)})
        if count > most:
            message = f"There are {count:,} {column}s; the limit is {most:,}."
            yield scenario.tables[name].fault(None, column, message, "Plan a part at a time.")
    for table in scenario.tables.values():
        times = [column.name for column in table.spec.columns if column.type is Cell.TIME]
        if table.spec.name == "previous":
            times = []
        for index, row in enumerate(table.rows):
            for column in times:
                if abs(row[column] or 0) > LONGEST_MINUTES:
                    message = f"This is more than {LONGEST_MINUTES:,} minutes from the start."
                    yield table.fault(index, column, message, "Check the date.")
            for column, largest in LARGEST.items():
                if row.get(column, 0) > largest:
                    yield table.fault(index, column, f"The limit is {largest:,.0f}.")
            if row.get("units_per_pallet", 1) < SMALLEST_PALLET:
                yield table.fault(index, "units_per_pallet", f"The least is {SMALLEST_PALLET}.")


def too_much_work(scenario: Scenario, problem: Problem) -> Iterator[Fault]:
    sizes = {product.name: product.pallet for product in problem.products}
    for name in ("orders", "production"):
        table = scenario.tables[name]
        pallets = [row["quantity"] / sizes[row["product"]] for row in table.rows]
        if sum(pallets) > MOST_PALLETS:
            yield table.fault(
                pallets.index(max(pallets)),
                "quantity",
                f"The table comes to {sum(pallets):,.0f} pallets, and this row to the most;"
                f" the limit is {MOST_PALLETS:,}.",
                "Check the quantities and units_per_pallet.",
            )
    settings = problem.settings
    if not settings.breaks_down:
        return
    planned = sum(run.end - run.start for line in problem.lines for run in line.runs)
    if planned / (settings.mtbf_minutes + settings.mttr_minutes) > MOST_BREAKDOWNS:
        message = f"mtbf_minutes and mttr_minutes give more than {MOST_BREAKDOWNS:,} breakdowns."
        yield Fault("settings", message, mend="Both are in minutes.")
    if settings.mttr_minutes > min(LONGEST_MINUTES / 10, 1000 * settings.mtbf_minutes):
        message = (
            f"mttr_minutes may be at most {LONGEST_MINUTES // 10:,}, and 1,000 times mtbf_minutes."
        )
        yield Fault("settings", message)
