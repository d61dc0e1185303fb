"""The steps of `auto` on one table of options: annealing, exact slices, and the whole model."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.compiled.meter import LIMIT, Meter, running, spend
from optimizer.delivery.arrays import (
    REJECTED,
    ROUNDING,
    Ints,
    OptionTable,
    room_left,
    total_gain,
    typical,
)
from optimizer.delivery.auto.mip import Reoptimized, reoptimize
from optimizer.delivery.auto.neighbourhood import (
    RepairGuide,
    new_ruin_and_recreate,
    search_neighbourhoods,
)
from optimizer.delivery.construction import fill
from optimizer.delivery.grid import StartGrid
from optimizer.search.context import Search

# Temperatures, as shares of a typical option's gain. Hotter runs explore more and settle later.
HOT, COLD, FROZEN = 0.08, 0.008, 0.0002
# In the same unit: the noise and the slope of `RepairGuide`, and how far an order's price may
# exceed its gain before it is no longer tried.
NOISE, SLOPE, MAX_DEFICIT = 0.6, 0.5, 0.55
# In mean gaps between starts. A larger radius removes orders that have less to do with each other.
RADIUS = 4.0
# Under a budget of evaluations, what HiGHS is charged for each option, and how far it may branch.
EVALUATIONS_AN_OPTION, MAX_NODES = 40, 500
# The options in the first slice. A larger one can gain more, and HiGHS finishes it less often.
FIRST_SLICE = 200
# The least time that HiGHS is allowed for a slice.
SLICE_SECONDS = 0.4


def is_credible(bound: float, gain: float) -> bool:
    """A bound that a known plan beats by more than the solver's tolerance is a fault."""
    return bound >= gain - 1e-5 * max(1.0, abs(gain))


