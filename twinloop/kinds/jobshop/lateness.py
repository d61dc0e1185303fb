"""Where each job's time goes between its release and its end, and why a late one is late."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from scenarios.calendar import Calendar, Pause
from scenarios.jobshop.problem import OUTSIDE, Option, ShopJob, ShopProblem
from scenarios.jobshop.state import ShopState
from scenarios.jobshop.timetable import Slot
from scenarios.tables import Row
from twinloop.kinds.jobshop.inherent import EmptyShop
from twinloop.kinds.jobshop.people import Skills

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
    "operator_wait": "Missing person",
    "link_wait": "Linked job",
}
TOO_TIGHT = "Due too soon"


@dataclass
class TimeInShop:
    """One job's minutes, along the operations that decide its end."""

    end: float
    minutes: dict[str, float]  # by use: "processing" and the WAITS
    # By use, the seconds at each place: a machine, a tool, a skill or a linked job.
    places: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    link_since: dict[str, float] = field(default_factory=dict)  # when it began to wait for each

    def place(self, use: str) -> str | None:
        """Where most of these minutes were spent."""
        return next((name for name, _ in self.places[use].most_common(1)), None)


class Lateness:
    """The causes of each job's lateness in a timetable."""

    def __init__(self, state: ShopState, slots: list[Slot]) -> None:
        self.state, self.problem = state, state.problem
        self._slots = {slot.key: slot for slot in slots}
        self._skills, self._empty = Skills(self.problem), EmptyShop(self.problem)
        self._machine_use, self._person_use = _utilisations(self.problem, slots)
        self._times = {name: self._time_in_shop(job) for name, job in self.problem.jobs.items()}

    def row(self, job: ShopJob) -> Row:
        """A job's row of job_results.csv, without the columns that come from the twin."""
        time, tolerance = self._times[job.name], self.problem.clock.tolerance
        row = {"job": job.name, "release": job.release, "due": job.due, "weight": job.weight}
        row |= {"end": time.end, **time.minutes}
        if job.due is None:
            return row
        if (late := time.end - job.due) <= tolerance:
            return row | {"minutes_late": 0.0, "inherent_minutes": 0.0}
        inherent = min(late, max(0.0, self._empty.completion(job) - job.due))
        row |= {"minutes_late": late, "inherent_minutes": inherent}
        if inherent >= late / 2:
            row["why_late"] = TOO_TIGHT
        elif cause := self._longest_wait(job):
            row |= {"why_late": WAITS[cause], "waited_at": time.place(cause)}
        else:
            row["why_late"] = "Slower machine"
        return row | (self._trace(job) if time.minutes["link_wait"] > tolerance else {})

    def _trace(self, job: ShopJob) -> Row:
        """Follows the links from an assembly to the part that is itself not held up by another."""
        names, cause = [job.name], "link_wait"
        while cause == "link_wait":
            part = self._times[names[-1]].place(cause)
            if part is None or part in names:
                break
            names.append(part)
            cause = self._longest_wait(self.problem.jobs[part])
        jobs = (self.problem.jobs[name] for name in names)
        first, *rest = (f"{own.name} ({own.part})" if own.part else own.name for own in jobs)
        text = f"{first} waits for {', which waits for '.join(rest)}."
        if cause:
            place = self._times[names[-1]].place(cause)
            text += f" Its longest wait: {WAITS[cause].lower()}{f' ({place})' if place else ''}."
        else:
            text += " That could not be done sooner, given its release."
        return {"held_up_by": names[-1], "trace": text}

    def _longest_wait(self, job: ShopJob) -> str:
        """Among a job's waits, less those that it has in an empty shop too. Empty for none."""
        time = self._times[job.name]
        causes = {wait: time.minutes[wait] for wait in WAITS if wait not in ("lag", "usual_wait")}
        unavoidable = self._empty.completion(job) - job.release
        unavoidable -= sum(time.minutes[use] for use in ("processing", "lag", "usual_wait"))
        limits = {use: causes[use] for use in ("link_wait", "off_shift", "operator_wait")}
        if part := time.place("link_wait"):
            soonest = self._empty.completion(self.problem.jobs[part]) - time.link_since[part]
            limits["link_wait"] = min(limits["link_wait"], soonest)
        for use, limit in limits.items():
            share = max(0.0, min(limit, unavoidable))
            causes[use], unavoidable = causes[use] - share, unavoidable - share
        longest = max(causes, key=causes.__getitem__)
        return longest if causes[longest] > self.problem.clock.tolerance else ""

    def _path(self, job: ShopJob) -> list[Slot]:
        """A job's operations that are still to do. Of parallel ones, that which ends last."""
        by_step: dict[int, list[Slot]] = defaultdict(list)
        for key in filter(self._slots.__contains__, job.route):
            by_step[key[1]].append(self._slots[key])
        return [max(own, key=lambda slot: slot.end + slot.option.lag) for own in by_step.values()]

    def _time_in_shop(self, job: ShopJob) -> TimeInShop:
        state, path = self.state, self._path(job)
        lasts = (self._slots.get(key) or state.started[key] for key in job.lasts)
        end = max(last.end + last.option.lag for last in lasts)
        time = TimeInShop(end, dict.fromkeys(["processing", *WAITS], 0.0))
        step = path[0].key[1] if path else None
        started = (state.started[k].end for k in job.route if k in state.started and k[1] != step)
        since = max([job.release, state.now, *started]) if path else end
        time.minutes["before_now"] = since - job.release
        for before, slot in zip([None, *path], path, strict=False):
            for use, minutes, place in self._uses(before, slot, since):
                time.minutes[use] += minutes
                if seconds := round(minutes * 60):
                    time.places[use][place] += seconds
                if use == "link_wait":
                    time.link_since.setdefault(place, since)
            since = max(since, slot.end)
        if path:
            # What is left is the last lag, or the end of a parallel operation that has started.
            time.minutes["lag"] += min(path[-1].option.lag, end - since)
            time.minutes["processing"] += max(0.0, end - since - path[-1].option.lag)
        return time

    def _uses(
        self, before: Slot | None, slot: Slot, since: float
    ) -> Iterator[tuple[str, float, str]]:
        """The minutes from `since` to the operation's end, each with its use and its place."""
        option, handed = slot.option, slot.given.ready(slot.option)
        places = {"tool_wait": slot.tool}
        if option.operator:
            places["operator_wait"] = self._skills.asked(slot.key, option) or option.operator
        own_handed = handed
        if slot.after and slot.after[0] != slot.key[0]:
            places["link_wait"] = slot.after[0]
            own_handed = min(handed, before.end + before.option.lag) if before else since
        # A busy machine is no cause if the person comes free later still. Where both come free
        # together, the one that has more to do is the one to add to.
        lacks_person = bool(option.operator) and (
            (slot.operator_free, self._person_use[option.operator])
            > (max(slot.machine_free, slot.tool_free), self._machine_use.get(option.machine, 0.0))
        )
        for use, minutes in _uses(self.problem, slot, since, own_handed, lacks_person):
            yield use, minutes, places.get(use) or option.machine or OUTSIDE


