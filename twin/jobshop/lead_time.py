"""Where the jobs' time goes on one day, from their release or from now until they are complete."""

from collections.abc import Mapping
from typing import NamedTuple

from scenarios.jobshop.problem import Key, Option
from scenarios.jobshop.state import ShopState

PARTS = WORK, CLOSED, LAGS, WAITS, QUEUEING = "work", "closed", "lags", "waits", "queueing"
LINKED = "linked"  # a further part, on a day when a job has waited for a linked one


class Passage(NamedTuple):
    """What the log says of one operation."""

    option: Option
    arrived: float  # the end of its usual wait, if it had one
    start: float
    end: float


def lead_time(state: ShopState, passages: Mapping[Key, Passage]) -> dict[str, float]:
    """Minutes by part, summed over the jobs. Each minute of a job counts once.

    Queueing is all that an operation would be spared if it went first: from when the calendar
    would let it start until it does, with setups, and with any nights in between. Work includes
    repairs. Where steps overlap, the minutes go to the earlier one.
    """
    problem, minutes = state.problem, dict.fromkeys(PARTS, 0.0)
    for job in problem.jobs.values():
        reached, route = max(job.release, state.now), job.route
        if problem.has_parallel_steps:
            route = sorted(route, key=lambda key: (key[1], passages[key].start))
        for key in route:
            option, arrived, start, end = passages[key]
            calendar = problem.calendar_of(option)
            if start > reached:
                lag_over = linked = job.waiting_since if key in job.firsts else reached
                for before in problem.before[key]:
                    if before[0] == job.name:
                        lag_over = max(lag_over, _handed(passages[before]))
                    else:
                        linked = max(linked, _handed(passages[before]))
                ready = max(reached, lag_over, linked, arrived)
                opens = ready
                if start > ready:
                    opens = calendar.fit(ready, option.duration, option.pause)[0]
                for part, until in (
                    (LAGS, lag_over),
                    (LINKED, linked),
                    (WAITS, ready),
                    (CLOSED, opens),
                ):
                    if (until := min(until, start)) > reached:
                        minutes[part] = minutes.get(part, 0.0) + until - reached
                        reached = until
                minutes[QUEUEING] += start - reached
                reached = start
            if end > reached:
                worked = calendar.minutes_up(reached, end)
                minutes[WORK] += worked
                minutes[CLOSED] += end - reached - worked
                reached = end
        minutes[LAGS] += max(0.0, *(_handed(passages[key]) - reached for key in job.lasts))
    return minutes


def _handed(passage: Passage) -> float:
    return passage.end + passage.option.lag
