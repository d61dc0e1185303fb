"""The tables of the catching kind."""

from functools import partial

from scenarios.activities import Activity, breakdowns_of, named_in
from scenarios.catching.checks import check_inputs
from scenarios.catching.generator import generate_day
from scenarios.catching.settings import WEIGHTS, CatchingSettings
from scenarios.scenario import Example, Schema
from scenarios.tables import Cell, Column, TableSpec

optional = partial(Column, required=False)
FACTORY = ("factories.factory",)
BASE = Column("base", help="The factory at which the day starts and ends.", refers=FACTORY)

ORDERS = TableSpec(
    "orders",
    (
        Column("order", help="The order's name."),
        Column("farm", help="Where the birds are.", refers=("farms.farm",)),
        Column("factory", help="Where they go.", refers=FACTORY),
        Column("modules", Cell.INTEGER, "How many modules of birds.", positive=True),
        optional("bird_type", help="The type of bird."),
        optional("weight", Cell.NUMBER, "The birds' weight, for the day sheets."),
        optional("large_lorry", Cell.FLAG, "The birds need a large lorry.", default=False),
        optional("due", Cell.TIME, "When the last bird should be through the factory's intake."),
        optional("due_weight", Cell.NUMBER, "How much a minute past `due` counts.", default=1.0),
    ),
    "The birds to be caught today.",
    key=("order",),
)
FARMS = TableSpec(
    "farms",
    (
        Column("farm", help="The farm's name."),
        optional("complex", help="A group of neighbouring farms."),
        optional("side", help="The side of the estuary."),
        optional("disease_rank", Cell.INTEGER, "No squad moves to a lower rank.", default=0),
        optional("own_squad", help="The only squad that catches here.", refers=("squads.squad",)),
    ),
    "The farms.",
    key=("farm",),
)
FACTORIES = TableSpec(
    "factories",
    (
        Column("factory", help="The factory's name."),
        Column("opens", Cell.TIME, "When the line starts."),
        Column("closes", Cell.TIME, "When the factory closes."),
        Column("modules_per_hour", Cell.NUMBER, "The line's rate.", positive=True),
        Column("max_wait_minutes", Cell.DURATION, "The longest that a load may wait."),
        Column("opening_loads", Cell.INTEGER, "The loads that are there at opening."),
        optional("opening_bird_type", help="The type of bird in those loads."),
    ),
    "The factories.",
    key=("factory",),
    ordered=("opens", "closes"),
)
SQUADS = TableSpec(
    "squads",
    (
        Column("squad", help="The squad's name."),
        BASE,
        Column("earliest_start", Cell.TIME, "The earliest that it leaves its base."),
        Column("latest_start", Cell.TIME, "The latest that it leaves its base."),
        Column("min_modules", Cell.INTEGER, "The least that it catches, if it works."),
        Column("max_modules", Cell.INTEGER, "The most that it catches."),
        Column("max_shift_minutes", Cell.DURATION, "The longest time away from its base."),
        optional("week_modules", Cell.INTEGER, "Caught so far this week.", default=0),
        optional("week_min", Cell.INTEGER, "The least in a week.", default=0),
        optional("week_max", Cell.INTEGER, "The most in a week."),
    ),
    "The catching squads.",
    key=("squad",),
    ordered=("earliest_start", "latest_start"),
)
LORRIES = TableSpec(
    "lorries",
    (
        Column("lorry", help="The lorry's name."),
        BASE,
        Column("capacity", Cell.INTEGER, "The modules that it holds.", positive=True),
    ),
    "The company's own lorries.",
    key=("lorry",),
    may_be_empty=True,
)
DRIVERS = TableSpec(
    "drivers",
    (Column("driver", help="The driver's name."), BASE),
    "The company's own drivers.",
    key=("driver",),
    may_be_empty=True,
)
ROADS = TableSpec(
    "roads",
    (
        Column("from", help="A farm, a factory or a junction."),
        Column("to", help="The other end."),
        Column("minutes", Cell.DURATION, "Driving time, either way."),
    ),
    "The roads. Trips take the shortest path.",
)
PLAN = TableSpec(
    "plan",
    (
        Column("load", help="The load's name."),
        Column("order", help="The order that it is part of."),
        Column("modules", Cell.INTEGER, "Its size.", positive=True),
        Column("squad", help="Who catches it."),
        optional("lorry", help="What carries it; a name that is not in the table is hired."),
        optional("driver", help="Who drives; a name that is not in the table is hired."),
        Column("catch_start", Cell.TIME, "When catching starts."),
        optional("catch_end", Cell.TIME, "When the lorry leaves the farm."),
        optional("arrival", Cell.TIME, "When it reaches the factory."),
    ),
    "A row for each lorry load.",
    key=("load",),
)

# What the table `distributions` may describe.
ACTIVITIES = (
    Activity("catching", named_in("squads.squad")),
    Activity(
        "travel",
        named_in("squads.squad", "lorries.lorry"),
        ("travelling", "returning", "driving out", "driving loaded"),
    ),
    Activity("unloading", named_in("lorries.lorry")),
    Activity("processing", named_in("factories.factory")),
    *breakdowns_of(
        named_in("lorries.lorry", "factories.factory"),
        "driving out",
        "driving loaded",
        "processing",
    ),
)

SCHEMA = Schema(
    kind="catching",
    about="Schedule catching squads, lorries and drivers to keep the factories fed.",
    tables=(ORDERS, FARMS, FACTORIES, SQUADS, LORRIES, DRIVERS, ROADS),
    settings=CatchingSettings,
    plan=PLAN,
    activities=ACTIVITIES,
    check=check_inputs,
    examples=(
        Example(
            "poultry",
            "A synthetic day of catching for two factories, with every rule in use.",
            partial(generate_day, 5, name="poultry"),
        ),
    ),
    weights=WEIGHTS,
    span=("catch_start", "catch_end"),
)
