"""The records that the catching kernels work on.

Times are minutes from the scenario's start, amounts are modules, and costs are points. Places,
orders, squads, lorries and drivers are indices into the arrays of `DayArrays`.

A solution is a `Rota`. Evaluating it fills a `WorkArrays` with one trip for each lorry load, gives
each trip a lorry and a driver, and leaves the cost in `score`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats, record

Records = NDArray[Any]
Record = Any
Indices = NDArray[np.int64]

# The index for "none". It is typed, because numba compiles a function again for each literal.
NOBODY: Any = np.int64(-1)
# Sums of travel times differ by less than this from their exact values.
ROUNDING = 1e-7

# The settings, and the points for one unit of each metric (`*_cost`).
#   min_visit             the minimum modules of a farm visit
#   large, small          the capacities of a large lorry and of the smallest
#   known_lorries, known_drivers   how many have names; higher indices are new hires
#   started               the number of loads that started before a replan
#   catch, unload         minutes to catch a module, and to unload a lorry
#   shift, driving        a driver's limits for the day
#   break_after, break_length      the longest drive without a break, and the break
#   head_start            how early a driver on duty sets out
#   skips_fleet           evaluate without lorries and drivers, which is faster
PARAMS = record(
    ints="min_visit large small known_lorries known_drivers started",
    floats="now catch unload shift driving break_after break_length head_start"
    " visit_cost lorry_cost driver_cost hired_cost idle_cost wait_cost dry_cost long_wait_cost"
    " overtime_cost driving_cost sides_cost lent_cost shortfall_cost lateness_cost change_cost",
    flags="is_replan has_due skips_fleet",
)
# An order.
#   modules               those that are in no started load
#   rank, side, complex   the farm's disease rank, side of the estuary, and group of farms
#   owner                 the farm's own squad
#   haul                  minutes from the farm to the factory
#   can_open              whether its type of bird may be in the factory's opening loads
ORDER = record(
    ints="farm factory modules rank side owner bird complex",
    floats="haul due due_weight",
    flags="needs_large can_open",
)
# A factory.
#   opening               the number of loads that must be there when it opens
#   pace                  the line's minutes for a module
#   is_open               it opened before the replan, so the opening rules no longer apply
FACTORY = record(ints="opening", floats="opens last_arrival pace max_wait", flags="is_open")
# A squad. `place`, `heading`, `free`, `free_elsewhere`, `began` and `at_work` are those of its
# `ResourceState`.
#   first, last, step     its allowed starts are first, first + step, ... up to last
#   longest               its longest shift
#   owed                  the modules that it needs today for its weekly minimum
#   is_own                it is some farm's own squad
# In a replan:
#   caught, visit         its modules so far, and those of them at its last farm
#   rank, side            the disease rank and the side of its last farm
#   has_crossed           it has already caught on both sides
#   frozen                how many of its first stints must stay, because of a pin
#   is_locked             its start must stay too
SQUAD = record(
    ints="home min_today max_today owed place heading caught rank side visit frozen",
    floats="first last step longest free free_elsewhere began",
    flags="at_work is_own is_locked has_crossed",
)
# A pending load of the old plan.
OLD_LOAD = record(ints="order modules lorry driver", floats="catch_start", flags="pinned")
# A lorry or a driver, with the fields of its `ResourceState`.
#   counted               it has a started load, so using it again costs nothing more
#   reserved              it has a pinned load, and takes only the trips that prefer it
RESOURCE = record(
    ints="home capacity place heading",
    floats="free free_elsewhere began driven since_break",
    flags="hired counted reserved",
)
# A lorry in use, whose day is being built from its last trip to its first.
#   trips                 how many trips it has so far
#   trip, farm, needed    the earliest of them, its farm, and when the lorry must be there
#   driver, ends          the driver of that trip, and when that driver is home
#   driven, ahead         that driver's driving from `farm` on: in all, and up to the first break
CREW = record(ints="lorry driver farm trip trips", floats="needed ends driven ahead")
# A lorry load.
#   slot                  its position among its squad's open loads
#   capacity              the smallest lorry that may take it
#   preferred_*           the lorry and driver to use if possible; `pinned` makes them binding
#   needed, free          when its lorry must be at the farm, and can leave the factory
#   commute, approach     the driver's minutes to the lorry, and the lorry's to the farm
#   haul, way_home        minutes to the factory, and home from there after a driver's last trip
#   rest_before, rest_at_farm      minutes of break before setting out, and before the catch
#   release               the earliest time at which the driver sets out
TRIP = record(
    ints="order modules squad slot farm factory capacity lorry driver"
    " preferred_lorry preferred_driver",
    floats="catch_start needed arrival free haul"
    " approach commute rest_before rest_at_farm release way_home",
    flags="pinned",
)
# One load's random draws on one sampled day. An array of these is by day, then by load.
#   squad_travel ... line factors on the nominal times
#   *_fails, *_repair     a task that runs longer than `fails` minutes has a repair of that length
# The fields in BY_RESOURCE scale those draws. Their column is not the load's but the index of the
# squad, lorry or factory, and the last column serves all higher indices.
BY_RESOURCE = (
    "squad_travel_mean catch_mean drive_mean unload_mean line_mean"
    " lorry_uptime lorry_repair factory_uptime factory_repair"
)
SAMPLE = record(
    floats="squad_travel approach catch haul unload line"
    f" approach_fails approach_repair haul_fails haul_repair line_fails line_repair {BY_RESOURCE}",
)
# The state of a squad, lorry, driver or line during a simulated day.
#   place                 NOBODY until the first task; for a line, the number of loads so far
#   free, began           when its last task ends, and when its shift began
#   driven, way_home      a driver's minutes at the wheel, and those home from the last factory
CLOCK = record(ints="place", floats="free began driven way_home")
# The result of an evaluation. The fields from `idle` on are the metrics that delays change.
#   trips, crews          how many rows of those arrays are in use
#   cost, fleet_cost      the objective, and the part of it that lorries and drivers cause
#   excess                how far the hard rules are broken, roughly in minutes; 0 if feasible
#   guide                 points that steer the annealing, and are no part of the objective
SCORE = record(
    ints="trips crews",
    floats="cost excess fleet_cost guide idle max_wait dry long_waits overtime lateness",
)

# A stint is a run of one squad's loads from one order: `modules` in all, in loads of `full`.
# The remainder is the first load if `odd_first`, and otherwise the last.
STINT = record(ints="order modules full odd_first")
# A squad's day: the number of its stints, and when it leaves its base.
SHIFT = record(ints="stints", floats="start")

# The bits of a fleet rule, which steer the greedy choice of a lorry for a trip.
LARGE_FIRST = 1  # prefer large lorries, not the smallest that fits
SHARE_LORRIES = 2  # let a lorry deliver to another factory before using one more
MAX_SLACK = 4  # prefer the lorry with the longest pause before its next trip
MIN_SLACK = 8  # prefer the one with the shortest, unless MAX_SLACK is set
FLEET_RULES = 16


class DayArrays(NamedTuple):
    """A scenario. No kernel writes to it."""

    params: Records  # one PARAMS
    travel: Floats  # minutes, place by place; a factory's index is also its place
    orders: Records  # ORDER
    factories: Records  # FACTORY
    squads: Records  # SQUAD
    visited: NDArray[np.bool_]  # squad by place: it caught there before the replan
    old_loads: Records  # OLD_LOAD, squad by slot
    lorries: Records  # RESOURCE
    drivers: Records  # RESOURCE


class Rota(NamedTuple):
    """A solution: who catches what, and when each starts. Lorries and drivers follow from it."""

    shifts: Records  # SHIFT, by squad
    stints: Records  # STINT, squad by position in its day
    fleet_rule: Indices  # one number below FLEET_RULES


class WorkArrays(NamedTuple):
    """One thread's timetable and scratch space."""

    score: Records  # one SCORE
    trips: Records  # TRIP: the started loads, then the open ones
    by_arrival: Indices  # trips in order of arrival, as `sort_by` keeps them
    by_catch: Indices  # trips in order of catch start, likewise
    keys: Floats  # by trip: the time to sort by, which is the arrival after a simulation
    crews: Records  # CREW, in the order in which the lorries were first used
    crew_of: Indices  # by lorry: its row of `crews`, or NOBODY
    lorries: Records  # RESOURCE: the known ones, then room for hires
    drivers: Records  # likewise
    taken: NDArray[np.bool_]  # by driver: whether a trip has been assigned
    finished: Floats  # by order: when its last load is through the line
    squad_clocks: Records  # CLOCK, by squad
    lorry_clocks: Records  # by lorry
    driver_clocks: Records  # by driver
    line_clocks: Records  # by factory
