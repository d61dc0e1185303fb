"""Where the shop stands when planning begins: what has started, what is pinned, the old plan."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from scenarios.jobshop.problem import Key, Option, Problem, key_of
from scenarios.scenario import Scenario
from scenarios.tables import Row


class Started(NamedTuple):
    option: Option
    start: float
    end: float  # expected, while it is still running
    running: bool


class Pin(NamedTuple):
    machine: str
    start: float | None  # None when only the machine can be kept


class Place(NamedTuple):
    """An operation's decisions: its machine, and the operation before it there."""

    machine: str
    after: Key | None


def places(sequence: Iterable[tuple[Key, str]]) -> dict[Key, Place]:
    """From operations and their machines, in running order."""
    last: dict[str, Key] = {}
    found = {}
    for key, machine in sequence:
        found[key] = Place(machine, last.get(machine))
        last[machine] = key
    return found


class State:
    """Outside a replan nothing has started and nothing is pinned."""

    def __init__(self, scenario: Scenario, problem: Problem) -> None:
        self.problem = problem
        self.now = scenario.now
        old = {key_of(row): row for row in scenario.rows("previous")}
        self.is_replan = scenario.is_replan
        rows = sorted(scenario.rows("progress"), key=_history_order)
        self.started = {key_of(row): self._started(row, old.get(key_of(row), {})) for row in rows}
        self.pending = [
            key for job in problem.jobs.values() for key in job.route if key not in self.started
        ]
        self._take_history()
        waiting = set(self.pending)
        # The old plan's rows that are still to do, in its running order.
        self.previous = [row for row in in_time_order(old.values()) if key_of(row) in waiting]
        self.places = places((key_of(row), row["machine"]) for row in self.previous)
        self.pins: dict[Key, Pin] = {}
        if any(row["pinned"] for row in self.previous):
            self._take_pins(old)

    def setup_from(self, key: Key, machine: str) -> float:
        """When a setup may begin. The one that the old plan had next may be under way."""
        return 0.0 if self.places.get(key) == (machine, None) else self.now

    def changes(self, sequence: Iterable[tuple[Key, str]]) -> int:
        """How many of the old plan's operations have another place."""
        new = places((key, machine) for key, machine in sequence if key not in self.started)
        return sum(new.get(key) != place for key, place in self.places.items())

    def soonest_start(self, key: Key, option: Option, ready: float) -> float:
        """When the operation could start if it were the next on its machine."""
        problem, machine = self.problem, option.machine
        free = max(self.machine_free.get(machine, 0.0), self.setup_from(key, machine))
        setup = problem.setup(machine, self.family.get(machine), option.family)
        tool_free = min(self.tool_free.get(option.tool, [0.0]))
        return problem.run(option, max(ready, tool_free, problem.set_up(machine, free, setup)[1]))[
            0
        ]

    def _started(self, row: Row, old: Row) -> Started:
        options = self.problem.options.get(key_of(row), {})
        machine = row["machine"] or old.get("machine") or next(iter(options), "")
        option = options.get(machine)
        if option is None:
            # The job was cancelled or the machine is lost, but what happened still stands.
            like = next(iter(options.values()), Option(machine, 0.0))
            timed = old.get("start") is not None and old.get("end") is not None
            duration = old["end"] - old["start"] if timed else like.duration
            option = like._replace(machine=machine, duration=duration)
        if row["end"] is not None:
            return Started(option, row["start"], row["end"], False)
        end = self.problem.calendar(machine, option.tool).finish(row["start"], option.duration)
        return Started(option, row["start"], max(end, self.now), True)

    def _take_history(self) -> None:
        problem = self.problem
        self.job_ready = {name: max(job.release, self.now) for name, job in problem.jobs.items()}
        self.machine_free: dict[str, float] = {}
        self.family: dict[str, str] = {}
        self.past_setups: dict[Key, float] = {}
        # When each copy is free. More copies than operations would never be used.
        most = len(problem.machines) + len(self.started)
        self.tool_free = {tool: [0.0] * min(n, most) for tool, n in problem.copies.items()}
        for key, (option, _, end, _) in self.started.items():
            machine = option.machine
            self.past_setups[key] = problem.setup(machine, self.family.get(machine), option.family)
            self.family[machine] = option.family
            self.machine_free[machine] = max(end, self.machine_free.get(machine, 0.0))
            if key[0] in self.job_ready:
                self.job_ready[key[0]] = max(end, self.job_ready[key[0]])
            if option.tool:
                copies = self.tool_free[option.tool]
                copies[copies.index(min(copies))] = max(end, min(copies))

    def _take_pins(self, old: dict[Key, Row]) -> None:
        """Keep as much of each pin as the job could keep if it had the shop to itself."""
        problem, tolerance = self.problem, self.problem.clock.tolerance
        ready = dict(self.job_ready)
        for key in self.pending:
            row, options = old.get(key), list(problem.options[key].values())
            if row and row["pinned"] and row["machine"] in problem.options[key]:
                options = [problem.options[key][row["machine"]]]
                start = row["start"]
                if start is not None:
                    wished = max(ready[key[0]], start - tolerance)
                    if self.soonest_start(key, options[0], wished) > start + tolerance:
                        start = None
                    else:
                        ready[key[0]] = wished
                self.pins[key] = Pin(row["machine"], start)
            ready[key[0]] = min(problem.run(option, ready[key[0]])[1] for option in options)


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
