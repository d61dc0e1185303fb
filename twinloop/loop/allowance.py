"""How many runs of the twin each step of the loop may have."""

from dataclasses import dataclass, replace

from optimizer.compiled.jit import work_clock
from scenarios.plans import Plan
from twinloop.loop.job import PlanningJob

DEFAULT_REPLICATIONS = 20
# Shares of the time, and the counts past which more runs change little.
CALIBRATION_SHARE, MAX_CALIBRATION_RUNS = 0.07, 64
RACE_SHARE, MAX_RACE_RUNS = 0.06, 300
VALIDATION_SHARE, MAX_VALIDATION_DAYS = 0.14, 200
MAX_VALIDATION_SHARE = 0.7
TIMING_SHARE = 0.02
# With nothing random, each plan needs a single run, so this many plans are tried in a step.
DETERMINISTIC_RUNS = 12


@dataclass(frozen=True)
class Allowance:
    """The twin's runs for each step, and what a run costs under a time limit."""

    calibration: int  # runs
    race: int  # runs, for each race
    validation: int  # replications, of the plan and of the baseline each
    run_seconds: float = 0.0
    handling_seconds: float = 0.0  # to check one plan, and to predict it
    is_open: bool = False  # validation may go on in time that is left over

    @property
    def max_validation(self) -> int:
        """The most replications that validation may have."""
        return MAX_VALIDATION_DAYS if self.is_open else self.validation

    def without_validation(self) -> "Allowance":
        """The same, for a search whose plan is evaluated elsewhere."""
        return replace(self, validation=0)

    def seconds(self, runs: float, plans: float = 0) -> float:
        """The time to keep back for so many runs, and for checking so many plans."""
        return runs * self.run_seconds + min(plans, runs + 2) * self.handling_seconds


def allowance_of(job: PlanningJob, baseline: Plan) -> Allowance:
    """Under a time limit this times the twin. Otherwise the counts follow from `replications`."""
    asked, seconds = job.options.replications, job.options.seconds
    is_random = job.scenario.is_random
    if seconds is None:
        if not is_random:
            return Allowance(DETERMINISTIC_RUNS, DETERMINISTIC_RUNS, 1)
        count = asked or DEFAULT_REPLICATIONS
        return Allowance(min(count + 4, MAX_CALIBRATION_RUNS), min(2 * count, MAX_RACE_RUNS), count)

    job.stage = "Timing the twin"
    job.twin.time_runs(baseline, TIMING_SHARE * seconds)
    began = work_clock()
    job.violations(baseline)
    job.coarse.predict(baseline)
    handling, run_seconds = work_clock() - began, job.twin.seconds_per_run
    runs = seconds / max(run_seconds, 1e-6)
    validation = min(max(2, int(VALIDATION_SHARE * runs / 2)), MAX_VALIDATION_DAYS)
    if asked:
        validation = min(asked, max(2, int(MAX_VALIDATION_SHARE * runs / 2)))
    # Calibration and races also predict each plan, which can take longer than a run of the twin.
    steps = seconds / max(run_seconds, handling, 1e-6)
    return Allowance(
        min(
            int(CALIBRATION_SHARE * steps),
            MAX_CALIBRATION_RUNS if is_random else DETERMINISTIC_RUNS,
        ),
        min(int(RACE_SHARE * steps), MAX_RACE_RUNS if is_random else DETERMINISTIC_RUNS),
        validation if is_random else 1,
        run_seconds,
        handling,
        is_open=not asked,
    )