class Improver:
    """Holds the best solution so far, `chosen`, and a bound, and improves both.

    `cost` is what each option would pay at the Lagrangian prices. An option's merit is its gain
    less that cost. `idle_cost` is the objective at no gain, for reporting progress.
    """

    def __init__(
        self,
        grid: StartGrid,
        table: OptionTable,
        cost: Floats,
        chosen: Ints,
        idle_cost: float = 0.0,
    ) -> None:
        self.grid, self.table, self.chosen, self.idle_cost = grid, table, chosen, idle_cost
        self.bound = math.inf  # on the gain of any solution of this table
        self.merit = table.gain - cost
        self.best_merit = np.full(len(chosen), -np.inf)
        np.maximum.at(self.best_merit, grid.order, self.merit)
        self.scale = typical(table.gain) or 1.0
        self._price_bound = math.inf
        self._is_whole = bool(np.all(table.gain == table.gain.round()))
        self.offer(self._filled(grid.all_rejected()))
        self.offer(self._filled(chosen))

    @property
    def gain(self) -> float:
        """The total gain of the best solution."""
        return total_gain(self.table, self.chosen)

    @property
    def is_done(self) -> bool:
        """Whether the best solution meets the bound, or there is nothing to choose."""
        return self.gain >= self.bound - ROUNDING or not len(self.merit)

    def limit(self, bound: float, is_priced: bool = False) -> None:
        """Take note of a bound. `is_priced` says that it belongs to the prices behind `cost`.

        If all gains are whole numbers, the bound is rounded down.
        """
        if is_priced:
            self._price_bound = bound
        if self._is_whole and math.isfinite(bound):
            bound = math.floor(bound + ROUNDING * 100)
        self.bound = min(self.bound, bound)

    def offer(self, chosen: Ints) -> None:
        """Keep a feasible solution if it is at least as good as the best."""
        if total_gain(self.table, chosen) >= self.gain:
            self.chosen = chosen

    def _filled(self, chosen: Ints) -> Ints:
        """The solution with rejected orders added wherever they fit, the best merit first."""
        chosen = chosen.copy()
        sequence = np.argsort(-self.best_merit, kind="stable").astype(np.int32)
        merit = np.where(self.table.gain > 0, self.merit, -np.inf)
        fill(self.table, merit, sequence, chosen, room_left(self.table, chosen))
        return chosen

    def _guide(self) -> RepairGuide:
        orders, is_chosen = self.grid.orders, self.chosen != REJECTED
        live = np.flatnonzero((self.best_merit > -MAX_DEFICIT * self.scale) | is_chosen)
        busy = orders.production + orders.away
        first, end = orders.first[live], (orders.last + busy)[live]
        gaps = np.diff(np.sort(self.table.start[self.chosen[is_chosen]]))
        radius = RADIUS * typical(np.minimum(gaps, typical(busy)) + ROUNDING)
        low = np.searchsorted(np.maximum.accumulate(end), first - radius)
        near = np.column_stack([low, np.searchsorted(first, end + radius, "right")])
        slope = SLOPE * self.scale * len(live) / max(1, np.diff(self.table.first)[live].sum())
        ints = (live.astype(np.int32), near.astype(np.int32))
        return RepairGuide(self.merit, *ints, busy, radius, NOISE * self.scale, float(slope))

    def anneal(
        self,
        search: Search,
        share: float,
        hot: float = HOT,
        cold: float = COLD,
        max_moves: float = math.inf,
    ) -> None:
        """Search on every island, for at most `max_moves` moves each."""
        if self.is_done or search.over or not len((guide := self._guide()).orders):
            return

        def island(_: int, rng: np.random.Generator, meter: Meter) -> Ints:
            meter[LIMIT] = min(meter[LIMIT], max_moves)
            room, cost = room_left(self.table, self.chosen), self.idle_cost - self.gain
            model = new_ruin_and_recreate(self.table, guide, self.chosen, room, cost)
            search_neighbourhoods(model, hot * self.scale, cold * self.scale, rng, meter)
            return model.best

        for chosen in search.run(island, share, target=self.idle_cost - self.bound + ROUNDING):
            self.offer(self._filled(chosen))

    def candidate_options(self, max_loss: float = math.inf) -> NDArray[np.int64]:
        """The chosen options, and those that a better plan could use (reduced-cost fixing).

        `max_loss` also leaves out those whose merit is that far below their order's best.
        """
        loss = np.maximum(self.best_merit, 0)[self.grid.order] - self.merit
        is_kept = loss <= min(self._price_bound - self.gain, max_loss) + ROUNDING
        is_kept[self.chosen[self.chosen != REJECTED]] = True
        return np.flatnonzero(is_kept)

    def solve_whole(self, search: Search, share: float) -> None:
        """Give all candidate options to HiGHS, which may also tighten the bound."""
        if not (self.is_done or search.over):
            solve = partial(self._solve, [self.candidate_options()], search, share)
            [solved] = search.run(solve, share, islands=1)
            self.offer(solved.chosen)
            if is_credible(solved.bound, self.gain):
                self.limit(self.gain if solved.optimal else max(solved.bound, self.gain))
            search.note(self.idle_cost - self.gain)

    def repair_slices(self, search: Search) -> None:
        """Solve slices of the day exactly, side by side. They grow while HiGHS finishes them."""
        size, rng = float(FIRST_SLICE), search.rng()
        patience = max(SLICE_SECONDS, search.seconds_left / 20)
        while not (self.is_done or search.over):
            options = self.candidate_options(MAX_DEFICIT * self.scale / 2)
            if size >= len(options):
                self.solve_whole(search, 1.0)
                return
            options = options[np.argsort(self.table.start[options], kind="stable")]
            places = (rng.random() + np.arange(search.islands) / search.islands) % 1
            lows = (places * (len(options) + size / 2) - size * 0.75).astype(int)
            slices = [np.sort(options[max(low, 0) : low + int(size)]) for low in lows]
            share = 1.0 if search.seconds is None else patience / max(search.seconds_left, patience)
            before = self.chosen
            answers = search.run(partial(self._solve, slices, search, share), share)
            for solved in answers:
                merged = np.where(solved.chosen != before, solved.chosen, self.chosen)
                self.offer(merged if room_left(self.table, merged).min() >= 0 else solved.chosen)
            size *= 1.15 if all(solved.optimal for solved in answers) else 0.8
            size = max(size, FIRST_SLICE / 4)
            search.note(self.idle_cost - self.gain)

    def _solve(
        self,
        slices: list[NDArray[np.int64]],
        search: Search,
        share: float,
        index: int,
        _: np.random.Generator,
        meter: Meter,
    ) -> Reoptimized:
        options = slices[index]
        if not running(meter):
            return Reoptimized(self.chosen, math.inf, False)
        limits = {} if search.evaluations is None else {"mip_max_nodes": MAX_NODES}
        seconds = search.seconds_left * share if search.evaluations is None else math.inf
        solved = reoptimize(self.table, self.chosen, options, seconds, search.stop.is_set, **limits)
        spend(meter, min(meter[LIMIT], EVALUATIONS_AN_OPTION * (1.0 + len(options))))
        return solved
