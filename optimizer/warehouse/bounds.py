"""Nominal values that no call-in order can better."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.warehouse.arrays import MAKESPAN, ON_TIME, STAY, TARDINESS, PlantArrays, Records
from optimizer.warehouse.simulation.lift_by_lift import LiftState
from optimizer.warehouse.simulation.slices import owners
from scenarios.plans import Metrics
from scenarios.warehouse.problem import ON_TIME_TOLERANCE
from scenarios.warehouse.records import PALLET_TOLERANCE

# Two bounds add up what must hold in each of this many parts of the day. More are tighter and
# slower.
PARTS = 200


def lower_bounds(plant: PlantArrays, supply: Records, past: LiftState) -> Metrics:
    """`past` has run the orders that have started. The bound of `on_time_share` is from above."""
    orders = _WaitingOrders(plant, supply, past)
    late = (orders.departures - plant.orders["due"])[orders.waiting]
    on_time = past.totals[ON_TIME] + (np.isfinite(late) & (late <= ON_TIME_TOLERANCE)).sum()
    stays = max(orders.stays[orders.waiting].sum(), orders.held_minutes())
    return {
        "mean_time_at_dock": float(past.totals[STAY] + stays) / len(plant.orders),
        "average_inventory": orders.unit_minutes() / plant.horizon,
        "makespan": float(max(past.totals[MAKESPAN], orders.last_departure())),
        "tardiness": float(past.totals[TARDINESS] + np.maximum(late, 0).sum()),
        "on_time_share": float(on_time) / max(1, plant.due_orders),
    }


class _WaitingOrders:
    """What holds for the waiting orders, whichever comes first.

    `stays` and `departures` are each order's shortest stay and earliest departure. `needed` is the
    pallets of each product that get claimed, and `made` its supply at each of `times`.
    """

    def __init__(self, plant: PlantArrays, supply: Records, past: LiftState) -> None:
        self.plant, self.taken = plant, past.taken
        self.waiting = np.ones(len(plant.orders), bool)
        self.waiting[plant.started["order"]] = False
        self.owner, self.product = owners(plant), plant.items["product"].astype(int)
        self.rows = [supply[product["first"] : product["stop"]] for product in plant.products]
        self.pallets = plant.items["pallets"] * self.waiting[self.owner]
        wanted = self._by_product(self.pallets)
        short = np.maximum(0, self.taken + wanted - plant.products["supply"])
        # What an item gets even if it is the last to claim.
        self.certain = np.maximum(0, self.pallets - short[self.product])
        self.needed = self.taken + wanted - short
        made = plant.products["stop"] - plant.products["first"] > 1
        from_stock = plant.stock_lift.min(axis=0)[plant.products["zone"]]
        quickest = np.where(made, np.minimum(from_stock, plant.line_lift.min()), from_stock)
        work = np.ceil(self.certain - PALLET_TOLERANCE) * quickest[self.product]
        self.stays = plant.arrival + plant.departure + np.bincount(self.owner, work)
        self.departures = np.maximum(plant.orders["release"] + self.stays, self._supplied())
        self.times = np.linspace(plant.now, max(plant.now, supply["time"].max()), PARTS + 1)
        self.made = np.array(
            [
                rows["upto"][np.searchsorted(rows["time"], self.times, "right") - 1]
                for rows in self.rows
            ]
        )

    def _by_product(self, amounts: Floats) -> Floats:
        return np.bincount(self.product, amounts, len(self.plant.products)).astype(float)

    def _reached(self, product: Any, amounts: Floats) -> Floats:
        """When the product's supply reaches each of the amounts."""
        rows = self.rows[product]
        places = np.searchsorted(rows["upto"], amounts - PALLET_TOLERANCE).clip(max=len(rows) - 1)
        return np.asarray(rows["time"][places])

    def _supplied(self) -> Floats:
        """By order: its departure, if it is the first to claim and loading takes no time."""
        latest = np.zeros(len(self.plant.orders))
        for product in np.flatnonzero(self.needed > self.plant.products["stock"]):
            own = (self.product == product) & (self.certain > PALLET_TOLERANCE)
            times = self._reached(product, self.taken[product] + self.certain[own])
            np.maximum.at(latest, self.owner[own], times)
        return latest + self.plant.departure

    def last_departure(self) -> float:
        """A bound on the makespan, from each order, each product and each mode's docks."""
        plant, ends = self.plant, [self.departures[self.waiting].max(initial=0.0)]
        for product in np.flatnonzero(self.needed > self.taken + PALLET_TOLERANCE):
            ends.append(self._reached(product, self.needed[[product]])[0] + plant.departure)
        for index, mode in enumerate(plant.modes):
            own = self.waiting & (plant.orders["mode"] == index)
            ends.append(
                own.any() * plant.now + self.stays[own].sum() / (mode["stop"] - mode["first"])
            )
        return float(max(ends))

    def held_minutes(self) -> float:
        """A bound on the total time at dock, from the docks that wait for product to be made.

        It holds only without releases, closures or started orders. Then an order that has not left
        is at a dock, or all docks of its mode are taken.
        """
        plant = self.plant
        if plant.has_closures or len(plant.started) or plant.orders["release"].max() > plant.now:
            return 0.0
        unmade = np.maximum(0, self.needed[:, None] - self.made[:, 1:])
        loads = np.bincount(self.owner, self.pallets)
        by_mode, min_docks = np.zeros(PARTS), len(plant.docks)
        for index, mode in enumerate(plant.modes):
            own, docks = plant.orders["mode"] == index, int(mode["stop"] - mode["first"])
            theirs = self._by_product(self.pallets * ~own[self.owner])
            left = np.maximum(0, unmade - theirs[:, None]).sum(axis=0)
            late = (self.departures[own, None] >= self.times[1:]).sum(axis=0)
            by_mode += np.minimum(docks, np.maximum(_min_orders(loads[own], left), late))
            min_docks = min(min_docks, docks)
        together = np.minimum(min_docks, _min_orders(loads, unmade.sum(axis=0)))
        return float(np.maximum(by_mode, together) @ np.diff(self.times))

    def unit_minutes(self) -> float:
        """A bound on inventory, in units times minutes.

        What is made stays in stock until it is claimed, and an order claims only at a dock. Of the
        orders that cannot have left yet, each dock holds at most one.
        """
        plant, sizes = self.plant, self.plant.products["size"]
        units = self.pallets * sizes[self.product]
        loads, total = np.bincount(self.owner, units), 0.0
        stranded = self._stranded(units)
        for part, end in enumerate(self.times[1:]):
            can_have_left = self.departures <= end
            claimable = self.taken + self._by_product(self.pallets * can_have_left[self.owner])
            # Supply that nobody orders counts only until the horizon.
            there = (
                self.made[:, part]
                if end <= plant.horizon
                else np.minimum(self.made[:, part], self.needed)
            )
            stock = np.maximum(0, there - claimable) @ sizes
            docked = self.waiting & ~can_have_left & (plant.orders["release"] <= end)
            for index, mode in enumerate(plant.modes):
                own = np.sort(loads[docked & (plant.orders["mode"] == index)])[::-1]
                stock -= own[: mode["stop"] - mode["first"]].sum()
            total += max(0.0, stock, stranded[part]) * (end - self.times[part])
        return float(total)

    def _stranded(self, units: Floats) -> Floats:
        """By part of the day: the units that must still be in stock, of products not made.

        Their orders also need products that are made, and cannot have taken more of those than
        exists. The most that can have left is a fractional knapsack.
        """
        is_made = self.plant.products["stop"] - self.plant.products["first"] > 1
        made = is_made[self.product]
        gains = np.bincount(self.owner, units * ~made * (self.certain == self.pallets))
        weights = np.bincount(self.owner, self.certain * made) + PALLET_TOLERANCE
        best = np.argsort(-gains / weights)
        room = np.maximum(0, self.made[:, 1:] - self.taken[:, None])[is_made].sum(axis=0)
        weighed, gained = (np.cumsum([0.0, *amounts[best]]) for amounts in (weights, gains))
        gone = np.interp(room + PALLET_TOLERANCE * len(gains), weighed, gained)
        modes = self.plant.orders["mode"]
        for index, mode in enumerate(self.plant.modes):
            gone += np.sort(gains[modes == index])[::-1][: mode["stop"] - mode["first"]].sum()
        return np.asarray(gains.sum() - gone)


def _min_orders(loads: NDArray[Any], pallets: Floats) -> Floats:
    """How many of the largest loads it takes to hold each amount."""
    sums = np.cumsum([0.0, *np.sort(loads)[::-1]])
    return np.searchsorted(sums, pallets - 1e-4).clip(max=len(loads)).astype(float)
