"""The steps of `auto` on one board: neighbourhood search, exact slices, and the whole model."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.compiled.meter import LIMIT, Meter, running, spend
from optimizer.delivery.board import REJECTED, Board, Ints, fill
from optimizer.delivery.grid import Grid, room_left, total_gain
from optimizer.delivery.neighbourhood import Guide, new_repair, search_neighbourhoods
from optimizer.delivery.orders import typical
from optimizer.delivery.program import Solved, reoptimize
from optimizer.search.context import Search

# In units of a typical order's gain.
HOT, COLD, FROZEN = 0.08, 0.008, 0.0002
NOISE, TILT, HOPELESS = 0.6, 0.5, 0.55
RADIUS = 4.0  # in mean gaps between starts
ROUNDING = 1e-6
# Under a budget of evaluations, what HiGHS is charged for each option, and how far it may branch.
EVALUATIONS_AN_OPTION, MOST_NODES = 40, 500
FIRST_SLICE = 200  # options
SLICE_SECONDS = 0.4


def is_credible(bound: float, gain: float) -> bool:
    """A bound that a known plan beats by more than the solver's tolerance is a fault."""
    return bound >= gain - 1e-5 * max(1.0, abs(gain))


class Improver:
    """Holds the best choice so far. `cost` is what each option would pay at the prices."""

    def __init__(
        self, grid: Grid, board: Board, cost: Floats, chosen: Ints, idle_cost: float = 0.0
    ) -> None:
        self.grid, self.board, self.chosen, self.idle_cost = grid, board, chosen, idle_cost
        self.bound = math.inf  # on the gain of any choice on this board
        self.merit = board.gain - cost
        self.promise = np.full(len(chosen), -np.inf)
        np.maximum.at(self.promise, grid.order, self.merit)
        self.scale = typical(board.gain) or 1.0
        self._price_bound = math.inf
        self._is_whole = bool(np.all(board.gain == board.gain.round()))
        self.offer(self._filled(grid.nobody()))
        self.offer(self._filled(chosen))

    @property
    def gain(self) -> float:
        return total_gain(self.board, self.chosen)

    @property
    def is_done(self) -> bool:
        return self.gain >= self.bound - ROUNDING or not len(self.merit)

    def limit(self, bound: float, is_priced: bool = False) -> None:
        if is_priced:
            self._price_bound = bound
        if self._is_whole and math.isfinite(bound):
            bound = math.floor(bound + ROUNDING * 100)
        self.bound = min(self.bound, bound)

    def offer(self, chosen: Ints) -> None:
        if total_gain(self.board, chosen) >= self.gain:
            self.chosen = chosen

    def _filled(self, chosen: Ints) -> Ints:
        chosen, sequence = chosen.copy(), np.argsort(-self.promise, kind="stable").astype(np.int32)
        merit = np.where(self.board.gain > 0, self.merit, -np.inf)
        fill(self.board, merit, sequence, chosen, room_left(self.board, chosen))
        return chosen

    def _guide(self) -> Guide:
        orders, is_chosen = self.grid.orders, self.chosen != REJECTED
        live = np.flatnonzero((self.promise > -HOPELESS * self.scale) | is_chosen)
        busy = orders.production + orders.away
        first, end = orders.first[live], (orders.last + busy)[live]
        gaps = np.diff(np.sort(self.board.start[self.chosen[is_chosen]]))
        radius = RADIUS * typical(np.minimum(gaps, typical(busy)) + ROUNDING)
        low = np.searchsorted(np.maximum.accumulate(end), first - radius)
        near = np.column_stack([low, np.searchsorted(first, end + radius, "right")])
        tilt = TILT * self.scale * len(live) / max(1, np.diff(self.board.first)[live].sum())
        ints = (live.astype(np.int32), near.astype(np.int32))
        return Guide(self.merit, *ints, busy, radius, NOISE * self.scale, float(tilt))

    def anneal(
        self,
        search: Search,
        share: float,
        hot: float = HOT,
        cold: float = COLD,
        most: float = math.inf,
    ) -> None:
        """Search on every island, for at most `most` moves each."""
        if self.is_done or search.over or not len((guide := self._guide()).orders):
            return

        def island(_: int, rng: np.random.Generator, meter: Meter) -> Ints:
            meter[LIMIT] = min(meter[LIMIT], most)
            room, cost = room_left(self.board, self.chosen), self.idle_cost - self.gain
            model = new_repair(self.board, guide, self.chosen, room, cost)
            search_neighbourhoods(model, hot * self.scale, cold * self.scale, rng, meter)
            return model.best

        for chosen in search.run(island, share, target=self.idle_cost - self.bound + ROUNDING):
            self.offer(self._filled(chosen))

    def hopeful(self, most_loss: float = math.inf) -> NDArray[np.int64]:
        """The options that the prices do not rule out of a better plan, and the chosen ones."""
        loss = np.maximum(self.promise, 0)[self.grid.order] - self.merit
        is_kept = loss <= min(self._price_bound - self.gain, most_loss) + ROUNDING
        is_kept[self.chosen[self.chosen != REJECTED]] = True
        return np.flatnonzero(is_kept)

    def solve_whole(self, search: Search, share: float) -> None:
        if not (self.is_done or search.over):
            [solved] = search.run(partial(self._solve, [self.hopeful()], search, share), share, 1)
            self.offer(solved.chosen)
            if is_credible(solved.bound, self.gain):
                self.limit(self.gain if solved.optimal else max(solved.bound, self.gain))
            search.note(self.idle_cost - self.gain)

    def repair_slices(self, search: Search) -> None:
        """Solve slices of the day exactly, side by side. They grow while HiGHS finishes them."""
        size, rng = float(FIRST_SLICE), search.rng()
        patience = max(SLICE_SECONDS, search.seconds_left / 20)
        while not (self.is_done or search.over):
            options = self.hopeful(HOPELESS * self.scale / 2)
            if size >= len(options):
                self.solve_whole(search, 1.0)
                return
            options = options[np.argsort(self.board.start[options], kind="stable")]
            places = (rng.random() + np.arange(search.islands) / search.islands) % 1
            lows = (places * (len(options) + size / 2) - size * 0.75).astype(int)
            slices = [np.sort(options[max(low, 0) : low + int(size)]) for low in lows]
            share = 1.0 if search.seconds is None else patience / max(search.seconds_left, patience)
            before = self.chosen
            answers = search.run(partial(self._solve, slices, search, share), share)
            for solved in answers:
                merged = np.where(solved.chosen != before, solved.chosen, self.chosen)
                self.offer(merged if room_left(self.board, merged).min() >= 0 else solved.chosen)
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
    ) -> Solved:
        options = slices[index]
        if not running(meter):
            return Solved(self.chosen, math.inf, False)
        limits = {} if search.evaluations is None else {"mip_max_nodes": MOST_NODES}
        seconds = search.seconds_left * share if search.evaluations is None else math.inf
        solved = reoptimize(self.board, self.chosen, options, seconds, search.stop.is_set, **limits)
        spend(meter, min(meter[LIMIT], EVALUATIONS_AN_OPTION * (1.0 + len(options))))
        return solved
