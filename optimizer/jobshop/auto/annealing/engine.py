"""Simulated annealing for any shop, any objective and sampled days: its hooks and set-up."""

import math

import numpy as np

from optimizer.compiled.draws import below
from optimizer.compiled.hooks import implements
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter
from optimizer.jobshop.arrays import NONE, PLAIN, Records, Schedule, ShopSamples, copy_of, records
from optimizer.jobshop.auto.annealing.moves import (
    MAX_INSERTIONS,
    REWEIGH_EVERY,
    WHEEL_SIZE,
    draw_move,
    move_types_for,
    reweigh,
)
from optimizer.jobshop.auto.annealing.reinsertion import mark_moved, reinsert, undo_insertions
from optimizer.jobshop.auto.annealing.state import (
    HANDED,
    INSERTION,
    LINK,
    MACHINE,
    NODE,
    PERSON,
    TIMING,
    TOOL,
    TRIAL,
    ScheduleState,
    propagate,
    restore_times,
)
from optimizer.jobshop.auto.engine import rings, typical_weight
from optimizer.jobshop.auto.splicing import SplicingEngine
from optimizer.jobshop.model import ShopModel
from optimizer.jobshop.simulation.decoder import FloorState
from optimizer.search import annealing

# The order is sorted by start again after this many accepted moves.
SORT_EVERY = 32
# Drawing, making and undoing a move take about as long as evaluating this many nodes.
OVERHEAD = 8


@inlined
def _begin_trial(state: ScheduleState) -> None:
    trial = state.trial[0]
    trial.number += 1
    trial.moves = trial.timed = 0
    trial.low = len(state.order)
    trial.high = trial.last_stale = trial.last_improvable = -1


@no_refcount
def _sort_by_start(state: ScheduleState) -> None:
    """Sort by start, so that near in the order is near in time, and sum the cost afresh."""
    order, timings = state.order, state.timings
    cost = state.shop.terms.past_cost
    for sorted_to in range(len(order)):
        index, place = order[sorted_to], sorted_to
        while place > 0 and timings[order[place - 1]].start > timings[index].start:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
        cost += timings[index].cost
    for place in range(len(order)):
        state.old_order[place], state.nodes[order[place]].place = order[place], place
    state.trial[0].cost = cost


@implements(annealing.propose, ScheduleState, inline=True)
def _propose(state: ScheduleState, rng: np.random.Generator, ceiling: float) -> float:
    _begin_trial(state)
    trial = state.trial[0]
    if trial.number % REWEIGH_EVERY == 1:
        reweigh(state.move_types, state.wheel)
    trial.move_type = state.wheel[below(rng, len(state.wheel))]
    move_type = state.move_types[trial.move_type]
    draw_move(state, move_type, rng)
    reinsert(state, rng)
    mark_moved(state)
    cost = propagate(state, ceiling)
    move_type.work += OVERHEAD + trial.timed
    return cost


@implements(annealing.accept, ScheduleState)
def _accept(state: ScheduleState) -> None:
    trial = state.trial[0]
    state.move_types[trial.move_type].change += abs(trial.new_total - trial.total)
    trial.cost, trial.total = trial.new_cost, trial.new_total
    for place in range(trial.low, trial.high + 1):
        state.old_order[place] = state.order[place]
    trial.accepted += 1
    if trial.accepted % SORT_EVERY == 0:
        _sort_by_start(state)


@implements(annealing.reject, ScheduleState)
def _reject(state: ScheduleState) -> None:
    restore_times(state)
    undo_insertions(state)


@implements(annealing.keep_best, ScheduleState)
def _keep_best(state: ScheduleState) -> None:
    if state.shop.terms.has_places:
        # The decoder gives each operation the first free place, which is as good in time order.
        _sort_by_start(state)
    best = state.best
    for index in range(len(state.order)):
        node = state.nodes[index]
        best.order[index] = state.order[index]
        best.option[index], best.hold[index] = node.option, node.hold
        best.person[index] = state.shop.crews[node.crew].person


_anneal = no_refcount(annealing.anneal)


@kernel
def anneal_schedule(
    state: ScheduleState, hot: float, cold: float, rng: np.random.Generator, meter: Meter
) -> float:
    """Starts from a state in which every node is stale. Leaves the best schedule in its `best`."""
    cost = state.trial[0].total = propagate(state, np.inf)
    _sort_by_start(state)
    return _anneal(state, cost, hot, cold, rng, meter)


