"""`validate` without a plan: the plant as it is run today, with no search."""

from scenarios.plans import Plan
from scenarios.scenario import Scenario
from twin.chance import Chance
from twinloop.loop.choice import Choice
from twinloop.loop.job import Job, open_job
from twinloop.loop.options import Options
from twinloop.loop.planning import baseline_name
from twinloop.loop.summary import heading, plan_result
from twinloop.loop.validation import Validation, validate_pair
from twinloop.result import Result

# A P90 of heavy-tailed times needs many days. Their number follows from the length of the twin's
# log and not from the clock, so that a forecast is the same on any machine.
MIN_DAYS, MAX_DAYS = 30, 200
MAX_EVENTS = 600_000


def forecast(scenario: Scenario, options: Options) -> Result:
    """Run the baseline in the twin. The result has it both as the plan and as the baseline."""
    with open_job(scenario, options) as job:
        baseline = job.coarse.baseline()
        validation = Validation(baseline)
        if job.has_twin:
            days = options.replications or _default_days(job, baseline)
            validation = validate_pair(job, baseline, baseline, days)
        summary = heading(job, "validate") | {"forecast": True, "baseline_name": baseline_name(job)}
        return plan_result(job, summary, Choice(baseline), baseline, validation, [])


def _default_days(job: Job, baseline: Plan) -> int:
    events = len(job.kind.twin(job.scenario).run(baseline, Chance(stream="timing")))
    return min(max(MAX_EVENTS // max(events, 1), MIN_DAYS), MAX_DAYS)
