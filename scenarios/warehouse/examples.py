"""The bundled warehouses."""

from dataclasses import replace
from datetime import datetime

from scenarios.scenario import Example, Scenario
from scenarios.warehouse.generator import generate

MONDAY_MORNING = datetime(2027, 3, 1, 6)


def brewery() -> Scenario:
    """A synthetic plant with as many orders and docks as that of Whitley et al."""
    plant = generate(525, seed=1, docks=(39, 19), start=MONDAY_MORNING, free_minutes=600)
    return replace(plant, name="brewery")


def depot() -> Scenario:
    """A small synthetic plant."""
    return replace(generate(40, seed=1, start=MONDAY_MORNING, free_minutes=240), name="depot")


EXAMPLES = (
    Example("brewery", "Three days of a brewery: 525 orders at 58 docks (synthetic).", brewery),
    Example("depot", "Twelve hours of a small plant: 40 orders, quick to plan (synthetic).", depot),
)
