"""The job shop's settings."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator

from scenarios.settings import Settings

Objective = Literal["tardiness", "makespan", "earliness_tardiness", "flow_time"]
FloorRule = Literal["fifo", "lifo", "oldest", "spt", "edd", "random"]


class ShopSettings(Settings):
    """The settings of every kind, and the shop's objective and way of dispatching."""

    objective: Objective | None = Field(
        None, description="What to minimise; tardiness if a job has a due date, else makespan."
    )
    resumable: bool = Field(
        False, description="Whether work may pause across downtime. It always may between shifts."
    )
    dispatch: Literal["strict", "priority"] = Field(
        "strict",
        description="Whether a machine keeps the plan's order, or takes the first that is ready.",
    )
    floor_rule: FloorRule | None = Field(
        None, description="The order in which machines take work today. It makes the baseline."
    )
    same_step: Literal["parallel", "alternatives"] | None = Field(
        None,
        description="What rows of one step are that differ in operation; parallel, with a warning.",
    )
    wait_correlation: float = Field(
        0, ge=0, le=0.95, description="How closely the usual waits of one job go together."
    )

    @field_validator("floor_rule", "same_step", mode="before")
    @classmethod
    def _empty_is_none(cls, value: Any) -> Any:
        return None if value == "" else value

    @property
    def is_random(self) -> bool:
        """A floor that takes work in no set order is random too."""
        return super().is_random or self.floor_rule == "random"

    def deterministic(self) -> Self:
        """The same without chance, where a floor with no set order goes by fifo."""
        rule = "fifo" if self.floor_rule == "random" else self.floor_rule
        return super().deterministic().model_copy(update={"floor_rule": rule})
