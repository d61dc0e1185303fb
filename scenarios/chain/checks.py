"""What can be wrong with a chain's tables: in a stage, and in the links between the stages."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

from scenarios.catching import checks as catching
from scenarios.chain.problem import Chain
from scenarios.chain.settings import ChainSettings
from scenarios.chain.stages import ALLOCATION, CATCHING, DELIVERY, DOCKS, SCHEMAS, SHOP, STAGES
from scenarios.chain.views import REPLAN_TABLES, row_identity, stages_of
from scenarios.delivery import checks as delivery
from scenarios.faults import Fault, errors_in, quoted, suggestion
from scenarios.jobshop.problem import name_of
from scenarios.plausibility import far_off_times
from scenarios.randomness import REPAIR, UPTIME, key_of
from scenarios.scenario import Scenario
from scenarios.warehouse import checks as warehouse

LINKS = {"feeds": (CATCHING, SHOP), "outputs": (SHOP, DOCKS)}
PERIOD_TIMES = {
    f"{stage}_{table}": columns
    for stage, tables in (
        (CATCHING, catching.PERIOD_TIMES),
        (SHOP, {"jobs": ("release", "due")}),
        (DOCKS, warehouse.PERIOD_TIMES),
        (DELIVERY, delivery.PERIOD_TIMES),
    )
    for table, columns in tables.items()
}


def check(scenario: Scenario) -> Iterator[Fault]:
    """The faults of the chain's own tables and, if it can be built, of its stages and links."""
    stages = stages_of(scenario)
    faults = [*_run_of_stages(stages), *_tables(scenario, stages), *_settings(scenario, stages)]
    faults += [*_replan_rows(scenario, stages), *_unkept(scenario)]
    yield from faults
    if errors_in(faults):
        return
    chain, faults = Chain(scenario), []
    for stage, own in chain.scenarios.items():
        if stage == DOCKS:
            # With an allocation, shortages would be those of a site that serves every customer.
            check_docks = partial(warehouse.check, shortages=ALLOCATION not in stages)
            faults += SCHEMAS[stage].faults(own, check_docks)
        else:
            faults += SCHEMAS[stage].faults(own)
    yield from faults
    yield from _stages_apart(scenario, faults)
    yield from _idle_jobs(chain)
    yield from _birds(chain)
    yield from _outputs(chain)
    yield from _customers(chain)
    yield from _loaded_first(chain)


def _run_of_stages(stages: tuple[str, ...]) -> Iterator[Fault]:
    if not stages:
        mend = "Name each table after its stage, as in jobshop_operations and warehouse_orders."
        yield Fault("", "The chain has no stage.", mend=mend)
        return
    for stage in STAGES[STAGES.index(stages[0]) : STAGES.index(stages[-1])]:
        if stage not in (*stages, ALLOCATION):
            message = f"The chain runs from {stages[0]} to {stages[-1]}, but has no {stage} stage."
            yield Fault(f"{stage}_{SCHEMAS[stage].tables[0].name}", message, mend="Add its tables.")


def _tables(scenario: Scenario, stages: tuple[str, ...]) -> Iterator[Fault]:
    for stage in stages:
        for spec in SCHEMAS[stage].tables:
            table = scenario.tables[f"{stage}_{spec.name}"]
            is_replaced = spec.unless and scenario.rows(f"{stage}_{spec.unless}")
            if spec.required and not (spec.may_be_empty or table.rows or is_replaced):
                columns = ", ".join(column.name for column in spec.columns if column.required)
                mend = f"Give it rows, with the columns {columns}."
                yield table.fault(None, None, f"The {stage} stage needs this table.", mend)
    for name, (before, after) in LINKS.items():
        table, linked = scenario.tables[name], before in stages and after in stages
        if linked and not table.rows:
            mend = f"Give it rows, with the columns {', '.join(table.spec.names)}."
            yield table.fault(None, None, f"This table must link {before} to {after}.", mend)
        elif table.rows and not linked:
            message = f"The table is ignored: it needs the stages {before} and {after}."
            yield table.fault(None, None, message, warning=True)
    if SHOP in stages and (production := scenario.tables["warehouse_production"]).rows:
        message = "In a chain with a job shop, its schedule is the production plan."
        yield production.fault(0, None, message, "Make these runs jobs, with rows in outputs.")
    stated = scenario.tables["warehouse_distributions"]
    failing = [index for index, row in enumerate(stated.rows) if key_of(row)[0] in (UPTIME, REPAIR)]
    if SHOP in stages and failing:
        message = "Breakdowns are ignored here, because the lines are the job shop's machines."
        mend = "Move these rows to jobshop_distributions."
        yield stated.fault(failing[0], "activity", message, mend, warning=True)


def _unkept(scenario: Scenario) -> Iterator[Fault]:
    """What a job shop has on its own, and not as a stage."""
    if scenario.settings_as(ChainSettings).jobshop.floor_rule:
        message = "A chain has a baseline of its own, so the setting is ignored."
        mend = "Plan the job shop on its own to have it kept."
        yield Fault("settings", message, column="jobshop.floor_rule", mend=mend, warning=True)


