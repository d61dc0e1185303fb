"""How many runs of the twin each step of the loop may have."""

from dataclasses import dataclass, replace

from optimizer.jit import work_clock
from scenarios.plans import Plan
from twinloop.loop.job import Job

DEFAULT_REPLICATIONS = 20
# Shares of the time, and the counts past which more runs change little.
CALIBRATION_SHARE, MOST_CALIBRATION = 0.07, 64
RACE_SHARE, MOST_RACE = 0.06, 300
VALIDATION_SHARE, MOST_VALIDATION = 0.14, 200
LARGEST_VALIDATION_SHARE = 0.7
TIMING_SHARE = 0.02
# With nothing random, each plan needs a single run.
CALM_RUNS = 12


@dataclass(frozen=True)
class Allowance:
    calibration: int  # runs
    race: int  # runs, for each race
    validation: int  # replications, of the plan and of the baseline each
    run_seconds: float = 0.0
    handling_seconds: float = 0.0  # to check one plan, and to predict it
    is_open: bool = False  # validation may go on in time that is left over

    @property
    def most_validation(self) -> int:
        return MOST_VALIDATION if self.is_open else self.validation

    def without_validation(self) -> "Allowance":
        return replace(self, validation=0)

    def seconds(self, runs: float, plans: float = 0) -> float:
        return runs * self.run_seconds + min(plans, runs + 2) * self.handling_seconds


def allowance_of(job: Job, baseline: Plan) -> Allowance:
    """Under a time limit this times the twin. Otherwise the counts follow from `replications`."""
    asked, seconds = job.options.replications, job.options.seconds
    is_random = job.scenario.is_random
    if seconds is None:
        if not is_random:
            return Allowance(CALM_RUNS, CALM_RUNS, 1)
        count = asked or DEFAULT_REPLICATIONS
        return Allowance(min(count + 4, MOST_CALIBRATION), min(2 * count, MOST_RACE), count)

    job.stage = "Timing the twin"
    job.twin.time_runs(baseline, TIMING_SHARE * seconds)
    began = work_clock()
    job.violations(baseline)
    job.coarse.predict(baseline)
    handling, run_seconds = work_clock() - began, job.twin.seconds_per_run
    runs = seconds / max(run_seconds, 1e-6)
    validation = min(max(2, int(VALIDATION_SHARE * runs / 2)), MOST_VALIDATION)
    if asked:
        validation = min(asked, max(2, int(LARGEST_VALIDATION_SHARE * runs / 2)))
    # A plan that is dear to predict costs a step as much as a dear run does.
    steps = seconds / max(run_seconds, handling, 1e-6)
    return Allowance(
        min(int(CALIBRATION_SHARE * steps), MOST_CALIBRATION if is_random else CALM_RUNS),
        min(int(RACE_SHARE * steps), MOST_RACE if is_random else CALM_RUNS),
        validation if is_random else 1,
        run_seconds,
        handling,
        is_open=not asked,
    )
