"""One trial of `compare`. It runs in a worker, and takes and gives plain data."""

from dataclasses import dataclass

from scenarios.plans import Metrics, Plan
from scenarios.scenario import Scenario
from scenarios.tables import Row
from twin.chance import Chance
from twinloop.executors import Inline, WorkerPool
from twinloop.loop.allowance import allowance_of
from twinloop.loop.choice import NOMINAL_STAGE, choose
from twinloop.loop.job import PlanningJob, method_of
from twinloop.loop.options import Options


@dataclass(frozen=True)
class MethodTrial:
    """One run of one method, with its budget and its seeds."""

    method: str
    number: int
    seed: int
    seconds: float | None
    evaluations: int | None
    replications: int
    twin_seed: int  # the same for all trials, so that all plans meet the same days
    plan: Plan | None = None  # a user's own, which is evaluated without a search


@dataclass(frozen=True)
class TrialResult:
    """What both simulators make of a trial's plan."""

    feasible: bool
    evaluations: int
    seconds: float
    nominal: Metrics
    days: list[Metrics]  # in the twin; none when it is skipped
    curve: list[Row]
    counts: dict[str, float]


def run_trial(scenario: Scenario, trial: MethodTrial) -> TrialResult:
    """Find the trial's plan, and evaluate it on the days that all trials share."""
    options = Options(trial.seconds, trial.evaluations, trial.seed, trial.replications, workers=1)
    job = PlanningJob(scenario, options, WorkerPool(Inline(), 1) if trial.replications else None)
    plan, counts = _search(job, trial) if trial.plan is None else (trial.plan, {})
    seconds, runs = job.elapsed, []
    if job.has_twin:
        twin, days = job.kind.twin(scenario), job.twin.days(0, trial.replications)
        runs = [twin.outcome(plan, Chance(trial.twin_seed, "comparison", day)) for day in days]
    return TrialResult(
        not job.violations(plan),
        job.evaluations,
        seconds,
        job.coarse.nominal(plan),
        [{m.name: float(run.metrics[m.name]) for m in job.metrics} for run in runs],
        [row for row in job.curve if row["stage"] == NOMINAL_STAGE],
        counts,
    )


def _search(job: PlanningJob, trial: MethodTrial) -> tuple[Plan, dict[str, float]]:
    """A method that samples days has the loop's calibration and races. Others only search."""
    method = method_of(job.kind, trial.method)
    if job.has_twin and method.nominal_share < 1:
        baseline = job.coarse.baseline()
        allowance = allowance_of(job, baseline).without_validation()
        choice = choose(job, method, baseline, [], allowance)
        return choice.plan, choice.searches[0].counts
    found = job.search(method, NOMINAL_STAGE, trial.evaluations or job.seconds_left)
    return found.plans[0], found.counts
