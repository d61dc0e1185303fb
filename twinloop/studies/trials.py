"""One trial of `compare`. It runs in a worker, and takes and gives plain data."""

from dataclasses import dataclass

import numpy as np

from scenarios.plans import Metrics
from scenarios.scenario import Scenario
from scenarios.tables import Row
from twin.chance import Chance
from twinloop.executors import Inline, Pool
from twinloop.loop.allowance import allowance_of
from twinloop.loop.choice import NOMINAL_STAGE, choose
from twinloop.loop.job import Job, method_of
from twinloop.loop.options import Options


@dataclass(frozen=True)
class Trial:
    method: str
    number: int
    seed: int
    seconds: float | None
    evaluations: int | None
    replications: int
    judging_seed: int  # the same for all trials, so that all plans meet the same days


@dataclass(frozen=True)
class Verdict:
    feasible: bool
    evaluations: int
    seconds: float
    nominal: Metrics
    twin: Metrics
    curve: list[Row]
    counts: dict[str, float]


def run_trial(scenario: Scenario, trial: Trial) -> Verdict:
    """A method that aims at the twin has the loop's calibration and races. Others only search."""
    options = Options(trial.seconds, trial.evaluations, trial.seed, trial.replications, workers=1)
    job = Job(scenario, options, Pool(Inline(), 1) if trial.replications else None)
    method = method_of(job.kind, trial.method)
    if job.has_twin and method.nominal_share < 1:
        baseline = job.coarse.baseline()
        allowance = allowance_of(job, baseline).without_validation()
        choice = choose(job, method, baseline, [], allowance)
        plan, found = choice.plan, choice.searches[0]
    else:
        found = job.search(method, NOMINAL_STAGE, trial.evaluations or job.seconds_left)
        plan = found.plans[0]
    seconds, means = job.elapsed, {}
    if job.has_twin:
        twin, days = job.kind.twin(scenario), job.twin.days(0, trial.replications)
        runs = [twin.outcome(plan, Chance(trial.judging_seed, "comparison", day)) for day in days]
        means = {m.name: float(np.mean([run.metrics[m.name] for run in runs])) for m in job.metrics}
    return Verdict(
        not job.violations(plan),
        job.evaluations,
        seconds,
        job.coarse.nominal(plan),
        means,
        [row for row in job.curve if row["stage"] == NOMINAL_STAGE],
        found.counts,
    )
