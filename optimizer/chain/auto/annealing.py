"""Simulated annealing of the lines, the docks and the deliveries together.

The objective is the chain's own. A move changes one stage, or the lines and the order of the docks
that follows from them. Catching and the allocation stay as they are.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from optimizer.chain.simulation.flow import (
    NOMINAL_DAY,
    ChainDays,
    ChainTimetable,
    Decisions,
    FlowModel,
)
from optimizer.compiled.arrays import Floats
from optimizer.compiled.meter import Meter, progress, running, spend
from optimizer.jobshop.arrays import NONE, Schedule
from optimizer.warehouse.arrays import Indices
from optimizer.warehouse.simulation.slices import owners

# A move is tried on a few days first, and on more only while it may still be taken.
# Smaller batches reject bad moves sooner, but pay Python's overhead more often.
FIRST_DAYS, GROWTH = 4, 3
RACE_MARGIN = 1.0  # in standard errors; a wider one rejects fewer good moves, and takes more days
# A move shifts an operation or an order about this many places. Short moves are taken more often.
REACH = 4.0
MAX_HOLD = 1.0  # the most that one move delays an operation, in mean durations


class ChainAnnealer:
    """Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) with geometric cooling.

    Given only the nominal day it minimises that day's cost, and otherwise the mean over the sampled
    days. The rise that a move may cause is drawn before the move is evaluated, so that a bad move
    can be rejected after a few days.
    """

    def __init__(
        self, flow: FlowModel, days: ChainDays, decisions: Decisions, rng: np.random.Generator
    ) -> None:
        self.flow, self.days, self.rng = flow, days, rng
        self.moves = ChainMoves(flow, days, rng)
        edges, size = [1], FIRST_DAYS
        while edges[-1] < days.size:
            edges.append(min(1 + size, days.size))
            size *= GROWTH
        self._spans: list[range | None] = [range(*pair) for pair in pairwise(edges)]
        self._spans = self._spans or [None]
        self.table = self.best = flow.timetable(decisions, days)
        self.costs = np.concatenate([self._costs(self.table, span) for span in self._spans])
        self.lowest = float(self.costs.mean())

    def run(self, hot: float, cold: float, meter: Meter) -> ChainTimetable:
        """Cools from `hot` to `cold` over the meter's budget, and gives the best timetable seen."""
        while self.moves and running(meter):
            spend(meter, 1.0)
            temperature = hot * (cold / hot) ** progress(meter)
            allowed = -temperature * math.log(1.0 - self.rng.random())
            table = self.flow.timetable(self.moves.propose(self.table), self.days)
            if (costs := self._race(table, allowed)) is not None:
                self.table, self.costs = table, costs
                if (cost := float(costs.mean())) < self.lowest:
                    self.best, self.lowest = table, cost
        return self.best

    def _costs(self, table: ChainTimetable, span: range | None) -> Floats:
        metrics = table.metrics if span is None else self.flow.simulate(table, self.days, span)
        return self.flow.costs(table, metrics)

    def _race(self, table: ChainTimetable, allowed: float) -> Floats | None:
        """The costs by day, unless they are more than `allowed` above the present ones."""
        costs = np.empty(0)
        for span in self._spans:
            costs = np.concatenate([costs, self._costs(table, span)])
            rises, count = costs - self.costs[: len(costs)], len(costs)
            rise = rises.sum() / count
            if rise <= allowed:
                continue
            error = math.sqrt(max(0.0, rises @ rises / count - rise**2) / count)
            if count == len(self.costs) or rise - RACE_MARGIN * error > allowed:
                return None
        return costs


