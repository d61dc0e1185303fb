"""A memetic algorithm: rounds of local search on all islands, from crosses of a population.

Unlike the shared GENITOR, it improves every child with an `Engine`, and chooses the survivors by
their distance from each other as well as by cost. That distance shrinks to nothing by the end.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.meter import Meter
from optimizer.jobshop.arrays import Ints, Schedule
from optimizer.jobshop.auto.engine import Engine
from optimizer.search.context import Search

# The first round is a descent, which also shows how many evaluations the budget holds.
PILOT_SHARE = 0.03
MAX_ROUNDS, MIN_ROUND_SECONDS = 300, 0.03
RUNS_PER_MEMBER, MAX_MEMBERS = 10, 30
CHILD_HEAT = 0.4
# A budget too small for one whole run cannot undo much, so its heat falls by this power.
SHORT_BUDGET_COOLING = 0.3
# At first members keep this share of the founders' mean distance from each other.
FIRST_SPREAD = 0.5


class Member(NamedTuple):
    """A schedule in the population, with what its distance from others is measured on."""

    cost: float
    schedule: Schedule
    machines: Ints  # by operation
    ranks: Ints  # by operation: how many are before it on its machine


Parents = tuple[Member, Member | None]


class Evolution:
    """One run of the memetic algorithm. It stops early at the cost `target`."""

    def __init__(self, engine: Engine, search: Search, target: float) -> None:
        self.engine, self.search, self.target = engine, search, target
        self._rng = search.rng()

    def run(self, starts: list[Schedule], heat: float = 1.0) -> list[Schedule]:
        """The last population, best first."""
        search = self.search
        members = _ranked([self._member(start) for start in starts])
        search.note(members[0].cost)
        if not self._is_done(members):
            spent, began = search.spent, search.elapsed
            pilots = self._round([(members[0], None)] * search.islands, 0.0, PILOT_SHARE)
            runs = (
                self._affordable(search.spent - spent, search.elapsed - began) / self.engine.effort
            )
            rounds = int(min(runs, MAX_ROUNDS, search.seconds_left / MIN_ROUND_SECONDS))
            heat *= min(1.0, runs**SHORT_BUDGET_COOLING)
            members = self._evolve(_ranked(pilots + members), max(1, rounds), heat)
        return [member.schedule for member in members]

    def _evolve(self, founders: list[Member], rounds: int, heat: float) -> list[Member]:
        islands = self.search.islands
        size = min(max(rounds * islands // RUNS_PER_MEMBER, islands + 1), MAX_MEMBERS)
        founding = math.ceil(size / islands) if rounds > 2 else 1
        members, spread = founders[:1], 0.0
        for number in range(rounds):
            if self._is_done(members):
                break
            share = 1 / (rounds - number)
            if number < founding:
                turns = range(number * islands, (number + 1) * islands) if number else [0] * islands
                tasks: list[Parents] = [(founders[turn % len(founders)], None) for turn in turns]
                members += self._round(tasks, heat, share)
                spread = FIRST_SPREAD * float(_distances(members, members[-1]).mean())
            else:
                tasks = [self._parents(members) for _ in range(islands)]
                members += self._round(tasks, CHILD_HEAT * heat, share)
            members = _survivors(members, size, spread * (1 - (number + 1) / rounds))
        return self._with_last_splice(members)

    def _is_done(self, members: list[Member]) -> bool:
        return self.search.over or members[0].cost <= self.target

    def _affordable(self, evaluations: int, seconds: float) -> float:
        """How many more evaluations each island has, at the pace of the pilot."""
        search = self.search
        if search.evaluations is not None:
            return search.evaluations_left / search.islands
        return max(1, evaluations) / max(seconds, 1e-6) * search.seconds_left / search.islands

    def _parents(self, members: list[Member]) -> Parents:
        if len(members) < 2:
            return members[0], None
        one, other = sorted(self._rng.choice(len(members), 2, replace=False))
        return members[one], members[other]

    def _round(self, tasks: list[Parents], heat: float, share: float) -> list[Member]:
        engine = self.engine

        def island(index: int, rng: np.random.Generator, meter: Meter) -> Member:
            parent, mate = tasks[index]
            start = parent.schedule
            if mate is not None:
                start = engine.splice(start, mate.schedule) or engine.cross(
                    start, mate.schedule, rng
                )
            return self._member(engine.improve(start, heat, rng, meter))

        return self.search.run(island, share, target=self.target)

    def _with_last_splice(self, members: list[Member]) -> list[Member]:
        if len(members) < 2 or not (
            child := self.engine.splice(*(m.schedule for m in members[:2]))
        ):
            return members
        members = _survivors([*members, self._member(child)], len(members), 0.0)
        self.search.note(members[0].cost)
        return members

    def _member(self, schedule: Schedule) -> Member:
        model = self.engine.model
        schedule = model.in_time_order(schedule)
        machines = model.options.machine[schedule.option]
        by_machine = schedule.order[np.argsort(machines[schedule.order], kind="stable")]
        ranks = np.argsort(by_machine) - np.searchsorted(machines[by_machine], machines)
        return Member(model.cost(schedule, self.engine.samples), schedule, machines, ranks)


def _ranked(members: list[Member]) -> list[Member]:
    return sorted(members, key=lambda member: member.cost)


def _distances(members: list[Member], centre: Member) -> Floats:
    """The places by which operations differ on their machines; another machine counts as two."""
    machines = np.array([member.machines for member in members])
    ranks = np.array([member.ranks for member in members])
    gaps = np.where(machines != centre.machines, 2, np.abs(ranks - centre.ranks))
    return np.asarray(gaps.sum(axis=1), float)


def _survivors(members: list[Member], size: int, apart: float) -> list[Member]:
    """The best that keep `apart` from each other, then the farthest of the rest. Best first."""
    members = _ranked(members[::-1])  # of equals the newest, so that a plateau is crossed
    nearest = np.full(len(members), np.inf)
    chosen: list[int] = []
    while len(chosen) < size and nearest.max() > 0:
        far_enough = np.flatnonzero(nearest > apart)
        chosen.append(int(far_enough[0] if len(far_enough) else nearest.argmax()))
        nearest = np.minimum(nearest, _distances(members, members[chosen[-1]]))
    return [members[index] for index in sorted(chosen)]
