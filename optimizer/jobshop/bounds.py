"""Lower bounds on makespan, tardiness and flow time, from relaxations that are solved exactly."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import NamedTuple

from optimizer.jobshop.relaxation import RelaxedOperation, relax
from scenarios.calendar import Calendar
from scenarios.jobshop.problem import ShopProblem
from scenarios.jobshop.state import ShopState
from scenarios.plans import Metrics

MAX_WEIGHT_LEVELS = 6
MAX_SETS = 40  # of alternative machines, and of people


class ResourcePool(NamedTuple):
    """Tasks that share `units` places on machines, people, or copies of a tool."""

    units: int
    tasks: list[RelaxedOperation]
    calendar: Calendar = Calendar()  # outside which none of the units works


def lower_bounds(state: ShopState) -> Metrics:
    """Values that no timetable which allows for the usual waits can beat."""
    tasks, alone = relax(state)
    kinds = _pools(state.problem, tasks)
    loads = (_makespan(pool) for pools in kinds for pool in pools)
    makespan = max(*alone.values(), state.past_makespan, *loads)
    jobs = [job for job in state.problem.jobs.values() if job.due is not None]
    tardiness = sum(job.weight * max(0.0, alone[job.name] - (job.due or 0.0)) for job in jobs)
    if jobs:
        tardiness += max(_congestion(pools, alone) for pools in kinds)
    if _has_whole_times(state):
        makespan = math.ceil(makespan - 1e-6)
    bounds = {"tardiness": float(tardiness), "makespan": float(makespan)}
    if state.problem.objective == "earliness_tardiness":
        bounds["earliness_tardiness"] = bounds["tardiness"]
    if state.problem.objective == "flow_time":
        # It is the tardiness of jobs that are due when they are released.
        tasks = [task._replace(job=task.job._replace(due=task.job.release)) for task in tasks]
        kinds = _pools(state.problem, tasks)
        jobs = list(state.problem.jobs.values())
        flow_time = sum(job.weight * (alone[job.name] - job.release) for job in jobs)
        bounds["flow_time"] = flow_time + max(_congestion(pools, alone) for pools in kinds)
    return bounds


def _pools(problem: ShopProblem, tasks: list[RelaxedOperation]) -> list[list[ResourcePool]]:
    """The pools of machines, those of people, and those of tools."""
    by_tool = defaultdict(list)
    for task in tasks:
        for tool in task.tools:
            by_tool[tool].append(task)
    return [
        _shared(tasks, attrgetter("machines"), problem.capacity, problem.calendar),
        _shared(tasks, attrgetter("people"), lambda _: 1, lambda p: problem.calendar(operator=p)),
        [ResourcePool(problem.copies[tool], own) for tool, own in sorted(by_tool.items())],
    ]


def _shared(
    tasks: list[RelaxedOperation],
    needs: Callable[[RelaxedOperation], frozenset[str]],
    capacity: Callable[[str], int],
    calendar: Callable[[str], Calendar],
) -> list[ResourcePool]:
    """Each resource, the commonest sets of alternatives, and all resources together."""

    def pool(names: frozenset[str], own: list[RelaxedOperation]) -> ResourcePool:
        first, *others = set(map(calendar, names))
        found = ResourcePool(sum(map(capacity, names)), own)
        return found._replace(calendar=first) if first.has_shifts and not others else found

    by_set = defaultdict(list)
    for task in filter(needs, tasks):
        by_set[needs(task)].append(task)
    pools = [pool(names, own) for names, own in by_set.items() if len(names) == 1]
    sets = sorted((s for s in by_set if len(s) > 1), key=lambda s: -len(by_set[s]))
    whole = [frozenset().union(*by_set)] if sets else []
    for names in dict.fromkeys(sets[:MAX_SETS] + whole):
        within = [task for part, own in by_set.items() if part <= names for task in own]
        pools.append(pool(names, within))
    return pools


def _preemptive(
    pool: ResourcePool, shortest_first: bool
) -> Iterator[tuple[float, RelaxedOperation]]:
    """The ends on one machine as fast as the whole pool, which may interrupt its work.

    It takes the task with the least work left, or else the one with the longest tail. Its
    clock counts the working minutes of the pool's calendar.
    """
    arrivals = sorted(pool.tasks, key=lambda task: task.head)
    waiting: list[tuple[float, float, int]] = []
    now = 0.0
    for index in range(len(arrivals) + 1):
        arrival = math.inf
        if index < len(arrivals):
            arrival = pool.calendar.minutes_up(0.0, arrivals[index].head)
        while waiting and now < arrival:
            rank, left, served = heapq.heappop(waiting)
            if now + left > arrival:
                left -= arrival - now
                heapq.heappush(waiting, (left if shortest_first else rank, left, served))
                break
            now += left
            yield pool.calendar.finish(0.0, now), arrivals[served]
        if index < len(arrivals):
            now, task = arrival, arrivals[index]
            work = task.work / pool.units
            heapq.heappush(waiting, (work if shortest_first else -task.shop_tail, work, index))


def _makespan(pool: ResourcePool) -> float:
    """Jackson's preemptive schedule."""
    return max(end + task.shop_tail for end, task in _preemptive(pool, shortest_first=False))


def _congestion(pools: list[ResourcePool], alone: dict[str, float]) -> float:
    """Tardiness beyond what each job has alone. Pools that share no job add up."""
    scored = sorted(((_queueing(pool, alone), i) for i, pool in enumerate(pools)), reverse=True)
    total, counted = 0.0, set[str]()
    for value, index in scored:
        jobs = {task.job.name for task in pools[index].tasks}
        if value > 0 and not jobs & counted:
            total += value
            counted |= jobs
    return total


def _queueing(pool: ResourcePool, alone: dict[str, float]) -> float:
    """Chu's bound: the soonest possible ends, in order, are matched with the due dates in order.

    A weight is a stack of levels, and each level has the bound of the jobs that reach it.
    """
    last = {task.job.name: task for task in pool.tasks if task.job.due is not None}
    weights = sorted({task.job.weight for task in last.values()})
    total = below = 0.0
    for level in weights[:: math.ceil(len(weights) / MAX_WEIGHT_LEVELS) or 1]:
        tasks = [task for task in last.values() if task.job.weight >= level]
        dues = sorted(max(t.job.due or 0.0, alone[t.job.name]) - t.job_tail for t in tasks)
        ends = _preemptive(pool._replace(tasks=tasks), shortest_first=True)
        late = sum(max(0.0, end - due) for (end, _), due in zip(ends, dues, strict=True))
        total += (level - below) * late
        below = level
    return total


def _has_whole_times(state: ShopState) -> bool:
    """Then some best schedule has whole times too."""
    problem = state.problem
    options = [option for alternatives in problem.options.values() for option in alternatives]
    options += [past.option for past in state.started.values()]
    if problem.calendars.rosters or any(option.last_batch for option in options):
        return False
    times = [
        *(
            time
            for option in options
            for time in (option.duration, option.setup, option.lag, option.wait)
        ),
        *(time for windows in problem.downtime.values() for window in windows for time in window),
        *(past.end for past in state.started.values()),
        *(pin.start or 0.0 for pin in state.pins.values()),
        *problem.setups.values(),
        *state.not_before.values(),
        state.now,
        *(time for job in problem.jobs.values() for time in (job.waiting_since, job.waited)),
    ]
    return all(float(time).is_integer() for time in times)
