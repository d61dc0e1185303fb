"""The tables of a warehouse."""

from scenarios.activities import Activity, breakdowns_of, named_in
from scenarios.scenario import Schema
from scenarios.tables import Cell, Column, TableSpec
from scenarios.warehouse.checks import check
from scenarios.warehouse.examples import EXAMPLES
from scenarios.warehouse.settings import WarehouseSettings

# What the table `distributions` may describe.
DOCK_NAMES, LINE_NAMES = named_in("docks.dock"), named_in("production.line")
ACTIVITIES = (
    Activity("arriving", DOCK_NAMES),
    Activity("loading", DOCK_NAMES),
    Activity("departing", DOCK_NAMES),
    Activity("putaway", LINE_NAMES, logged_by="cause"),
    *breakdowns_of(LINE_NAMES, "producing"),
)

ORDERS = TableSpec(
    "orders",
    (
        Column("order", help="The order; its lines share this name."),
        Column("mode", help="How it leaves, such as truck or rail.", refers=("docks.mode",)),
        Column("product"),
        Column("quantity", Cell.NUMBER, "Units; need not be whole pallets."),
        Column("release", Cell.TIME, "It cannot dock earlier.", required=False, minimum=None),
        Column("due", Cell.TIME, "It should have left by then.", required=False, minimum=None),
        Column("customer", required=False),
    ),
    "A row for each order line.",
)
PRODUCTION = TableSpec(
    "production",
    (
        Column("line"),
        Column("product"),
        Column("start", Cell.TIME, "The run never starts earlier."),
        Column("end", Cell.TIME, "The planned end, allowing for average breakdowns."),
        Column("quantity", Cell.NUMBER, "Units."),
    ),
    "A row for each production run. Without any, all comes from stock.",
    required=False,
    ordered=("start", "end"),
)
DOCKS = TableSpec(
    "docks",
    (Column("dock"), Column("mode", help="The orders that it takes.")),
    "A row for each dock.",
    key=("dock",),
)
STOCK = TableSpec(
    "stock",
    (Column("product"), Column("quantity", Cell.NUMBER, "Units; rows of one product add up.")),
    "What is in stock at the start.",
    required=False,
)
PRODUCTS = TableSpec(
    "products",
    (
        Column("product"),
        Column("units_per_pallet", Cell.NUMBER, positive=True),
        Column("zone", help="Where it is stored; a place of the layout.", required=False),
    ),
    "Pallet sizes and storage zones.",
    required=False,
    key=("product",),
)
LAYOUT = TableSpec(
    "layout",
    (Column("from"), Column("to"), Column("metres", Cell.NUMBER)),
    "Two-way aisles between zones, lines, docks and junctions.",
    required=False,
)
DOWNTIME = TableSpec(
    "downtime",
    (
        Column("resource", help="A line or a dock.", refers=("production.line", "docks.dock")),
        Column("start", Cell.TIME, minimum=None),
        Column("end", Cell.TIME, minimum=None),
    ),
    "Planned stops: a line stands still, a dock takes no new order.",
    required=False,
    ordered=("start", "end"),
)
PLAN = TableSpec(
    "plan",
    (
        Column("order"),
        Column("position", Cell.INTEGER, "1 is called first.", required=False),
        Column("dock", required=False),
        Column("start", Cell.TIME, "When it docks.", required=False, minimum=None),
        Column("end", Cell.TIME, "When it has left.", required=False, minimum=None),
    ),
    "The call-in order, and the timetable that follows from it.",
    key=("order",),
)

SCHEMA = Schema(
    kind="warehouse",
    about="The order in which to call trucks and railcars in to the docks of a plant.",
    tables=(ORDERS, PRODUCTION, DOCKS, STOCK, PRODUCTS, LAYOUT, DOWNTIME),
    settings=WarehouseSettings,
    plan=PLAN,
    activities=ACTIVITIES,
    check=check,
    examples=EXAMPLES,
    weights={
        "mean_time_at_dock": 1.0,
        "average_inventory": 1.0,
        "makespan": 0.0,
        "tardiness": 4.0,  # at 1, a search buys time at dock with late orders
        "on_time_share": 0.0,
    },
    derived=("dock", "start", "end"),
    starts_at=("production.start", "orders.release"),
    span=("start", "end"),
)
