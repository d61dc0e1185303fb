"""The stages of a chain, and how their plans share one table."""

from collections import Counter
from collections.abc import Mapping

from scenarios.plans import Outcome, Plan
from scenarios.registry import schema_of
from scenarios.tables import Row

CATCHING, SHOP, DOCKS = "catching", "jobshop", "warehouse"
ALLOCATION, DELIVERY = "allocation", "delivery"
STAGES = (CATCHING, SHOP, DOCKS, ALLOCATION, DELIVERY)
SCHEMAS = {stage: schema_of(stage) for stage in STAGES}
LABELS = dict(zip(STAGES, ("Catching", "Lines", "Docks", "Allocation", "Delivery"), strict=True))

# A stage's columns that go by another name in the chain's plan.
RENAMED = {
    CATCHING: {"load": "item", "squad": "resource", "catch_start": "start", "catch_end": "end"},
    SHOP: {"job": "item", "machine": "resource"},
    DOCKS: {"order": "item", "dock": "resource"},
    ALLOCATION: {"customer": "item", "warehouse": "resource"},
    DELIVERY: {"order": "item", "vehicle": "resource"},
}
# For each stage: its own name for a column of the plan, and the chain's.
COLUMNS = {
    stage: {name: RENAMED[stage].get(name, name) for name in schema.plan.names}
    for stage, schema in SCHEMAS.items()
}
# Columns that a row has only where the job shop has people, or parallel operations.
EXTRAS = ("operator", "operation")
_SHARED = ("stage", "item", "step", "resource", "start", "end")
EMPTY_ROW = dict.fromkeys([*_SHARED, *(name for own in COLUMNS.values() for name in own.values())])

Parts = dict[str, Plan]  # each stage's plan, in the columns of its kind


def stage_row(stage: str, row: Row) -> Row:
    """A row of the chain's plan, in the columns of its stage's kind."""
    extras = {name: row.get(name) for name in EXTRAS} if stage == SHOP else {}
    return {own: row.get(shared) for own, shared in COLUMNS[stage].items()} | extras


def split(plan: Plan) -> Parts:
    """A chain's plan as each stage's own. An absent stage has no rows."""
    parts: Parts = {stage: [] for stage in STAGES}
    for row in plan:
        if row["stage"] in parts:
            parts[row["stage"]].append(stage_row(row["stage"], row))
    return parts


def join(parts: Mapping[str, Plan]) -> Plan:
    """The stages' plans as one table, which undoes `split`.

    The second and later lanes of a customer are numbered in `step`, to tell their rows apart.
    """
    plan = []
    lanes: Counter[str] = Counter()
    for stage in STAGES:
        for own in parts.get(stage, ()):
            row: Row = EMPTY_ROW | {shared: own[name] for name, shared in COLUMNS[stage].items()}
            row["stage"] = stage
            row |= {name: own[name] for name in EXTRAS if own.get(name)}
            if stage == ALLOCATION:
                lanes[row["item"]] += 1
                row["step"] = lanes[row["item"]] if lanes[row["item"]] > 1 else None
            plan.append(row)
    return plan


def stage_outcome(outcome: Outcome, stage: str) -> Outcome:
    """A stage's own part of a run, as its kind would have measured it."""

    def own(named: Mapping) -> dict:
        return {k.partition(".")[2]: v for k, v in named.items() if k.startswith(f"{stage}.")}

    return Outcome(outcome.details[stage], own(outcome.details), own(outcome.series))
