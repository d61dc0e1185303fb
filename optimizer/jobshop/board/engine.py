"""Sets up the annealing on a board."""

import math
from itertools import islice, pairwise

import numpy as np

from optimizer.compiled.meter import Meter
from optimizer.jobshop.arrays import NONE, PLAIN, Luck, Records, Schedule, records
from optimizer.jobshop.board import state
from optimizer.jobshop.board.moves import MOST_SEATS
from optimizer.jobshop.board.search import anneal_board
from optimizer.jobshop.board.styles import DECK_SIZE, styles_for
from optimizer.jobshop.engine import Engine, inherit, rings, typical_weight
from optimizer.jobshop.model import Model

MOVES_PER_OPERATION = 4000
# Temperatures, as shares of what it costs to delay a job by one operation.
HOT, COLD = 0.4, 0.07
# Few jobs set the makespan, so the same delay costs less there.
MAKESPAN_WEIGHT = 0.35

FEWEST_PERIODS, LONGEST_SPLICE = 6, 4
# A splice simulates at most this many operations; a call counts as so many.
SPLICE_EFFORT, CALL_EFFORT = 1_000_000, 1500


class BoardEngine(Engine):
    def __init__(self, model: Model, luck: Luck) -> None:
        super().__init__(model, luck)
        self._styles = styles_for(model.shop)

    @property
    def effort(self) -> float:
        return MOVES_PER_OPERATION * self.model.size

    def improve(
        self, start: Schedule, heat: float, rng: np.random.Generator, meter: Meter
    ) -> Schedule:
        model, board = self.model, self.board(start)
        weight = MAKESPAN_WEIGHT if model.shop.terms.makespan_price else typical_weight(model)
        steps = model.size / len(model.last_steps)
        scale = weight * (model.mean_duration + model.mean_setup) / math.sqrt(steps)
        anneal_board(board, heat * HOT * scale, min(heat * HOT, COLD) * scale, rng, meter)
        return board.best

    def splice(self, one: Schedule, other: Schedule) -> Schedule | None:
        """Take each period that `other` does better. One ends where both have done the same."""
        model = self.model
        done = np.maximum.accumulate(np.argsort(other.order)[one.order])
        cuts = np.concatenate([[0], 1 + np.flatnonzero(done == np.arange(model.size))])
        differs = (one.order != other.order) | (one.option != other.option)[one.order]
        periods = [(low, high) for low, high in pairwise(cuts) if differs[low:high].any()]
        if len(periods) < FEWEST_PERIODS:
            return None
        stretches = (
            (low, high)
            for length in range(LONGEST_SPLICE)
            for (low, _), (_, high) in zip(periods, periods[length:], strict=False)
        )
        tries = SPLICE_EFFORT // ((model.size + CALL_EFFORT) * self.luck.minutes.shape[1])
        lowest = model.cost(one, self.luck)
        for low, high in islice(stretches, tries):
            order = np.concatenate([one.order[:low], other.order[low:high], one.order[high:]])
            kept = np.ones(model.size, bool)
            kept[order[low:high]] = False
            child = inherit(order, kept, one, other)
            if (cost := model.cost(child, self.luck)) < lowest:
                one, lowest = child, cost
        return one

    def board(self, schedule: Schedule) -> state.Board:
        """A board on which every operation is stale."""
        shop, size = self.model.shop, self.model.size
        count = size + 1 + len(shop.machines) + len(shop.copies)
        nodes = records(count, state.NODE)
        nodes.option[:size], nodes.hold[:size] = schedule.option, schedule.hold
        families = shop.options.family[schedule.option], [PLAIN], shop.machines.family
        nodes.family[: count - len(shop.copies)] = np.concatenate(families)
        nodes.place[schedule.order] = np.arange(size)
        ends = np.zeros((count, self.luck.minutes.shape[1]))
        ends[size + 1 :] = np.concatenate([shop.machines.free, shop.copies])[:, None]
        passed = np.zeros((size if shop.terms.has_flows else 0, ends.shape[1]))
        timings, trial = records(count, state.TIMING), records(1, state.TRIAL)
        timings.node = np.arange(count)
        trial.cost, trial.last_stale = shop.terms.past_cost, size - 1
        return state.Board(
            shop=shop,
            luck=self.luck,
            nodes=nodes,
            links=self._links(schedule, count),
            timings=timings,
            ends=ends,
            passed=passed,
            last_steps=self.model.last_steps,
            order=schedule.order.copy(),
            trial=trial,
            seats=records(MOST_SEATS, state.SEAT),
            styles=self._styles.copy(),
            deck=np.zeros(DECK_SIZE, np.int64),
            old_order=schedule.order.copy(),
            old_timings=timings.copy(),
            old_ends=ends.copy(),
            old_passed=passed.copy(),
            spare=np.zeros(size, np.int64),
            best=Schedule(schedule.order.copy(), schedule.option.copy(), schedule.hold.copy()),
        )

    def _links(self, schedule: Schedule, count: int) -> Records:
        model, nobody = self.model, self.model.size
        links = records((count, state.JOB + 1), state.LINK)
        times = model.times(schedule)
        copies = times.tool_copy
        first_copy = count - len(model.shop.copies)
        for lane, anchors in (
            (links[:, state.MACHINE], nobody + 1 + times.unit),
            (links[:, state.TOOL], np.where(copies == NONE, nobody, first_copy + copies)),
        ):
            lane.prev, lane.next = rings(schedule.order, anchors, count)
            lane.anchor = np.concatenate([anchors, np.arange(nobody, count)])
            lane.prev[lane.anchor == nobody] = lane.next[lane.anchor == nobody] = nobody
        route, operations = links[:nobody, state.JOB], model.operations
        route.prev = np.where(operations.before == NONE, nobody, operations.before)
        route.next = np.where(operations.after == NONE, nobody, operations.after)
        return links
