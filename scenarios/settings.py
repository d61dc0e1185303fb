"""The settings that every kind has. A kind adds its own in a subclass."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

Weight = Annotated[float, Field(ge=0, le=1e9)]


class Settings(BaseModel):
    """What every kind can set: randomness, the objective's weights, and the cost of a change."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    variability: float = Field(
        0.1, ge=0, le=3, description="Coefficient of variation of task times in the twin."
    )
    mtbf_minutes: float = Field(
        0, ge=0, description="Mean running time between breakdowns; 0 means none."
    )
    mttr_minutes: float = Field(0, ge=0, description="Mean time to repair a breakdown.")
    weights: dict[str, Weight] = Field(
        default_factory=dict, description="How much each metric matters, by the metric's name."
    )
    change_cost: float = Field(
        1.0, ge=0, description="In a replan, what each changed row costs; 0 lets rows move freely."
    )

    @property
    def breaks_down(self) -> bool:
        """Whether these settings give breakdowns. `Scenario.randomness` also knows the tables."""
        return self.mtbf_minutes > 0 and self.mttr_minutes > 0

    @property
    def is_random(self) -> bool:
        """Whether two runs of the twin can differ. A kind with more sources extends this."""
        return self.variability > 0 or self.breaks_down

    @property
    def further_chance(self) -> str:
        """A sentence for the report, from a kind that has more sources of chance."""
        return ""

    def deterministic(self) -> Self:
        """The same settings with nothing random. A kind that extends `is_random` extends this."""
        return self.model_copy(update={"variability": 0.0, "mtbf_minutes": 0.0})

    def calm(self) -> Self:
        """Another name for `deterministic`, which programs written for release 1 use."""
        return self.deterministic()


class ReadingSettings(BaseModel):
    """Settings that say how the files are to be read. The reader uses them up."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    kind: str | None = Field(None, description="The kind of problem; inferred when not set.")
    start: str | None = Field(None, description="The clock time or date of minute 0.")
    now: str | None = Field(None, description="In a replan, the time now.")
    overnight: bool = Field(
        True, description="Whether a clock time before the start may mean the next day."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="How to read 03/04/2026 and 26-03-04."
    )
    decimal: Literal[".", ","] | None = Field(None, description="How to read 1.234 and 1,234.")
    encoding: str | None = Field(None, description="The code page of the CSV files.")
    columns: dict[str, str | dict[str, str]] = Field(
        default_factory=dict, description="The user's own headers."
    )
    ignore: str | list[str] = Field(
        default_factory=list, description="Headers that are left out without a word."
    )
    units: str | dict[str, str | dict[str, str]] = Field(
        default_factory=dict, description="The unit of durations and times that state none."
    )
    exact_names: bool = Field(
        False, description="Whether names count as spelt: Saw is not saw, and - is a name."
    )
