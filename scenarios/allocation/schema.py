"""The tables of an allocation, and the activities whose times or quantities may vary."""

from scenarios.activities import Activity, breakdowns_of, named_in
from scenarios.allocation.checks import check_scenario
from scenarios.allocation.examples import EXAMPLES
from scenarios.allocation.foreign import read_foreign
from scenarios.allocation.settings import WEIGHTS, AllocationSettings
from scenarios.scenario import Schema
from scenarios.tables import Cell, Column, TableSpec

# A lorry goes by the name of the warehouse that it leaves.
LORRIES = named_in("warehouses.warehouse")
ACTIVITIES = (
    Activity("travel", LORRIES, ("transit",)),
    Activity("demand", named_in("customers.customer"), ("ordered",), "subject", is_quantity=True),
    *breakdowns_of(LORRIES, "transit"),
)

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
    check=check_scenario,
    examples=EXAMPLES,
    weights=WEIGHTS,
    foreign=read_foreign,
)
