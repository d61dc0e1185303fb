"""Lower bounds on makespan, tardiness and flow time, from relaxations that are solved exactly."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from scenarios.calendar import Calendar
from scenarios.jobshop.problem import Handover, Key, ShopJob, soonest
from scenarios.jobshop.state import ShopState
from scenarios.plans import Metrics

MAX_WEIGHT_LEVELS = 6
MAX_MACHINE_SETS = 40


class RelaxedOperation(NamedTuple):
    """An operation in the best case."""

    head: float  # its earliest start
    work: float
    tail: float  # the least time from its end to its job's
    job: ShopJob
    machines: frozenset[str]
    tool: str  # empty unless every option needs the same one


class ResourcePool(NamedTuple):
    """Tasks that share `units` places on machines, or copies of a tool."""

    units: int
    tasks: list[RelaxedOperation]
    calendar: Calendar = Calendar()  # outside which none of the units works


def lower_bounds(state: ShopState) -> Metrics:
    """Values that no timetable which allows for the usual waits can beat."""
    tasks, alone = _alone(state)
    machines, tools = _machine_pools(state, tasks), _tool_pools(state, tasks)
    makespan = max(*alone.values(), state.past_makespan, *map(_makespan, machines + tools))
    jobs = [job for job in state.problem.jobs.values() if job.due is not None]
    tardiness = sum(job.weight * max(0.0, alone[job.name] - (job.due or 0.0)) for job in jobs)
    if jobs:
        tardiness += max(_congestion(pools, alone) for pools in (machines, tools))
    if _has_whole_times(state):
        makespan = math.ceil(makespan - 1e-6)
    bounds = {"tardiness": float(tardiness), "makespan": float(makespan)}
    if state.problem.objective == "earliness_tardiness":
        bounds["earliness_tardiness"] = bounds["tardiness"]
    if state.problem.objective == "flow_time":
        # It is the tardiness of jobs that are due when they are released.
        tasks = [task._replace(job=task.job._replace(due=task.job.release)) for task in tasks]
        pools = _machine_pools(state, tasks), _tool_pools(state, tasks)
        jobs = list(state.problem.jobs.values())
        flow_time = sum(job.weight * (alone[job.name] - job.release) for job in jobs)
        bounds["flow_time"] = flow_time + max(_congestion(own, alone) for own in pools)
    return bounds


def _alone(state: ShopState) -> tuple[list[RelaxedOperation], dict[str, float]]:
    """The tasks, and when each job would end if it had the shop, with its calendars, to itself."""
    problem = state.problem
    tasks, ends = [], {}
    for job in problem.jobs.values():
        route = [key for key in job.route if key not in state.started]
        given = state.given[route[0]] if route else Handover(0.0, 0.0)
        for key, tail in zip(route, _tails(state, route), strict=True):
            options = problem.options[key]
            starts, handovers = [], []
            for option in options:
                free = 0.0 if option.instant else state.machine_free.get(option.machine, 0.0)
                run = problem.run(option, max(state.ready(key, option, given), free), given)
                starts.append(run[0])
                handovers.append(problem.hand_over(option, *run, given))
            work = min(option.duration for option in options)
            tools = {"".join(option.tools[:1]) for option in options}
            machines = frozenset(option.machine for option in options)
            tool = tools.pop() if len(tools) == 1 else ""
            tasks.append(RelaxedOperation(min(starts), work, tail, job, machines, tool))
            given = soonest(handovers)
        last = state.started.get(job.route[-1])
        ends[job.name] = last.end + last.option.lag if last else given.rest
    return tasks, ends


def _tails(state: ShopState, route: list[Key]) -> list[float]:
    """For each step, the least time from its end to its job's end."""
    options, tails, after = state.problem.options, [], 0.0
    for place in reversed(range(len(route))):
        tails.append(after + min(option.lag for option in options[route[place]]))
        if place:
            key, before = route[place], options[route[place - 1]]
            batches = [
                Handover(0.0, 0.0, pieces) for pieces in {option.last_batch for option in before}
            ]
            after = tails[-1] + min(
                given.tail(option) or state.wait(key, option) + option.duration
                for option in options[key]
                for given in batches
            )
    return tails[::-1]


def _machine_pools(state: ShopState, tasks: list[RelaxedOperation]) -> list[ResourcePool]:
    """Each machine, the commonest sets of alternatives, and the whole shop."""

    def pool(machines: frozenset[str], own: list[RelaxedOperation]) -> ResourcePool:
        first, *others = {state.problem.calendar(machine) for machine in machines}
        found = ResourcePool(sum(map(state.problem.capacity, machines)), own)
        return found._replace(calendar=first) if first.has_shifts and not others else found

    by_set = defaultdict(list)
    for task in tasks:
        by_set[task.machines].append(task)
    pools = [pool(machines, own) for machines, own in by_set.items() if len(machines) == 1]
    sets = sorted((s for s in by_set if len(s) > 1), key=lambda s: -len(by_set[s]))
    whole = [frozenset().union(*by_set)] if sets else []
    for machines in dict.fromkeys(sets[:MAX_MACHINE_SETS] + whole):
        within = [task for part, own in by_set.items() if part <= machines for task in own]
        pools.append(pool(machines, within))
    return pools


def _tool_pools(state: ShopState, tasks: list[RelaxedOperation]) -> list[ResourcePool]:
    by_tool = defaultdict(list)
    for task in tasks:
        by_tool[task.tool].append(task)
    return [ResourcePool(state.problem.copies[tool], own) for tool, own in by_tool.items() if tool]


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
            heapq.heappush(waiting, (work if shortest_first else -task.tail, work, index))


def _makespan(pool: ResourcePool) -> float:
    """Jackson's preemptive schedule."""
    return max(end + task.tail for end, task in _preemptive(pool, shortest_first=False))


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
        dues = sorted(max(t.job.due or 0.0, alone[t.job.name]) - t.tail for t in tasks)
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
        *(time for job in problem.jobs.values() for time in (job.waiting_since, job.waited)),
    ]
    return all(float(time).is_integer() for time in times)
