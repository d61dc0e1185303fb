"""The tables of a plant that makes and delivers, and the activities whose times may vary."""

from scenarios.activities import Activity, breakdowns_of
from scenarios.delivery.checks import check_scenario
from scenarios.delivery.examples import EXAMPLES
from scenarios.delivery.problem import PLANT
from scenarios.delivery.settings import DeliverySettings
from scenarios.scenario import Scenario, Schema
from scenarios.tables import Cell, Column, TableSpec


def _vehicles(scenario: Scenario) -> list[str]:
    numbers = range(1, scenario.settings_as(DeliverySettings).vehicles + 1)
    planned = (row["vehicle"] for name in ("previous", "progress") for row in scenario.rows(name))
    return [*map(str, numbers), *filter(None, planned)]


ACTIVITIES = (
    Activity("producing", lambda _: [PLANT]),
    Activity("travel", _vehicles, ("travel", "return")),
    Activity("unloading", _vehicles),
    *breakdowns_of(lambda scenario: [PLANT, *_vehicles(scenario)], "producing", "travel", "return"),
)


ORDERS = TableSpec(
    "orders",
    (
        Column("order", help="One vehicle load."),
        Column("production", Cell.DURATION, "Minutes in a mixer."),
        Column("travel", Cell.DURATION, "Minutes to the customer."),
        Column("unload", Cell.DURATION, "Minutes at the customer."),
        Column("return", Cell.DURATION, "Minutes back to the plant."),
        Column("earliest", Cell.TIME, "The first arrival that the customer takes.", minimum=None),
        Column("ideal", Cell.TIME, "The arrival that earns the whole value.", minimum=None),
        Column("latest", Cell.TIME, "The last arrival that the customer takes.", minimum=None),
        Column("value", Cell.NUMBER, "What it earns at its ideal time."),
        Column("early_penalty", Cell.NUMBER, "Lost for each minute before the ideal time."),
        Column("late_penalty", Cell.NUMBER, "Lost for each minute after the ideal time."),
        Column("site", help="Where it goes, to warn of loads that may meet there.", required=False),
    ),
    "A row for each order that may be accepted.",
    key=("order",),
    ordered=("earliest", "ideal", "latest"),
)
PLAN = TableSpec(
    "plan",
    (
        Column("order"),
        Column("start", Cell.TIME, "When production starts.", minimum=None),
        Column("vehicle", required=False),
        Column("departure", Cell.TIME, "When the vehicle leaves.", required=False, minimum=None),
        Column("arrival", Cell.TIME, "When it is at the customer.", required=False, minimum=None),
        Column("end", Cell.TIME, "When it is back.", required=False, minimum=None),
    ),
    "The accepted orders.",
    key=("order",),
    may_be_empty=True,
)

SCHEMA = Schema(
    kind="delivery",
    about="Which make-and-deliver orders to accept, and when to start each.",
    tables=(ORDERS,),
    settings=DeliverySettings,
    plan=PLAN,
    activities=ACTIVITIES,
    check=check_scenario,
    examples=EXAMPLES,
    derived=("departure", "arrival", "end"),
    span=("start", "end"),
)
