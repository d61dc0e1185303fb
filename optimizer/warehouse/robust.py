"""Annealing for the twin's mean, across futures that are renewed for every pass along the day."""

from itertools import product
from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, progress, report, running
from optimizer.compiled.simd import SIMD_WIDTH
from optimizer.warehouse import bundling
from optimizer.warehouse.bundle import Bundles, copy_state, walk
from optimizer.warehouse.model import WarehouseCoarse
from optimizer.warehouse.outlook import DOCK_POINTS, KNOTS, PRICE_KNOTS, MovingMean, Outlook
from optimizer.warehouse.plant import (
    CHANGES,
    INVENTORY,
    MAKESPAN,
    METRICS,
    ON_TIME,
    STAY,
    TARDINESS,
    Indices,
    Records,
)
from optimizer.warehouse.probes import probe_docks
from optimizer.warehouse.supply import produce
from optimizer.warehouse.sweep import MOVE, Panel, sweep

# A move is judged on this many bundles of futures, drawn from a pool that gains one each pass.
JUDGES, POOL = 3, 8
# Probes hold the forklifts longer by this share, and shift the docks by this share of the day.
HOLD, SHIFT = 0.2, 0.008
# A pass tries this many moves at each slot, and more in a short queue, to outweigh its probes.
MOVES_A_SLOT, FEWEST_MOVES = 6, 1500
KIND_SHARES = (0.5, 0.25, 0.25)
# Docks may drift by this share of a stay in one pass before it costs, and this is how steeply.
LEEWAY, STIFFNESS = 0.5, 5.0
# The push is gone by this share of the budget.
PUSH_ENDS = 0.4
# In an audit the plan meets the best one so far, lift by lift on new futures.
AUDIT_FUTURES = 8
PASSES_AN_AUDIT, LEASHED_PASSES_AN_AUDIT = 4, 2


class Schedule(NamedTuple):
    hot: float
    cold: float
    # At first a dock minute of the mode with most docks costs this share more. Time at dock is
    # the sum of the docks' last departures, so it pays if that mode is done first, but single
    # moves lead there only slowly.
    push: float
    tail: int  # steps past a move's end on which it is still judged
    is_leashed: bool  # a plan that loses an audit is given up


@kernel
def walk_day(model: Bundles, judge: int, steps: Records, orders: Indices) -> float:
    """The cost of a whole day on one judge's bundle. The judge's own state is left as it is."""
    copy_state(model, judge, JUDGES)
    return walk(model, JUDGES, judge, steps, orders, np.zeros(len(steps)))


