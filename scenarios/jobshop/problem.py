"""A job shop scenario as typed objects, for the checker and both simulators."""

import math
from collections import defaultdict
from typing import NamedTuple

from scenarios.calendar import SLACK, Calendar, Pause
from scenarios.jobshop.machines import ANY, MachineNames
from scenarios.jobshop.settings import Objective, ShopSettings
from scenarios.scenario import Scenario
from scenarios.shifts import Calendars
from scenarios.tables import Row
from scenarios.windows import Window

Key = tuple[str, int]  # job and step: one operation


def key_of(row: Row) -> Key:
    """The operation that a row is about."""
    return row["job"], row["step"]


def name_of(key: Key) -> str:
    """An operation as messages name it."""
    return f"{key[0]} step {key[1]}"


class Option(NamedTuple):
    """One way to do an operation. No family and no tool are empty strings."""

    machine: str
    duration: float  # working minutes for the job's whole quantity
    family: str = ""
    tool: str = ""
    setup: float = 0.0  # on top of any changeover
    lag: float = 0.0  # after it, by the wall clock
    wait: float = 0.0  # the usual wait before it, by the wall clock
    pause: Pause = Pause.OFF_SHIFT
    # With transfer batches: the working minutes until the first is done; the pieces in the last.
    first_batch: float = 0.0
    last_batch: float = 0.0
    piece: float = 0.0  # working minutes for one piece; 0 if it cannot start on part of the lot
    instant: bool = False  # it takes no time, and so needs neither its machine nor a tool
    operation: str = ""  # the user's label


class Handover(NamedTuple):
    """When a job's pieces come from the step before, with that step's lag."""

    first: float  # the first transfer batch
    rest: float  # the last one, or else the whole lot
    pieces: float = 0.0  # in the last transfer batch; 0 when the lot moves as one

    def tail(self, option: Option) -> float:
        """The working minutes that must follow `rest`; 0 when the steps do not overlap."""
        return option.piece * self.pieces

    def ready(self, option: Option) -> float:
        """When the next step may start."""
        return self.first if self.tail(option) else self.rest


AT_HAND = Handover(-math.inf, -math.inf)


class ShopJob(NamedTuple):
    """A job, with its operations in the order of their steps."""

    name: str
    release: float
    due: float | None
    weight: float
    route: list[Key]
    part: str = ""
    quantity: float = 1.0
    waiting_since: float = 0.0  # the usual wait of its first step counts from here
    waited: float = 0.0  # that wait is known to be longer than this
    listed: int = 0  # its place in the table `jobs`


