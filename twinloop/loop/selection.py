"""Picking one plan from a shortlist."""

from dataclasses import dataclass, field

from optimizer.coarse import Observation
from optimizer.search.pool import distinct
from scenarios.plans import Outcome, Plan
from twinloop.loop.agreement import Pair
from twinloop.loop.job import Job
from twinloop.loop.racing import FIRST_RUNS, race

MOST_ENTRANTS = 8


@dataclass
class Selection:
    ranking: list[Plan]  # best first
    seen: list[Observation] = field(default_factory=list)
    pairs: list[Pair] = field(default_factory=list)  # of the entrants that a search found


def feasible(job: Job, plans: list[Plan]) -> list[Plan]:
    """The plans that break no rule, or else only the first, which is the search's closest."""
    return [plan for plan in distinct(plans) if not job.violations(plan)] or plans[:1]


def select(job: Job, plans: list[Plan], holder: Plan, runs: int, stream: str) -> Selection:
    """Race the most promising of `plans` against `holder`, the plan to beat."""
    job.stage = "Racing the shortlist in the twin"
    is_random = job.scenario.is_random
    room = min(MOST_ENTRANTS, runs // FIRST_RUNS if is_random else runs)
    entrants = feasible(job, [*plans[: 2 * MOST_ENTRANTS], holder])
    estimates = [job.with_objective(job.coarse.predict(plan)) for plan in entrants]
    order = sorted(range(len(entrants)), key=lambda index: estimates[index]["objective"])
    if room < 2 or len(order) < 2 or job.stopped:
        return Selection([entrants[index] for index in order])
    # The holder takes the last place if it has not earned a better one.
    order = order[: room - 1] + sorted(order[room - 1 :], key=lambda i: entrants[i] != holder)[:1]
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
