"""Checks of a catching scenario that the declarations of its tables cannot express."""

import math
from collections import Counter
from collections.abc import Iterator

from scenarios.catching.history import started_rows
from scenarios.catching.problem import CatchingProblem
from scenarios.catching.settings import WEEK, CatchingSettings
from scenarios.ceilings import too_large, too_many, too_many_rows, too_unreliable
from scenarios.faults import Fault, errors_in, quoted
from scenarios.plausibility import (
    dead_ends,
    far_off_times,
    first_rows,
    guess,
    names_in,
    refused,
    several_names,
)
from scenarios.scenario import Scenario
from scenarios.wording import listing

# Limits that keep a mistyped number from exhausting time or memory.
MAX_ROWS = {
    "orders": 500,
    "farms": 5_000,
    "factories": 50,
    "squads": 500,
    "lorries": 1_000,
    "drivers": 1_000,
    "roads": 50_000,
}
MAX_LOADS = 2_000
MAX_MODULES = 1_000_000
MAX_BREAKDOWNS = 10_000
MAX_SIZES: dict[str, dict[str, float]] = {
    "orders": {"modules": MAX_MODULES, "due_weight": 1e6},
    "farms": {"disease_rank": 1_000_000},
    "factories": {"closes": 4 * WEEK, "opening_loads": 100},
    "squads": {"latest_start": 4 * WEEK}
    | dict.fromkeys(
        ("min_modules", "max_modules", "week_modules", "week_min", "week_max"), MAX_MODULES
    ),
    "lorries": {"capacity": 10_000},
    "roads": {"minutes": WEEK},
    "progress": {"modules": MAX_MODULES},
    "previous": {"modules": MAX_MODULES},
}
MAX_VALUES: dict[str, dict[str, float]] = {
    "orders": {"due": 1_000_000},
    "factories": {"modules_per_hour": MAX_MODULES},
}
# The times that should lie in the planned day. One that is far off is probably mistyped.
PERIOD_TIMES = {
    "orders": ("due",),
    "factories": ("opens", "closes"),
    "squads": ("earliest_start", "latest_start"),
}

Faults = Iterator[Fault]


def check_inputs(scenario: Scenario) -> list[Fault]:
    """The errors and warnings of a scenario whose tables are each valid by themselves."""
    faults = [*_sizes(scenario), *_contradictions(scenario), *_progress(scenario)]
    # These come early, since a mistyped place or year often explains one of the errors.
    faults += [*_names(scenario), *far_off_times(scenario, PERIOD_TIMES)]
    if errors_in(faults):
        return faults
    problem = CatchingProblem(scenario)
    if unreachable := list(_unreachable(scenario, problem)):
        return faults + unreachable
    faults += [*_breakdowns(scenario, problem), *_due_before_opening(scenario, problem)]
    return [*faults, *_squad_warnings(scenario, problem), *_overloads(scenario, problem)]


def _sizes(scenario: Scenario) -> Faults:
    yield from too_many_rows(scenario, MAX_ROWS)
    yield from too_large(scenario, MAX_SIZES)
    yield from refused(too_large(scenario, MAX_VALUES))
    large = scenario.settings_as(CatchingSettings).large_lorry_modules
    smallest = min([large, *(row["capacity"] for row in scenario.rows("lorries"))])
    loads = sum(math.ceil(row["modules"] / smallest) for row in scenario.rows("orders"))
    yield from too_many(
        scenario.tables["orders"], loads, MAX_LOADS, "loads of the smallest lorry", "modules"
    )


def _contradictions(scenario: Scenario) -> Faults:
    squads, farms, factories = (scenario.tables[n] for n in ("squads", "farms", "factories"))
    for index, row in enumerate(squads.rows):
        for low, high in (("min_modules", "max_modules"), ("week_min", "week_max")):
            if row[high] is not None and row[low] > row[high]:
                yield squads.fault(index, low, f"{row[low]} is above {high}, {row[high]}.")
    names = {row["factory"] for row in factories.rows}
    for index, row in enumerate(farms.rows):
        if row["farm"] in names:
            message = f"{row['farm']} is also a factory, so the roads cannot tell them apart."
            yield farms.fault(index, "farm", message, "Rename one.")
    for index, row in enumerate(factories.rows):
        if row["modules_per_hour"] < 0.01:
            yield factories.fault(index, "modules_per_hour", "The least is 0.01.")


