"""Calibrating the coarse simulator on runs of the twin."""

from optimizer.coarse import Observation
from scenarios.plans import Plan
from twinloop.loop.agreement import Pair
from twinloop.loop.job import PlanningJob
from twinloop.statistics import MIN_PLANS_TO_RANK

MIN_RUNS = 4
MAX_RANDOM_PLANS = 10
MAX_GOOD_PLANS = 4


def calibrate(
    job: PlanningJob, good: list[Plan], runs: int
) -> tuple[list[Observation], list[Pair]]:
    """Calibrate on random plans and on `good` ones, in about `runs` runs.

    Gives what was seen, and the random plans as the model saw them before it had learnt from them.
    """
    if runs < MIN_RUNS or job.stopped:
        return [], []
    job.stage = "Calibrating against the twin"
    rng, days = job.rng("calibration"), job.twin.days
    count = min(max(runs // 3, min(MIN_PLANS_TO_RANK, runs // 2)), MAX_RANDOM_PLANS)
    random = [job.coarse.random_plan(rng) for _ in range(count)]
    # Random plans share their days, to be ranked. Good plans have their own, so that
    # the days' noise averages out of the calibration where it matters, among good plans.
    shared = days(0, max(1, runs // 3 // count))
    runs -= len(random) * len(shared)
    good = good[: min(runs, MAX_GOOD_PLANS)]
    each = runs // len(good)
    jobs = [(plan, shared) for plan in random]
    jobs += [(plan, days(len(shared) + index * each, each)) for index, plan in enumerate(good)]
    outcomes = job.twin.run("calibration", jobs)
    seen = [Observation(plan, own) for (plan, _), own in zip(jobs, outcomes, strict=True)]
    pairs = [pair_of(job, observation) for observation in seen[: len(random)]]
    job.calibrate(seen)
    return seen, pairs


def pair_of(job: PlanningJob, seen: Observation) -> Pair:
    """A plan's runs in the twin, beside what the coarse simulator now predicts."""
    estimate = job.with_objective(job.coarse.predict(seen.plan))
    return Pair({"coarse": estimate}, [job.with_objective(run.metrics) for run in seen.runs])
