"""The loop up to its choice of a plan: search, calibrate, search for the twin, race, repeat."""

from dataclasses import dataclass, field

from optimizer.search.method import Method
from optimizer.search.pool import distinct
from optimizer.search.result import CapacityValue, SearchResult
from scenarios.plans import Metrics, Plan
from twinloop.loop.agreement import Pools
from twinloop.loop.allowance import Allowance
from twinloop.loop.calibration import calibrate
from twinloop.loop.job import PlanningJob
from twinloop.loop.selection import MAX_ENTRANTS, select

# Of the search for the twin, the share that comes before the first race.
FIRST_ROUND_SHARE = 0.6
# Under a time limit, a round with less than this share of it is not worth its race.
MIN_ROUND_SHARE = 0.05
# Kept back when there is no twin, for the time that a search takes to hand over its plans.
OVERRUN_SHARE = 0.01
# Without a twin, the result's tables take about as long as this many checks of a plan. They get at
# most this share of the time.
RESULT_CHECKS, MAX_RESULT_SHARE = 8, 0.3
# About how many times calibration, and a race with what follows it, predict or check a plan.
CALIBRATION_HANDLING, RACE_HANDLING = 30, 2 * MAX_ENTRANTS

NOMINAL_STAGE = "Searching the nominal model"
ROBUST_STAGES = ("Searching across sampled futures", "Searching again from the leaders of the race")


@dataclass
class Choice:
    """The chosen plan, the searches behind it, and the plans that both simulators have seen."""

    plan: Plan
    searches: list[SearchResult] = field(default_factory=list)
    pools: Pools = field(default_factory=dict)

    @property
    def front_is_exact(self) -> bool:
        """Whether the last search proved its Pareto front complete."""
        return bool(self.searches) and self.searches[-1].front_is_exact

    @property
    def capacity_values(self) -> list[CapacityValue]:
        """Those of the last search that worked out any."""
        return next((s.capacity_values for s in reversed(self.searches) if s.capacity_values), [])


def choose_nominal(job: PlanningJob, method: Method, baseline: Plan, starts: list[Plan]) -> Choice:
    """Plans are checked in plain Python, so time is kept back for that and for the result."""
    feasible: list[tuple[Plan, Metrics]] = []

    def check(plan: Plan) -> None:
        nominal = job.coarse.nominal(plan)
        if not job.violations(plan):
            feasible.append((plan, nominal))

    began = job.elapsed
    check(baseline)
    checking = job.elapsed - began
    kept = checking + min(RESULT_CHECKS * checking, MAX_RESULT_SHARE * job.seconds_left)
    budget = job.options.evaluations or job.seconds_left * (1 - OVERRUN_SHARE) - kept
    found = job.search(method, NOMINAL_STAGE, budget, starts)
    for index, plan in enumerate(found.plans[:MAX_ENTRANTS]):
        if index == 0 or job.seconds_left > kept or not feasible:
            check(plan)
    if not feasible:
        return Choice(found.plans[0], [found])
    return Choice(min(feasible, key=lambda entry: job.coarse.objective(entry[1]))[0], [found])


def choose(
    job: PlanningJob, method: Method, baseline: Plan, starts: list[Plan], allowance: Allowance
) -> Choice:
    """Search the nominal model, calibrate, and then search sampled days and race, in rounds."""
    calibrating = allowance.seconds(allowance.calibration, CALIBRATION_HANDLING)
    racing = allowance.seconds(allowance.race, RACE_HANDLING)
    validating = allowance.seconds(2 * allowance.validation, 2)
    rounds = len(ROBUST_STAGES) if method.nominal_share < 1 else 0

    def budget(share: float, kept_seconds: float) -> float:
        if job.options.evaluations is not None:
            return share * (job.options.evaluations - job.evaluations)
        left = job.seconds_left
        return share * max(left - kept_seconds - validating, 0.1 * left)

    share = min(method.nominal_share, 1.0)
    found = job.search(
        method, NOMINAL_STAGE, budget(share, calibrating + max(1, rounds) * racing), starts
    )
    choice = Choice(baseline, [found])
    good = distinct([found.plans[0], baseline, *found.plans[1:MAX_ENTRANTS]])
    seen, choice.pools["random"] = calibrate(job, good, allowance.calibration)
    if found.optimal and not job.scenario.is_random:
        rounds = 0

    shortlist, leaders = found.plans, distinct([*found.plans, *starts])
    for index in range(max(1, rounds)):
        is_last = index + 1 >= rounds
        if rounds and not job.stopped:
            more = budget(1.0 if is_last else FIRST_ROUND_SHARE, (rounds - index) * racing)
            if index and more < MIN_ROUND_SHARE * (job.options.seconds or 1):
                break
            stage = ROBUST_STAGES[index] if index or job.scenario.is_random else "Searching again"
            found = job.search(method, stage, more, leaders, robust=True)
            choice.searches.append(found)
            # The nominal best runs too: a search on sampled days need not suit every scenario.
            shortlist = found.plans if index else [*found.plans, *shortlist[:1]]
        selection = select(job, shortlist, choice.plan, allowance.race, f"selection {index}")
        choice.plan, leaders = selection.ranking[0], selection.ranking
        if len(selection.pairs) >= len(choice.pools.get("good", [])):
            choice.pools["good"] = selection.pairs
        if job.stopped:
            break
        if seen and selection.seen and job.seconds_left > validating + racing / 4:
            job.stage = "Recalibrating from the race"
            seen += selection.seen
            job.calibrate(seen)
    return choice
