"""What is random in a scenario: its tables `distributions` and `refits`, over its settings.

Both simulators look their distributions up here, and each draws from them on its own.
"""

from collections.abc import Iterable
from typing import NamedTuple

from scenarios.distributions import EMPIRICAL, EXPONENTIAL, FAMILIES, LOGNORMAL, Distribution
from scenarios.settings import Settings
from scenarios.tables import Cell, Column, Row, TableSpec

UPTIME, REPAIR = "uptime", "repair"
BREAKDOWN_SETTINGS = {UPTIME: "mtbf_minutes", REPAIR: "mttr_minutes"}  # with their default means

DISTRIBUTIONS = TableSpec(
    "distributions",
    (
        Column("activity", help="A task, or uptime (running time between breakdowns) or repair."),
        Column("resource", help="Empty for all that have no row of their own.", required=False),
        Column("distribution", help=f"One of {', '.join(FAMILIES)}.", required=False),
        Column(
            "mean",
            Cell.NUMBER,
            "For a task, a factor on its planned time. For uptime and repair, minutes.",
            required=False,
        ),
        Column("cv", Cell.NUMBER, "The standard deviation over the mean.", required=False),
        Column("value", Cell.NUMBER, "Empirical: a row for each value.", required=False),
        Column("weight", Cell.NUMBER, "Empirical: how often the value comes.", required=False),
        Column("records", Cell.INTEGER, "How many records it was fitted to.", required=False),
    ),
    "How task times vary, and how often and how long things break down. It overrides the settings.",
    required=False,
)
REFITS = TableSpec(
    "refits",
    (
        Column("refit", help="The refit's name or number."),
        Column("activity", help="As in distributions."),
        Column("resource", help="Empty for all that have no row of their own.", required=False),
        Column("mean_factor", Cell.NUMBER, "Multiplies the mean.", positive=True),
        Column("cv_factor", Cell.NUMBER, "Multiplies the cv.", required=False, default=1.0),
    ),
    "How uncertain the distributions are. Each simulated day takes one refit for all its draws.",
    required=False,
    key=("refit", "activity", "resource"),
)
# A row in any of these makes a scenario random, and its nominal copy has none.
RANDOM_TABLES = (DISTRIBUTIONS.name, REFITS.name)

Key = tuple[str, str]  # an activity, and a resource or "" for all


class Breakdowns(NamedTuple):
    """The running time between a resource's breakdowns, and the time to repair one, in minutes."""

    uptime: Distribution
    repair: Distribution

    @property
    def availability(self) -> float:
        """The share of its time for which a resource that always has work is up."""
        return self.uptime.mean / (self.uptime.mean + self.repair.mean)


def is_random_table(name: str) -> bool:
    """Whether a table is one of `RANDOM_TABLES`. A chain has them under each stage's name."""
    return name.rpartition("_")[2] in RANDOM_TABLES


def key_of(row: Row) -> Key:
    """What a row of either table is about. An activity may be written in any case."""
    return row["activity"].casefold(), row["resource"] or ""


def family_of(row: Row) -> str:
    """The family that a row names, or else the one that its other cells imply."""
    implied = LOGNORMAL if row["value"] is None else EMPIRICAL
    return str(row["distribution"] or implied).casefold()


def rows_of(
    activity: str, resource: str | None, distribution: Distribution, records: int | None = None
) -> list[Row]:
    """The rows of `distributions` that state a distribution."""
    row: Row = dict.fromkeys(DISTRIBUTIONS.names)
    row |= {"activity": activity, "resource": resource or None, "records": records}
    row["distribution"] = distribution.family
    if distribution.family != EMPIRICAL:
        return [row | {"mean": distribution.mean, "cv": distribution.cv}]
    pairs = zip(distribution.values, distribution.weights, strict=True)
    return [row | {"value": float(f"{v:.6g}"), "weight": float(f"{w:.5g}")} for v, w in pairs]


class RandomTables:
    """The two tables, indexed by activity and resource."""

    def __init__(self, distributions: Iterable[Row] = (), refits: Iterable[Row] = ()) -> None:
        self.rows: dict[Key, list[Row]] = {}
        for row in distributions:
            self.rows.setdefault(key_of(row), []).append(row)
        by_name: dict[str, dict[Key, tuple[float, float]]] = {}
        for row in refits:
            factors = row["mean_factor"], row["cv_factor"]
            by_name.setdefault(row["refit"], {})[key_of(row)] = factors
        self.refits = list(by_name.values())
        self.keys = {*self.rows, *(key for refit in self.refits for key in refit)}
        # What `Randomness` has worked out, by the settings' values, the key and the refit.
        self.resolved: dict[tuple[Distribution, Key, int | None], Distribution] = {}


