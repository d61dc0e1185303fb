"""The settings of the catching kind, and the default weights of its metrics."""

from pydantic import Field

from scenarios.settings import Settings

WEEK = 7 * 24 * 60
QUARTER_HOUR = 15.0

# In points. A farm visit and a lorry are worth ten each.
WEIGHTS = {
    "farm_visits": 10.0,
    "lorries": 10.0,
    "hired": 100.0,
    "factory_idle_minutes": 0.5,
    "max_wait": 0.05,
    "dry_chance": 3.0,
    "long_waits": 5.0,
    "overtime_minutes": 0.2,
    "drivers": 2.0,
    "driving_minutes": 0.02,
    "both_sides": 30.0,
    "lent_visits": 50.0,
    "week_shortfall": 0.02,
    "lateness": 0.2,
}


def _minutes(default: float, description: str) -> float:
    return Field(default, ge=0, le=WEEK, description=description)


def _penalty(default: float, description: str) -> float:
    return Field(default, ge=0, le=1e6, description=f"Two-stage method: {description}")


class CatchingSettings(Settings):
    """Handling times, drivers' hours, and the penalties of the paper's two-stage method."""

    catch_minutes_per_module: float = Field(
        2.0, gt=0, le=600, description="Time for a squad to catch and load one module."
    )
    unload_minutes: float = _minutes(15, "Time for which a lorry stands at the factory.")
    min_modules_per_visit: int = Field(
        10, ge=0, le=100_000, description="The least that a squad catches at a farm."
    )
    last_arrival_minutes: float = _minutes(30, "How long before closing the last load arrives.")
    large_lorry_modules: int = Field(
        24, ge=1, le=10_000, description="The capacity of a large lorry, and of a hired one."
    )
    driver_shift_minutes: float = _minutes(780, "A driver's longest shift.")
    driver_driving_minutes: float = _minutes(540, "The most that a driver drives in a shift.")
    break_after_minutes: float = _minutes(270, "The most that a driver drives without a break.")
    break_minutes: float = _minutes(45, "The length of a driver's break.")
    head_start_minutes: float = _minutes(15, "How early a driver on duty sets out, if free.")
    days_left: int = Field(
        0, ge=0, le=6, description="Working days after this one in which to reach week_min."
    )
    change_cost: float = Field(
        2.0, ge=0, le=1e9, description="In a replan, the points that each changed load costs."
    )

    overload_penalty: float = _penalty(10, "a squad above its most modules.")
    underload_penalty: float = _penalty(10, "a working squad below its least modules.")
    both_sides_penalty: float = _penalty(3, "a squad on both sides of the estuary.")
    farms_penalty: float = _penalty(1, "each farm of a squad after its first.")
    small_visit_penalty: float = _penalty(10, "a visit below min_modules_per_visit.")
    late_penalty: float = _penalty(100, "a load that arrives too late, or waits too long.")
    early_penalty: float = _penalty(100, "a load too many or too few at opening.")
    simultaneous_penalty: float = _penalty(1, "two arrivals in the same quarter hour.")
    deviation_penalty: float = _penalty(1, "a minute of deviation from even arrivals.")
    extra_lorry_penalty: float = _penalty(20, "a lorry that must be hired.")
