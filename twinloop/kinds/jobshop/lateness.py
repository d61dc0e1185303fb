"""Where each job's time goes between its release and its end, and why a late one is late."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from scenarios.calendar import Calendar, Pause
from scenarios.jobshop.problem import Handover, ShopJob, ShopProblem
from scenarios.jobshop.state import ShopState
from scenarios.jobshop.timetable import Slot
from scenarios.tables import Row

# The columns of minutes that add up to a job's time in the shop, with their names in charts.
WAITS = {
    "machine_wait": "Busy machine",
    "setup_wait": "Setup",
    "tool_wait": "Tool in use",
    "downtime_wait": "Downtime",
    "held": "Held back",
    "before_now": "Before now",
    "off_shift": "Off shift",
    "lag": "Lag",
    "usual_wait": "Usual wait",
}
TOO_TIGHT = "Due too soon"


def job_rows(state: ShopState, slots: list[Slot]) -> list[Row]:
    """The rows of job_results.csv, without the columns that come from the twin."""
    by_job = defaultdict(list)
    for slot in slots:
        by_job[slot.key[0]].append(slot)
    return [_job_row(state, job, by_job[name]) for name, job in state.problem.jobs.items()]


def _job_row(state: ShopState, job: ShopJob, slots: list[Slot]) -> Row:
    problem = state.problem
    last = slots[-1] if slots else state.started[job.route[-1]]
    end = last.end + last.option.lag
    minutes = dict.fromkeys(["processing", *WAITS], 0.0)
    started = (state.started[key].end for key in job.route if key in state.started)
    since = max([job.release, state.now, *started]) if slots else end
    minutes["before_now"] = since - job.release
    waited_at: dict[str, Counter[str]] = defaultdict(Counter)
    for place, slot in enumerate(slots):
        for use, length in _uses(problem, slot, since):
            minutes[use] += length
            where = slots[place - 1] if use == "lag" and place else slot
            name = slot.tool if use == "tool_wait" else where.option.machine
            waited_at[use][name] += round(length * 60)
        since = max(since, slot.end)
    if slots and last.option.lag:
        minutes["lag"] += last.option.lag
        waited_at["lag"][last.option.machine] += round(last.option.lag * 60)
    row = {"job": job.name, "release": job.release, "due": job.due, "weight": job.weight}
    row |= {"end": end, **minutes}
    if job.due is None:
        return row
    late = end - job.due if end - job.due > problem.clock.tolerance else 0.0
    alone = EmptyShop(problem).completion(job) if late else job.due
    inherent = min(late, max(0.0, alone - job.due))
    row |= {"minutes_late": late, "inherent_minutes": inherent}
    if late > 0:
        causes = _avoidable(minutes, alone - job.release)
        longest = max(causes, key=causes.__getitem__)
        if inherent >= late / 2:
            row["why_late"] = TOO_TIGHT
        elif causes[longest] <= problem.clock.tolerance:
            row["why_late"] = "Slower machine"
        else:
            row["why_late"] = WAITS[longest]
            row["waited_at"] = next((name for name, _ in waited_at[longest].most_common()), None)
    return row


def _avoidable(minutes: dict[str, float], alone: float) -> dict[str, float]:
    """A job's waits, less those that it has in an empty shop, where it takes `alone` minutes."""
    nights = max(0.0, alone - sum(minutes[use] for use in ("processing", "lag", "usual_wait")))
    causes = {wait: minutes[wait] for wait in WAITS if wait not in ("lag", "usual_wait")}
    return causes | {"off_shift": minutes["off_shift"] - nights}


def _uses(problem: ShopProblem, slot: Slot, since: float) -> Iterator[tuple[str, float]]:
    """Each minute from `since` to the step's end goes to the first thing that is still missing.

    `since` is the end of the step before, so minutes in which the two overlap count once.
    """
    option, given = slot.option, slot.given
    calendar = problem.calendar_of(option)
    stages = (
        ("lag", given.ready(option)),
        ("usual_wait", slot.job_ready),
        ("machine_wait", slot.machine_free),
        ("setup_wait", slot.setup_end),
        ("tool_wait", slot.tool_free),
        ("downtime_wait", slot.earliest),
        ("held", slot.start),
    )
    for use, until in stages:
        if until <= since:
            continue
        if use == "setup_wait":
            own = problem.calendar(option.machine)
            setting = own.minutes_up(max(since, slot.setup_start), until)
            yield use, setting
            yield from _closed(own, since, until, setting)
        elif use == "downtime_wait" and option.pause == Pause.NOWHERE and calendar.has_shifts:
            # Even in working hours, it waits for a shift that is long enough.
            fits = calendar.shifts.fit(since, option.duration, option.pause)[0]
            yield "off_shift", min(until, fits) - since
            yield use, max(0.0, until - fits)
        elif use == "downtime_wait":
            yield from _closed(calendar, since, until, 0.0)
        else:
            yield use, until - since
        since = until
    up = calendar.minutes_up(since, slot.end)
    left = option.duration - calendar.minutes_up(slot.start, since)
    # Working time beyond what it has left to do passes in waiting for the last transfer batch.
    working = min(up, max(left, given.tail(option))) if given.tail(option) else option.duration
    yield "processing", working
    yield "lag", max(0.0, up - working) if given.tail(option) else 0.0
    yield from _closed(calendar, since, slot.end, max(up, working))


def _closed(
    calendar: Calendar, start: float, end: float, used: float
) -> Iterator[tuple[str, float]]:
    """Shares out a span's minutes beyond those `used` between closed hours and downtime."""
    spare = max(0.0, end - start - used)
    off_shift = min(spare, max(0.0, end - start - calendar.shifts.minutes_up(start, end)))
    yield "off_shift", off_shift
    yield "downtime_wait", spare - off_shift


class EmptyShop(ShopProblem):
    """A shop with no other jobs, setups or downtime, for Bean and Norman's inherent tardiness.

    Shifts, holidays, lags, usual waits and transfer batches stay, since no plan avoids them.
    Downtime is left out as in the paper, and has its own cause in job_results.csv.
    """

    def __init__(self, problem: ShopProblem) -> None:
        vars(self).update(vars(problem))

    def calendar(
        self, machine: str = "", tools: tuple[str, ...] = (), operator: str = ""
    ) -> Calendar:
        """The resource's shifts, without its stops."""
        return super().calendar(machine, tools, operator).shifts

    def completion(self, job: ShopJob) -> float:
        """The soonest that a job can be complete, from its release, on the best of its machines."""
        handovers = [Handover(job.release, job.release)]
        for key in job.route:
            # Alternatives may pass on batches of different sizes, so keep the soonest of each size.
            soonest: dict[float, Handover] = {}
            for option in self.options[key]:
                for given in handovers:
                    start, end = self.run(option, given.ready(option) + option.wait, given)
                    new = self.hand_over(option, start, end, given)
                    old = soonest.get(new.pieces, new)
                    soonest[new.pieces] = Handover(*map(min, zip(old, new, strict=True)))
            handovers = list(soonest.values())
        return min(handover.rest for handover in handovers)


def inherent_tardiness(jobs: list[Row]) -> float:
    """The weighted tardiness that no plan can avoid, from the rows of job_results.csv."""
    return float(sum(row["weight"] * (row.get("inherent_minutes") or 0.0) for row in jobs))