class ShopProblem:
    """The shop's data, and the rules that say when one operation can run."""

    def __init__(self, scenario: Scenario) -> None:
        self.settings = scenario.settings_as(ShopSettings)
        self.clock = scenario.clock
        self.names = MachineNames(scenario)
        self.pause = Pause.ANYWHERE if self.settings.resumable else Pause.OFF_SHIFT
        self.setups = _setups(scenario.rows("setups"), self.names)
        self._changeovers = {family for _, *pair in self.setups for family in pair}
        operations = scenario.rows("operations")
        self.jobs = _jobs(list(dict.fromkeys(map(key_of, operations))), scenario.rows("jobs"))
        self.options: dict[Key, dict[str, Option]] = {}  # by operation, then by machine
        for row in operations:
            alternatives = self.options.setdefault(key_of(row), {})
            for machine in self.names.members(row["machine"]):
                # A machine's own row goes before that of its group.
                if machine == row["machine"] or machine not in alternatives:
                    alternatives[machine] = self._option(row, machine)
        self.step_before: dict[Key, Key] = {}
        for job in self.jobs.values():
            self.step_before.update(zip(job.route[1:], job.route, strict=False))
        cells = dict.fromkeys(row["machine"] for row in operations)
        self.machines = list(dict.fromkeys(m for cell in cells for m in self.names.members(cell)))
        self.copies = {row["tool"]: 1 for row in operations if row["tool"]}
        self.copies |= {row["tool"]: row["copies"] for row in scenario.rows("tools")}
        self.calendars = Calendars(
            scenario.rows("shifts"), scenario.rows("downtime"), self.clock, self.names.members
        )
        self.downtime = self.calendars.stops
        self.has_due_dates = any(job.due is not None for job in self.jobs.values())
        self.objective: Objective = self.settings.objective or (
            "tardiness" if self.has_due_dates else "makespan"
        )

    def capacity(self, machine: str) -> int:
        """How many jobs the machine holds at once."""
        return self.names.capacities.get(machine, 1)

    def is_sequenced(self, option: Option) -> bool:
        """Whether it has its machine to itself, so that one operation comes before it there."""
        return not option.instant and self.capacity(option.machine) == 1

    def setup(self, machine: str, before: str | None, family: str) -> float:
        """The changeover between two families. `before` is None for a machine's first job."""
        pairs = [(before, family)]
        if ANY in self._changeovers and family and before != family:
            pairs += [(ANY, family), (before, ANY), (ANY, ANY)] if before else [(before, ANY)]
        for owner in (machine, None):
            for pair in pairs:
                if (minutes := self.setups.get((owner, *pair))) is not None:
                    return minutes
        return 0.0

    def setup_for(self, option: Option, before: str | None) -> float:
        """All the setup that an operation needs after the family `before`."""
        if not self.is_sequenced(option):
            return 0.0
        return option.setup + self.setup(option.machine, before, option.family)

    def calendar(self, machine: str, tool: str = "") -> Calendar:
        """The working time of a machine, or that which it has in common with a tool."""
        return self.calendars.of(machine, tool)

    def run(self, option: Option, ready: float, handover: Handover = AT_HAND) -> Window:
        """The earliest start from `ready` that the calendar allows, and the end."""
        calendar = self.calendar(option.machine, option.tool)
        start, end = calendar.fit(ready, option.duration, option.pause)
        return start, max(end, self._supplied(option, option.duration, handover))

    def end_of(self, option: Option, start: float, handover: Handover = AT_HAND) -> float:
        """The end that goes with a given start, even if that runs into downtime."""
        calendar = self.calendar(option.machine, option.tool)
        end = start + option.duration
        if option.pause != Pause.NOWHERE:
            pauses = calendar if option.pause == Pause.ANYWHERE else calendar.shifts
            end = pauses.finish(start, option.duration)
        return max(end, self._supplied(option, option.duration, handover))

    def progress(self, option: Option, start: float, minutes: float, handover: Handover) -> float:
        """When so many of its minutes are done, if it pauses wherever it has to."""
        done = self.calendar(option.machine, option.tool).finish(start, minutes)
        return max(done, self._supplied(option, minutes, handover))

    def hand_over(self, option: Option, start: float, end: float, given: Handover) -> Handover:
        """What an operation passes to the next step. `given` is what it had from the one before."""
        first = end
        if option.last_batch:
            first = min(end, self.progress(option, start, option.first_batch, given))
        return Handover(first + option.lag, end + option.lag, option.last_batch)

    def set_up(self, machine: str, free: float, minutes: float) -> Window:
        """The earliest start and end of a setup, which needs no tool."""
        return self.calendar(machine).fit(free, minutes, self.pause)

    def as_meant(self, option: Option, start: float) -> float:
        """A start from a file, where being rounded up must not tip the work into closed time."""
        tolerance = self.clock.tolerance
        for minutes in filter(None, (option.duration, option.first_batch)):
            part = option._replace(duration=minutes)
            if self.run(part, start)[1] - self.run(part, start - tolerance)[1] > 2 * tolerance:
                return start - tolerance
        return start

    def _supplied(self, option: Option, minutes: float, handover: Handover) -> float:
        """The soonest that so many minutes can be done, given when the last batch comes."""
        tail = handover.tail(option)
        needed = minutes - (option.duration - tail)
        if not tail or needed <= SLACK:
            return -math.inf
        return self.calendar(option.machine, option.tool).finish(handover.rest, needed)

    def _option(self, row: Row, machine: str) -> Option:
        quantity, family = self.jobs[row["job"]].quantity, row["family"] or ""
        per_piece, setup = row["per_piece"] or 0.0, row["setup"] or 0.0
        duration = (row["duration"] or 0.0) + per_piece * quantity
        piece = per_piece or duration / quantity
        if self.capacity(machine) > 1:
            # Such a machine is in no one state that could be prepared before the job comes.
            duration, setup = duration + setup, 0.0
        changes_over = family and not self._changeovers.isdisjoint((family, ANY))
        instant = not (duration or setup or changes_over)
        pause = self.pause
        if row["resumable"] is not None:
            pause = Pause.ANYWHERE if row["resumable"] else Pause.NOWHERE
        first_batch = last_batch = 0.0
        if duration and (transfer := row["transfer"]) and transfer < quantity:
            first_batch = duration - piece * (quantity - transfer)
            last_batch = quantity - transfer * (math.ceil(quantity / transfer - 1e-9) - 1)
        return Option(
            machine,
            duration,
            family,
            "" if instant else row["tool"] or "",
            setup,
            row["lag"] or 0.0,
            row["wait"] or 0.0,
            pause,
            first_batch,
            last_batch,
            0.0 if pause == Pause.NOWHERE else piece,
            instant,
            row["operation"] or "",
        )


def _setups(
    rows: list[Row], names: MachineNames
) -> dict[tuple[str | None, str | None, str], float]:
    """By machine (None for any), family before (None on a machine's first job) and family."""
    setups: dict[tuple[str | None, str | None, str], float] = {}
    for row in rows:
        cell = None if row["machine"] == ANY else row["machine"]
        for machine in [None] if cell is None else names.members(cell):
            key = machine, row["from"], row["to"]
            if machine == cell or key not in setups:
                setups[key] = row["duration"]
    return setups


def _jobs(operations: list[Key], rows: list[Row]) -> dict[str, ShopJob]:
    routes: dict[str, list[Key]] = defaultdict(list)
    for key in operations:
        routes[key[0]].append(key)
    listed = {row["job"]: row for row in rows}
    places = {name: place for place, name in enumerate(listed)}
    jobs = {}
    for name, route in routes.items():
        row = listed.get(name, {})
        timing = row.get("release", 0.0), row.get("due"), row.get("weight", 1.0)
        lot = row.get("part") or "", row.get("quantity") or 1.0
        since, away = row.get("waiting_since"), row.get("still_away_at")
        since = timing[0] if since is None else since
        waiting = since, 0.0 if away is None else max(0.0, away - since)
        jobs[name] = ShopJob(
            name, *timing, sorted(route), *lot, *waiting, places.get(name, len(rows))
        )
    return jobs
