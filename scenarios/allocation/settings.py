"""The settings of an allocation."""

from typing import Self

from pydantic import Field

from scenarios.settings import Settings

# Each is relative to the metric's range over the front, so equal weights choose the knee.
WEIGHTS = {"cost": 1.0, "time": 1.0}


class AllocationSettings(Settings):
    """What a plan may do, how many plans the front holds, and how orders come in."""

    split: bool = Field(False, description="Whether several warehouses may share a customer.")
    headroom: float = Field(
        0, ge=0, lt=1, description="The share of each capacity that a plan must leave free."
    )
    forbidden_cost: float | None = Field(
        None,
        gt=0,
        description="Lanes that cost this or more are not used; when not set, a cost like 999999.",
    )
    front_size: int = Field(200, ge=3, le=1000, description="The most plans in front.csv.")
    demand_variability: float | None = Field(
        None,
        ge=0,
        le=3,
        description="Coefficient of variation of demand in the twin; `variability` when not set.",
    )
    period_minutes: float = Field(
        480, gt=0, le=1e7, description="The time over which the twin's orders come in."
    )
    pass_minutes: float = Field(
        0, ge=0, le=1e7, description="How long a full warehouse takes to pass an order on."
    )

    @property
    def demand_spread(self) -> float:
        """The coefficient of variation of demand."""
        return self.variability if self.demand_variability is None else self.demand_variability

    @property
    def wants_knee(self) -> bool:
        """Whether the weights are equal, which recommends the knee of the front."""
        return len(set(self.weights.values())) <= 1

    @property
    def is_random(self) -> bool:
        """Whether anything varies in the twin, demand included."""
        return super().is_random or self.demand_spread > 0

    @property
    def further_chance(self) -> str:
        """A sentence for the reports on how demand varies."""
        return f"Demand varies with a coefficient of {self.demand_spread:g}."

    def deterministic(self) -> Self:
        """The same settings with nothing left to chance."""
        return super().deterministic().model_copy(update={"demand_variability": 0.0})
