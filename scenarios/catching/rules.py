"""The rule checker. It reads a plan's rows and nothing that a search has worked out.

The rules for orders, factories, replans, lorries and drivers are here, and those for squads in
`squad_rules`.
"""

from collections import Counter
from collections.abc import Iterator

from scenarios.catching.history import DECISIONS, Situation
from scenarios.catching.problem import Factory, Load
from scenarios.catching.squad_rules import squad_rules
from scenarios.catching.timetable import Duty, IntakeTurn, LorryTrip, duties, trips, turns
from scenarios.plans import Plan, Violation
from scenarios.scenario import Scenario
from scenarios.wording import minutes

Violations = Iterator[Violation]


def check_plan(scenario: Scenario, plan: Plan) -> list[Violation]:
    """Every rule that the plan breaks."""
    return violations(Situation(scenario), plan)


def violations(situation: Situation, plan: Plan) -> list[Violation]:
    """`check_plan` for a caller that already has the `Situation`."""
    loads = [situation.started.get(load.load, load) for load in situation.loads(plan)]
    broken = [
        *_names(situation, plan),
        *_orders(situation, loads),
        *_times(situation, loads),
        *squad_rules(situation, loads),
        *_lorries(situation, loads),
        *_drivers(situation, loads),
        *_started(situation, plan),
        *_pinned(situation, plan),
    ]
    for name, line in turns(situation, loads).items():
        broken += _opening(situation, situation.factories[name], line)
        broken += _intake(situation, situation.factories[name], line)
    return broken


def _names(situation: Situation, plan: Plan) -> Violations:
    for name, count in Counter(row["load"] for row in plan).items():
        if count > 1:
            yield Violation("duplicate_load", f"{count} loads are called {name}.", "Rename them.")
    for row in plan:
        for column, known in (("order", situation.orders), ("squad", situation.squads)):
            if row[column] not in known and row["load"] not in situation.started:
                yield Violation(
                    f"unknown_{column}",
                    f"Load {row['load']} has the {column} {row[column]}, which does not exist.",
                    f"Name one from the {column}s table.",
                )


def _orders(situation: Situation, loads: list[Load]) -> Violations:
    planned: Counter[str] = Counter()
    for load in loads:
        planned[load.order.order] += load.modules
    for name, order in situation.orders.items():
        gap = planned[name] - max(order.modules, situation.caught[name])
        if gap:
            yield Violation(
                "order_modules",
                f"Order {name} is for {order.modules} modules, and its loads hold {planned[name]}.",
                f"{'Take out' if gap > 0 else 'Add'} {abs(gap)}.",
            )


def _times(situation: Situation, loads: list[Load]) -> Violations:
    show = situation.clock.show
    for load in situation.open_loads(loads):
        end = load.catch_start + situation.catch_minutes(load.modules)
        arrival = load.catch_end + situation.haul_minutes(load.order)
        for rule, verb, given, right in (
            ("catch_time", "is caught by", load.catch_end, end),
            ("travel_time", "arrives at", load.arrival, arrival),
        ):
            if abs(given - right) > situation.tolerance:
                yield Violation(
                    rule,
                    f"Load {load.load} {verb} {show(given)}, {minutes(abs(given - right))} "
                    f"too {'late' if given > right else 'early'}.",
                    f"Make it {show(right)}.",
                )
        if load.catch_start < situation.now - situation.tolerance:
            yield Violation(
                "before_now",
                f"Load {load.load} has not started, but is planned for {show(load.catch_start)}.",
                f"Start it at {show(situation.now)} or later.",
            )


def _opening(situation: Situation, factory: Factory, line: list[IntakeTurn]) -> Violations:
    """A factory opens with exactly `opening_loads` loads there, all of the right type."""
    if not line or situation.now > factory.opens:
        return
    name, wanted = factory.factory, factory.opening_loads
    there = [turn.load for turn in line if turn.load.arrival <= factory.opens + situation.tolerance]
    still_open = situation.open_loads(there)
    if len(there) < wanted or (len(there) > wanted and still_open):
        mend = f"Split an order into more loads, or set opening_loads to {len(there)}."
        if len(line) >= wanted:
            nearest = line[wanted if len(there) > wanted else wanted - 1].load
            by = minutes(abs(nearest.arrival - factory.opens))
            way = f"more than {by} later" if len(there) > wanted else f"{by} earlier"
            mend = f"Bring load {nearest.load} {way}, or set opening_loads to {len(there)}."
        message = f"{name} opens with {len(there)} of its loads there, and needs exactly {wanted}."
        yield Violation("opening_loads", message, mend)
    for load in still_open:
        if not factory.opens_with(load.order):
            yield Violation(
                "opening_bird_type",
                f"{name} opens with {factory.opening_bird_type}, but load {load.load} holds "
                f"{load.order.bird_type or 'birds of no type'}.",
                "Catch an order of that type first, or clear opening_bird_type.",
            )


