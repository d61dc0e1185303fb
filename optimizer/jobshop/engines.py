"""The three local searches behind `auto`, each with its way to cross two schedules."""

import math
from abc import ABC, abstractmethod
from itertools import pairwise

import numpy as np

from optimizer.jobshop import board, graph, line, tabu
from optimizer.jobshop.annealer import anneal_board
from optimizer.jobshop.arrays import NONE, PLAIN, Ints, Luck, Records, Schedule, records
from optimizer.jobshop.model import Model
from optimizer.jobshop.moves import MOST_SEATS
from optimizer.jobshop.styles import DECK_SIZE, styles_for
from optimizer.search.meter import Meter

MOST_ON_A_LINE = 1000
CHEAP_SETUPS = 12
FEWEST_PERIODS, MOST_PERIODS = 6, 100


class Engine(ABC):
    name: str

    def __init__(self, model: Model, luck: Luck) -> None:
        self.model, self.luck = model, luck

    @property
    @abstractmethod
    def effort(self) -> float:
        """The evaluations after which a new run gains more than a longer one."""

    @abstractmethod
    def improve(
        self, start: Schedule, heat: float, rng: np.random.Generator, meter: Meter
    ) -> Schedule:
        """`heat` goes from 0, for a plain descent, to 1, which forgets the start."""

    def cross(self, one: Schedule, other: Schedule, rng: np.random.Generator) -> Schedule:
        """A point on the path between two schedules. It keeps every order that they agree on."""
        share = rng.uniform(0.3, 0.7)
        places = share * np.argsort(one.order) + (1 - share) * np.argsort(other.order)
        return _inherit(
            np.argsort(places, kind="stable"), rng.random(len(places)) < share, one, other
        )


class Tabu(Engine):
    name = "tabu search"

    @staticmethod
    def suits(model: Model) -> bool:
        return bool(
            model.shop.terms.makespan_price and _is_plain(model) and not model.shop.setups.any()
        )

    @property
    def effort(self) -> float:
        return P["te"] * self.model.size

    def improve(
        self, start: Schedule, heat: float, rng: np.random.Generator, meter: Meter
    ) -> Schedule:
        model, size = self.model, self.model.size
        memory = tabu.Memory(
            arcs=np.zeros(1 << min(17, (size * size).bit_length()), np.int64),
            options=np.zeros(len(model.options), np.int64),
            path=np.zeros(size, np.uint32),
            heads=np.zeros(size),
            choice=records(1, tabu.CHOICE),
            tenure=P["tt"],
            first_release=float(model.operations.release.min()),
        )
        best = Schedule(start.order.copy(), start.option.copy(), np.zeros(size))
        tabu.tabu_search(
            self._graph(start), memory, model.operations, model.options, best, rng, meter
        )
        return best

    def _graph(self, schedule: Schedule) -> graph.Graph:
        model, machines = self.model, self.model.shop.machines
        size, chosen = model.size, model.options[schedule.option]
        first_job = size + len(machines)
        nodes = records(first_job + len(model.last_steps), graph.NODE)
        nodes.anchor = np.concatenate([size + chosen.machine, np.arange(size, len(nodes))])
        nodes.prev, nodes.next = _rings(schedule.order, nodes.anchor[:size], len(nodes))
        jobs = first_job + model.operations.job
        nodes.job_prev, nodes.job_next = _rings(schedule.order, jobs, len(nodes))
        nodes.duration[:size], nodes.option[:size] = chosen.duration, schedule.option
        nodes.place[schedule.order] = np.arange(size)
        nodes.end[size:] = np.concatenate(
            [machines.free, model.operations.release[model.last_steps]]
        )
        nodes.head[size:] = nodes.tail[size:] = -1.0  # no path leads to or from an anchor
        order = schedule.order.astype(np.uint32)
        return graph.Graph(nodes, order, np.zeros_like(order), len(machines))