def _names(scenario: Scenario) -> Faults:
    tables = scenario.tables
    for name, column in (("squads", "squad"), ("lorries", "lorry"), ("drivers", "driver")):
        yield from several_names(tables[name], column)
    types = names_in(scenario, "orders.bird_type", "factories.opening_bird_type")
    yield from several_names(tables["orders"], "bird_type", types, "Make an order for each type.")
    yield from several_names(tables["factories"], "opening_bird_type", types, "Choose one type.")
    yield from several_names(tables["farms"], "complex", mend="Choose one complex.")
    places = names_in(scenario, "farms.farm", "factories.factory")
    yield from dead_ends(tables["roads"], places, "road")
    sides = Counter(row["side"] for row in scenario.rows("farms") if row["side"])
    firsts, usual = first_rows(tables["farms"], "side"), [side for side, _ in sides.most_common(2)]
    for side in [side for side in sides if side not in usual]:
        message = f"{quoted(side)} counts as a further side, beside {listing(map(quoted, usual))}."
        yield tables["farms"].fault(firsts[side], "side", message, guess(side, usual), warning=True)


def _due_before_opening(scenario: Scenario, problem: CatchingProblem) -> Faults:
    table = scenario.tables["orders"]
    for index, row in enumerate(table.rows):
        if row["due"] is not None and row["due"] < problem.factories[row["factory"]].opens:
            message = f"{row['order']} is due before {row['factory']} opens, so it will be late."
            yield table.fault(index, "due", message, warning=True)


def _progress(scenario: Scenario) -> Faults:
    table, orders = scenario.tables["progress"], {row["order"] for row in scenario.rows("orders")}
    for index, row in enumerate(started_rows(scenario)):
        for column in ("order", "modules", "squad"):
            if row[column] is None:
                message = f"Load {row['load']} is not in the old plan, so it needs a value here."
                yield table.fault(index, column, message)
        if row["order"] is not None and row["order"] not in orders:
            yield table.fault(
                index,
                "order",
                f"Load {row['load']} has started, but its order {row['order']} is gone.",
                "Keep the order, and cut its modules to those that are caught.",
            )
        if row["arrival"] is not None and row["arrival"] < (row["catch_end"] or row["catch_start"]):
            yield table.fault(index, "arrival", "The load arrives before it is caught.")


def _unreachable(scenario: Scenario, problem: CatchingProblem) -> Faults:
    hub = problem.places[0]
    for name, column in (("factories", "factory"), ("farms", "farm")):
        table = scenario.tables[name]
        for index, row in enumerate(table.rows):
            if row[column] in problem.travel and row[column] not in problem.travel[hub]:
                message = f"No road leads from {hub} to {row[column]}."
                yield table.fault(index, column, message, "Add one to the roads table.")


def _breakdowns(scenario: Scenario, problem: CatchingProblem) -> Faults:
    settings = problem.settings
    running = sum(
        problem.factories[order.factory].line_minutes(order.modules)
        + 2 * problem.haul_minutes(order) * math.ceil(order.modules / settings.large_lorry_modules)
        for order in problem.orders.values()
    )
    return too_unreliable(scenario, max(running, WEEK), WEEK, MAX_BREAKDOWNS)


def _squad_warnings(scenario: Scenario, problem: CatchingProblem) -> Faults:
    table = scenario.tables["squads"]
    for index, squad in enumerate(problem.squads.values()):
        first, last = problem.start_window(squad)
        if first > last:
            message = f"No quarter hour lies in the window of {squad.squad}, so it stays at home."
            yield table.fault(index, "latest_start", message, warning=True)
        if squad.owed(problem.settings.days_left) > squad.max_today:
            message = f"{squad.squad} cannot reach its weekly least, so that is not enforced."
            yield table.fault(index, "week_min", message, "Is days_left right?", warning=True)


def _overloads(scenario: Scenario, problem: CatchingProblem) -> Faults:
    """Totals that rule out every plan. The search still runs, and gives the closest one."""
    wanted = sum(order.modules for order in problem.orders.values())
    able = sum(squad.max_today for squad in problem.squads.values())
    if wanted > able:
        message = f"The orders are for {wanted:,} modules, and all squads can catch {able:,}."
        mend = f"Add squads, or cut the orders by {wanted - able:,}."
        yield scenario.tables["squads"].fault(None, "max_modules", message, mend, warning=True)
    ordered: Counter[str] = Counter()
    for order in problem.orders.values():
        ordered[order.factory] += order.modules
    table = scenario.tables["factories"]
    for index, (name, factory) in enumerate(problem.factories.items()):
        over = factory.line_minutes(ordered[name]) - (factory.closes - factory.opens)
        if over > 0:
            message = f"The line of {name} needs {over:,.0f} minutes more than it is open."
            yield table.fault(index, "modules_per_hour", message, warning=True)
        own = [order for order in problem.orders.values() if order.factory == name]
        if own and factory.opening_loads and not any(map(factory.opens_with, own)):
            message = f"No order for {name} is of the type {factory.opening_bird_type}."
            yield table.fault(index, "opening_bird_type", message, warning=True)
