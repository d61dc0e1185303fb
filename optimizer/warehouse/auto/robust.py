"""Simulated annealing for the twin's mean, on sampled days that are renewed for every pass.

A pass goes once through the queue. Probes first update the forklift waits, and the prices of
forklift time and dock time. Then `sweep` tries moves on the vectorized simulator. Prices are only
estimates, so every few passes the plan is checked lift by lift against the best one so far.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, progress, report, running
from optimizer.compiled.simd import SIMD_WIDTH
from optimizer.warehouse.arrays import (
    CHANGES,
    INVENTORY,
    MAKESPAN,
    METRICS,
    ON_TIME,
    STAY,
    TARDINESS,
    Indices,
    Records,
    metric_divisors,
)
from optimizer.warehouse.auto import tables
from optimizer.warehouse.auto.prices import (
    DOCK_POINTS,
    KNOTS,
    PRICE_KNOTS,
    MovingMean,
    PriceEstimates,
)
from optimizer.warehouse.auto.sweep import MOVE, PassState, probe_docks, sweep
from optimizer.warehouse.coarse import WarehouseCoarse
from optimizer.warehouse.simulation.supply import produce
from optimizer.warehouse.simulation.vectorized import VectorModel, copy_state, walk

# A move is evaluated on this many batches of days, drawn from a pool that gains one each pass. More
# batches overfit less, and leave time for fewer moves.
BATCHES_A_PASS, POOL_BATCHES = 3, 8
# Probes hold the forklifts longer by this share, and shift the docks by this share of the day.
# Smaller probes are noisier, and larger ones are further from a derivative.
HOLD, SHIFT = 0.2, 0.008
# A pass tries this many moves at each slot, and more in a short queue, to outweigh its probes.
MOVES_A_SLOT, MIN_MOVES = 6, 1500
# The chances of a swap, a move to a later slot, and a move to an earlier one. A swap disturbs two
# slots, and the others all between them.
KIND_SHARES = (0.5, 0.25, 0.25)
# Docks may drift by this share of a stay in one pass before it costs, and this is how steeply. More
# freedom lets a pass change more, on prices that are less true.
FREE_DRIFT, DRIFT_PENALTY = 0.5, 5.0
# `PassSchedule.surcharge` has fallen to 0 by this share of the budget. A later end steers for
# longer, and leaves less time on the true prices.
SURCHARGE_ENDS = 0.4
# The plan is checked against the best one on this many new days. More are surer and slower.
CHECK_SAMPLES = 8
# More frequent checks notice a drift from the best plan sooner, and leave less time for moves.
PASSES_A_CHECK, REVERTING_PASSES_A_CHECK = 4, 2


class PassSchedule(NamedTuple):
    """How one island anneals."""

    hot: float  # the first temperature, in units of the objective
    cold: float  # the last one
    # At first a dock minute of the mode with most docks costs this share more. Time at dock is
    # the sum of the docks' last departures, so it pays if that mode is done first, but single
    # moves lead there only slowly.
    surcharge: float
    tail: int  # steps past a move's end that are still simulated
    reverts: bool  # whether to go back to the best plan when a check finds it better


@kernel
def walk_day(model: VectorModel, cursor: int, steps: Records, orders: Indices) -> float:
    """The cost of a whole day from one cursor's state, which is left as it is."""
    copy_state(model, cursor, BATCHES_A_PASS)
    return walk(model, BATCHES_A_PASS, cursor, steps, orders, np.zeros(len(steps)))