class LineAnnealer(Engine):
    name = "annealing on one machine"

    @staticmethod
    def suits(model: Model) -> bool:
        shop, releases = model.shop, model.operations.release
        is_line = len(shop.machines) == 1 and len(model.last_steps) == model.size <= MOST_ON_A_LINE
        all_ready = releases.max() <= max(shop.machines.free[0], model.options.setup_from.min())
        is_tardiness = not (shop.terms.makespan_price or shop.terms.holds_pay)
        return bool(is_line and all_ready and is_tardiness and _is_plain(model))

    @property
    def effort(self) -> float:
        return P["le"] * self.model.size**2

    def improve(
        self, start: Schedule, heat: float, rng: np.random.Generator, meter: Meter
    ) -> Schedule:
        model, size, machine = self.model, self.model.size, self.model.shop.machines[0]
        seats = records(size + 2, line.SEAT)
        seats.job = np.concatenate([[size], start.order, [size + 1]])
        families = np.concatenate([model.options.family, [machine.family, PLAIN]])
        seats.family = families[seats.job]
        jobs, operations = seats[1:-1], model.operations[start.order]
        jobs.due, jobs.weight = operations.due, operations.late_price
        jobs.duration = model.options.duration[start.order]
        seats.end[0] = max(machine.free, model.options.setup_from.min())
        seats.cost[0] = model.shop.terms.past_cost
        setups = model.shop.setups[machine.matrix]
        after = setups[np.ix_(families[:-1], families[:size])] + 1e-6 * rng.random((size + 1, size))
        np.fill_diagonal(after, np.inf)
        cheap = np.ascontiguousarray(np.argsort(after, axis=1)[:, :CHEAP_SETUPS])
        places, cuts = np.zeros(size + 2, np.int64), np.zeros(4, np.int64)
        state = line.Line(seats, seats.copy(), places, cheap, setups, cuts, start.order.copy())
        late = model.times(start).end > model.operations.due
        scale = _minute_price(model) * model.mean_duration * (1 + late.sum()) ** P["lx"]
        line.anneal_line(
            state, heat * P["lh"] * scale, min(heat * P["lh"], P["lc"]) * scale, rng, meter
        )
        return Schedule(state.best, start.option, np.zeros(size))


class BoardAnnealer(Engine):
    name = "annealing"

    def __init__(self, model: Model, luck: Luck) -> None:
        super().__init__(model, luck)
        self._styles = styles_for(model.shop)

    @property
    def effort(self) -> float:
        return P["be"] * self.model.size

    def improve(
        self, start: Schedule, heat: float, rng: np.random.Generator, meter: Meter
    ) -> Schedule:
        model = self.model
        scale = _minute_price(model) * (model.mean_duration + model.mean_setup)
        state = self.board(start)
        anneal_board(
            state, heat * P["bh"] * scale, min(heat * P["bh"], P["bc"]) * scale, rng, meter
        )
        return state.best

    def cross(self, one: Schedule, other: Schedule, rng: np.random.Generator) -> Schedule:
        """Take from `other` each period that it does better, if the two fall into periods."""
        spliced = self.splice(one, other)
        return super().cross(one, other, rng) if spliced is None else spliced

    def splice(self, one: Schedule, other: Schedule) -> Schedule | None:
        """A period ends where both orders have done the same operations."""
        model = self.model
        done = np.maximum.accumulate(np.argsort(other.order)[one.order])
        cuts = np.concatenate([[0], 1 + np.flatnonzero(done == np.arange(model.size))])
        differs = (one.order != other.order) | (one.option != other.option)[one.order]
        periods = [(low, high) for low, high in pairwise(cuts) if differs[low:high].any()]
        if len(periods) < FEWEST_PERIODS:
            return None
        periods = periods[:: math.ceil(len(periods) / MOST_PERIODS)]
        lowest = model.cost(one, self.luck)
        for width in range(P["bw"]):
            for (low, _), (_, high) in zip(periods, periods[width:], strict=False):
                order = np.concatenate([one.order[:low], other.order[low:high], one.order[high:]])
                kept = np.ones(model.size, bool)
                kept[order[low:high]] = False
                child = _inherit(order, kept, one, other)
                if (cost := model.cost(child, self.luck)) < lowest:
                    one, lowest = child, cost
        return one

    def board(self, schedule: Schedule) -> board.Board:
        """A board on which every operation is stale."""
        model, shop, size = self.model, self.model.shop, self.model.size
        first_copy = size + 1 + len(shop.machines)
        count, chosen = first_copy + len(shop.copies), model.options[schedule.option]
        nodes, links = records(count, board.NODE), records((count, 3), board.LINK)
        nodes.option[:size], nodes.hold[:size] = schedule.option, schedule.hold
        nodes.family[:first_copy] = np.concatenate([chosen.family, [PLAIN], shop.machines.family])
        nodes.place[schedule.order] = np.arange(size)
        copies = model.times(schedule).tool_copy
        _link(links[:, board.MACHINE], schedule.order, size + 1 + chosen.machine)
        _link(
            links[:, board.TOOL],
            schedule.order,
            np.where(copies == NONE, size, first_copy + copies),
        )
        route = links[:size, board.JOB]
        route.prev = np.where(model.operations.before == NONE, size, model.operations.before)
        route.next = np.where(model.operations.after == NONE, size, model.operations.after)
        ends = np.zeros((count, self.luck.minutes.shape[1]))
        ends[size + 1 :] = np.concatenate([shop.machines.free, shop.copies])[:, None]
        timings, trial = records(count, board.TIMING), records(1, board.TRIAL)
        timings.node = np.arange(count)
        trial.cost, trial.last_stale = shop.terms.past_cost, size - 1
        return board.Board(
            shop,
            self.luck,
            nodes,
            links,
            timings,
            ends,
            schedule.order.copy(),
            trial,
            records(MOST_SEATS, board.SEAT),
            self._styles.copy(),
            np.zeros(DECK_SIZE, np.int64),
            schedule.order.copy(),
            timings.copy(),
            ends.copy(),
            np.zeros(size, np.int64),
            Schedule(*(part.copy() for part in schedule)),
        )


