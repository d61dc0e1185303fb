"""A job shop scenario as typed objects, for the checker and both simulators."""

from collections import defaultdict
from typing import NamedTuple

from scenarios.jobshop.settings import Objective, ShopSettings
from scenarios.jobshop.uptime import Calendar
from scenarios.scenario import Scenario
from scenarios.tables import Row
from scenarios.windows import Window

Key = tuple[str, int]  # job and step: one operation


def key_of(row: Row) -> Key:
    return row["job"], row["step"]


def name_of(key: Key) -> str:
    return f"{key[0]} step {key[1]}"


class Option(NamedTuple):
    """One way to do an operation. No family and no tool are empty strings."""

    machine: str
    duration: float
    family: str = ""
    tool: str = ""


class Job(NamedTuple):
    name: str
    release: float
    due: float | None
    weight: float
    route: list[Key]


class Problem:
    def __init__(self, scenario: Scenario) -> None:
        self.settings = scenario.settings_as(ShopSettings)
        self.clock = scenario.clock
        self.options: dict[Key, dict[str, Option]] = {}  # by operation, then by machine
        for row in scenario.rows("operations"):
            option = Option(row["machine"], row["duration"], row["family"] or "", row["tool"] or "")
            self.options.setdefault(key_of(row), {})[option.machine] = option
        self.jobs = _jobs(list(self.options), scenario.rows("jobs"))
        self.step_before: dict[Key, Key] = {}
        for job in self.jobs.values():
            self.step_before.update(zip(job.route[1:], job.route, strict=False))
        self.machines = list(dict.fromkeys(row["machine"] for row in scenario.rows("operations")))
        self.copies = {row["tool"]: 1 for row in scenario.rows("operations") if row["tool"]}
        self.copies |= {row["tool"]: row["copies"] for row in scenario.rows("tools")}
        # By machine (None for any), family before (None on a machine's first job) and family.
        self.setups: dict[tuple[str | None, str | None, str], float] = {
            (row["machine"], row["from"], row["to"]): row["duration"]
            for row in scenario.rows("setups")
        }
        self.downtime: dict[str, list[Window]] = {}
        for row in scenario.rows("downtime"):
            self.downtime.setdefault(row["resource"], []).append((row["start"], row["end"]))
        self.has_due_dates = any(job.due is not None for job in self.jobs.values())
        self.objective: Objective = self.settings.objective or (
            "tardiness" if self.has_due_dates else "makespan"
        )
        self._calendars: dict[tuple[str, str], Calendar] = {}

    def setup(self, machine: str, before: str | None, family: str) -> float:
        own = self.setups.get((machine, before, family))
        return self.setups.get((None, before, family), 0.0) if own is None else own

    def calendar(self, machine: str, tool: str = "") -> Calendar:
        """The downtime of a machine, joined with that of a tool."""
        pair = machine, tool if tool in self.downtime else ""
        if pair not in self._calendars:
            windows = (window for name in pair for window in self.downtime.get(name, ()))
            self._calendars[pair] = Calendar(windows, self.settings.resumable)
        return self._calendars[pair]

    def run(self, option: Option, ready: float) -> Window:
        """The earliest start from `ready` that downtime allows, and the end."""
        return self.calendar(option.machine, option.tool).fit(ready, option.duration)

    def end_of(self, option: Option, start: float) -> float:
        """The end that goes with a given start, even if that runs into downtime."""
        if not self.settings.resumable:
            return start + option.duration
        return self.calendar(option.machine, option.tool).finish(start, option.duration)

    def set_up(self, machine: str, free: float, minutes: float) -> Window:
        """The same for a setup, which needs no tool."""
        return self.calendar(machine).fit(free, minutes)

    def as_meant(self, option: Option, start: float) -> float:
        """A start from a file, where being rounded up must not tip the work into downtime."""
        tolerance = self.clock.tolerance
        delay = self.run(option, start)[1] - self.run(option, start - tolerance)[1]
        return start - tolerance if delay > 2 * tolerance else start


def _jobs(operations: list[Key], rows: list[Row]) -> dict[str, Job]:
    routes: dict[str, list[Key]] = defaultdict(list)
    for key in operations:
        routes[key[0]].append(key)
    listed = {row["job"]: (row["release"], row["due"], row["weight"]) for row in rows}
    jobs = {}
    for name, route in routes.items():
        release, due, weight = listed.get(name, (0.0, None, 1.0))
        jobs[name] = Job(name, release, due, weight, sorted(route))
    return jobs
