"""The whole loop: for a search, for a user's own plan, and for a forecast without one."""

from typing import Any

import numpy as np

from optimizer.search.pool import distinct
from scenarios.faults import InputError
from scenarios.files.reader import read_plan
from scenarios.plans import Metrics, Outcome, Plan, Violation
from scenarios.scenario import Scenario
from twin.chance import Chance
from twinloop.kinds import kind_of
from twinloop.kinds.record import Alternative
from twinloop.loop.allowance import allowance_of
from twinloop.loop.calibration import calibrate
from twinloop.loop.choice import Choice, choose, choose_nominal
from twinloop.loop.job import PlanningJob, method_of, open_job
from twinloop.loop.options import Options
from twinloop.loop.replanning import with_previous
from twinloop.loop.results import base_summary, broken_result, plan_result
from twinloop.loop.selection import MAX_ENTRANTS
from twinloop.loop.validation import Validation, no_worse_than_baseline, validate_pair
from twinloop.run_record import RunRecord
from twinloop.summary import GIVEN_PLAN

OLD_PLAN = "carrying on with the old plan"
# A P90 of heavy-tailed times needs many days. Their number follows from the length of the twin's
# log and not from the clock, so that a forecast is the same on any machine.
MIN_DAYS, MAX_DAYS = 30, 200
MAX_EVENTS = 600_000


def make_plan(
    scenario: Scenario, options: Options, method_name: str, start: Any = None
) -> RunRecord:
    """Search, choose and validate. `start` is a user's plan, which is then the baseline."""
    kind = kind_of(scenario.kind)
    method = method_of(kind, method_name)
    given = None
    if start is not None:
        table = read_plan(start, scenario)
        scenario, given = scenario.warned(table.warnings), table.rows
    with open_job(scenario, options) as job:
        if given is None:
            baseline = job.coarse.baseline()
        else:
            baseline, violations = checked(job, given)
            if violations:
                return broken_result(job, "plan", given, violations)
            if kind.schema.span and any(row.get("pinned") for row in given):
                job.change_scenario(_pinned(scenario, baseline, given))
        is_replan = scenario.is_replan
        starts = [baseline] if is_replan or given is not None else []

        if job.has_twin:
            allowance = allowance_of(job, baseline)
            choice = choose(job, method, baseline, starts, allowance)
            tried = _try_alternatives(job, choice, allowance.validation)
            validation = validate_pair(job, choice.plan, baseline, allowance.max_validation)
            validation = no_worse_than_baseline(job, validation, baseline)
        else:
            choice = choose_nominal(job, method, baseline, starts)
            tried, validation = [], Validation(choice.plan)

        summary = base_summary(job, "replan" if is_replan else "plan", method_name)
        summary["baseline_name"] = GIVEN_PLAN if given is not None else baseline_name(job)
        days = len(tried[0]) if tried else 0
        alternatives = []
        for index, plan in enumerate(_alternatives(choice)):
            nominal, means = job.coarse.nominal(plan), _means(tried, index)
            is_chosen, objective = plan == validation.plan, job.coarse.objective(means or nominal)
            alternatives.append(Alternative(plan, nominal, means, is_chosen, days, objective))
        return plan_result(job, summary, choice, baseline, validation, alternatives)


def validate_plan(
    scenario: Scenario, options: Options, plan: Any, against: Any = None
) -> RunRecord:
    """Check a user's plan, and run it beside the baseline or the plan `against`."""
    given = [read_plan(source, scenario) for source in (plan, against) if source is not None]
    scenario = scenario.warned(fault for table in given for fault in table.warnings)
    with open_job(scenario, options) as job:
        plan, violations = checked(job, given[0].rows)
        if violations:
            return broken_result(job, "validate", given[0].rows, violations)
        if against is None:
            baseline = job.coarse.baseline()
        else:
            baseline, violations = checked(job, given[1].rows)
            if violations:
                raise InputError(f"The plan to compare with breaks a rule. {violations[0]}")
        choice, validation = Choice(plan), Validation(plan)
        if job.has_twin:
            allowance = allowance_of(job, baseline)
            good = distinct([choice.plan, baseline])
            _, choice.pools["random"] = calibrate(job, good, allowance.calibration)
            validation = validate_pair(job, choice.plan, baseline, allowance.validation)
        summary = base_summary(job, "validate")
        summary["baseline_name"] = baseline_name(job) if against is None else "the other plan"
        return plan_result(job, summary, choice, baseline, validation, [])


def checked(job: PlanningJob, given: Plan) -> tuple[Plan, list[Violation]]:
    """A user's plan with its gaps filled, and the rules that it breaks."""
    decisions = job.kind.schema.decisions_of(given)
    if violations := job.violations(decisions):
        return decisions, violations
    complete = job.coarse.complete(decisions)
    return complete, job.violations(complete)


def _pinned(scenario: Scenario, complete: Plan, given: Plan) -> Scenario:
    identify = kind_of(scenario.kind).schema.identity(scenario)
    pins = {identify(row) for row in given if row.get("pinned")}
    rows = [row | {"pinned": identify(row) in pins} for row in complete]
    return with_previous(scenario, rows)


def baseline_name(job: PlanningJob) -> str:
    """What the plant does without a search, in words that read on from "against"."""
    usual = OLD_PLAN if job.scenario.is_replan else job.kind.baseline_name
    return job.kind.own_baseline_name(job.scenario) or usual


def _alternatives(choice: Choice) -> list[Plan]:
    """Those of the last search that offered any. A short list always holds the chosen plan."""
    offered = next((f.alternatives for f in reversed(choice.searches) if f.alternatives), [])
    if 0 < len(offered) < MAX_ENTRANTS and choice.plan not in offered:
        return [choice.plan, *offered]
    return offered


def _try_alternatives(job: PlanningJob, choice: Choice, replications: int) -> list[list[Outcome]]:
    """Give a short list of alternatives a third of the runs that validation has."""
    plans = _alternatives(choice)
    if not 0 < len(plans) <= MAX_ENTRANTS or job.stopped:
        return []
    days = job.twin.days(0, max(1, 2 * replications // (3 * len(plans))))
    return job.twin.run("alternatives", [(plan, days) for plan in plans])


def _means(tried: list[list[Outcome]], index: int) -> Metrics:
    runs = tried[index] if tried else []
    names = runs[0].metrics if runs else ()
    return {name: float(np.mean([run.metrics[name] for run in runs])) for name in names}


def forecast(scenario: Scenario, options: Options) -> RunRecord:
    """Run the baseline in the twin. The result has it both as the plan and as the baseline."""
    with open_job(scenario, options) as job:
        baseline = job.coarse.baseline()
        validation = Validation(baseline)
        if job.has_twin:
            days = options.replications or default_days(job, baseline)
            validation = validate_pair(job, baseline, baseline, days)
        summary = base_summary(job, "validate") | {
            "forecast": True,
            "baseline_name": baseline_name(job),
        }
        return plan_result(job, summary, Choice(baseline), baseline, validation, [])


def default_days(job: PlanningJob, baseline: Plan) -> int:
    """How many simulated days a promised date rests on, unless the user says."""
    events = len(job.kind.twin(job.scenario).run(baseline, Chance(stream="timing")))
    return min(max(MAX_EVENTS // max(events, 1), MIN_DAYS), MAX_DAYS)
