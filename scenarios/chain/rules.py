"""The rule checker of a chain: each stage's own rules, and those between the stages."""

from collections.abc import Iterator
from dataclasses import replace

from scenarios.allocation import rules as allocation
from scenarios.catching import rules as catching
from scenarios.catching.history import Situation
from scenarios.chain.handover import birds_ready, released
from scenarios.chain.problem import Chain, ChainSite
from scenarios.chain.stages import (
    ALLOCATION,
    CATCHING,
    COLUMNS,
    DELIVERY,
    DOCKS,
    LABELS,
    SCHEMAS,
    SHOP,
    Parts,
    split,
)
from scenarios.delivery import rules as delivery
from scenarios.delivery.problem import DeliveryProblem
from scenarios.jobshop import rules as jobshop
from scenarios.plans import Plan, Violation
from scenarios.scenario import Scenario
from scenarios.warehouse import rules as warehouse

CHECKERS = {
    CATCHING: catching.check_plan,
    SHOP: jobshop.check_plan,
    DOCKS: warehouse.check_plan,
    ALLOCATION: allocation.check_plan,
    DELIVERY: delivery.check_plan,
}


def check_plan(scenario: Scenario, plan: Plan) -> list[Violation]:
    """The hard rules that a plan breaks."""
    return violations(Chain(scenario), plan)


def violations(chain: Chain, plan: Plan) -> list[Violation]:
    """As `check_plan`, for a chain that is already built."""
    if broken := list(_rows(chain, plan)):
        return broken
    parts = split(plan)
    if chain.is_single:
        return CHECKERS[chain.stages[0]](chain.scenarios[chain.stages[0]], parts[chain.stages[0]])
    site = chain.site(parts[ALLOCATION])
    if broken := list(_served_elsewhere(site, parts)):
        return broken
    for stage, scenario in site.scenarios.items():
        own = (
            _deliveries(scenario, parts) if stage == DELIVERY else _stage(chain, site, stage, parts)
        )
        broken += (replace(v, message=f"{LABELS[stage]}: {v.message}") for v in own)
    return broken


def _rows(chain: Chain, plan: Plan) -> Iterator[Violation]:
    for row in plan:
        stage = row["stage"]
        if stage not in chain.stages:
            mend = f"Choose from {', '.join(chain.stages)}."
            yield Violation("unknown_stage", f"{row['item']} has the stage {stage}.", mend)
            continue
        if stage == DELIVERY and not chain.is_single:
            continue
        for column in SCHEMAS[stage].plan.columns:
            if (
                column.required
                and not column.blank
                and row[name := COLUMNS[stage][column.name]] is None
            ):
                message = f"The {stage} row of {row['item']} has no {name}."
                yield Violation("missing_value", message, "Fill it in.")


def _served_elsewhere(site: ChainSite, parts: Parts) -> Iterator[Violation]:
    for name in dict.fromkeys(row["order"] for row in parts[DOCKS] + parts[DELIVERY]):
        if name in site.elsewhere:
            message = (
                f"Order {name} is planned here, but {site.elsewhere[name]} is served elsewhere."
            )
            yield Violation("served_elsewhere", message, "Remove its rows, or serve it from here.")


def _stage(chain: Chain, site: ChainSite, stage: str, parts: Parts) -> Iterator[Violation]:
    scenario = site.scenarios[stage]
    if stage == SHOP and chain.feeds:
        ready = birds_ready(chain, Situation(site.scenarios[CATCHING]), parts[CATCHING])
        yield from _before_birds(chain, ready, parts[SHOP])
        # A pinned start gives way to late birds, as it does to a later release.
        slack = 3 * scenario.clock.tolerance
        found = CHECKERS[SHOP](
            released(chain, {j: t - slack for j, t in ready.items()}), parts[SHOP]
        )
        yield from (v for v in found if v.rule != "before_release")
        yield from (v for v in CHECKERS[SHOP](scenario, parts[SHOP]) if v.rule == "before_release")
        return
    yield from CHECKERS[stage](scenario, parts[stage])
    if stage == ALLOCATION:
        yield from _held_customers(chain, parts[ALLOCATION])


def _before_birds(chain: Chain, ready: dict[str, float], schedule: Plan) -> Iterator[Violation]:
    clock = chain.scenario.clock
    started = {row["job"] for row in chain.scenarios[SHOP].rows("progress")}
    for row in schedule:
        job, start = row["job"], row["start"]
        if job not in ready or job in started or start is None:
            continue
        if (
            row["step"] == chain.shop.jobs[job].route[0][1]
            and start < ready[job] - 3 * clock.tolerance
        ):
            yield Violation(
                "before_birds",
                f"{job} starts at {clock.show(start)}, but its birds are through the intake only"
                f" at {clock.show(ready[job])}.",
                "Start it later, or leave the times empty.",
            )


def _held_customers(chain: Chain, plan: Plan) -> Iterator[Violation]:
    for row in plan:
        customer = row["customer"]
        if customer in chain.held and row["warehouse"] not in chain.held[customer]:
            message = (
                f"{customer} is pinned or has begun to be served, but moves to {row['warehouse']}."
            )
            yield Violation("held_customer", message)


def _deliveries(scenario: Scenario, parts: Parts) -> Iterator[Violation]:
    """Lateness is priced, and breaks no rule. A row without a start leaves as soon as it can."""
    problem, show = DeliveryProblem(scenario), scenario.clock.show
    planned = {row["order"] for row in parts[DELIVERY]}
    for name in problem.orders:
        if name not in planned:
            yield Violation("missing_order", f"Order {name} has no delivery.", "Add a row for it.")
    fixed = problem.started | problem.pinned
    loaded = {row["order"]: row["end"] for row in parts[DOCKS] if row["end"] is not None}
    timed = [row for row in parts[DELIVERY] if row["start"] is not None]
    for row in timed:
        name, start = row["order"], row["start"]
        if name not in fixed and name in loaded and start < loaded[name] - 4 * problem.tolerance:
            message = (
                f"Order {name} starts at {show(start)}, but is loaded at {show(loaded[name])}."
            )
            yield Violation("before_loading", message, "Start it later, or leave the start empty.")
    for row in parts[DELIVERY]:
        if row["start"] is None and row["order"] not in problem.orders:
            yield Violation("unknown_order", f"Order {row['order']} is not in the orders table.")
    yield from (v for v in CHECKERS[DELIVERY](scenario, timed) if v.rule != "window")
