"""A job shop scenario as typed objects, for the checker and both simulators."""

import math
from collections import defaultdict

from scenarios.calendar import SLACK, Calendar, Pause
from scenarios.jobshop.machines import ANY, MachineNames, parts_of
from scenarios.jobshop.operation import (
    AT_HAND,
    OUTSIDE,
    Handover,
    Key,
    Option,
    joined,
    label_of,
    name_of,
    soonest,
    step_of,
)
from scenarios.jobshop.people import PeopleNames
from scenarios.jobshop.routes import Keys, Precedence, ShopJob, jobs_of, operation_rows, step_cells
from scenarios.jobshop.settings import Objective, ShopSettings
from scenarios.scenario import Scenario
from scenarios.shifts import Calendars
from scenarios.tables import Row
from scenarios.windows import Window

__all__ = [
    "AT_HAND",
    "OUTSIDE",
    "Handover",
    "Key",
    "Option",
    "ShopJob",
    "ShopProblem",
    "joined",
    "label_of",
    "name_of",
    "soonest",
    "step_of",
]


class ShopProblem:
    """The shop's data, and the rules that say when one operation can run."""

    def __init__(self, scenario: Scenario) -> None:
        self.settings = scenario.settings_as(ShopSettings)
        self.clock = scenario.clock
        self.names, self.staff = MachineNames(scenario), PeopleNames(scenario)
        self.people, self.skills = self.staff.people, self.staff.skills
        self.pause = Pause.ANYWHERE if self.settings.resumable else Pause.OFF_SHIFT
        self.setups = _setups(scenario.rows("setups"), self.names)
        self._changeovers = {family for _, *pair in self.setups for family in pair}
        listed = {row["tool"]: row["copies"] for row in scenario.rows("tools")}
        # The tools in each cell. A cell that the table `tools` has as a whole is no list.
        self.tool_lists = {
            cell: (cell,) if cell in listed else tuple(parts_of(cell))
            for cell in step_cells(scenario, "tool")
        }
        self.copies = {tool: 1 for tools in self.tool_lists.values() for tool in tools} | listed

        self.operations = operation_rows(scenario)
        keys = Keys(scenario, self.operations)
        self.key_of, self.has_parallel_steps = keys.of, bool(keys.parallel)
        rows: dict[Key, list[Row]] = defaultdict(list)
        for row in self.operations:
            rows[keys.of(row)].append(row)
        self.jobs = jobs_of(rows, scenario.rows("jobs"))
        # The options on one machine are adjacent, the quickest first, and share no person.
        self.options = {key: self._options(own) for key, own in rows.items()}
        graph = Precedence(self.jobs, scenario.rows("links"))
        # An arc between two jobs is a link. `order` has every operation after its predecessors.
        self.before, self.after, self.order = graph.before, graph.after, graph.order
        self.circles = graph.circles
        cells = filter(None, dict.fromkeys(row["machine"] for row in self.operations))
        self.machines = list(dict.fromkeys(m for cell in cells for m in self.names.members(cell)))

        # The names of machines, groups and tools, with those that only an unused routing has.
        machines = (m for cell in step_cells(scenario, "machine") for m in self.names.members(cell))
        self.equipment = {*machines, *self.names.capacities, *self.names.groups, *self.copies}
        # People by the names of their calendars. Operator 7 must not get the hours of machine 7.
        self._hours_of = {p: f"operator {p}" if p in self.equipment else p for p in self.people}
        self.calendars = Calendars(
            scenario.rows("shifts"), scenario.rows("downtime"), self.clock, self.resources
        )
        self._calendars: dict[tuple[str, tuple[str, ...], str], Calendar] = {}
        self.downtime = self.calendars.stops
        self.first_release = min((job.release for job in self.jobs.values()), default=0.0)
        self.has_due_dates = any(job.due is not None for job in self.jobs.values())
        self.objective: Objective = self.settings.objective or (
            "tardiness" if self.has_due_dates else "makespan"
        )

    def resources(self, cell: str) -> list[str]:
        """Whose hours a cell of `shifts` or `downtime` sets. Equipment goes before people."""
        if cell in self._hours_of and cell not in self.equipment:
            return [cell]
        found: list[str] = []
        for name in self.names.members(cell):
            if name in self.skills and name not in self.equipment:
                found += map(self._hours_of.__getitem__, self.skills[name])
            else:
                found.append(name)
        return list(dict.fromkeys(found))

    def option(self, key: Key, machine: str | None, operator: str | None = "") -> Option | None:
        """The way to do an operation on a machine with a person, if there is one.

        With no person named it is the one that needs nobody, or else the quickest, whose person
        is then still to be chosen.
        """
        found, machine = None, machine or ""
        for option in self.options.get(key, ()):
            if option.machine != machine:
                continue
            if option.people:
                if operator in option.people:
                    return option.by(operator or "")
                found = found or (None if operator else option)
            elif not (operator and self.people):
                return option
            elif option.instant:
                found = option
        return found

    def people_on(self, key: Key, machine: str) -> list[str]:
        """All who may do an operation on a machine."""
        options = (option for option in self.options.get(key, ()) if option.machine == machine)
        return [person for option in options for person in option.people]

    def choice(self, row: Row) -> tuple[Key, Option]:
        """The operation and the option of a row in a plan that the rule checker has passed."""
        key = self.key_of(row)
        if (option := self.option(key, row["machine"], row.get("operator"))) is None:
            raise KeyError(f"{name_of(key)} cannot be done as the plan has it.")
        return key, option

    def row(self, key: Key, option: Option, start: float | None, end: float | None) -> Row:
        """A row of a plan. It has `operator` and `operation` only in a shop that needs them."""
        row: Row = {"job": key[0], "step": key[1], "machine": option.machine or None}
        row["start"], row["end"] = start, end
        if self.people:
            row["operator"] = option.operator or None
        if self.has_parallel_steps:
            row["operation"] = label_of(key) or option.operation or None
        return row

    def capacity(self, machine: str) -> int:
        """How many jobs the machine holds at once."""
        return self.names.capacities.get(machine, 1)

    def is_sequenced(self, option: Option) -> bool:
        """Whether it has its machine to itself, so that one operation comes before it there."""
        return option.holds_machine and self.capacity(option.machine) == 1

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
        if not (self.setups or option.setup) or not self.is_sequenced(option):
            return 0.0
        return option.setup + self.setup(option.machine, before, option.family)

    def calendar(
        self, machine: str = "", tools: tuple[str, ...] = (), operator: str = ""
    ) -> Calendar:
        """The working time that a machine, tools and a person have in common."""
        names = machine, tools, operator
        if (calendar := self._calendars.get(names)) is None:
            resources = filter(None, (machine, self._hours_of.get(operator, operator)))
            calendar = self._calendars[names] = self.calendars.of(*resources, aids=tools)
        return calendar

    def calendar_of(self, option: Option) -> Calendar:
        """When work can go on. Until the option's person is chosen, no person limits it."""
        return self.calendar(option.machine, option.tools, option.operator)

    def run(self, option: Option, ready: float, handover: Handover = AT_HAND) -> Window:
        """The earliest start from `ready` that the calendar allows, and the end."""
        calendar = self.calendar_of(option)
        start, end = calendar.fit(ready, option.duration, option.pause)
        return start, max(end, self._supplied(option, option.duration, handover))

    def end_of(self, option: Option, start: float, handover: Handover = AT_HAND) -> float:
        """The end that goes with a given start, even if that runs into downtime."""
        calendar = self.calendar_of(option)
        end = start + option.duration
        if option.pause != Pause.NOWHERE:
            pauses = calendar if option.pause == Pause.ANYWHERE else calendar.shifts
            end = pauses.finish(start, option.duration)
        return max(end, self._supplied(option, option.duration, handover))

    def progress(self, option: Option, start: float, minutes: float, handover: Handover) -> float:
        """When so many of its minutes are done, if it pauses wherever it has to."""
        done = self.calendar_of(option).finish(start, minutes)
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
        return self.calendar_of(option).finish(handover.rest, needed)

    def _options(self, rows: list[Row]) -> list[Option]:
        by_machine: dict[str, list[Row]] = defaultdict(list)
        for row in rows:
            for machine in self.names.members(row["machine"]):
                by_machine[machine].append(row)
        options: list[Option] = []
        last, made = None, list[Option]()
        for machine, own in by_machine.items():
            kind = own, self.capacity(machine) > 1
            if kind == last:
                # The machines of a group differ only in name, which saves a large shop much time.
                options += [Option._make((machine, *option[1:])) for option in made]
                continue
            made = self._share_out(own, machine) if own[1:] else [self._option(own[0], machine)]
            options += made
            last = kind
        return options

    def _share_out(self, rows: list[Row], machine: str) -> list[Option]:
        """The options on a machine that several rows name. Each person gets one of the rows.

        A machine's own row goes before that of its group, and a person's before that of a skill.
        Its own rows also decide whether the machine needs anybody.
        """
        attended = {bool(row["operator"]) for row in rows if row["machine"] == machine}
        rows = [row for row in rows if not attended or bool(row["operator"]) in attended]
        rows.sort(key=lambda row: (row["machine"] != machine, row["operator"] in self.skills))
        taken: set[str] = set()
        people: dict[tuple[Option, bool], list[str]] = defaultdict(list)
        for row in rows:
            option = self._option(row, machine)
            if left := [person for person in option.people or ("",) if person not in taken]:
                people[option._replace(people=()), bool(option.people)] += filter(None, left)
                taken.update(left)
        options = (option._replace(people=tuple(own)) for (option, _), own in people.items())
        return sorted(options, key=lambda option: option.setup + option.duration)

    def _option(self, row: Row, machine: str) -> Option:
        quantity, family = self.jobs[row["job"]].quantity, (machine and row["family"]) or ""
        per_piece, setup = row["per_piece"] or 0.0, row["setup"] or 0.0
        duration = (row["duration"] or 0.0) + per_piece * quantity
        piece = per_piece or duration / quantity
        if not machine or self.capacity(machine) > 1:
            # Only a machine that holds one job can be prepared before the job comes.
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
            () if instant else self.tool_lists.get(row["tool"], ()),
            setup,
            row["lag"] or 0.0,
            row["wait"] or 0.0,
            pause,
            first_batch,
            last_batch,
            0.0 if pause == Pause.NOWHERE else piece,
            instant,
            row["operation"] or "",
            () if instant else self.staff.members(row["operator"]),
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