class Randomness:
    """The distribution of each activity at each resource. The most specific row wins.

    That is the row for the activity and the resource, then the one for the activity alone, then
    the settings. An empty `mean` or `cv` is that of the next in this order. A `refit` is a number
    from `refit_at`; None stands for the distributions as they are written.
    """

    def __init__(self, settings: Settings, tables: RandomTables | None = None) -> None:
        self.settings = settings
        self.tables = tables or RandomTables()
        self._found: dict[tuple[str, str, int | None], Distribution] = {}

    @property
    def has_tables(self) -> bool:
        """Whether anything but the settings has a say."""
        return bool(self.tables.keys)

    @property
    def refit_count(self) -> int:
        """How many refits there are."""
        return len(self.tables.refits)

    def refit_at(self, u: float) -> int | None:
        """The refit that a uniform draw from [0, 1) picks; None when there are none."""
        return int(u * self.refit_count) if self.refit_count else None

    def refit_factors(
        self, refit: int | None, activity: str, resource: str = ""
    ) -> tuple[float, float]:
        """A refit's factors on the mean and on the cv, as `Distribution.scaled` takes them."""
        own = {} if refit is None else self.tables.refits[refit]
        return own.get((activity, resource)) or own.get((activity, "")) or (1.0, 1.0)

    def resources(self, *activities: str) -> list[str]:
        """The resources that have a row of their own for any of these activities."""
        return sorted({name for own, name in self.tables.keys if name and own in activities})

    def of(self, activity: str, resource: str = "", refit: int | None = None) -> Distribution:
        """The factor on a task's planned time; for uptime and repair, the minutes."""
        if (found := self._found.get((activity, resource, refit))) is None:
            key = (activity, resource if (activity, resource) in self.tables.keys else "")
            default, resolved = self._default(activity), self.tables.resolved
            if (default, key, refit) not in resolved:
                factors = self.refit_factors(refit, *key)
                resolved[default, key, refit] = self._stated(key, default).refitted(*factors)
            found = self._found[activity, resource, refit] = resolved[default, key, refit]
        return found

    def breakdowns(self, resource: str = "", refit: int | None = None) -> Breakdowns | None:
        """None for a resource that never breaks down, which a mean of 0 for either says."""
        uptime, repair = self.of(UPTIME, resource, refit), self.of(REPAIR, resource, refit)
        return Breakdowns(uptime, repair) if uptime.mean > 0 and repair.mean > 0 else None

    def availability(self, resource: str = "") -> float:
        """The share of its time for which a resource that always has work is up."""
        breakdowns = self.breakdowns(resource)
        return breakdowns.availability if breakdowns else 1.0

    @property
    def breaks_down(self) -> bool:
        """Whether any resource does."""
        return any(self.breakdowns(name) for name in ("", *self.resources(UPTIME, REPAIR)))

    def overrides(self, activity: str, column: str) -> list[str]:
        """The resources whose rows state the `mean` or the `cv` themselves; "" stands for all."""
        return [
            resource
            for (own, resource), (row, *_) in self.tables.rows.items()
            if own == activity
            and (
                row[column] is not None
                or family_of(row) == EMPIRICAL
                or (column == "cv" and family_of(row) == EXPONENTIAL)
            )
        ]

    def _default(self, activity: str) -> Distribution:
        if activity in BREAKDOWN_SETTINGS:
            return Distribution(EXPONENTIAL, getattr(self.settings, BREAKDOWN_SETTINGS[activity]))
        # An activity may have a setting of its own, as `demand_variability` is.
        own = getattr(self.settings, f"{activity}_variability", None)
        return Distribution(LOGNORMAL, 1.0, self.settings.variability if own is None else own)

    def _stated(self, key: Key, default: Distribution) -> Distribution:
        broader = self._stated((key[0], ""), default) if key[1] else default
        if (rows := self.tables.rows.get(key)) is None:
            return broader
        first = rows[0]
        if family_of(first) == EMPIRICAL:
            weights = (1.0 if row["weight"] is None else row["weight"] for row in rows)
            return Distribution.empirical((row["value"] for row in rows), weights)
        mean = broader.mean if first["mean"] is None else first["mean"]
        cv = broader.cv if first["cv"] is None else first["cv"]
        return Distribution(family_of(first), mean, cv)