def job_rows(state: ShopState, slots: list[Slot]) -> list[Row]:
    """The rows of job_results.csv, without the columns that come from the twin."""
    lateness = Lateness(state, slots)
    return [lateness.row(job) for job in state.problem.jobs.values()]


def _utilisations(
    problem: ShopProblem, slots: list[Slot]
) -> tuple[dict[str, float], dict[str, float]]:
    """The share of each machine's working time that the slots take, and of each person's."""
    end = max((slot.end for slot in slots), default=0.0)
    machines: dict[str, float] = defaultdict(float)
    people: dict[str, float] = defaultdict(float)
    for slot in slots if problem.people else ():
        machines[slot.option.machine] += slot.option.duration + slot.setup
        people[slot.option.operator] += slot.option.duration
    machines.pop("", None)
    for name in machines:
        machines[name] /= (
            problem.capacity(name) * problem.calendar(name).minutes_up(0.0, end) or 1.0
        )
    for name in people:
        people[name] /= problem.calendar(operator=name).minutes_up(0.0, end) or 1.0
    return machines, people


def _uses(
    problem: ShopProblem, slot: Slot, since: float, own_handed: float, lacks_person: bool
) -> Iterator[tuple[str, float]]:
    """Each minute from `since` to the step's end goes to the first thing that is still missing.

    `since` is the end of the step before, so minutes in which the two overlap count once.
    `own_handed` is when the job's own pieces are there, whatever a linked job does. With
    `lacks_person`, the person is looked at before the machine.
    """
    option, given = slot.option, slot.given
    calendar = problem.calendar_of(option)
    stages = (
        ("lag", own_handed),
        ("link_wait", given.ready(option)),
        ("usual_wait", slot.job_ready),
        ("operator_wait", slot.operator_free if lacks_person else since),
        ("machine_wait", slot.machine_free),
        ("setup_wait", slot.setup_end),
        ("tool_wait", slot.tool_free),
        ("operator_wait", slot.operator_free),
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
            unstaffed = _unstaffed(problem, option, since, min(until, fits))
            yield "operator_wait", unstaffed
            yield "off_shift", min(until, fits) - since - unstaffed
            unstaffed = _unstaffed(problem, option, fits, until)
            yield "operator_wait", unstaffed
            yield use, max(0.0, until - fits - unstaffed)
        elif use == "downtime_wait":
            yield from _paused(problem, option, since, until, 0.0)
        else:
            yield use, until - since
        since = until
    up = calendar.minutes_up(since, slot.end)
    left = option.duration - calendar.minutes_up(slot.start, since)
    # Working time beyond what it has left to do passes in waiting for the last transfer batch.
    working = min(up, max(left, given.tail(option))) if given.tail(option) else option.duration
    yield "processing", working
    yield "lag", max(0.0, up - working) if given.tail(option) else 0.0
    yield from _paused(problem, option, since, slot.end, max(up, working))


def _unstaffed(problem: ShopProblem, option: Option, start: float, end: float) -> float:
    """The minutes of a span in which the machine could work, but its person is not there."""
    if not option.operator:
        return 0.0
    equipment = problem.calendar(option.machine, option.tools)
    if not option.machine:
        # Without a machine there are no hours but the person's, so only an absence counts.
        equipment = problem.calendar_of(option).shifts
    return equipment.minutes_up(start, end) - problem.calendar_of(option).minutes_up(start, end)


def _paused(
    problem: ShopProblem, option: Option, start: float, end: float, used: float
) -> Iterator[tuple[str, float]]:
    """Shares out a span's minutes beyond those `used`, first to a person who is not there."""
    unstaffed = _unstaffed(problem, option, start, end)
    yield "operator_wait", unstaffed
    equipment = option.by("") if option.machine else option
    yield from _closed(problem.calendar_of(equipment), start, end, used + unstaffed)


def _closed(
    calendar: Calendar, start: float, end: float, used: float
) -> Iterator[tuple[str, float]]:
    """Shares out a span's minutes beyond those `used` between closed hours and downtime."""
    spare = max(0.0, end - start - used)
    off_shift = min(spare, max(0.0, end - start - calendar.shifts.minutes_up(start, end)))
    yield "off_shift", off_shift
    yield "downtime_wait", spare - off_shift


def inherent_tardiness(jobs: list[Row]) -> float:
    """The weighted tardiness that no plan can avoid, from the rows of job_results.csv."""
    return float(sum(row["weight"] * (row.get("inherent_minutes") or 0.0) for row in jobs))