def _settings(scenario: Scenario, stages: tuple[str, ...]) -> Iterator[Fault]:
    settings = scenario.settings_as(ChainSettings)
    for stage, schema in SCHEMAS.items():
        for name in getattr(settings, stage).weights:
            if name not in schema.weights:
                message = f"The {stage} stage has no weight {quoted(name)}."
                yield Fault("settings", message, mend=suggestion(name, schema.weights))
    sites = [row["warehouse"] for row in scenario.rows("allocation_warehouses")]
    if ALLOCATION in stages and settings.site and settings.site not in sites:
        message = f"site is {quoted(settings.site)}, which is not among the warehouses."
        yield Fault("settings", message, mend=suggestion(settings.site, sites))


def _replan_rows(scenario: Scenario, stages: tuple[str, ...]) -> Iterator[Fault]:
    identity = row_identity(scenario)
    for table in map(scenario.tables.__getitem__, REPLAN_TABLES):
        firsts: dict[object, int] = {}
        for index, row in enumerate(table.rows):
            stage = row["stage"]
            if (first := firsts.setdefault(identity(row), index)) != index:
                number = table.fault(first, None, "").row
                message = f"This is a duplicate: row {number} also has {row['item']}."
                yield table.fault(index, "item", message, "Delete one of them.")
            elif stage not in stages:
                message = f"The chain has no stage {quoted(stage)}."
                yield table.fault(index, "stage", message, suggestion(stage, stages))
            elif stage == SHOP and row["step"] is None:
                yield table.fault(index, "step", f"Say which step of {row['item']} this is.")


def _stages_apart(scenario: Scenario, reported: list[Fault]) -> Iterator[Fault]:
    """A whole stage may have the wrong year, and then its own checks find nothing odd."""
    rows = {(fault.file, fault.row) for fault in reported}
    return (f for f in far_off_times(scenario, PERIOD_TIMES) if (f.file, f.row) not in rows)


def _idle_jobs(chain: Chain) -> Iterator[Fault]:
    """A job that is listed may still have no operations."""
    for name, stages in LINKS.items():
        table = chain.scenario.tables[name]
        for index, row in enumerate(table.rows if chain.links(*stages) else ()):
            if row["job"] not in chain.shop.jobs:
                yield table.fault(index, "job", f"{row['job']} has no operations.")


def _birds(chain: Chain) -> Iterator[Fault]:
    if not chain.feeds:
        return
    feeds, orders = chain.scenario.tables["feeds"], chain.scenario.tables["catching_orders"]
    caught = {row["order"]: row["modules"] for row in orders.rows}
    drawn: Counter[str] = Counter()
    for index, feed in enumerate(chain.feeds):
        drawn[feed.order] = feed.upto
        if feed.upto - feed.modules <= caught[feed.order] < feed.upto:
            message = f"With this row jobs take {feed.upto:,} modules of {feed.order}"
            message += f", which has {caught[feed.order]:,}."
            yield feeds.fault(index, "modules", message, "Catch more, or take less.")
    for index, row in enumerate(orders.rows):
        if (spare := row["modules"] - drawn[row["order"]]) > 0:
            message = f"No job takes {spare:,} of the modules of {row['order']}."
            yield orders.fault(index, "modules", message, warning=True)


def _outputs(chain: Chain) -> Iterator[Fault]:
    if not chain.links(SHOP, DOCKS):
        return
    table, jobs = chain.scenario.tables["outputs"], chain.shop.jobs
    for index, row in enumerate(table.rows):
        if (output := chain.outputs.get(row["job"])) and len(jobs[row["job"]].lasts) > 1:
            message = (
                f"{row['job']} ends in parallel operations. Its pallets come off "
                f"{name_of(output.step)}, and do not wait for the others."
            )
            yield table.fault(
                index, "job", message, "Add a last step, such as packing.", warning=True
            )
    parts = {row["after_job"] for row in chain.scenarios[SHOP].rows("links")}
    idle = [job for job in jobs if job not in chain.outputs and job not in parts]
    if idle:
        message = f"{len(idle):,} of the jobs make nothing for the warehouse, such as {idle[0]}."
        yield table.fault(None, "job", message, warning=True)


def _customers(chain: Chain) -> Iterator[Fault]:
    if ALLOCATION not in chain.stages or chain.is_single:
        return
    table = chain.scenario.tables[
        "warehouse_orders" if DOCKS in chain.stages else "delivery_orders"
    ]
    if not chain.customers:
        message = "No order names its customer, so the allocation decides nothing here."
        yield table.fault(None, "customer", message, "Fill in this column.")
    seen: dict[str, str] = {}
    for table in map(chain.scenario.tables.__getitem__, ("warehouse_orders", "delivery_orders")):
        for index, row in enumerate(table.rows):
            order, customer = row["order"], row["customer"]
            if customer and seen.setdefault(order, customer) != customer:
                message = f"Order {order} is for {customer} here, and for {seen[order]} elsewhere."
                yield table.fault(index, "customer", message, "Give it one customer.")


def _loaded_first(chain: Chain) -> Iterator[Fault]:
    if not chain.links(DOCKS, DELIVERY):
        return
    left = {
        row["order"] for row in chain.scenarios[DOCKS].rows("progress") if row["end"] is not None
    }
    progress = chain.scenarios[DELIVERY].tables["progress"]
    for index, row in enumerate(progress.rows):
        if row["order"] not in left:
            message = f"The delivery of {row['order']} has started, but it has not left its dock."
            yield progress.fault(index, "order", message, "Add its warehouse row, with an end.")