P = dict(te=60, tt=4, le=500, lx=0.5, lh=0.3, lc=0.01, be=10000, bh=0.7, bc=0.03, bw=4)  # noqa


def choose_engine(model: Model, futures: Luck | None) -> Engine:
    if futures is not None:
        return BoardAnnealer(model, futures)
    special = next((kind for kind in (Tabu, LineAnnealer) if kind.suits(model)), BoardAnnealer)
    return special(model, model.calm)


def _is_plain(model: Model) -> bool:
    """No downtime, scarce tool or pinned start, and nothing is priced but the objective."""
    shop, terms = model.shop, model.shop.terms
    extras = len(shop.stops), len(shop.copies), terms.setup_price, terms.change_price
    return not any(extras) and not model.is_pinned.any()


def _minute_price(model: Model) -> float:
    """What a minute's delay typically costs."""
    prices = model.operations.late_price
    return float(prices[prices > 0].mean()) if prices.any() else P.get("ms", 0.2)


def _inherit(order: Ints, from_one: np.ndarray, one: Schedule, other: Schedule) -> Schedule:
    option = np.where(from_one, one.option, other.option)
    return Schedule(order, option, np.where(from_one, one.hold, other.hold))


def _rings(order: Ints, anchors: Ints, count: int) -> tuple[Ints, Ints]:
    """Each of `count` nodes' neighbours, when the operations join their anchors in `order`."""
    members = np.concatenate([np.arange(len(order), count), order])
    rings = np.concatenate([np.arange(len(order), count), anchors[order]])
    ranks = np.argsort(rings, kind="stable")
    members, rings = members[ranks], rings[ranks]
    following = np.empty(count, np.int64)
    following[members] = np.where(
        np.append(rings[1:] == rings[:-1], False), np.roll(members, -1), rings
    )
    return np.argsort(following), following


def _link(lane: Records, order: Ints, anchors: Ints) -> None:
    lane.prev, lane.next = _rings(order, anchors, len(lane))
    lane.anchor = np.concatenate([anchors, np.arange(len(order), len(lane))])
    nobody = len(order)
    lane.prev[lane.anchor == nobody] = lane.next[lane.anchor == nobody] = nobody
