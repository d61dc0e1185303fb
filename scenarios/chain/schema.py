"""The tables of a chain: those of the five kinds under their stage's name, and two links."""

from dataclasses import replace

from scenarios.chain.checks import check
from scenarios.chain.examples import EXAMPLES
from scenarios.chain.settings import WEIGHTS, ChainSettings
from scenarios.chain.stages import COLUMNS, EXTRAS, SCHEMAS, SHOP, STAGES
from scenarios.chain.views import row_identity
from scenarios.scenario import Schema
from scenarios.tables import Cell, Column, Row, TableSpec

JOB = Column(
    "job", help="A job of the job shop.", refers=("jobshop_operations.job", "jobshop_jobs.job")
)
FEEDS = TableSpec(
    "feeds",
    (
        JOB,
        Column("order", help="The birds that it needs.", refers=("catching_orders.order",)),
        Column("modules", Cell.INTEGER, "How many modules of them.", positive=True),
    ),
    "Links catching to the job shop. The jobs listed first get an order's first birds.",
    required=False,
    key=("job", "order"),
)
OUTPUTS = TableSpec(
    "outputs",
    (
        JOB,
        Column("product", help="What its last step makes."),
        Column("quantity", Cell.NUMBER, "Units.", positive=True),
    ),
    "Links the job shop to the warehouse.",
    required=False,
    key=("job",),
)
CUSTOMER = Column(
    "customer",
    help="Whose order it is. The allocation may serve it from elsewhere.",
    required=False,
    refers=("allocation_customers.customer",),
)
# Columns of a stage that link it to another. They replace the kind's own, or are added.
LINKING = {
    "warehouse_orders": (CUSTOMER,),
    "delivery_orders": (
        Column("order", help="One vehicle load.", refers=("warehouse_orders.order",)),
        CUSTOMER,
    ),
}


def _optional(name: str, cell: Cell, about: str) -> Column:
    return Column(name, cell, about, required=False, minimum=None if cell is Cell.TIME else 0.0)


PLAN = TableSpec(
    "plan",
    (
        Column("stage", help=f"One of {', '.join(STAGES)}."),
        Column("item", help="The load, job, order or customer."),
        replace(_optional("step", Cell.INTEGER, "A job's step; else empty."), blank=True),
        _optional("resource", Cell.TEXT, "The squad, machine, dock, warehouse or vehicle."),
        _optional("start", Cell.TIME, "When catching, processing, docking or the delivery starts."),
        _optional("end", Cell.TIME, "When that ends; for a delivery, when the vehicle is back."),
        _optional("position", Cell.INTEGER, "Warehouse: 1 is called first."),
        _optional("order", Cell.TEXT, "Catching: the order that the load is part of."),
        _optional("modules", Cell.INTEGER, "Catching: the load's size."),
        _optional("lorry", Cell.TEXT, "Catching: what carries the load."),
        _optional("driver", Cell.TEXT, "Catching: who drives."),
        _optional("quantity", Cell.NUMBER, "Allocation: units."),
        _optional("departure", Cell.TIME, "Delivery: when the vehicle leaves."),
        _optional("arrival", Cell.TIME, "When a load is at the factory, or a delivery is made."),
    ),
    "The rows of every stage's plan.",
    key=("stage", "item", "step"),
)


class ChainSchema(Schema):
    """A schema whose plan has rows of several kinds."""

    def decisions_of(self, given: list[Row]) -> list[Row]:
        """Which columns follow from the others depends on the row's stage."""
        derived = {
            stage: dict.fromkeys(COLUMNS[stage][name] for name in schema.derived)
            for stage, schema in SCHEMAS.items()
        }
        return [row | derived.get(row["stage"], {}) for row in super().decisions_of(given)]


def _of_stage(stage: str, spec: TableSpec) -> TableSpec:
    """No table is required as such: `check` asks for those of the stages that are there."""
    name = f"{stage}_{spec.name}"
    columns = {
        column.name: replace(column, refers=tuple(f"{stage}_{target}" for target in column.refers))
        for column in spec.columns
    }
    columns |= {column.name: column for column in LINKING.get(name, ())}
    return replace(spec, name=name, columns=tuple(columns.values()), required=False)


SCHEMA = ChainSchema(
    kind="chain",
    about="Plan neighbouring stages together: catching, lines, docks, allocation and delivery.",
    tables=(
        *(_of_stage(stage, spec) for stage, schema in SCHEMAS.items() for spec in schema.tables),
        FEEDS,
        OUTPUTS,
    ),
    settings=ChainSettings,
    plan=PLAN,
    check=check,
    examples=EXAMPLES,
    weights=WEIGHTS,
    starts_at=(
        "catching_squads.earliest_start",
        *(f"{stage}_{column}" for stage, schema in SCHEMAS.items() for column in schema.starts_at),
    ),
    span=("start", "end"),
    plan_extras=tuple(column for column in SCHEMAS[SHOP].plan_extras if column.name in EXTRAS),
    plan_keys=row_identity,
)