MOVES_PER_OPERATION = 4000
# Temperatures, as shares of what it costs to delay a job by one operation.
HOT, COLD = 0.4, 0.07
# Few jobs set the makespan, so the same delay costs less there.
MAKESPAN_WEIGHT = 0.35


class AnnealingEngine(SplicingEngine):
    """Simulated annealing, which evaluates only what each move affects."""

    def __init__(self, model: ShopModel, samples: ShopSamples) -> None:
        super().__init__(model, samples)
        self._move_types = move_types_for(model.shop)

    @property
    def effort(self) -> float:
        """Moves tried."""
        return MOVES_PER_OPERATION * self.model.size

    def improve(
        self, start: Schedule, heat: float, rng: np.random.Generator, meter: Meter
    ) -> Schedule:
        """The best schedule of one cooling. `heat` scales its temperatures."""
        model, state = self.model, self.state_of(start)
        weight = MAKESPAN_WEIGHT if model.shop.terms.makespan_price else typical_weight(model)
        steps = model.size / len(model.last_steps)
        scale = weight * (model.mean_duration + model.mean_setup) / math.sqrt(steps)
        scale *= model.slowdown
        anneal_schedule(state, heat * HOT * scale, min(heat * HOT, COLD) * scale, rng, meter)
        return state.best

    def state_of(self, schedule: Schedule) -> ScheduleState:
        """The schedule as a `ScheduleState` in which every operation is stale."""
        model, shop, size = self.model, self.model.shop, self.model.size
        floor, days = model.floor_of(schedule), self.samples.minutes.shape[1]
        free = np.concatenate([shop.machines.free, shop.copies, shop.people])
        count = size + 1 + len(free)
        nodes = records(count, NODE)
        nodes.option[:size], nodes.hold[:size] = schedule.option, schedule.hold
        nodes.crew[:size] = model.crew_entries(schedule.option, floor.times.person)
        families = np.concatenate(
            [shop.options.family[schedule.option], [PLAIN], shop.machines.family]
        )
        nodes.family[: len(families)] = families
        nodes.place[schedule.order] = np.arange(size)
        ends = np.zeros((count, days))
        ends[size + 1 :] = free[:, None]
        handed = records((0 if shop.terms.is_basic else size, days), HANDED)
        timings, trial = records(count, TIMING), records(1, TRIAL)
        timings.node = np.arange(count)
        # Parallel last steps add to their job's cost, which begins as if they ended at minute 0.
        operations = shop.operations
        late = np.maximum(operations.past_end, 0.0) - operations.due
        costs = np.maximum(late * operations.late_price, -late * operations.early_price)
        timings.lateness[:size] = np.where(operations.end_last == np.arange(size) + 1, costs, 0.0)
        trial.cost, trial.last_stale = shop.terms.past_cost, size - 1
        links = self._links(schedule, floor, count)
        return ScheduleState(
            shop=shop,
            samples=self.samples,
            nodes=nodes,
            links=links,
            timings=timings,
            ends=ends,
            handed=handed,
            last_steps=model.last_steps,
            order=schedule.order.copy(),
            trial=trial,
            insertions=records(MAX_INSERTIONS, INSERTION),
            old_links=records((MAX_INSERTIONS, links.shape[1]), LINK),
            move_types=self._move_types.copy(),
            wheel=np.zeros(WHEEL_SIZE, np.int64),
            old_order=schedule.order.copy(),
            old_timings=timings.copy(),
            old_ends=ends.copy(),
            old_handed=handed.copy(),
            spare=np.zeros(size, np.int64),
            best=copy_of(schedule),
        )

    def _links(self, schedule: Schedule, floor: FloorState, count: int) -> Records:
        shop, null = self.model.shop, self.model.size
        first_person = count - len(shop.people)
        units = np.where(shop.options.holds_unit[schedule.option], floor.times.unit, NONE)
        taken = {PERSON: (floor.times.person, first_person), MACHINE: (units, null + 1)}
        for slot, copies in enumerate(floor.held.T):
            taken[TOOL + slot] = copies, first_person - len(shop.copies)
        links = records((count, len(taken)), LINK)
        for number, (resources, first) in taken.items():
            ring, anchors = links[:, number], np.where(resources == NONE, null, first + resources)
            ring.prev, ring.next = rings(schedule.order, anchors, count)
            ring.anchor = np.concatenate([anchors, np.arange(null, count)])
            ring.prev[ring.anchor == null] = ring.next[ring.anchor == null] = null
        return links
