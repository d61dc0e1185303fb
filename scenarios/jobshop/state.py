"""Where the shop stands when planning begins: what has started, what is pinned, the old plan."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from scenarios.calendar import SLACK
from scenarios.jobshop.problem import AT_HAND, Handover, Key, Option, ShopProblem, key_of
from scenarios.scenario import Scenario
from scenarios.tables import Row


class StartedOperation(NamedTuple):
    """An operation that is done or running at the time of a replan."""

    option: Option
    start: float
    end: float  # expected, while it is still running
    running: bool
    left: float = 0.0  # the working minutes that it is expected to need after now
    tail: float = 0.0  # those of them that need the last batch from the step before
    passed: float = math.inf  # when its first transfer batch is done, or else its end


class Pin(NamedTuple):
    """What the user has fixed of an operation."""

    machine: str
    start: float | None  # None when only the machine can be kept


class Place(NamedTuple):
    """An operation's decisions: its machine, and the operation before it there."""

    machine: str
    after: Key | None


def places(sequence: Iterable[tuple[Key, str]], problem: ShopProblem) -> dict[Key, Place]:
    """From operations and their machines, in running order."""
    last: dict[str, Key] = {}
    found = {}
    for key, machine in sequence:
        option = problem.options[key].get(machine, Option(machine, 0.0))
        found[key] = Place(machine, None)
        if problem.is_sequenced(option):
            found[key] = Place(machine, last.get(machine))
            last[machine] = key
    return found


