"""The tables of an allocation."""

from scenarios.allocation.activities import ACTIVITIES
from scenarios.allocation.checks import check
from scenarios.allocation.examples import EXAMPLES
from scenarios.allocation.foreign import read_foreign
from scenarios.allocation.settings import WEIGHTS, AllocationSettings
from scenarios.scenario import Schema
from scenarios.tables import Cell, Column, TableSpec

CUSTOMERS = TableSpec(
    "customers",
    (
        Column("customer", help="The customer's name."),
        Column("demand", Cell.NUMBER, "Units wanted in the period."),
    ),
    "Who is to be served.",
    key=("customer",),
)
WAREHOUSES = TableSpec(
    "warehouses",
    (
        Column("warehouse", help="The warehouse's name."),
        Column("capacity", Cell.NUMBER, "What it can send out in the period."),
        Column("opening_cost", Cell.NUMBER, "Paid if it is used.", required=False, default=0.0),
    ),
    "Where customers can be served from.",
    key=("warehouse",),
)
LANES = TableSpec(
    "lanes",
    (
        Column("customer", help="Who is served.", refers=("customers.customer",)),
        Column("warehouse", help="From where.", refers=("warehouses.warehouse",)),
        Column("cost", Cell.NUMBER, "For each unit."),
        Column("time", Cell.DURATION, "In transit.", required=False),
        Column("usage", Cell.NUMBER, "Capacity taken, if not the demand.", required=False),
    ),
    "Which warehouse can serve which customer. No row, no lane.",
    key=("customer", "warehouse"),
)
PLAN = TableSpec(
    "plan",
    (
        Column("customer", help="Who is served."),
        Column("warehouse", help="From where."),
        Column("quantity", Cell.NUMBER, "Units; empty for all that is left.", required=False),
    ),
    "A row for each lane that is used.",
    key=("customer", "warehouse"),
)

SCHEMA = Schema(
    kind="allocation",
    about="Give each customer a warehouse, for least cost and least time.",
    tables=(CUSTOMERS, WAREHOUSES, LANES),
    settings=AllocationSettings,
    plan=PLAN,
    activities=ACTIVITIES,
    check=check,
    examples=EXAMPLES,
    weights=WEIGHTS,
    foreign=read_foreign,
)