class CallInAnnealer:
    """One island of the search. `sequence` is where it stands, and `best` the best it has seen."""

    def __init__(self, coarse: WarehouseCoarse, start: Indices, rng: np.random.Generator) -> None:
        self.sequence = self.best = start
        self._coarse, self._rng = coarse, rng
        values, shipments = coarse.expected_values(start), tables.new_shipments(coarse)
        span = 1.1 * max(1.0, values[MAKESPAN])
        self._estimates = PriceEstimates(span, tables.loading_by_mode(coarse, shipments))
        self._model = tables.new_vector_model(
            coarse, shipments, self._estimates, POOL_BATCHES, BATCHES_A_PASS
        )
        self._lift_model = coarse.new_lift_model(KNOTS, span)
        self._queue = tables.new_queue(coarse, start)
        self._score = MovingMean(1, 0.1)
        self._batches = self._probes = 0
        docks = coarse.plant.modes["stop"] - coarse.plant.modes["first"]
        dock_minutes = max(1.0, values[STAY]) * docks
        self._surcharged = np.arange(len(docks)) == docks.argmax()
        self._model.free_drift[:] = FREE_DRIFT * dock_minutes
        self._drift_penalty = DRIFT_PENALTY * coarse.scale.dock_minute / dock_minutes

    def run(self, schedule: PassSchedule, meter: Meter) -> None:
        """Make passes until the meter's budget is spent."""
        passes, interval = 0, REVERTING_PASSES_A_CHECK if schedule.reverts else PASSES_A_CHECK
        while pass_state := self._prepare_pass(meter):
            surcharge = schedule.surcharge * max(0.0, 1 - progress(meter) / SURCHARGE_ENDS)
            self._price_docks(pass_state, surcharge)
            temperature = schedule.hot * (schedule.cold / schedule.hot) ** progress(meter)
            moves = self._moves(temperature)
            sweep(self._model, pass_state, self._queue, moves, schedule.tail, meter)
            slots = pass_state.steps[0]["slot"]
            merged = self._queue.orders[slots[slots >= 0]]
            self.sequence = self._coarse.sequence_of(self._coarse.genes_of(merged))
            if (passes := passes + 1) % interval == 0:
                self._check_against_best(schedule.reverts)

    def estimate(self) -> Floats:
        """The metrics of `sequence` in the model that moves are scored on, in the order of METRICS.

        The prices are left at 0, because they stand for effects on the rest of the day, and here
        the whole day is walked. In a replan the sums leave out the orders that have started.
        """
        coarse, model = self._coarse, self._model
        for _ in range(BATCHES_A_PASS):
            self._add_batch()
        days = [self._probe_forklifts(cursor) for cursor in range(BATCHES_A_PASS)]
        self._estimates.publish_forklifts()
        model.prices["price"] = model.prices["price_ahead"] = 0.0
        sums, size = np.zeros(len(METRICS)), model.rows[-1]
        for metric, cursor in product(
            (STAY, INVENTORY, MAKESPAN, TARDINESS, ON_TIME), range(BATCHES_A_PASS)
        ):
            model.costs[:] = np.arange(len(METRICS)) == metric
            sums[metric] += (
                walk_day(model, cursor, days[cursor], self._queue.orders) / BATCHES_A_PASS
            )
        # A walk counts only what it adds to the latest departure that its state began with.
        sums[MAKESPAN] += np.mean([model.states[cursor * size] for cursor in range(BATCHES_A_PASS)])
        sums /= metric_divisors(coarse.plant)
        if coarse.plant.is_replan:
            sums[CHANGES] = len(coarse.problem.history.moved(self.sequence.tolist()))
        return sums

    def _check_against_best(self, reverts: bool) -> None:
        """Keep the better of `sequence` and `best`, as simulated lift by lift on new days."""
        coarse, samples = self._coarse, self._coarse.sampler.draw(self._rng, CHECK_SAMPLES)
        own, best = (
            coarse.score(coarse.simulate(self._lift_model, samples, sequence).mean(axis=0))
            for sequence in (self.sequence, self.best)
        )
        if own <= best:
            self.best = self.sequence
        elif reverts:
            self.sequence, self._queue = self.best, tables.new_queue(coarse, self.best)

    def _moves(self, temperature: float) -> Records:
        """Short moves are the most likely. The longest go first, as their costs serve the rest."""
        room, rng = self._queue.slots["room"][:, None], self._rng
        shape = (len(room), max(MOVES_A_SLOT, MIN_MOVES // len(room)))
        moves = np.zeros(shape, MOVE)
        moves["kind"] = rng.choice(len(KIND_SHARES), shape, p=KIND_SHARES)
        reach = -np.sort(-rng.beta(1.0, 1.5, shape))
        moves["distance"] = np.minimum((room + 1.0) ** reach, room)
        moves["threshold"] = rng.exponential(temperature, shape)
        return moves

    def _prepare_pass(self, meter: Meter) -> PassState | None:
        """Draw new days and update the forklift prices. Gives None once the budget is spent."""
        for _ in range(1 if self._batches else BATCHES_A_PASS):
            if running(meter):
                self._add_batch()
        while self._probes < PRICE_KNOTS - BATCHES_A_PASS and running(meter):
            self._probe_forklifts(0)
        days = [self._probe_forklifts(cursor) for cursor in range(BATCHES_A_PASS) if running(meter)]
        if not running(meter):
            return None
        report(meter, float(self._score.value[0]))
        self._estimates.publish_forklifts()
        self._queue.slots["done"] = False
        batches = self._rng.choice(min(self._batches, POOL_BATCHES), BATCHES_A_PASS, replace=False)
        return tables.new_pass_state(days, batches, len(self.sequence))

    def _price_docks(self, pass_state: PassState, surcharge: float) -> None:
        """Update the dock prices. The probes use up the states, which are then restored."""
        model = self._model
        model.prices["dock"] = model.drift_penalty[:] = 0.0
        states, taken = model.states.copy(), model.taken.copy()
        found = np.zeros((len(model.drift_penalty), DOCK_POINTS, 2))
        probe_docks(model, pass_state, self._queue.orders, SHIFT * self._estimates.span, found)
        self._estimates.publish_docks(found, surcharge * model.costs[STAY] * self._surcharged)
        model.states[:], model.taken[:], model.drift[:] = states, taken, 0.0
        model.drift_penalty[:], pass_state.steps["held"] = self._drift_penalty, -1.0

    def _add_batch(self) -> None:
        """Simulate production on a new batch of days. In a full pool it replaces the oldest."""
        coarse, model, production = self._coarse, self._model, self._lift_model.production
        times = np.zeros((SIMD_WIDTH, len(model.supply)), np.float32)
        samples = coarse.sampler.draw(self._rng, SIMD_WIDTH)
        for row, breakdowns in zip(times, samples.breakdowns, strict=True):
            produce(coarse.plant.products, coarse.lines, coarse.plant.now, breakdowns, production)
            row[:] = production.supply["time"]
        first = self._batches % POOL_BATCHES * len(model.supply)
        model.ready[first : first + len(model.supply)] = times.T
        model.typical[:] = np.minimum(times.mean(axis=0) * model.knots_a_minute + 0.5, KNOTS - 1)
        self._batches += 1

    def _probe_forklifts(self, cursor: int) -> Records:
        """Run a new day lift by lift, set the cursor to its start, and give its steps.

        A second run holds the forklifts longer or shorter around one knot. The difference in the
        objective gives the price of a forklift minute there.
        """
        coarse, state = self._coarse, self._lift_model.state
        sample = coarse.sampler.draw(self._rng, 1)

        def score() -> float:
            return coarse.score(coarse.simulate(self._lift_model, sample, self.sequence)[0])

        plain = score()
        self._score.add(plain)
        self._estimates.add_waits(state.periods)
        free = tables.free_times(coarse.plant, state.times)
        tables.set_state(coarse, self._model, cursor, free)
        steps = tables.day_steps(coarse, self._queue, self.sequence, state.times)
        turn, knot = divmod(self._probes, PRICE_KNOTS)
        self._probes += 1
        change = HOLD * (-1) ** turn * self._estimates.tent(knot)
        minutes, price = state.periods["worked"] @ change, 0.0
        if state.periods["waited"] @ change and minutes:
            state.periods["hold"] = 1 + change
            price = (score() - plain) / minutes
            state.periods["hold"] = 1.0
        self._estimates.add_price(knot, price)
        return steps
