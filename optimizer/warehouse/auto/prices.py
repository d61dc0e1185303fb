"""Estimates of forklift waits, forklift prices and dock prices through the day, from probes."""

from collections import deque

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.warehouse.arrays import Records
from optimizer.warehouse.simulation.vectorized import PRICES

# The points in time of the waits, and of the table that the kernels read.
KNOTS = 96
# The points in time at which forklifts and docks are probed. More follow the day more closely, but
# each forklift price is then renewed less often, and a pass spends longer on the docks.
PRICE_KNOTS = 12
DOCK_POINTS = 14
# The weight of the newest probe. A higher one follows a changing plan sooner, with more noise.
WAIT_MEMORY, DOCK_MEMORY = 0.1, 0.15
# A forklift price is the trimmed mean of this many of its latest probes. More are steadier, and
# lag further behind the plan.
PRICE_PROBES = 8


class MovingMean:
    """An exponential moving mean. At first it is the plain mean, so it needs no starting guess."""

    def __init__(self, shape: int | tuple[int, ...], memory: float) -> None:
        self.value = np.zeros(shape)
        self._memory, self._count = memory, 0

    def add(self, sample: Floats | float) -> None:
        """Move `value` towards a new observation."""
        self._count += 1
        self.value += (sample - self.value) * max(self._memory, 1 / self._count)


def _trimmed_mean(probes: deque[float]) -> float:
    """The mean without the two extremes. A probe that reorders two claims can be far off."""
    kept = sorted(probes)[1:-1] if len(probes) > 2 else probes
    return sum(kept) / max(1, len(kept))


class PriceEstimates:
    """Collects probes over `span` minutes, and publishes them in `table` for the kernels.

    `loading` holds, by mode, an order's mean number of lifts and their minutes.
    """

    def __init__(self, span: float, loading: list[tuple[float, float]]) -> None:
        self.span = span
        self.table = np.zeros((len(loading), KNOTS), PRICES)
        self._loading = loading
        self._times = (np.arange(KNOTS) + 0.5) * span / KNOTS
        self._knots = np.arange(KNOTS) * span / KNOTS
        self._waits = MovingMean((2, KNOTS), WAIT_MEMORY)
        self._prices = [deque[float](maxlen=PRICE_PROBES) for _ in range(PRICE_KNOTS)]
        self._price_times = np.linspace(0, span, PRICE_KNOTS)
        self._docks = MovingMean((len(loading), DOCK_POINTS, 2), DOCK_MEMORY)

    def tent(self, knot: int) -> Floats:
        """By period: a weight that is 1 at a price's knot, and falls to 0 at its neighbours."""
        return np.interp(self._times, self._price_times, np.arange(PRICE_KNOTS) == knot)

    def add_waits(self, periods: Records) -> None:
        """Take in the forklift waits of a lift-by-lift run."""
        self._waits.add(np.array([periods["waited"], periods["lifts"]]))

    def add_price(self, knot: int, price: float) -> None:
        """Take in one probe of a forklift minute's price."""
        self._prices[knot].append(price)

    def publish_forklifts(self) -> None:
        """Write the waits and the forklift prices into `table`."""
        waited, lifts = self._waits.value
        waits = np.interp(self._knots, self._times, waited / np.maximum(lifts, 1.0))
        prices = [max(0.0, _trimmed_mean(probes)) for probes in self._prices]
        self.table["wait"] = waits
        self.table["price"] = price = np.interp(self._knots, self._price_times, prices)
        for row, (count, minutes) in zip(self.table, self._loading, strict=True):
            # Look ahead over the first 60% of a loading that came wholly from stock.
            loading = 0.6 * (minutes + count * waits)
            times = self._knots + np.linspace(0.1, 0.9, 5)[:, None] * loading
            row["wait_ahead"] = np.interp(times, self._knots, waits).mean(axis=0)
            row["price_ahead"] = np.interp(times, self._knots, price).mean(axis=0)

    def publish_docks(self, found: Floats, surcharge: Floats) -> None:
        """Take in the result of `probe_docks`, and write the smoothed prices into `table`.

        `surcharge` is added, by mode. After the last point the price falls to 0.
        """
        # At the start all docks are free at once, and a shift changes who claims first.
        found[:, 0, 1] = found[:, 1, 1]
        self._docks.add(found)
        for row, points, extra in zip(self.table, self._docks.value, surcharge, strict=True):
            times, prices = points[:, 0], points[:, 1] + extra
            prices[1:-2] = np.convolve(prices, [0.25, 0.5, 0.25], "valid")[:-1]
            times = np.maximum.accumulate(times)
            last = times[-1] + (times[-1] - times[-2])
            price = np.interp(self._times, [*times, last], [*prices, 0.0])
            # The integral, so that holding a dock costs the difference of two entries.
            row["dock"] = (np.cumsum(price) - price) * self.span / KNOTS
