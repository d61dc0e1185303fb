"""Lower bounds on makespan and tardiness, from relaxations that are solved exactly."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from scenarios.jobshop.problem import Job
from scenarios.jobshop.state import State
from scenarios.plans import Metrics

MOST_WEIGHT_LEVELS = 6
MOST_MACHINE_SETS = 40


class Task(NamedTuple):
    """An operation in the best case."""

    head: float  # its earliest start
    work: float
    tail: float  # the processing that must follow it
    job: Job
    machines: frozenset[str]
    tool: str  # empty unless every option needs the same one


class Pool(NamedTuple):
    """Tasks that share `units` machines or copies of a tool."""

    units: int
    tasks: list[Task]


def lower_bounds(state: State) -> Metrics:
    tasks, alone = _alone(state)
    machines, tools = _machine_pools(tasks), _tool_pools(state, tasks)
    makespan = max(
        *alone.values(),
        *state.machine_free.values(),
        *(_makespan(pool) for pool in machines + tools),
        0.0,
    )
    jobs = [job for job in state.problem.jobs.values() if job.due is not None]
    tardiness = sum(job.weight * max(0.0, alone[job.name] - (job.due or 0.0)) for job in jobs)
    if jobs:
        tardiness += max(_congestion(pools, alone) for pools in (machines, tools))
    if _has_whole_times(state):
        makespan = math.ceil(makespan - 1e-6)
    bounds = {"tardiness": float(tardiness), "makespan": float(makespan)}
    if state.problem.objective == "earliness_tardiness":
        bounds["earliness_tardiness"] = bounds["tardiness"]
    return bounds


def _alone(state: State) -> tuple[list[Task], dict[str, float]]:
    """The tasks, and when each job would end if it had the shop, with its downtime, to itself."""
    problem = state.problem
    tasks, ends = [], {}
    for job in problem.jobs.values():
        routes = [problem.options[key].values() for key in job.route if key not in state.started]
        works = [min(option.duration for option in options) for options in routes]
        ready, tail = state.job_ready[job.name], sum(works)
        for options, work in zip(routes, works, strict=True):
            runs = [
                problem.run(option, max(ready, state.machine_free.get(option.machine, 0.0)))
                for option in options
            ]
            tail -= work
            tools = {option.tool for option in options}
            machines = frozenset(option.machine for option in options)
            tool = tools.pop() if len(tools) == 1 else ""
            tasks.append(Task(min(runs)[0], work, tail, job, machines, tool))
            ready = min(end for _, end in runs)
        ends[job.name] = ready if routes else state.started[job.route[-1]].end
    return tasks, ends


def _machine_pools(tasks: list[Task]) -> list[Pool]:
    """Each machine, the commonest sets of alternatives, and the whole shop."""
    by_set = defaultdict(list)
    for task in tasks:
        by_set[task.machines].append(task)
    pools = [Pool(1, own) for machines, own in by_set.items() if len(machines) == 1]
    sets = sorted((s for s in by_set if len(s) > 1), key=lambda s: -len(by_set[s]))
    whole = [frozenset().union(*by_set)] if sets else []
    for machines in dict.fromkeys(sets[:MOST_MACHINE_SETS] + whole):
        within = [task for part, own in by_set.items() if part <= machines for task in own]
        pools.append(Pool(len(machines), within))
    return pools


def _tool_pools(state: State, tasks: list[Task]) -> list[Pool]:
    by_tool = defaultdict(list)
    for task in tasks:
        by_tool[task.tool].append(task)
    return [Pool(state.problem.copies[tool], own) for tool, own in by_tool.items() if tool]


def _preemptive(pool: Pool, shortest_first: bool) -> Iterator[tuple[float, Task]]:
    """The ends on one machine as fast as the whole pool, which may interrupt its work.

    It takes the task with the least work left, or else the one with the longest tail.
    """
    arrivals = sorted(pool.tasks, key=lambda task: task.head)
    waiting: list[tuple[float, float, int]] = []
    now = 0.0
    for index in range(len(arrivals) + 1):
        arrival = arrivals[index].head if index < len(arrivals) else math.inf
        while waiting and now < arrival:
            rank, left, served = heapq.heappop(waiting)
            if now + left > arrival:
                left -= arrival - now
                heapq.heappush(waiting, (left if shortest_first else rank, left, served))
                break
            now += left
            yield now, arrivals[served]
        if index < len(arrivals):
            now, task = arrival, arrivals[index]
            work = task.work / pool.units
            heapq.heappush(waiting, (work if shortest_first else -task.tail, work, index))


def _makespan(pool: Pool) -> float:
    """Jackson's preemptive schedule."""
    return max(end + task.tail for end, task in _preemptive(pool, shortest_first=False))


def _congestion(pools: list[Pool], alone: dict[str, float]) -> float:
    """Tardiness beyond what each job has alone. Pools that share no job add up."""
    scored = sorted(((_queueing(pool, alone), i) for i, pool in enumerate(pools)), reverse=True)
    total, counted = 0.0, set[str]()
    for value, index in scored:
        jobs = {task.job.name for task in pools[index].tasks}
        if value > 0 and not jobs & counted:
            total += value
            counted |= jobs
    return total


def _queueing(pool: Pool, alone: dict[str, float]) -> float:
    """Chu's bound: the soonest possible ends, in order, are matched with the due dates in order.

    A weight is a stack of levels, and each level has the bound of the jobs that reach it.
    """
    last = {task.job.name: task for task in pool.tasks if task.job.due is not None}
    weights = sorted({task.job.weight for task in last.values()})
    total = below = 0.0
    for level in weights[:: math.ceil(len(weights) / MOST_WEIGHT_LEVELS) or 1]:
        tasks = [task for task in last.values() if task.job.weight >= level]
        dues = sorted(max(t.job.due or 0.0, alone[t.job.name]) - t.tail for t in tasks)
        ends = _preemptive(Pool(pool.units, tasks), shortest_first=True)
        late = sum(max(0.0, end - due) for (end, _), due in zip(ends, dues, strict=True))
        total += (level - below) * late
        below = level
    return total


def _has_whole_times(state: State) -> bool:
    """Then some best schedule has whole times too."""
    problem = state.problem
    times = [
        *(option.duration for options in problem.options.values() for option in options.values()),
        *(time for windows in problem.downtime.values() for window in windows for time in window),
        *(past.end for past in state.started.values()),
        *(pin.start or 0.0 for pin in state.pins.values()),
        *problem.setups.values(),
        *state.job_ready.values(),
    ]
    return all(float(time).is_integer() for time in times)
