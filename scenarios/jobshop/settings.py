"""The job shop's settings."""

from typing import Literal

from pydantic import Field

from scenarios.settings import Settings

Objective = Literal["tardiness", "makespan", "earliness_tardiness", "flow_time"]


class ShopSettings(Settings):
    objective: Objective | None = Field(
        None, description="What to minimise; tardiness if a job has a due date, else makespan."
    )
    resumable: bool = Field(
        False, description="Whether work may pause across downtime. It always may between shifts."
    )