class ShopState:
    """The shop at `now`. Outside a replan nothing has started and nothing is pinned."""

    def __init__(self, scenario: Scenario, problem: ShopProblem) -> None:
        self.problem = problem
        self.now = scenario.now
        old = {key_of(row): row for row in scenario.rows("previous")}
        self.is_replan = scenario.is_replan
        rows = sorted(scenario.rows("progress"), key=_history_order)
        self.started = {key_of(row): self._started(row, old.get(key_of(row), {})) for row in rows}
        self.pending = [
            key for job in problem.jobs.values() for key in job.route if key not in self.started
        ]
        # The first steps that are still to do, where their wait is known to be longer than this.
        self.waited = {
            job.route[0]: job.waited
            for job in problem.jobs.values()
            if job.waited and job.route[0] not in self.started
        }
        self._take_history()
        waiting = set(self.pending)
        # The old plan's rows that are still to do, in its running order.
        self.previous = [row for row in in_time_order(old.values()) if key_of(row) in waiting]
        self.places = places(((key_of(r), r["machine"]) for r in self.previous), problem)
        self.pins: dict[Key, Pin] = {}
        if any(row["pinned"] for row in self.previous):
            self._take_pins(old)

    @property
    def past_makespan(self) -> float:
        """The last end of what has started, with the lag of any job's last step."""
        lasts = (self.started.get(job.route[-1]) for job in self.problem.jobs.values())
        completions = (past.end + past.option.lag for past in lasts if past)
        return max([0.0, *completions, *(past.end for past in self.started.values())])

    def setup_from(self, key: Key, machine: str) -> float:
        """When a setup may begin. The one that the old plan had next may be under way."""
        return 0.0 if self.places.get(key) == (machine, None) else self.now

    def changes(self, sequence: Iterable[tuple[Key, str]]) -> int:
        """How many of the old plan's operations have another place."""
        new = places((pair for pair in sequence if pair[0] not in self.started), self.problem)
        return sum(new.get(key) != place for key, place in self.places.items())

    def wait(self, key: Key, option: Option) -> float:
        """The usual wait before an operation. A pinned start goes before it."""
        pin = self.pins.get(key)
        if pin and pin.start is not None:
            return 0.0
        return max(option.wait, self.waited.get(key, 0.0))

    def ready(self, key: Key, option: Option, handover: Handover) -> float:
        """When the job reaches the machine's queue, after its usual wait."""
        return max(self.job_ready[key[0]], handover.ready(option) + self.wait(key, option))

    def soonest_start(self, key: Key, option: Option, ready: float) -> float:
        """When the operation could start if it were the next on its machine."""
        problem, machine = self.problem, option.machine
        if option.instant:
            return ready
        free = max(self.machine_free.get(machine, 0.0), self.setup_from(key, machine))
        free = problem.set_up(machine, free, problem.setup_for(option, self.family.get(machine)))[1]
        tool_free = min(self.tool_free.get(option.tool, [0.0]))
        return problem.run(option, max(ready, tool_free, free))[0]

    def _started(self, row: Row, old: Row) -> StartedOperation:
        options = self.problem.options.get(key_of(row), {})
        machine = row["machine"] or old.get("machine") or next(iter(options), "")
        option = options.get(machine)
        if option is None:
            # The job was cancelled or the machine is lost, but what happened still stands.
            like = next(iter(options.values()), Option(machine, 0.0))
            timed = old.get("start") is not None and old.get("end") is not None
            duration = old["end"] - old["start"] if timed else like.duration
            option = Option(machine, duration, like.family, like.tool, lag=like.lag)
        if row["end"] is not None:
            return StartedOperation(option, row["start"], row["end"], False)
        end = self.problem.calendar(machine, option.tool).finish(row["start"], option.duration)
        return StartedOperation(option, row["start"], max(end, self.now), True)

    def _take_history(self) -> None:
        problem = self.problem
        self._follow_routes()
        self.family: dict[str, str] = {}
        self.past_setups: dict[Key, float] = {}
        # When each place on a machine is free, and each copy of a tool. More of them than there
        # are operations would never be used.
        users = Counter(machine for options in problem.options.values() for machine in options)
        users.update(past.option.machine for past in self.started.values())
        self.units_free = {m: [0.0] * min(problem.capacity(m), n) for m, n in users.items()}
        most = sum(map(len, self.units_free.values())) + len(self.started)
        self.tool_free = {tool: [0.0] * min(n, most) for tool, n in problem.copies.items()}
        self.machine_free: dict[str, float] = {}  # when it can first take another job
        for key, (option, _, end, *_) in self.started.items():
            machine = option.machine
            self.past_setups[key] = problem.setup_for(option, self.family.get(machine))
            if option.instant:
                continue
            self.family[machine] = option.family
            for units in filter(None, (self.units_free[machine], self.tool_free.get(option.tool))):
                units[units.index(min(units))] = max(end, min(units))
            self.machine_free[machine] = min(self.units_free[machine])

    def _follow_routes(self) -> None:
        """Find what each job's started steps hand to its next one, and what they have left."""
        problem = self.problem
        self.handovers: dict[str, Handover] = {}
        self.job_ready: dict[str, float] = {}  # no step that is still to do starts sooner
        for key, past in self.started.items():
            self.started[key] = self._with_work_left(past, AT_HAND)
        for name, job in problem.jobs.items():
            released, given = max(job.release, self.now), AT_HAND
            for key in filter(self.started.__contains__, job.route):
                past = self._with_work_left(self.started[key], given)
                own = problem.hand_over(past.option, past.start, past.end, given)
                self.started[key] = past._replace(passed=own.first - past.option.lag)
                # In history any steps may have overlapped, so any of them can be the last to end.
                given = Handover(max(own.first, given.first), max(own.rest, given.rest), own.pieces)
            if given is AT_HAND:
                given = Handover(job.waiting_since, job.waiting_since)
            self.handovers[name] = given
            self.job_ready[name] = max(released, given.first)

    def _with_work_left(self, past: StartedOperation, given: Handover) -> StartedOperation:
        if not past.running:
            return past
        option, known = past.option, max(past.start, self.now)
        calendar = self.problem.calendar(option.machine, option.tool)
        end = max(past.end, self.problem.progress(option, past.start, option.duration, given))
        tail = min(given.tail(option), calendar.minutes_up(max(known, given.rest), end))
        left = max(tail, calendar.minutes_up(known, past.end))
        return past._replace(end=end, left=left, tail=tail)

    def _take_pins(self, old: dict[Key, Row]) -> None:
        """Keep as much of each pin as the job could keep if it had the shop to itself."""
        problem, tolerance = self.problem, self.problem.clock.tolerance
        handovers = dict(self.handovers)
        for key in self.pending:
            row, options = old.get(key), list(problem.options[key].values())
            given, wished = handovers[key[0]], -math.inf
            if row and row["pinned"] and row["machine"] in problem.options[key]:
                options = [problem.options[key][row["machine"]]]
                self.pins[key] = Pin(row["machine"], row["start"])
                if (start := row["start"]) is not None:
                    wished = max(self.ready(key, options[0], given), start - tolerance)
                    if self.soonest_start(key, options[0], wished) > start + tolerance:
                        self.pins[key], wished = Pin(row["machine"], None), -math.inf
            runs = (
                (option, problem.run(option, max(wished, self.ready(key, option, given)), given))
                for option in options
            )
            handovers[key[0]] = soonest(
                problem.hand_over(option, *run, given) for option, run in runs
            )


def soonest(handovers: Iterable[Handover]) -> Handover:
    """A handover that is no later than any of these, for whichever step follows."""
    firsts, rests, pieces = zip(*handovers, strict=True)
    if min(pieces) == 0 < max(pieces):
        # The lot may move in batches or as one, so nothing is certain to follow the last batch.
        return Handover(min(firsts), min(rests), SLACK)
    return Handover(min(firsts), min(rests), min(pieces))


def _history_order(row: Row) -> tuple[float, float]:
    return row["start"], math.inf if row["end"] is None else row["end"]


def in_time_order(rows: Iterable[Row]) -> list[Row]:
    """Rows by start, then end, then as listed. A row without a start follows the row above it."""
    timed, times = [], (-math.inf, -math.inf)
    for row in rows:
        if row["start"] is not None:
            times = _history_order(row)
        timed.append((times, row))
    return [row for _, row in sorted(timed, key=lambda pair: pair[0])]
