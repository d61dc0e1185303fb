"""Chances and percentiles for a new day, estimated from the days that the twin simulated."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scenarios.tables import Cell, Row, Table, result_table
from scenarios.wording import listing
from twinloop.display import counted, percent

# Below this many days a chance is tempered: PRIOR_DAYS are added to each of its two outcomes.
MIN_PLAIN_DAYS = 30
PRIOR_DAYS = 1 / 3
# Below this many days no percentile but the median is given.
MIN_PERCENTILE_DAYS = 3
# Student's bound assumes normal times, and delays are skewed. It is therefore set for this share
# of the misses that the percentile allows: 7.5% for a P90.
SKEW_ALLOWANCE = 0.75
BASIS = "risk_basis"


@dataclass(frozen=True)
class Risk:
    """The one way in which every kind turns simulated days into chances and percentiles.

    Result tables get theirs from `Evidence.risk`, and reports from `result.risk`.
    """

    days: int
    is_random: bool = True
    is_legacy: bool = False  # release 1 stored plain shares and plain sample percentiles

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> "Risk":
        """The estimator that made the tables of a run."""
        days = summary.get("replications", 0)
        if "risk" not in summary:
            return cls(days, days > 1, is_legacy=True)
        return cls(days, summary["risk"]["chances"] != "exact")

    @property
    def is_tempered(self) -> bool:
        """Whether chances are drawn towards a half, because the days are few."""
        return self.is_random and not self.is_legacy and 0 < self.days < MIN_PLAIN_DAYS

    @property
    def has_percentiles(self) -> bool:
        """Whether there are days enough for a P10 or a P90."""
        return self.is_legacy or not self.is_random or self.days >= MIN_PERCENTILE_DAYS

    def chance(self, happened: ArrayLike, settled: bool = False) -> float:
        """The chance on a new day of an event, from whether it happened on each simulated day.

        A single value stands for every day. A `settled` event, such as the lateness of a finished
        job, does not depend on the day and is not tempered.
        """
        share = float(np.mean(np.asarray(happened, float)))
        if settled or not self.is_tempered:
            return share
        return round((share * self.days + PRIOR_DAYS) / (self.days + 2 * PRIOR_DAYS), 4)

    def percentiles(
        self, samples: ArrayLike, level: float, floor: float = -math.inf
    ) -> list[float | None]:
        """For each row, the value that a new day stays within with a chance of `level`.

        `samples` has a row for each quantity and a column for each day. A new day falls below the
        k-th smallest of n days with a chance of k / (n + 1), whatever the distribution, so that
        is where the value is read. Where the days are too few to reach `level`, it is Student's
        prediction bound, or the most extreme day if that lies further out. With fewer than
        MIN_PERCENTILE_DAYS it is None. No value is below `floor`.
        """
        values = np.atleast_2d(np.asarray(samples, float))
        count, tail = values.shape[1], min(level, 1 - level)
        if not values.size:
            return [None] * len(values) if count == 0 else []
        found = np.quantile(values, level, axis=1, method="weibull")
        if self.is_random and tail * (count + 1) < 1 - 1e-9:
            if count < MIN_PERCENTILE_DAYS:
                return [None] * len(values)
            reach = _prediction_margin(values, 1 - SKEW_ALLOWANCE * tail)
            mean = values.mean(axis=1)
            found = np.fmax(found, mean + reach) if level > 0.5 else np.fmin(found, mean - reach)
        return [round(value, 6) for value in np.maximum(found, floor).tolist()]

    def percentile(self, sample: ArrayLike, level: float) -> float | None:
        """`percentiles` for one quantity, with a value for each day."""
        return self.percentiles(sample, level)[0]

    def share(self, chance: float | None) -> float:
        """The share of the simulated days that lies behind a stored chance; 0 for None."""
        if not chance or not self.is_tempered:
            return chance or 0.0
        count = round(chance * (self.days + 2 * PRIOR_DAYS) - PRIOR_DAYS)
        return min(max(count, 0), self.days) / self.days

    def likeliest(self, rows: list[Row], column: str, min_share: float = 1e-9) -> list[Row]:
        """The rows whose event was seen on `min_share` of the days or more, likeliest first."""
        seen = (row for row in rows if self.share(row.get(column)) >= min_share)
        return sorted(seen, key=lambda row: -row[column])

    def listed(self, rows: list[Row], key: str, column: str, min_share: float) -> str:
        """`likeliest` in a sentence: "A (40%) and B (25%)". Empty when there are none."""
        risky = self.likeliest(rows, column, min_share)
        return listing(f"{row[key]} ({percent(row[column])})" for row in risky)

    def how_often(self, chance: float) -> str:
        """A stored chance in a sentence: "on 2 of 3 simulated days", or "on 64% of days"."""
        if self.is_random and self.days < MIN_PLAIN_DAYS:
            return f"on {round(self.share(chance) * self.days)} of {self._simulated_days}"
        return f"on {percent(chance)} of days"

    def record(self) -> dict[str, Any]:
        """The `risk` key of summary.json."""
        chances = "tempered" if self.is_tempered else "share" if self.is_random else "exact"
        return {"days": self.days, "chances": chances, "percentiles": self._percentile_method}

    def labelled(self, table: Table) -> Table:
        """The table with a column that says what its chances and P90s rest on, if it has any."""
        if not self.days or not any(n.endswith(("_chance", "_p90")) for n in table.spec.names):
            return table
        basis = self._simulated_days + (", tempered" if self.is_tempered else "")
        label = {BASIS: basis if self.is_random else "nothing is random"}
        rows = (row | label for row in table.rows)
        return result_table(table.spec.name, table.spec.cells | {BASIS: Cell.TEXT}, rows)

    def explanation(self) -> str:
        """What the chances and P90s of a report rest on. Empty when nothing is random."""
        if not (self.days and self.is_random):
            return ""
        days = self._simulated_days
        if self.is_legacy:
            text = f"Chances and P90s are read straight from {days}."
            few = " From so few days they are overconfident; validate the plan again."
            return text + (few if self.days < MIN_PLAIN_DAYS else "")
        text = f"Chances are shares of {days}."
        if self.is_tempered:
            text = (
                f"Chances are tempered, because they rest on {days}: what was never seen "
                f"counts as {percent(self.chance(False))}."
            )
        percentiles = {
            "none": f"P90s need {MIN_PERCENTILE_DAYS} days, and are left empty.",
            "student": "P90s lie at or beyond the worst of those days, so as to hold on about "
            "nine new days in ten.",
            "order": "P90s are set so as to hold on nine new days in ten.",
        }
        return f"{text} {percentiles[self._percentile_method]}"

    def band_text(self) -> str:
        """A sentence on a chart's band from P10 to P90. Empty when nothing is random."""
        if not (self.days and self.is_random):
            return ""
        if self.is_legacy:
            return f"The band runs from the P10 to the P90 of {self._simulated_days}."
        if not self.has_percentiles:
            return f"There is no band, because it needs {MIN_PERCENTILE_DAYS} simulated days."
        return (
            f"The band is estimated from {self._simulated_days}, and at any one point it holds "
            "about eight new days in ten."
        )

    @property
    def _simulated_days(self) -> str:
        return counted(self.days, "simulated day")

    @property
    def _percentile_method(self) -> str:
        if not self.is_random:
            return "exact"
        # The worst of nine days is the first that a new day stays within nine times in ten.
        return "order" if self.days >= 9 else "student" if self.has_percentiles else "none"


def _prediction_margin(values: NDArray[np.float64], level: float) -> NDArray[np.float64]:
    """How far beyond each row's mean a new normal value lies with a chance of 1 - `level`."""
    from scipy.special import stdtrit  # slow to import, and `twinloop check` never needs it

    count = values.shape[1]
    factor = float(stdtrit(count - 1, level)) * math.sqrt(1 + 1 / count)
    return np.asarray(factor * values.std(axis=1, ddof=1))
