"""The order-by-order warehouse simulator in plain Python, as a yardstick for the compiled one.

It has the same tables and the same arithmetic, for plants with no layout, downtime or releases.
"""

import heapq

from optimizer.warehouse.coarse import WarehouseCoarse
from scenarios.warehouse.records import PALLET_TOLERANCE


class PlainSimulator:
    def __init__(self, coarse: WarehouseCoarse) -> None:
        self.plant, slices, yard = coarse.plant, coarse.slices, coarse.new_evaluator().yard
        self.loads, self.slices = slices.loads.tolist(), slices.slices.tolist()
        self.rows, self.made = slices.rows.tolist(), slices.made.tolist()
        self.lifts, self.steps_a_minute = slices.lifts[:, 0].tolist(), slices.steps_a_minute
        self.claims, self.standing = yard.claims.tolist(), float(yard.totals[1])
        self.modes = self.plant.orders["mode"].tolist()
        self.docks = [stop - first for first, stop in self.plant.modes.tolist()]

    def evaluate(self, sequence: list[int]) -> tuple[float, float]:
        """The mean time at dock, and the average inventory."""
        queues: list[list[tuple[int, int]]] = [[] for _ in self.docks]
        for position in reversed(range(len(sequence))):
            queues[self.modes[sequence[position]]].append((position, sequence[position]))
        free = [[0.0] * count for count in self.docks]
        claims = [list(claim) for claim in self.claims]
        stays, unit_minutes = 0.0, self.standing
        for _ in sequence:
            start, _, mode = min((free[m][0], q[-1][0], m) for m, q in enumerate(queues) if q)
            end, held = self._load(queues[mode].pop()[1], start, claims)
            heapq.heapreplace(free[mode], end)
            stays += end - start
            unit_minutes += held
        return stays / len(sequence), unit_minutes / self.plant.horizon

    def _load(self, order: int, start: float, claims: list[list[float]]) -> tuple[float, float]:
        first, stop, spare, mean_size, stock_lifts, units, middle = self.loads[order]
        stock_lift, line_lift = self.lifts[order]
        made = self.made[int(min(start * self.steps_a_minute + 0.5, len(self.made) - 1))]
        stock_lifts += spare
        unit_minutes, line_work, line_end = units * start, 0.0, 0.0
        for product, pallets in self.slices[first:stop]:
            claim = claims[product]
            low, low_moment, low_time, supply, size, offset, opening = claim
            high = min(low + pallets, supply)
            row = int(max(high + offset, opening))
            while self.rows[row][0] < high:
                row += 1
            _, time, base = self.rows[row]
            moment = base + high * time
            edge = min(max(made[product][0], low), high)
            stocked_moment = min(max(made[product][1], low_moment), moment) - low_moment
            unit_minutes += ((edge - low) * start - stocked_moment) * size
            stock_lifts += edge - low
            work = (high - edge) * line_lift
            line_work += work
            line_end = max(line_end, time + line_lift, low_time + work)
            claim[:3] = high, moment, time
        wait = self.plant.arrival + middle * max(stock_lifts - 1.0, 0.0) * stock_lift
        wait += line_work * wait / max(line_end - start - line_work, wait + PALLET_TOLERANCE)
        loaded = start + self.plant.arrival + stock_lifts * stock_lift + line_work
        end = max(loaded, line_end) + self.plant.departure
        return end, unit_minutes + stock_lifts * mean_size * wait
