"""The rule checker, in plain Python."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from scenarios.delivery.occupancy import mixer_spans, spans_at, vehicle_spans
from scenarios.delivery.problem import DeliveryProblem, DeliveryTrip
from scenarios.plans import Plan, Violation
from scenarios.scenario import Scenario
from scenarios.wording import listing


def check_plan(scenario: Scenario, plan: Plan) -> list[Violation]:
    """The rules that a plan breaks. If its rows are malformed, only that is reported."""
    problem = DeliveryProblem(scenario)
    if broken := list(_rows(problem, plan)):
        return broken
    trips = problem.trips(plan)
    return [
        *_fixed_rows(problem, plan),
        *_times(problem, plan),
        *_plant(problem, trips),
        *_fleet(problem, trips),
        *(list(_vehicle_overlaps(problem, trips)) or _too_many_away(problem, trips)),
    ]


def _rows(problem: DeliveryProblem, plan: Plan) -> Iterator[Violation]:
    for name, times in Counter(row["order"] for row in plan).items():
        if name not in problem.orders:
            yield Violation("unknown_order", f"Order {name} is not in the orders table.")
        elif times > 1:
            yield Violation("repeated_order", f"Order {name} is planned {times} times.")
    for row in plan:
        if row["start"] is None:
            yield Violation("no_start", f"Order {row['order']} has no start.", "Give it one.")


def _fixed_rows(problem: DeliveryProblem, plan: Plan) -> Iterator[Violation]:
    rows = {row["order"]: row for row in plan}
    for state, fixed in (("started", problem.started), ("pinned", problem.pinned)):
        for name, trip in fixed.items():
            row = rows.get(name)
            if row is None:
                yield Violation(f"{state}_row", f"Order {name} is {state}, but is not in the plan.")
                continue
            vehicles = {row["vehicle"], trip.vehicle} - {None}
            if abs(row["start"] - trip.start) > problem.tolerance or len(vehicles) > 1:
                was = f"{problem.clock.write(trip.start)} with vehicle {trip.vehicle}"
                yield Violation(f"{state}_row", f"Order {name} is {state} at {was}, but has moved.")


def _times(problem: DeliveryProblem, plan: Plan) -> Iterator[Violation]:
    write, tolerance = problem.clock.write, problem.tolerance
    for row in plan:
        order = problem.orders[row["order"]]
        trip = problem.started.get(order.name) or order.trip(row["start"])
        for column in ("departure", "arrival", "end"):
            given, follows = row.get(column), getattr(trip, column)
            if given is not None and abs(given - follows) > 2 * tolerance:
                message = f"Order {order.name} has {column} {write(given)}, not {write(follows)}."
                yield Violation("timetable", message)
        if order.name in problem.started:
            continue
        if trip.start < problem.opens - tolerance:
            yield Violation(
                "too_soon",
                f"Order {order.name} starts at {write(trip.start)}, "
                f"but nothing can start before {write(problem.opens)}.",
            )
        if not order.earliest - tolerance <= trip.arrival <= order.latest + tolerance:
            yield Violation(
                "window",
                f"Order {order.name} arrives at {write(trip.arrival)}, outside its window of "
                f"{write(order.earliest)} to {write(order.latest)}.",
                f"Start it from {write(order.earliest - order.lead)} "
                f"to {write(order.latest - order.lead)}.",
            )


def _plant(problem: DeliveryProblem, trips: list[DeliveryTrip]) -> Iterator[Violation]:
    capacity = problem.settings.plant_capacity
    for start, end in spans_at(mixer_spans(problem, trips), capacity + 1, problem.tolerance):
        names = _names([trip for trip in trips if trip.start < end and trip.departure > start])
        yield Violation(
            "plant_capacity",
            f"At {problem.clock.write(start)} more than {capacity} orders are in production, "
            f"among them {names}.",
            "Move or reject one of them.",
        )


def _too_many_away(problem: DeliveryProblem, trips: list[DeliveryTrip]) -> Iterator[Violation]:
    size = problem.fleet_size
    for start, end in spans_at(vehicle_spans(problem, trips), size + 1, problem.tolerance):
        names = _names([trip for trip in trips if trip.departure < end and trip.end > start])
        yield Violation(
            "vehicles",
            f"At {problem.clock.write(start)} more than {size} vehicles are needed, for {names}.",
            "Move or reject one of them.",
        )


def _fleet(problem: DeliveryProblem, trips: list[DeliveryTrip]) -> Iterator[Violation]:
    """A first plan may name its vehicles as it likes. A replan has to keep to those names."""
    used = dict.fromkeys(trip.vehicle for trip in trips if trip.vehicle)
    for vehicle in used:
        if vehicle in problem.lost or (problem.is_replan and vehicle not in problem.vehicle_free):
            names = _names([trip for trip in trips if trip.vehicle == vehicle])
            yield Violation("unknown_vehicle", f"Vehicle {vehicle} is not in service for {names}.")
    if len(used) > problem.fleet_size and not problem.is_replan:
        message = f"The plan names {len(used)} vehicles, but there are {problem.fleet_size}."
        yield Violation("vehicles", message)


def _vehicle_overlaps(problem: DeliveryProblem, trips: list[DeliveryTrip]) -> Iterator[Violation]:
    by_vehicle = defaultdict(list)
    for trip in sorted(trips, key=lambda trip: trip.departure):
        if trip.vehicle and trip.order.away > problem.tolerance:
            by_vehicle[trip.vehicle].append(trip)
    write = problem.clock.write
    for vehicle, own in by_vehicle.items():
        free, holder = problem.vehicle_free.get(vehicle, problem.now), "an order that has started"
        for trip in own:
            if problem.now < free and trip.departure < free - problem.tolerance:
                yield Violation(
                    "vehicle_overlap",
                    f"Vehicle {vehicle} leaves with order {trip.order.name} at "
                    f"{write(trip.departure)}, but is back from {holder} only at {write(free)}.",
                    "Give it another vehicle, or leave the vehicle empty.",
                )
            if trip.end > free:
                free, holder = trip.end, f"order {trip.order.name}"


def _names(trips: list[DeliveryTrip]) -> str:
    return listing(trip.order.name for trip in trips)