class ChainMoves:
    """Random changes to the decisions. It is false when there is nothing to decide.

    The moves' weights and chances trade small steps, which are often accepted, against large ones.
    """

    def __init__(self, flow: FlowModel, days: ChainDays, rng: np.random.Generator) -> None:
        self.flow, self.days, self.rng = flow, days, rng
        shop, docks, delivery = flow.shop, flow.docks, flow.delivery
        has_work = bool(shop and shop.model.size)
        has_queue = bool(
            docks and len(docks.coarse.genes_of(docks.problem.history.old_sequence)) > 1
        )
        weights: dict[Callable[[ChainTimetable], Decisions], float] = {
            self._reschedule: 2.0 * has_work,
            self._reschedule_and_follow: 3.0 * (has_work and has_queue),
            self._hold: 0.5 * (has_work and docks is not None),
            self._resequence_orders: 4.0 * has_queue,
            self._retime_delivery: 1.0 * bool(delivery and delivery.free),
        }
        self._moves = [move for move, weight in weights.items() if weight]
        self._cumulative_weights = np.cumsum([weight for weight in weights.values() if weight])
        if docks and has_work:
            # `_makers` are the operations that make pallets. `_feeds` says, by order and maker,
            # whether the order takes that operation's product.
            plant = docks.coarse.plant
            wants = np.zeros((len(plant.orders), len(plant.products)), bool)
            wants[owners(plant), plant.items["product"]] = True
            self._makers = np.flatnonzero(docks.made["count"])
            self._feeds = wants[:, docks.made["product"][self._makers]]

    def __bool__(self) -> bool:
        return bool(self._moves)

    def propose(self, table: ChainTimetable) -> Decisions:
        """The decisions after one move, whose type is drawn by weight."""
        draw = self.rng.random() * self._cumulative_weights[-1]
        return self._moves[self._cumulative_weights.searchsorted(draw)](table)

    def _below(self, count: int) -> int:
        return int(self.rng.random() * count)

    def _near(self, place: int, count: int) -> int:
        step = 1 + int(self.rng.exponential(REACH))
        return min(max(place + (step if self.rng.random() < 0.5 else -step), 0), count - 1)

    def _reschedule(self, table: ChainTimetable) -> Decisions:
        """Move a step or its job, perhaps to another machine; or let two jobs change places."""
        assert self.flow.shop
        model, schedule, rng = self.flow.shop.model, table.decisions.schedule, self.rng
        order = schedule.order[np.argsort(table.times["start"][schedule.order], kind="stable")]
        option, hold = schedule.option.copy(), schedule.hold.copy()
        jobs = model.shop.operations["job"]
        place = self._below(len(order))
        other = self._near(place, len(order))
        one, two = order[place], order[other]
        keys = np.empty(len(order))
        keys[order] = np.arange(len(order))
        draw, hold[one] = rng.random(), 0.0
        if draw < 0.35:
            keys[jobs == jobs[one]] += other - place
            keys[jobs == jobs[two]] += place - other
            if rng.random() < 0.7:
                self._trade_machines(option, one, two)
        else:
            keys[jobs == jobs[one] if draw < 0.7 else one] += other - place + rng.uniform(-0.9, 0.9)
            if rng.random() < 0.35:
                option[one] = self._options_of(one)[self._below(len(self._options_of(one)))]
        order = model.in_step_order(np.argsort(keys, kind="stable"))
        # The decoder gives the moved operation to whoever then finishes it first.
        person = table.held.person.copy()
        person[one] = NONE
        return table.decisions._replace(schedule=Schedule(order, option, hold, person))

    def _options_of(self, operation: int) -> range:
        assert self.flow.shop
        record = self.flow.shop.model.shop.operations[operation]
        return range(record["first_option"], record["end_option"])

    def _trade_machines(self, option: np.ndarray, one: int, two: int) -> None:
        assert self.flow.shop
        machines = self.flow.shop.model.shop.options["machine"]
        for operation, wanted in ((one, machines[option[two]]), (two, machines[option[one]])):
            fitting = (way for way in self._options_of(operation) if machines[way] == wanted)
            option[operation] = next(fitting, option[operation])

    def _hold(self, table: ChainTimetable) -> Decisions:
        """Start an operation later, so that its product waits less; or let all that wait go."""
        assert self.flow.shop
        model, schedule = self.flow.shop.model, table.decisions.schedule
        hold, held = schedule.hold.copy(), np.flatnonzero(schedule.hold)
        if len(held) and self.rng.random() < 0.6:
            hold[held[self._below(len(held))]] = 0.0
        else:
            index = self._below(model.size)
            delay = MAX_HOLD * model.mean_duration * self.rng.random()
            hold[index] = np.ceil(table.times["start"][index] + delay)
        return table.decisions._replace(schedule=schedule._replace(hold=hold))

    def _reschedule_and_follow(self, table: ChainTimetable) -> Decisions:
        """Change the schedule, and reorder the docks to follow it.

        Each order shifts by as much as the last run of its products that began before it left.
        """
        assert self.flow.shop
        decisions = self._reschedule(table)
        if not len(self._makers):
            return decisions
        old = table.times["start"][self._makers]
        times, _ = self.flow.shop.run(decisions.schedule, self.days.shop, NOMINAL_DAY)
        new = times[0]["start"][self._makers]
        sequence, stays = decisions.sequence, table.stays[decisions.sequence]
        begun = np.where(self._feeds[sequence] & (old < stays["end"][:, None]), old, -np.inf)
        shifts = np.where(begun.max(axis=1) > -np.inf, (new - old)[begun.argmax(axis=1)], 0.0)
        ranks = np.argsort(stays["start"] + shifts, kind="stable")
        return decisions._replace(sequence=self._keeping_pins(sequence[ranks]))

    def _resequence_orders(self, table: ChainTimetable) -> Decisions:
        """Swap two nearby orders in the sequence of the docks, or move one."""
        sequence = table.decisions.sequence.tolist()
        place = self._below(len(sequence))
        other = self._near(place, len(sequence))
        if self.rng.random() < 0.4:
            sequence[place], sequence[other] = sequence[other], sequence[place]
        else:
            sequence.insert(other, sequence.pop(place))
        return table.decisions._replace(sequence=self._keeping_pins(np.array(sequence, np.int32)))

    def _keeping_pins(self, sequence: Indices) -> Indices:
        assert self.flow.docks
        coarse = self.flow.docks.coarse
        if not coarse.problem.history.pinned:
            return sequence
        return coarse.sequence_of(coarse.genes_of(sequence))

    def _retime_delivery(self, table: ChainTimetable) -> Decisions:
        """Set a delivery's target to its first start, its old one, or any up to its ideal one."""
        assert self.flow.delivery
        delivery, targets = self.flow.delivery, table.decisions.targets.copy()
        draw = self.rng.random()
        index = self._below(delivery.free)
        soonest, ideal = delivery.soonest[index], delivery.ideal[index] - delivery.lead[index]
        targets[index] = (
            soonest if draw < 0.4 else np.floor(soonest + self.rng.random() * (ideal - soonest))
        )
        if draw > 0.8 and not np.isnan(delivery.old[index]):
            targets[index] = delivery.old[index]
        return table.decisions._replace(targets=targets)
