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


# A job's operations are numbered in a row. Prices are by the minute, and 0 but for a last step.
# `before` and `after` are its job's neighbouring steps, or NONE. `pin` is the latest start allowed.
# In a replan `is_old` says that the old plan has it, on `old_machine` and behind the operation
# `old_after`, which is NONE for the first on its machine.
OPERATION = record(
    floats="release due late_price early_price pin",
    ints="job before after first_option end_option old_machine old_after is_old",
)
# A `first_` and `end_` pair is a half-open range. `machine` numbers the shop's machines, and the
# option takes one of the units from `unit` to `end_unit`. `pause` is a `Pause`. `is_sequenced`
# says that it has its machine to itself, so that the operation before it there counts.
# `setup` comes on top of any changeover, and begins no sooner than `setup_from`. It needs one of
# the tool copies from `first_copy` to `end_copy`, if there are any.
OPTION = record(
    floats="duration setup_from setup",
    ints=f"operation machine unit end_unit family first_copy end_copy {OWNER_FIELDS}",
    indices="pause",
    flags="is_sequenced",
)
# By option: how its job comes and goes, as in `scenarios.jobshop.problem.Option`. The last three
# are the `Handover` that a job's first operation here has from its release or its started steps.
# `wait` is the nominal wait. On a sampled day it is a factor times `usual`, and at least `waited`.
FLOW = record(floats="wait usual waited lag piece first_batch last_batch first rest pieces")
# A unit works on one operation at a time. The first units are the machines, by their numbers.
# After them come the places of machines that hold several jobs, and a unit for each job that has
# steps of no length, which wait for no machine. `free` is when a unit can first work, `family`
# what it is set up for, and `matrix` its index into `Shop.setups`.
MACHINE = record(floats="free", ints=f"family matrix {OWNER_FIELDS}")


class Terms(NamedTuple):
    """The prices of the objective, and what kinds of rule the shop has."""

    setup_pause: int  # a `Pause`
    machine_count: int
    has_flows: bool  # whether any job has a wait, a lag or transfer batches
    has_places: bool  # whether any machine holds several jobs
    makespan_price: float
    setup_price: float
    change_price: float
    pin_price: float  # for each minute past a pinned start, and once for missing it
    past_cost: float  # of what has started
    past_makespan: float
    holds_pay: bool  # whether idle time can lower the cost


class Shop(NamedTuple):
    """All that a kernel knows of the shop. Times are in minutes, and prices by the minute."""

    operations: Records  # an OPERATION for each that has yet to start
    options: Records  # an OPTION for each operation and machine that can do it
    flows: Records  # a FLOW by option
    machines: Records  # a MACHINE by unit
    hours: Hours  # the calendars, into which options and machines point
    setups: Floats  # minutes by matrix, family before and family
    copies: Floats  # when each copy of a tool is free
    terms: Terms


class ShopSamples(NamedTuple):
    """Task times on a number of days, a column each. Column 0 is the nominal day."""

    minutes: Floats  # processing minutes by option, with repairs
    setup_factors: Floats  # by operation
    waits: Floats  # minutes by option; it has no rows unless the shop `has_flows`


class Schedule(NamedTuple):
    """A solution. Machines and tools take their operations in `order`, as soon as they can."""

    order: Ints  # each job's steps stand in their own order
    option: Ints  # by operation
    hold: Floats  # by operation: it starts no sooner
