"""The shop as kernels see it. Only operations that have yet to start are in it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.arrays import Floats, record

Ints = NDArray[np.int64]
Records = Any  # a record array

NONE = -1
# The first rows of a setup matrix: before a machine's first job, and a family without setups.
FIRST, PLAIN = 0, 1


def records(shape: int | tuple[int, int], dtype: np.dtype[Any]) -> Records:
    return np.zeros(shape, dtype).view(np.recarray)


# A job's operations are numbered in a row. Prices are by the minute, and 0 but for a last step.
# `pin` is the latest start allowed. `old_after` is NONE for the first on its machine.
OPERATION = record(
    floats="release due late_price early_price pin",
    ints="job before after first_option end_option old_machine old_after is_old",
)
# A `first_` and `end_` pair is a half-open range. A calendar's last stop is one that never comes.
OPTION = record(
    floats="duration setup_from",
    ints="operation machine family first_copy end_copy first_stop last_stop",
)
MACHINE = record(floats="free", ints="family matrix first_stop last_stop")
STOP = record(floats="since start end")  # `since` is the end of the stop before


class Terms(NamedTuple):
    room: float  # the most uptime that work needs in one piece: inf unless it is resumable
    makespan_price: float
    setup_price: float
    change_price: float
    pin_price: float  # for each minute past a pinned start, and once for missing it
    past_cost: float  # of what has started
    past_makespan: float
    holds_pay: bool  # whether idle time can lower the cost


class Shop(NamedTuple):
    operations: Records
    options: Records
    machines: Records
    stops: Records
    setups: Floats  # by matrix, family before and family
    copies: Floats  # when each copy of a tool is free
    terms: Terms


class Luck(NamedTuple):
    """Sampled futures, a column each. In the first nothing goes wrong."""

    minutes: Floats  # by option, with repairs
    setup_factors: Floats  # by operation


class Schedule(NamedTuple):
    """A solution. Machines and tools take their operations in `order`, as soon as they can."""

    order: Ints  # each job's steps stand in their own order
    option: Ints  # by operation
    hold: Floats  # by operation: it starts no sooner
