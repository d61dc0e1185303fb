"""The settings of a chain: its prices, and each stage's own under the stage's name."""

from typing import Self

from pydantic import BaseModel, Field

from scenarios.allocation.settings import AllocationSettings
from scenarios.catching.settings import CatchingSettings
from scenarios.chain.stages import SCHEMAS, STAGES
from scenarios.delivery.settings import DeliverySettings
from scenarios.jobshop.settings import ShopSettings
from scenarios.settings import Settings
from scenarios.warehouse.settings import WarehouseSettings

# Each scales a term of the objective, which the prices below put in money.
WEIGHTS = {"on_time_in_full": 1.0, "lateness": 1.0, "cost": 1.0, "average_inventory": 1.0}
INHERITED = "For this stage alone; the chain's when not set."


class StageRandomness(BaseModel):
    """The settings of randomness, which a stage takes from the chain unless it sets them."""

    variability: float | None = Field(None, ge=0, le=3, description=INHERITED)
    mtbf_minutes: float | None = Field(None, ge=0, description=INHERITED)
    mttr_minutes: float | None = Field(None, ge=0, description=INHERITED)


class CatchingStage(StageRandomness, CatchingSettings):  # type: ignore[misc]
    """The settings of the catching stage."""


class ShopStage(StageRandomness, ShopSettings):  # type: ignore[misc]
    """The settings of the job shop stage."""


class WarehouseStage(StageRandomness, WarehouseSettings):  # type: ignore[misc]
    """The settings of the warehouse stage."""


class AllocationStage(StageRandomness, AllocationSettings):  # type: ignore[misc]
    """The settings of the allocation stage."""


class DeliveryStage(StageRandomness, DeliverySettings):  # type: ignore[misc]
    """The settings of the delivery stage."""


def _price(default: float, description: str) -> float:
    return Field(default, ge=0, le=1e9, description=description)


class ChainSettings(Settings):
    """The prices that put all stages' metrics in money, and each stage's own settings."""

    site: str = Field("", description="This plant among the warehouses; the first when not set.")
    missed_order_cost: float = _price(200, "For an order that is late or short.")
    late_minute_cost: float = _price(1, "For each minute that an order is late.")
    pallet_hour_cost: float = _price(0.5, "For keeping a pallet in stock for an hour.")
    catching_point_cost: float = _price(2, "For a point of the catching objective.")
    setup_minute_cost: float = _price(2, "For a minute of setup on a machine.")
    dock_minute_cost: float = _price(0.5, "For a minute that an order spends at a dock.")
    change_cost: float = _price(5, "In a replan, what each changed row must save.")

    catching: CatchingStage = Field(default_factory=CatchingStage)
    jobshop: ShopStage = Field(default_factory=ShopStage)
    warehouse: WarehouseStage = Field(default_factory=WarehouseStage)
    allocation: AllocationStage = Field(default_factory=AllocationStage)
    delivery: DeliveryStage = Field(default_factory=DeliveryStage)

    def of(self, stage: str) -> Settings:
        """A stage's settings as its own kind has them."""
        own, schema = dict(getattr(self, stage)), SCHEMAS[stage]
        own |= {
            name: getattr(self, name) for name in StageRandomness.model_fields if own[name] is None
        }
        return schema.settings(**own | {"weights": schema.weights | own["weights"]})

    @property
    def is_random(self) -> bool:
        return any(self.of(stage).is_random for stage in STAGES)

    @property
    def further_chance(self) -> str:
        own = (
            f"{stage}.{name} = {value:g}"
            for stage in STAGES
            for name in (*StageRandomness.model_fields, "demand_variability")
            if (value := getattr(getattr(self, stage), name, None)) is not None
        )
        listed = ", ".join(own)
        return listed and f"Single stages differ: {listed}."

    def deterministic(self) -> Self:
        stages = {stage: getattr(self, stage).deterministic() for stage in STAGES}
        return super().deterministic().model_copy(update=stages)