class Annealer:
    """One island of the search. `sequence` is where it stands, and `best` the best it has seen."""

    def __init__(self, coarse: WarehouseCoarse, start: Indices, rng: np.random.Generator) -> None:
        self.sequence = self.best = start
        self._coarse, self._rng = coarse, rng
        values, calls = coarse.expected_values(start), bundling.new_calls(coarse)
        span = 1.1 * max(1.0, values[MAKESPAN])
        self._outlook = Outlook(span, bundling.loading_by_mode(coarse, calls))
        self._model = bundling.new_bundles(coarse, calls, self._outlook, POOL, JUDGES)
        self._site = coarse.new_site(KNOTS, span)
        self._queue = bundling.new_queue(coarse, start)
        self._score = MovingMean(1, 0.1)
        self._bundles = self._looks = 0
        docks = coarse.plant.modes["stop"] - coarse.plant.modes["first"]
        dock_minutes = max(1.0, values[STAY]) * docks
        self._pushed = np.arange(len(docks)) == docks.argmax()
        self._model.leeway[:] = LEEWAY * dock_minutes
        self._stiffness = STIFFNESS * coarse.scale.dock_minute / dock_minutes

    def run(self, schedule: Schedule, meter: Meter) -> None:
        passes, interval = 0, LEASHED_PASSES_AN_AUDIT if schedule.is_leashed else PASSES_AN_AUDIT
        while panel := self._seat_judges(meter):
            self._price_docks(panel, schedule.push * max(0.0, 1 - progress(meter) / PUSH_ENDS))
            temperature = schedule.hot * (schedule.cold / schedule.hot) ** progress(meter)
            sweep(self._model, panel, self._queue, self._moves(temperature), schedule.tail, meter)
            slots = panel.steps[0]["slot"]
            merged = self._queue.orders[slots[slots >= 0]]
            self.sequence = self._coarse.sequence_of(self._coarse.genes_of(merged))
            if (passes := passes + 1) % interval == 0:
                self._audit(schedule.is_leashed)

    def estimate(self) -> Floats:
        """The metrics of `sequence` in the model that moves are scored on, in the order of METRICS.

        The prices are left at 0, because they stand for effects on the rest of the day, and here
        the whole day is walked. In a replan the sums leave out the orders that have started.
        """
        coarse, model = self._coarse, self._model
        for _ in range(JUDGES):
            self._add_bundle()
        days = [self._look(judge) for judge in range(JUDGES)]
        self._outlook.publish_forklifts()
        model.outlook["price"] = model.outlook["price_ahead"] = 0.0
        sums, size = np.zeros(len(METRICS)), model.rows[-1]
        for metric, judge in product(
            (STAY, INVENTORY, MAKESPAN, TARDINESS, ON_TIME), range(JUDGES)
        ):
            model.costs[:] = np.arange(len(METRICS)) == metric
            sums[metric] += walk_day(model, judge, days[judge], self._queue.orders) / JUDGES
        # A walk counts only what it adds to the latest departure that its state began with.
        sums[MAKESPAN] += np.mean([model.states[judge * size] for judge in range(JUDGES)])
        plant = coarse.plant
        sums[[STAY, INVENTORY, ON_TIME]] /= (
            len(plant.orders),
            plant.horizon,
            max(1, plant.due_orders),
        )
        if plant.is_replan:
            sums[CHANGES] = len(coarse.problem.history.moved(self.sequence.tolist()))
        return sums

    def _audit(self, is_leashed: bool) -> None:
        """Prices only estimate what a move does to the rest of the day, so passes can stray."""
        coarse, futures = self._coarse, self._coarse.sampler.draw(self._rng, AUDIT_FUTURES)
        own, best = (
            coarse.score(coarse.simulate(self._site, futures, sequence).mean(axis=0))
            for sequence in (self.sequence, self.best)
        )
        if own <= best:
            self.best = self.sequence
        elif is_leashed:
            self.sequence, self._queue = self.best, bundling.new_queue(coarse, self.best)

    def _moves(self, temperature: float) -> Records:
        """Short moves are the most likely. The longest go first, as their costs serve the rest."""
        room, rng = self._queue.slots["room"][:, None], self._rng
        shape = (len(room), max(MOVES_A_SLOT, FEWEST_MOVES // len(room)))
        moves = np.zeros(shape, MOVE)
        moves["kind"] = rng.choice(len(KIND_SHARES), shape, p=KIND_SHARES)
        reach = -np.sort(-rng.beta(1.0, 1.5, shape))
        moves["distance"] = np.minimum((room + 1.0) ** reach, room)
        moves["threshold"] = rng.exponential(temperature, shape)
        return moves

    def _seat_judges(self, meter: Meter) -> Panel | None:
        """New futures for the next pass; None once the budget is gone."""
        for _ in range(1 if self._bundles else JUDGES):
            if running(meter):
                self._add_bundle()
        while self._looks < PRICE_KNOTS - JUDGES and running(meter):
            self._look(0)
        days = [self._look(judge) for judge in range(JUDGES) if running(meter)]
        if not running(meter):
            return None
        report(meter, float(self._score.value[0]))
        self._outlook.publish_forklifts()
        self._queue.slots["done"] = False
        bundles = self._rng.choice(min(self._bundles, POOL), JUDGES, replace=False)
        return bundling.new_panel(days, bundles, len(self.sequence))

    def _price_docks(self, panel: Panel, push: float) -> None:
        model = self._model
        model.outlook["dock"] = model.stiffness[:] = 0.0
        states, taken = model.states.copy(), model.taken.copy()
        found = np.zeros((len(model.stiffness), DOCK_POINTS, 2))
        probe_docks(model, panel, self._queue.orders, SHIFT * self._outlook.span, found)
        self._outlook.publish_docks(found, push * model.costs[STAY] * self._pushed)
        model.states[:], model.taken[:], model.drift[:] = states, taken, 0.0
        model.stiffness[:], panel.steps["held"] = self._stiffness, -1.0

    def _add_bundle(self) -> None:
        coarse, model, day = self._coarse, self._model, self._site.day
        times = np.zeros((SIMD_WIDTH, len(model.supply)), np.float32)
        for lane, luck in zip(
            times, coarse.sampler.draw(self._rng, SIMD_WIDTH).breakdowns, strict=True
        ):
            produce(coarse.plant.products, coarse.lines, coarse.plant.now, luck, day)
            lane[:] = day.supply["time"]
        first = self._bundles % POOL * len(model.supply)
        model.ready[first : first + len(model.supply)] = times.T
        model.typical[:] = np.minimum(times.mean(axis=0) * model.knots_a_minute + 0.5, KNOTS - 1)
        self._bundles += 1

    def _look(self, judge: int) -> Records:
        """Learn from a new future, run lift by lift. Seats the judge, and gives its steps."""
        coarse, floor = self._coarse, self._site.floor
        future = coarse.sampler.draw(self._rng, 1)

        def score() -> float:
            return coarse.score(coarse.simulate(self._site, future, self.sequence)[0])

        plain = score()
        self._score.add(plain)
        self._outlook.add_waits(floor.spells)
        free = bundling.free_times(coarse.plant, floor.times)
        bundling.set_state(coarse, self._model, judge, free)
        steps = bundling.day_steps(coarse, self._queue, self.sequence, floor.times)
        turn, knot = divmod(self._looks, PRICE_KNOTS)
        self._looks += 1
        change = HOLD * (-1) ** turn * self._outlook.tent(knot)
        minutes, price = floor.spells["worked"] @ change, 0.0
        if floor.spells["waited"] @ change and minutes:
            floor.spells["hold"] = 1 + change
            price = (score() - plain) / minutes
            floor.spells["hold"] = 1.0
        self._outlook.add_price(knot, price)
        return steps
