"""Where the shop stands when planning begins: what has started, what is pinned, the old plan."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from scenarios.jobshop.problem import AT_HAND, Handover, Key, Option, ShopProblem, joined, soonest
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
    operator: str = ""  # empty when any may do it


class Place(NamedTuple):
    """An operation's decisions: its machine, the operation before it there, and its person."""

    machine: str
    after: Key | None
    operator: str = ""


def places(sequence: Iterable[tuple[Key, Option]], problem: ShopProblem) -> dict[Key, Place]:
    """From operations and their options, in running order."""
    last: dict[str, Key] = {}
    found = {}
    for key, option in sequence:
        after = None
        if problem.is_sequenced(option):
            after, last[option.machine] = last.get(option.machine), key
        found[key] = Place(option.machine, after, option.operator)
    return found


class ShopState:
    """The shop at `now`. Outside a replan nothing has started and nothing is pinned."""

    def __init__(self, scenario: Scenario, problem: ShopProblem) -> None:
        self.problem, key_of = problem, problem.key_of
        self.now = scenario.now
        old = {key_of(row): row for row in scenario.rows("previous")}
        self.is_replan = scenario.is_replan
        rows = sorted(scenario.rows("progress"), key=_history_order)
        self.started = {key_of(row): self._started(row, old.get(key_of(row), {})) for row in rows}
        # Each comes after its predecessors.
        self.pending = [key for key in problem.order if key not in self.started]
        # The first steps that are still to do, where their wait is known to be longer than this.
        self.waited = {
            key: job.waited
            for job in problem.jobs.values()
            for key in (job.firsts if job.waited else ())
            if key not in self.started
        }
        self._take_history()
        # The old plan's rows that are still to do, in its running order.
        self.previous = [row for row in in_time_order(old.values()) if key_of(row) in self.before]
        self.places = places(((key_of(r), self._as_planned(r)) for r in self.previous), problem)
        self.pins: dict[Key, Pin] = {}
        if any(row["pinned"] for row in self.previous):
            self._take_pins(old)

    @property
    def past_makespan(self) -> float:
        """The last end of what has started, with the lag of any job's last step."""
        lasts = (self.started.get(key) for job in self.problem.jobs.values() for key in job.lasts)
        completions = (past.end + past.option.lag for past in lasts if past)
        return max([0.0, *completions, *(past.end for past in self.started.values())])

    def setup_from(self, key: Key, machine: str) -> float:
        """When a setup may begin. The one that the old plan had next may be under way."""
        place = self.places.get(key)
        return 0.0 if place and place[:2] == (machine, None) else self.now

    def changes(self, sequence: Iterable[tuple[Key, Option]]) -> int:
        """How many of the old plan's operations have another place, or another person."""
        new = places((pair for pair in sequence if pair[0] not in self.started), self.problem)
        return sum(
            key not in new or new[key] != (*place[:2], place.operator or new[key].operator)
            for key, place in self.places.items()
        )

    def open_options(self, key: Key) -> list[Option]:
        """An operation's options, narrowed to the machine and the person that are pinned."""
        options = self.problem.options[key]
        if (pin := self.pins.get(key)) is None:
            return options
        options = [option for option in options if option.machine == pin.machine]
        if not pin.operator:
            return options
        return [o._replace(people=(pin.operator,)) for o in options if pin.operator in o.people]

    def handover(self, key: Key, handed: Mapping[Key, Handover]) -> Handover:
        """What an operation has from all its predecessors. `handed` has those still to do."""
        return joined([self.given[key], *(handed[k].between(k, key) for k in self.before[key])])

    def wait(self, key: Key, option: Option) -> float:
        """The usual wait before an operation. A pinned start goes before it."""
        pin = self.pins.get(key)
        if pin and pin.start is not None:
            return 0.0
        return max(option.wait, self.waited.get(key, 0.0))

    def ready(self, key: Key, option: Option, handover: Handover) -> float:
        """When the job reaches the machine's queue, after its usual wait."""
        return max(self.not_before[key], handover.ready(option) + self.wait(key, option))

    def soonest_start(self, key: Key, option: Option, ready: float) -> float:
        """When the operation could start if it were the next on its machine."""
        problem, machine = self.problem, option.machine
        if option.instant:
            return ready
        free = max(self.machine_free.get(machine, 0.0), self.setup_from(key, machine))
        free = problem.set_up(machine, free, problem.setup_for(option, self.family.get(machine)))[1]
        copies = (min(self.tool_free[tool]) for tool in option.tools)
        person = self.operator_free.get(option.operator, 0.0)
        return problem.run(option, max(ready, free, person, *copies))[0]

    def _as_planned(self, row: Row) -> Option:
        """The option of a row of the old plan, which the shop may no longer have."""
        problem, machine, person = self.problem, row["machine"] or "", row.get("operator") or ""
        option = problem.option(problem.key_of(row), machine) or Option(machine, 0.0)
        return option.by(person) if person and problem.people else option

    def _started(self, row: Row, old: Row) -> StartedOperation:
        problem, key = self.problem, self.problem.key_of(row)
        options = problem.options.get(key, [])
        machine = row["machine"] or old.get("machine") or ""
        if not machine and options and problem.option(key, "") is None:
            machine = options[0].machine
        person = (row.get("operator") or old.get("operator") or "") if problem.people else ""
        option = problem.option(key, machine, person) or problem.option(key, machine)
        if option is None:
            # The job was cancelled or the machine is lost, but what happened still stands.
            like = options[0] if options else Option(machine, 0.0)
            timed = old.get("start") is not None and old.get("end") is not None
            duration = old["end"] - old["start"] if timed else like.duration
            option = Option(machine, duration, like.family, like.tools, lag=like.lag)
        if not person and len(able := problem.people_on(key, machine)) == 1 and option.people:
            person = able[0]
        # Whoever did the work was held by it, whether or not they have the skill.
        option = option if option.instant else option.by(person)
        if row["end"] is not None:
            return StartedOperation(option, row["start"], row["end"], False)
        end = problem.calendar_of(option).finish(row["start"], option.duration)
        return StartedOperation(option, row["start"], max(end, self.now), True)

    def _take_history(self) -> None:
        problem = self.problem
        self._follow_started()
        self._follow_pending()
        self.family: dict[str, str] = {}
        self.past_setups: dict[Key, float] = {}
        # When each place on a machine is free, and each copy of a tool. More of them than there
        # are operations would never be used.
        users = Counter(option.machine for own in problem.options.values() for option in own)
        users.update(past.option.machine for past in self.started.values())
        outside = users.pop("", 0)
        self.units_free = {m: [0.0] * min(problem.capacity(m), n) for m, n in users.items()}
        most = sum(map(len, self.units_free.values())) + len(self.started) + outside
        self.tool_free = {tool: [0.0] * min(n, most) for tool, n in problem.copies.items()}
        self.machine_free: dict[str, float] = {}  # when it can first take another job
        self.operator_free = dict.fromkeys(problem.people, 0.0)
        for key, (option, _, end, *_) in self.started.items():
            machine, person = option.machine, option.operator
            self.past_setups[key] = problem.setup_for(option, self.family.get(machine))
            held = [self.tool_free[tool] for tool in option.tools]
            for units in [*held, self.units_free[machine]] if option.holds_machine else held:
                units[units.index(min(units))] = max(end, min(units))
            if option.holds_machine:
                self.family[machine] = option.family
                self.machine_free[machine] = min(self.units_free[machine])
            if person:
                self.operator_free[person] = max(end, self.operator_free.get(person, 0.0))

    def _follow_started(self) -> None:
        """Find what each started operation has left to do, and what it hands over."""
        problem = self.problem
        self.handed: dict[Key, Handover] = {}
        for key, past in self.started.items():
            self.started[key] = self._with_work_left(past, AT_HAND)
        for key in filter(self.started.__contains__, problem.order):
            # What has started no longer waits for a linked job.
            steps = (k for k in problem.before[key] if k[0] == key[0] and k in self.handed)
            given = joined(self.handed[k].between(k, key) for k in steps)
            past = self._with_work_left(self.started[key], given)
            own = problem.hand_over(past.option, past.start, past.end, given)
            self.started[key] = past._replace(passed=own.first - past.option.lag)
            # In history any steps may have overlapped, so any of them can be the last to end.
            self.handed[key] = joined([own, given])._replace(pieces=own.pieces)

    def _follow_pending(self) -> None:
        """Find what the operations that are still to do have been handed, and wait for."""
        problem, handed = self.problem, self.handed
        self.before: dict[Key, tuple[Key, ...]] = {}  # the predecessors that are still to do
        self.given: dict[Key, Handover] = {}  # from those that have started
        self.not_before: dict[Key, float] = {}  # by its job's release, by now, and by `given`
        for key in self.pending:
            job, before, given = problem.jobs[key[0]], problem.before[key], AT_HAND
            if handed and any(k in handed for k in before):
                given = joined(handed[k].between(k, key) for k in before if k in handed)
                before = tuple(k for k in before if k not in handed)
            if key in job.firsts:
                given = joined([given, Handover(job.waiting_since, job.waiting_since)])
            earlier = [self.not_before[k] for k in before if k[0] == key[0]]
            self.before[key], self.given[key] = before, given
            self.not_before[key] = max(job.release, self.now, given.first, *earlier)

    def _with_work_left(self, past: StartedOperation, given: Handover) -> StartedOperation:
        if not past.running:
            return past
        option, known = past.option, max(past.start, self.now)
        calendar = self.problem.calendar_of(option)
        end = max(past.end, self.problem.progress(option, past.start, option.duration, given))
        tail = min(given.tail(option), calendar.minutes_up(max(known, given.rest), end))
        left = max(tail, calendar.minutes_up(known, past.end))
        return past._replace(end=end, left=left, tail=tail)

    def _take_pins(self, old: dict[Key, Row]) -> None:
        """Keep as much of each pin as the job could keep if it had the shop to itself."""
        problem, tolerance = self.problem, self.problem.clock.tolerance
        handed: dict[Key, Handover] = {}
        for key in self.pending:
            row, options = old.get(key), problem.options[key]
            given, wished = self.handover(key, handed), -math.inf
            if row and row["pinned"] and (pinned := problem.option(key, row["machine"])):
                pinned = problem.option(key, row["machine"], row.get("operator")) or pinned
                options, start = [pinned], row["start"]
                if start is not None:
                    wished = max(self.ready(key, pinned, given), start - tolerance)
                    if self.soonest_start(key, pinned, wished) > start + tolerance:
                        start, wished = None, -math.inf
                self.pins[key] = Pin(pinned.machine, start, pinned.operator)
            runs = (
                (option, problem.run(option, max(wished, self.ready(key, option, given)), given))
                for option in options
            )
            handed[key] = soonest(problem.hand_over(option, *run, given) for option, run in runs)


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
