"""Each operation's head and tail in a shop where nothing waits for a machine, person or tool."""

import math
from collections import defaultdict
from functools import cache, partial
from typing import NamedTuple

from scenarios.calendar import Calendar
from scenarios.jobshop.problem import Handover, Key, ShopJob, soonest
from scenarios.jobshop.state import ShopState


class RelaxedOperation(NamedTuple):
    """An operation in the best case."""

    head: float  # its earliest start
    work: float
    job_tail: float  # the least time from its end to its job's
    shop_tail: float  # the same to the end of the plan, over links as well
    job: ShopJob
    # It needs one of the machines, one of the people, and all of the tools. A set is empty if the
    # operation can be done without.
    machines: frozenset[str]
    people: frozenset[str]
    tools: frozenset[str]


def relax(state: ShopState) -> tuple[list[RelaxedOperation], dict[str, float]]:
    """The operations still to do, and when each job would be complete if none of them queued.

    Calendars, links and the work that has started still count.
    """
    problem, tasks = state.problem, []
    job_tails, shop_tails = _tails(state)
    stand_ins = cache(partial(_stand_ins, state))
    handed: dict[Key, Handover] = {}
    for key in state.pending:
        options, given = problem.options[key], state.handover(key, handed)
        starts, handovers = [], []
        for option in options:
            free = state.machine_free.get(option.machine, 0.0) if option.holds_machine else 0.0
            people, person_free = stand_ins(option.people)
            ready = max(state.ready(key, option, given), free, person_free)
            for way in map(option.by, people) if people else [option]:
                run = problem.run(way, ready, given)
                starts.append(run[0])
                handovers.append(problem.hand_over(way, *run, given))
        handed[key] = soonest(handovers)
        tasks.append(
            RelaxedOperation(
                min(starts),
                min(option.duration for option in options),
                job_tails[key],
                shop_tails[key],
                problem.jobs[key[0]],
                _one_of([(option.machine,) if option.machine else () for option in options]),
                _one_of([option.people for option in options]),
                frozenset(options[0].tools).intersection(*(option.tools for option in options)),
            )
        )
    ends = {key: given.rest for key, given in handed.items()}
    ends |= {key: past.end + past.option.lag for key, past in state.started.items()}
    return tasks, {
        name: max(map(ends.__getitem__, job.lasts)) for name, job in problem.jobs.items()
    }


def _one_of(by_option: list[tuple[str, ...]]) -> frozenset[str]:
    return frozenset().union(*by_option) if all(by_option) else frozenset()


def _stand_ins(state: ShopState, people: tuple[str, ...]) -> tuple[list[str], float]:
    """A few of the people, one of whom is as quick as any other, and when the first is free.

    Of those with the same shifts it is enough to try one who is never absent.
    """
    by_shifts: dict[object, dict[Calendar, str]] = defaultdict(dict)
    for person in people:
        calendar = state.problem.calendar(operator=person)
        by_shifts[tuple(calendar.shifts.periods)][calendar] = person
    chosen: list[str] = []
    for team in by_shifts.values():
        chosen += [person for own, person in team.items() if not own.stops][:1] or team.values()
    return chosen, min(map(state.operator_free.__getitem__, people), default=0.0)


def _tails(state: ShopState) -> tuple[dict[Key, float], dict[Key, float]]:
    """The longest paths from each operation's end: to its job's end, and to that of any job."""
    problem = state.problem
    job_tails: dict[Key, float] = {}
    shop_tails: dict[Key, float] = {}
    for key in reversed(state.pending):
        options = problem.options[key]
        in_job = in_shop = 0.0 if key in problem.jobs[key[0]].lasts else -math.inf
        for later in filter(job_tails.__contains__, problem.after[key]):
            is_link = later[0] != key[0]
            batches = {0.0} if is_link else {option.last_batch for option in options}
            passage = min(
                option.piece * pieces or state.wait(later, option) + option.duration
                for option in problem.options[later]
                for pieces in batches
            )
            in_shop = max(in_shop, passage + shop_tails[later])
            if not is_link:
                in_job = max(in_job, passage + job_tails[later])
        lag = min(option.lag for option in options)
        job_tails[key], shop_tails[key] = lag + in_job, lag + in_shop
    return job_tails, shop_tails