def _intake(situation: Situation, factory: Factory, line: list[IntakeTurn]) -> Violations:
    """No load arrives too late, or waits too long for the line."""
    line = [turn for turn in line if turn.load.load not in situation.started]
    last_arrival = factory.closes - situation.settings.last_arrival_minutes
    for turn in line:
        load = turn.load
        if (late := load.arrival - last_arrival) > situation.tolerance:
            yield Violation(
                "late_arrival",
                f"Load {load.load} reaches {factory.factory} {minutes(late)} after the last "
                f"arrival, {situation.clock.show(last_arrival)}.",
                f"Catch it earlier, or close {minutes(late)} later.",
            )
        if (over := turn.wait - factory.max_wait_minutes) > situation.tolerance:
            yield Violation(
                "max_wait",
                f"Load {load.load} waits {minutes(turn.wait)} at {factory.factory}, "
                f"{minutes(over)} too long.",
                "Catch it later, or raise max_wait_minutes or modules_per_hour.",
            )


def _started(situation: Situation, plan: Plan) -> Violations:
    rows = {row["load"]: row for row in plan}
    for name, load in situation.started.items():
        happened, row = load.row(), rows.get(name)
        columns = [*DECISIONS, "catch_start", "catch_end", "arrival"]
        if row is None or any(_differ(situation, row.get(c), happened[c]) for c in columns):
            yield Violation(
                "started_changed",
                f"Load {name} has started, and the plan {'changes' if row else 'drops'} it.",
                "Keep it as it happened.",
            )


def _pinned(situation: Situation, plan: Plan) -> Violations:
    rows = {row["load"]: row for row in plan}
    for name, load in situation.pinned.items():
        pinned, row = load.row(), rows.get(name)
        columns = list(DECISIONS)
        if situation.keeps_times(load.squad):
            columns.append("catch_start")
        if row is None or any(_differ(situation, row.get(c), pinned[c]) for c in columns):
            yield Violation(
                "pinned_changed",
                f"Load {name} is pinned, and the plan {'changes' if row else 'drops'} it.",
                "Keep it as it was, or take the pin out.",
            )


def _differ(situation: Situation, given: object, fixed: object) -> bool:
    if isinstance(given, int | float) and isinstance(fixed, int | float):
        return abs(given - fixed) > situation.tolerance
    return given is not None and fixed is not None and given != fixed


def _lorries(situation: Situation, loads: list[Load]) -> Violations:
    """Each lorry suits its loads, reaches them in time, and ends the day at its base."""
    for name, own in trips(situation, loads).items():
        yield from _lost(situation, "lorry", name)
        for trip in own:
            yield from _carrying(situation, name, trip)
        last, lorry = own[-1].load, situation.lorries.get(name)
        if lorry and last.factory != lorry.base:
            yield Violation(
                "last_load_to_base",
                f"Lorry {name} takes its last load, {last.load}, to {last.factory}, but is based "
                f"at {lorry.base}.",
                f"Give the load to a lorry of {last.factory}.",
            )


def _lost(situation: Situation, column: str, name: str) -> Violations:
    if situation.is_lost(column, name):
        message = f"The {column} {name} is no longer in the scenario."
        yield Violation(f"lost_{column}", message, f"Give its loads to another {column}.")


def _carrying(situation: Situation, name: str, trip: LorryTrip) -> Violations:
    load, capacity = trip.load, situation.capacity(name)
    if (over := load.modules - capacity) > 0:
        yield Violation(
            "lorry_capacity",
            f"Load {load.load} has {load.modules} modules, {over} more than lorry {name} holds.",
            "Make the load smaller, or use a larger lorry.",
        )
    if load.order.large_lorry and capacity < situation.settings.large_lorry_modules:
        yield Violation(
            "large_lorry",
            f"Load {load.load} needs a large lorry, and {name} holds {capacity} modules.",
            f"Use one that holds {situation.settings.large_lorry_modules}.",
        )
    if (late := trip.lorry_ready + trip.out - load.catch_start) > situation.tolerance:
        yield Violation(
            "lorry_overlap",
            f"Lorry {name} reaches {load.farm} {minutes(late)} after load {load.load} starts.",
            "Use another lorry, or catch the load later.",
        )


def _drivers(situation: Situation, loads: list[Load]) -> Violations:
    """Each driver reaches the loads in time, and keeps the limits on hours and breaks."""
    for duty in duties(situation, loads):
        yield from _lost(situation, "driver", duty.driver)
        yield from _hours(situation, duty)
        for trip in duty.trips:
            if (late := trip.driver_ready - trip.sets_out) > situation.tolerance:
                yield Violation(
                    "driver_overlap",
                    f"Driver {duty.driver} reaches {trip.load.farm} {minutes(late)} after load "
                    f"{trip.load.load} starts.",
                    "Use another driver, or catch the load later.",
                )


def _hours(situation: Situation, duty: Duty) -> Violations:
    settings = situation.settings
    for rule, what, amount, setting in (
        ("driver_shift", "works for {}", duty.ends - duty.began, "driver_shift_minutes"),
        ("driving_hours", "drives for {}", duty.driving, "driver_driving_minutes"),
        ("driver_break", "drives for {} with no break", duty.longest_drive, "break_after_minutes"),
    ):
        if (over := amount - getattr(settings, setting)) > situation.tolerance:
            yield Violation(
                rule,
                f"Driver {duty.driver} {what.format(minutes(amount))}, {minutes(over)} too long.",
                f"Give a trip to another driver, or raise {setting}.",
            )
