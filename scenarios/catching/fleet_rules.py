"""The rules for lorries and drivers."""

from collections.abc import Iterator

from scenarios.catching.history import Situation
from scenarios.catching.problem import Load
from scenarios.catching.timetable import Duty, Trip, duties, trips
from scenarios.plans import Violation
from scenarios.wording import minutes

Broken = Iterator[Violation]


def lorry_rules(situation: Situation, loads: list[Load]) -> Broken:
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


def _lost(situation: Situation, column: str, name: str) -> Broken:
    if situation.is_lost(column, name):
        message = f"The {column} {name} is no longer in the scenario."
        yield Violation(f"lost_{column}", message, f"Give its loads to another {column}.")


def _carrying(situation: Situation, name: str, trip: Trip) -> Broken:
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


def driver_rules(situation: Situation, loads: list[Load]) -> Broken:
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


def _hours(situation: Situation, duty: Duty) -> Broken:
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
