"""Picking one plan from a shortlist, by a race of few, noisy runs on common random numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from optimizer.coarse import Observation
from optimizer.search.pool import distinct
from scenarios.plans import Outcome, Plan
from twinloop.loop.agreement import Pair
from twinloop.loop.job import PlanningJob
from twinloop.statistics import margin, paired_noise

# More entrants would leave each too few runs to tell them apart.
MAX_ENTRANTS = 8
FIRST_RUNS = 3  # for each entrant in the first round, if there are runs enough
# A plan is dropped when it trails the leader at this one-sided confidence.
CONFIDENCE = 0.95
# Scores, lower is better, of the given entrants in the given replications.
Sampler = Callable[[list[int], range], list[list[float]]]


@dataclass
class Selection:
    """The outcome of a race, with the runs that it made."""

    ranking: list[Plan]  # best first
    seen: list[Observation] = field(default_factory=list)
    pairs: list[Pair] = field(default_factory=list)  # of the entrants that a search found


def feasible(job: PlanningJob, plans: list[Plan]) -> list[Plan]:
    """The plans that break no rule, or else only the first, which is the search's closest."""
    return [plan for plan in distinct(plans) if not job.violations(plan)] or plans[:1]


def select(
    job: PlanningJob, plans: list[Plan], incumbent: Plan, runs: int, stream: str
) -> Selection:
    """Race the most promising of `plans` against `incumbent`, the plan to beat."""
    job.stage = "Racing the shortlist in the twin"
    is_random = job.scenario.is_random
    room = min(MAX_ENTRANTS, runs // FIRST_RUNS if is_random else runs)
    entrants = feasible(job, [*plans[: 2 * MAX_ENTRANTS], incumbent])
    estimates = [job.with_objective(job.coarse.predict(plan)) for plan in entrants]
    order = sorted(range(len(entrants)), key=lambda index: estimates[index]["objective"])
    if room < 2 or len(order) < 2 or job.stopped:
        return Selection([entrants[index] for index in order])
    # The incumbent always races: it takes the last place if its prediction earns it none.
    order = (
        order[: room - 1] + sorted(order[room - 1 :], key=lambda i: entrants[i] != incumbent)[:1]
    )
    entrants, estimates = [entrants[i] for i in order], [estimates[i] for i in order]
    outcomes: list[list[Outcome]] = [[] for _ in entrants]

    def sample(alive: list[int], days: range) -> list[list[float]]:
        fresh = job.twin.run(stream, [(entrants[index], days) for index in alive])
        for index, own in zip(alive, fresh, strict=True):
            outcomes[index] += own
        return [job.scores(own) for own in fresh]

    ranking = race(
        sample,
        [estimate["objective"] for estimate in estimates],
        runs if is_random else len(entrants),
        lambda: not job.stopped and job.seconds_left > 0,
    )
    raced = [index for index, own in enumerate(outcomes) if own]
    return Selection(
        [entrants[index] for index in ranking],
        [Observation(entrants[index], outcomes[index]) for index in raced],
        [
            Pair({"coarse": estimates[i]}, [job.with_objective(run.metrics) for run in outcomes[i]])
            for i in raced
            if entrants[i] in plans
        ],
    )


def race(
    sample: Sampler,
    predicted: Sequence[float],
    runs: int,
    keep_going: Callable[[], bool] = lambda: True,
) -> list[int]:
    """The entrants, best first. Those that trail on paired differences get no more of `runs`.

    `predicted` is the coarse simulator's score of each entrant. It settles what the runs cannot.
    """
    alive, dropped = list(range(len(predicted))), list[int]()
    scores = np.empty((len(alive), 0))
    more = min(max(FIRST_RUNS, runs // (3 * len(alive))), runs // len(alive))
    while more > 0 and len(alive) > 1 and keep_going():
        done = scores.shape[1]
        scores = np.hstack([scores, sample(alive, range(done, done + more))])
        runs -= more * len(alive)
        means = scores.mean(1)
        behind = scores - scores[means.argmin()]
        trails = np.array(
            [done + more > 1 and row.mean() > margin(row, CONFIDENCE) for row in behind]
        )
        dropped = [alive[i] for i in means.argsort(kind="stable") if trails[i]] + dropped
        alive, scores = [alive[i] for i in np.flatnonzero(~trails)], scores[~trails]
        if not behind[~trails].any():
            break
        more = min(max(1, scores.shape[1] // 3), runs // len(alive))
    belief = _blend(np.array([predicted[entrant] for entrant in alive]), scores)
    return [alive[i] for i in belief.argsort(kind="stable")] + dropped


def _blend(predicted: NDArray[np.float64], scores: NDArray[np.float64]) -> NDArray[np.float64]:
    """Move each prediction towards the twin's mean, by as much as the gap exceeds the noise."""
    plans, runs = scores.shape
    if runs == 0 or plans == 1:
        return predicted
    gap = scores.mean(1) - predicted
    noise, spread = paired_noise(scores) / runs, gap.var(ddof=1)
    # With so few plans the spread is a rough guess, so the twin always keeps some say.
    trust = max(1 - noise / spread, 0.25) if spread > 0 else 1.0
    blended: NDArray[np.float64] = predicted + trust * gap
    return blended
