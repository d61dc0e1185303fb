"""Where the jobs' time goes on one day, from their release or from now until they are complete."""

from collections.abc import Mapping
from typing import NamedTuple

from scenarios.jobshop.problem import Key, Option
from scenarios.jobshop.state import ShopState

PARTS = WORK, CLOSED, LAGS, WAITS, QUEUEING = "work", "closed", "lags", "waits", "queueing"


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
        reached, lag_over = max(job.release, state.now), job.waiting_since
        for key in job.route:
            option, arrived, start, end = passages[key]
            calendar = problem.calendar(option.machine, option.tool)
            if start > reached:
                ready = max(reached, lag_over, arrived)
                opens = ready
                if start > ready:
                    opens = calendar.fit(ready, option.duration, option.pause)[0]
                for part, until in (LAGS, lag_over), (WAITS, ready), (CLOSED, opens):
                    if (until := min(until, start)) > reached:
                        minutes[part] += until - reached
                        reached = until
                minutes[QUEUEING] += start - reached
                reached = start
            if end > reached:
                worked = calendar.minutes_up(reached, end)
                minutes[WORK] += worked
                minutes[CLOSED] += end - reached - worked
                reached = end
            lag_over = end + option.lag
        minutes[LAGS] += max(0.0, lag_over - reached)
    return minutes
