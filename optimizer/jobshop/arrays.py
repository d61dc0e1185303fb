"""The shop as kernels see it. Only operations that have yet to start are in it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats, record
from optimizer.compiled.calendar import OWNER_FIELDS, Hours

Ints = NDArray[np.int64]
Records = Any  # a record array

NONE = -1
# The first rows of a setup matrix: before a machine's first job, and a family without setups.
FIRST, PLAIN = 0, 1


def records(shape: int | tuple[int, int], dtype: np.dtype[Any]) -> Records:
    """A record array of zeros."""
    return np.zeros(shape, dtype).view(np.recarray)


# A `first_` and `end_` pair is a half-open range.
# A job's operations are numbered in a row, by step. Prices are by the minute, and 0 but for a last
# step. `pin` is the latest start allowed. Its direct predecessors and successors are ranges of
# `Shop.arcs`, and `before` and `after` are the first of each, or NONE.
# A job may have several last steps, which are parallel. For each of them, `first_last` to
# `end_last` are all that have yet to start, and the others are complete at `past_end`.
# In a replan `is_old` says that the old plan has it, on `old_machine`, with `old_person` (NONE if
# it named nobody) and behind the operation `old_after`, which is NONE for the first on its machine.
OPERATION = record(
    floats="release due late_price early_price pin past_end",
    ints="job before after first_option end_option old_machine old_after old_person",
    indices="first_before end_before first_after end_after first_last end_last",
    flags="is_old is_last",
)
# A way to do an operation: a machine, and one set of times. `machine` numbers the shop's machines,
# and is NONE for outside work. The option takes one of the units from `unit` to `end_unit`, which
# it occupies if it `holds_unit`. `is_sequenced` says that it has its machine to itself, so that the
# operation before it there counts. `setup` comes on top of any changeover, and begins no sooner
# than `setup_from`. It needs the tools of the row `kit` of `Shop.kits`, and one of the entries from
# `first_crew` to `end_crew` of `Shop.crews`. `pause` is a `Pause`.
OPTION = record(
    floats="duration setup_from setup",
    ints="operation machine unit end_unit family first_crew end_crew",
    indices="kit pause",
    flags="is_sequenced holds_unit",
)
# A person who may do an option, with the calendar that the person, the machine and the tools have
# in common. An option that needs nobody has one entry, whose `person` is NONE.
CREW = record(ints=f"person {OWNER_FIELDS}")
# The copies of a tool, of which one is needed. The range is empty where no tool is.
NEED = record(ints="first_copy end_copy")
# By option: how its job comes and goes, as in `scenarios.jobshop.problem.Option`. The last three
# are the `Handover` that the operation has from its release or its started predecessors.
# `wait` is the nominal wait. On a sampled day it is a factor times `usual`, and at least `waited`.
FLOW = record(floats="wait usual waited lag piece first_batch last_batch first rest pieces")
# A unit works on one operation at a time. The first units are the machines, by their numbers.
# After them come the places of machines that hold several jobs, and one unit that is never
# occupied, for outside work and steps of no length. `free` is when a unit can first work, `family`
# what it is set up for, and `matrix` its index into `Shop.setups`.
MACHINE = record(floats="free", ints=f"family matrix {OWNER_FIELDS}")


class Terms(NamedTuple):
    """The prices of the objective, and what kinds of rule the shop has."""

    setup_pause: int  # a `Pause`
    machine_count: int
    makespan_price: float
    setup_price: float
    change_price: float
    pin_price: float  # for each minute past a pinned start, and once for missing it; 0 without pins
    past_cost: float  # of what has started
    past_makespan: float
    holds_pay: bool  # whether idle time can lower the cost
    has_flows: bool = False  # whether any job has a wait, a lag or transfer batches
    has_places: bool = False  # whether any machine holds several jobs
    has_people: bool = False
    has_links: bool = False  # whether any job is more than a chain of its own steps
    has_shifts: bool = False  # whether any calendar has a weekly pattern
    # None of the above, every option holds a unit, and none needs two tools.
    # Kernels have a shorter path for such a shop.
    is_basic: bool = False


class Shop(NamedTuple):
    """All that a kernel knows of the shop. Times are in minutes, and prices by the minute."""

    operations: Records  # an OPERATION for each that has yet to start
    options: Records  # an OPTION for each way to do each operation
    flows: Records  # a FLOW by option
    machines: Records  # a MACHINE by unit
    crews: Records  # CREW entries; options with the same people and hours share a range
    arcs: Ints  # operations, into which OPERATION's ranges point
    hours: Hours  # the calendars, into which crews and machines point
    setups: Floats  # minutes by matrix, family before and family
    # A NEED by kit and slot. A tool always has the same slot, and there is at least one slot.
    kits: Records
    copies: Floats  # when each copy of a tool is free
    people: Floats  # when each person is free
    terms: Terms


class ShopSamples(NamedTuple):
    """Task times on a number of days, a column each. Column 0 is the nominal day."""

    minutes: Floats  # processing minutes by option, with repairs
    setup_factors: Floats  # by operation
    waits: Floats  # minutes by option; it has no rows in a shop that `is_basic`


class Schedule(NamedTuple):
    """A solution. Machines, tools and people take their operations in `order`, without delay."""

    order: Ints  # each operation stands behind its predecessors
    option: Ints  # by operation
    hold: Floats  # by operation: it starts no sooner
    # By operation. With NONE, or somebody who may not do the option, whoever ends it first does it.
    person: Ints


def copy_of(schedule: Schedule) -> Schedule:
    """A schedule with arrays of its own."""
    return Schedule._make(own.copy() for own in schedule)
