"""The settings of a warehouse."""

from pydantic import Field

from scenarios.settings import Settings

MAX_TASK_MINUTES = 100_000


class WarehouseSettings(Settings):
    """The settings that a warehouse has beyond those of every kind."""

    forklifts: int | None = Field(
        None, ge=1, le=100_000, description="Forklifts in the shared pool; ample when not set."
    )
    arrival_minutes: float = Field(
        15, ge=0, le=MAX_TASK_MINUTES, description="From docking until loading can begin."
    )
    departure_minutes: float = Field(
        10, ge=0, le=MAX_TASK_MINUTES, description="From the last pallet until the dock is free."
    )
    stock_pallet_minutes: float = Field(
        4, ge=0, le=MAX_TASK_MINUTES, description="Loading one pallet from stock, without travel."
    )
    line_pallet_minutes: float = Field(
        1.5,
        ge=0,
        le=MAX_TASK_MINUTES,
        description="Loading one pallet from a line, without travel.",
    )
    putaway_pallet_minutes: float = Field(
        0,
        ge=0,
        le=MAX_TASK_MINUTES,
        description="Storing an unclaimed pallet; 0 needs no forklift.",
    )
    forklift_speed: float = Field(120, ge=1, description="Metres a minute along the aisles.")
    units_per_pallet: float | None = Field(
        None, ge=0.001, le=1e9, description="For products that the products table does not list."
    )
    free_minutes: float = Field(
        120, ge=0, description="How long a carrier stays at a dock free of charge."
    )
    horizon_minutes: float | None = Field(
        None, ge=1, le=1e6, description="Inventory is averaged over this, or the production plan."
    )
    moving_objective: bool = Field(
        False, description="The paper's methods take their z-scores from recent plans."
    )
    change_cost: float = Field(
        1, ge=0, description="In a replan, the minutes at dock that moving one order must save."
    )
