"""The settings of a plant that makes and delivers."""

from pydantic import Field

from scenarios.settings import Settings


class DeliverySettings(Settings):
    """The size of the plant and the fleet, and the prices of lateness and of change."""

    plant_capacity: int = Field(
        1, ge=1, le=1000, description="Mixers: how many orders can be in production at once."
    )
    vehicles: int = Field(1, ge=1, le=10_000, description="Vehicles in the fleet, all alike.")
    lost_vehicles: str = Field(
        "", description="Vehicles of the fleet that take no more loads, by name, such as 3, 7."
    )
    plant_opens: str = Field(
        "", description="No production starts before this time, as when the plant is down."
    )
    accept_late: bool = Field(
        False,
        description="In the twin, customers take a load after its window, at its penalty.",
    )
    change_cost: float = Field(
        1.0,
        ge=0,
        le=1e9,
        description="In a replan, what accepting, dropping or moving an order must earn.",
    )
