"""`quote`: new jobs are inserted into a run's plan, which is then tried with and without them."""

from typing import Any

from scenarios.faults import InputError
from scenarios.plans import Outcome, Plan
from twinloop.kinds import kind_of
from twinloop.kinds.record import Enquiry
from twinloop.loop.choice import Choice
from twinloop.loop.job import open_job
from twinloop.loop.options import Options
from twinloop.loop.planning import default_days
from twinloop.loop.replicator import Replicator
from twinloop.loop.results import base_summary, plan_result
from twinloop.loop.validation import validate_pair
from twinloop.run_record import RunRecord

# Places for the new jobs are tried on so many days, which the dates then do not rest on.
MAX_SELECTION_DAYS = 40


def quote(run: RunRecord, enquiry: Enquiry, options: Options) -> RunRecord:
    """The run with the new jobs in it, and the tables `quotes` and `delays`."""
    with open_job(enquiry.scenario, options) as job:
        job.stage = "Finding room for the new jobs"
        days = options.replications or default_days(job, enquiry.plan(job.coarse))

        def simulate(plan: Plan) -> list[Outcome]:
            tried = job.twin.days(0, min(days, MAX_SELECTION_DAYS))
            return job.twin.run("selection", [(plan, tried)])[0]

        plan = enquiry.plan(job.coarse, simulate)
        validation = validate_pair(job, plan, plan, days)
        job.stage = "Trying the same days without the new jobs"
        unchanged = Replicator(job.kind.twin(run.scenario), job.twin.pool, options.seed)
        (before,) = unchanged.run("validation", [(run.plan_rows(), range(len(validation.runs)))])
        summary = base_summary(job, "quote")
        summary["budget"] = dict.fromkeys(summary["budget"])
        summary["baseline_name"] = "the plan with the new jobs"
        record = plan_result(job, summary, Choice(plan), plan, validation, [])
    for table in enquiry.tables(record, validation.runs, before):
        record.tables[table.spec.name] = record.risk.labelled(table)
    return record


def read_enquiry(run: RunRecord, jobs: Any) -> Enquiry:
    """The new jobs beside the run's own. Raises InputError for a run that cannot take any."""
    quoting = kind_of(run.scenario.kind).quoting
    if quoting is None:
        raise InputError(
            f"A {run.scenario.kind} run cannot quote new jobs. Add the new orders to its "
            "scenario, and plan or replan that."
        )
    if "plan" not in run.tables:
        raise InputError(f"A run of {run.summary['command']} has no plan to add jobs to.")
    if not run.feasible:
        raise InputError(f"No date can rest on a plan that breaks a rule. {run.violations[0]}")
    return quoting.read(run, jobs)
