"""The plan and the baseline on days that nothing else has used."""

from dataclasses import dataclass, field

import numpy as np

from scenarios.plans import Outcome, Plan
from twinloop.loop.job import PlanningJob

MIN_REPLICATIONS = 2
# Runs go in waves of about this length, so that a stop or the time limit is noticed soon.
WAVE_SECONDS = 1.0


@dataclass
class Validation:
    """The plan that is handed back, with its runs and the baseline's on the same days."""

    plan: Plan
    runs: list[Outcome] = field(default_factory=list)
    baseline_runs: list[Outcome] = field(default_factory=list)


def validate_pair(job: PlanningJob, plan: Plan, baseline: Plan, replications: int) -> Validation:
    """Run both on common random numbers, for as many of `replications` as there is time for."""
    job.stage = "Validating on fresh seeds"
    plans = [plan] if plan == baseline else [plan, baseline]
    runs: list[list[Outcome]] = [[] for _ in plans]
    wanted = len(job.twin.days(0, replications))
    while (done := len(runs[0])) < wanted:
        each = len(plans) * max(job.twin.seconds_per_run, 1e-6)
        wave = max(job.twin.pool.size, int(WAVE_SECONDS / each)) if job.twin.runs else 2
        affordable = 0 if job.stopped else min(wave, job.seconds_left / each + 0.5)
        count = min(wanted - done, max(int(affordable), MIN_REPLICATIONS - done))
        if count <= 0:
            break
        days = range(done, done + count)
        for own, fresh in zip(
            runs, job.twin.run("validation", [(p, days) for p in plans]), strict=True
        ):
            own += fresh
        job.fraction = max(job.progress().fraction, len(runs[0]) / wanted)
    asked = job.options.replications
    if asked and len(runs[0]) < len(job.twin.days(0, asked)) and not job.stopped:
        job.notes.append(f"The time allowed only {len(runs[0])} of {asked} replications.")
    if len(runs[0]) == 1 and job.scenario.is_random:
        job.notes.append("One simulated day gives no interval, so any difference may be luck.")
    return Validation(plan, runs[0], runs[-1])


def no_worse_than_baseline(job: PlanningJob, validation: Validation, baseline: Plan) -> Validation:
    """Hand back a feasible baseline when the winner of the race does not hold up."""
    plan_score, baseline_score = (
        np.mean(job.scores(runs)) for runs in (validation.runs, validation.baseline_runs)
    )
    if plan_score > baseline_score and not job.violations(baseline):
        return Validation(baseline, validation.baseline_runs, validation.baseline_runs)
    return validation
