"""A floor that dispatches: the rules that it may follow, and the plan that stands for one.

A plan whose rows have a `rule` is not followed. The floor goes by that rule instead, and chooses
the machines too. The plan's machines and times then only show how a nominal day may go.
"""

from collections.abc import Iterator
from typing import get_args

from scenarios.faults import quoted, suggestion
from scenarios.jobshop.problem import ShopProblem, name_of
from scenarios.jobshop.settings import FloorRule, ShopSettings
from scenarios.jobshop.state import ShopState
from scenarios.plans import Plan, Violation
from scenarios.scenario import Scenario

RULE = "rule"
FIFO, LIFO, OLDEST, SPT, EDD, RANDOM = get_args(FloorRule)
RULE_NAMES = {
    FIFO: "first in, first out",
    LIFO: "last in, first out",
    OLDEST: "the oldest job first",
    SPT: "the shortest operation first",
    EDD: "the earliest due date first",
    RANDOM: "work taken in no set order",
}


def rule_of(plan: Plan) -> str | None:
    """The rule that the floor follows in place of this plan, if any."""
    return next((row[RULE] for row in plan if row.get(RULE)), None)


def baseline_rule(scenario: Scenario) -> str | None:
    """The rule that is the baseline. Where there is an old plan, carrying on with that is."""
    return None if scenario.rows("previous") else scenario.settings_as(ShopSettings).floor_rule


def rule_plan(scenario: Scenario) -> Plan:
    """The plant as it is run today, for the twin: it runs as the baseline does, but has no times.

    The scenario must have a `floor_rule`.
    """
    problem = ShopProblem(scenario)
    if (rule := problem.settings.floor_rule) is None:
        raise ValueError("The scenario has no floor_rule.")
    state = ShopState(scenario, problem)
    options = {key: past.option for key, past in state.started.items()}
    options |= {key: state.open_options(key)[0].staffed()[0] for key in state.pending}
    return [problem.row(key, option, None, None) | {RULE: rule} for key, option in options.items()]


def jobs_by_age(problem: ShopProblem) -> dict[str, int]:
    """Each job's place under `oldest`: by release, and then as the table `jobs` lists them."""
    jobs = sorted(problem.jobs.values(), key=lambda job: (job.release, job.listed))
    return {job.name: place for place, job in enumerate(jobs)}


def rule_violations(plan: Plan) -> Iterator[Violation]:
    """A plan has one known rule in all its rows, or none."""
    if (rule := rule_of(plan)) is None:
        return
    if rule not in RULE_NAMES:
        message = f"There is no rule {quoted(rule)}."
        yield Violation("floor_rule", message, suggestion(rule, RULE_NAMES))
    elif other := next((row for row in plan if row.get(RULE) != rule), None):
        name = name_of((other["job"], other["step"]))
        message = f"{name} does not have the rule {rule}, as other rows do."
        yield Violation("floor_rule", message, "Give every row the same rule, or none.")
