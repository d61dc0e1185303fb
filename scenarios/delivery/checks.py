"""What can be wrong with a delivery scenario beyond its single cells."""

import math
from collections.abc import Iterator

from scenarios.ceilings import too_large, too_many_rows, too_unreliable
from scenarios.delivery.problem import DeliveryProblem, opening_time
from scenarios.faults import Fault, InputError, quoted
from scenarios.plausibility import far_off_times
from scenarios.scenario import Scenario
from scenarios.wording import listing

MAX_ORDERS = 20_000
MAX_MINUTES = 1_000_000
MAX_MONEY = 1e9
MAX_WARNINGS = 10
DURATIONS = ("production", "travel", "unload", "return")
PERIOD_TIMES = {"orders": ("earliest", "ideal", "latest")}
LIMITS = {
    **dict.fromkeys((*DURATIONS, "earliest", "ideal", "latest"), MAX_MINUTES),
    **dict.fromkeys(("value", "early_penalty", "late_penalty"), MAX_MONEY),
}


def check_scenario(scenario: Scenario) -> Iterator[Fault]:
    """The faults and warnings of a scenario. One that is too large is checked no further."""
    if faults := list(_limits(scenario)):
        yield from faults
        return
    problem = DeliveryProblem(scenario)
    yield from _settings(scenario, problem)
    yield from _replan(scenario, problem)
    yield from far_off_times(scenario, PERIOD_TIMES)
    yield from _shared_sites(scenario)
    if not problem.is_replan:
        yield from _out_of_reach(scenario, problem)


def _limits(scenario: Scenario) -> Iterator[Fault]:
    try:
        opening_time(scenario)
    except InputError:
        mend = "Write it as the times of the orders are written."
        yield Fault("settings", "This is not a time.", column="plant_opens", mend=mend)
    yield from too_many_rows(scenario, {"orders": MAX_ORDERS})
    yield from too_large(scenario, {"orders": LIMITS})


def _settings(scenario: Scenario, problem: DeliveryProblem) -> Iterator[Fault]:
    settings = problem.settings
    if not problem.fleet_size:
        yield Fault("settings", "No vehicle is left in service.", column="lost_vehicles")
    named = {trip.vehicle for trip in (*problem.previous.values(), *problem.started.values())}
    numbers = set(map(str, range(1, settings.vehicles + 1)))
    for name in sorted(problem.lost - named - numbers):
        message = f"No vehicle is called {name}."
        mend = "The fleet is still taken to be one smaller."
        yield Fault("settings", message, column="lost_vehicles", mend=mend, warning=True)
    running = sum(order.lead + order.back for order in problem.orders.values())
    yield from too_unreliable(scenario, running, MAX_MINUTES)


def _shared_sites(scenario: Scenario) -> Iterator[Fault]:
    """The model lets any number of vehicles unload at once, which few sites can."""
    table = scenario.tables["orders"]
    visits: dict[str, list[tuple[float, float, int]]] = {}
    for index, row in enumerate(table.rows):
        if row["site"] and row["unload"]:
            window = (row["earliest"], row["latest"] + row["unload"], index)
            visits.setdefault(row["site"], []).append(window)
    for site, windows in visits.items():
        meeting: set[int] = set()
        busy_until, last = -math.inf, 0
        for first, end, index in sorted(windows):
            if first < busy_until:
                meeting |= {last, index}
            busy_until, last = max((busy_until, last), (end, index))
        if meeting:
            orders = listing(table.rows[index]["order"] for index in sorted(meeting))
            message = (
                f"Orders {orders} go to {quoted(site)}, and the plan may have them unload at the"
                " same time. It neither queues the loads of a site, nor keeps them together."
            )
            mend = "If it takes one at a time, open each window after the load before can be done."
            yield table.fault(min(meeting), "site", message, mend, warning=True)


def _out_of_reach(scenario: Scenario, problem: DeliveryProblem) -> Iterator[Fault]:
    table, write = scenario.tables["orders"], problem.clock.write
    beyond = [
        (index, order)
        for index, order in enumerate(problem.orders.values())
        if not problem.on_time(order, problem.opens + order.lead)
    ]
    for index, order in beyond[:MAX_WARNINGS]:
        message = f"Order {order.name} cannot arrive before {write(problem.opens + order.lead)}."
        yield table.fault(index, "latest", message, "It will be rejected.", warning=True)
    if len(beyond) > MAX_WARNINGS:
        message = f"{len(beyond) - MAX_WARNINGS:,} more orders cannot be reached in time."
        yield table.fault(None, "latest", message, warning=True)


def _replan(scenario: Scenario, problem: DeliveryProblem) -> Iterator[Fault]:
    progress, previous = scenario.tables["progress"], scenario.tables["previous"]
    for index, row in enumerate(progress.rows):
        if row["order"] not in problem.orders:
            message = f"Order {row['order']} has started, but is not in the orders table."
            yield progress.fault(index, "order", message, "Keep started orders in that table.")
    for index, row in enumerate(previous.rows):
        name = row["order"]
        if row["pinned"] and name not in problem.orders:
            message = f"Order {name} is pinned, but has been cancelled."
            yield previous.fault(index, "pinned", message, "It is dropped.", warning=True)
        trip = problem.pinned.get(name)
        if trip and trip.start < problem.opens - problem.tolerance:
            message = (
                f"Order {name} is pinned at {problem.clock.write(trip.start)}, "
                f"but nothing more can start before {problem.clock.write(problem.opens)}."
            )
            yield previous.fault(index, "pinned", message, "Unpin it, or list it as started.")
        if trip and trip.vehicle and trip.vehicle not in problem.vehicle_free:
            message = f"Order {name} is pinned to vehicle {trip.vehicle}, which is not in service."
            yield previous.fault(index, "vehicle", message, "Unpin it, or name another vehicle.")
