"""The records that the catching kernels work on. Places, people and orders are indices."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import record

Records = NDArray[Any]
Record = Any
Table = NDArray[np.float64]
Indices = NDArray[np.int64]

# Typed, because numba compiles a function once more for each literal that is passed to it.
NOBODY: Any = np.int64(-1)
# Sums of travel times differ by less than this from their exact values.
ROUNDING = 1e-7


# The settings and the weights of the metrics. `history` counts the started loads.
# A sketch leaves out lorries and drivers.
RULES = record(
    ints="min_visit large small known_lorries known_drivers history",
    floats="now catch unload shift driving break_after break_length head_start"
    " visit_cost lorry_cost driver_cost hired_cost idle_cost wait_cost dry_cost long_wait_cost"
    " overtime_cost driving_cost sides_cost lent_cost shortfall_cost lateness_cost change_cost",
    flags="is_replan has_due is_sketch",
)
ORDER = record(
    ints="farm factory modules rank side owner bird complex",
    floats="haul due due_weight",
    flags="needs_large can_open",
)
FACTORY = record(ints="opening", floats="opens last_call pace max_wait", flags="is_open")
# `first`, `last` and `step` span its starts. The next fields say what it has done before a replan.
SQUAD = record(
    ints="home least most owed place heading caught rank side visit frozen",
    floats="first last step longest free turned began",
    flags="at_work is_own is_locked has_crossed",
)
# A load of the old plan, by squad and by its place among that squad's loads.
SLOT = record(ints="order modules lorry driver", floats="catch_start", flags="pinned")
# A lorry or a driver. `reserved` ones have a pinned load, and `counted` ones a started load.
UNIT = record(
    ints="home capacity place heading",
    floats="free turned began driven since_break",
    flags="hired counted reserved",
)
# A lorry's day from its earliest trip so far. `driven` and `ahead` (the driving up to the first
# break) are those of its earliest driver, from the moment of reaching `farm`.
CREW = record(ints="lorry driver farm trip trips", floats="needed ends driven ahead")
# A load. `needed` is when its lorry must be at the farm, and `free` when it can leave the factory.
# The fields from `approach` on are the driver's and the squad's orders, which a rehearsal follows.
TRIP = record(
    ints="order modules squad slot farm factory capacity lorry driver wished_lorry wished_driver",
    floats="catch_start needed arrival free haul"
    " approach commute rest_before rest_at_farm release way_home",
    flags="pinned",
)
# Factors on one load's times in one future. A repair of the given length follows `fails` minutes.
# The fields in BY_RESOURCE scale those draws. Their column is not the load's but the number of the
# squad, lorry or factory, with the last column for all beyond it.
BY_RESOURCE = (
    "walk_mean catch_mean drive_mean unload_mean line_mean"
    " lorry_uptime lorry_repair factory_uptime factory_repair"
)
LUCK = record(
    ints="",
    floats="walk approach catch haul unload line"
    f" approach_fails approach_repair haul_fails haul_repair line_fails line_repair {BY_RESOURCE}",
)
# What a rehearsal keeps of a squad, a lorry, a driver or a factory.
CLOCK = record(ints="place", floats="free began driven way_home")
# `excess` is how far the hard rules are broken, in minutes or the like.
SCORE = record(
    ints="trips crews",
    floats="cost excess fleet_cost guide idle max_wait dry long_waits overtime lateness",
)

# A squad catches `modules` of an order in loads of `full`, with the odd load first or last.
STINT = record(ints="order modules full odd_first")
SHIFT = record(ints="stints", floats="start")

# Bits of a rota's style, which steer the greedy choice of lorries.
LARGE_FIRST, SHARE_LORRIES, MOST_SLACK, LEAST_SLACK = 1, 2, 4, 8
STYLES = 16


class Day(NamedTuple):
    """A scenario. No kernel writes to it."""

    rules: Records  # one record
    travel: Table  # factories come first among the places
    orders: Records
    factories: Records
    squads: Records
    visited: NDArray[np.bool_]  # squad by place, before a replan
    slots: Records
    lorries: Records
    drivers: Records


class Rota(NamedTuple):
    """A solution: who catches what, and when each starts. Lorries and drivers follow from it."""

    shifts: Records
    stints: Records  # by squad
    style: Indices  # one number


class Work(NamedTuple):
    """One thread's timetable and scratch space. Started loads are the first trips."""

    score: Records  # one record
    trips: Records
    by_arrival: Indices
    by_catch: Indices
    keys: Table
    crews: Records
    crew_of: Indices  # by lorry
    lorries: Records  # those of the day, then those that are hired
    drivers: Records
    taken: NDArray[np.bool_]  # by driver
    finished: Table  # by order
    squad_clocks: Records
    lorry_clocks: Records
    driver_clocks: Records
    line_clocks: Records
