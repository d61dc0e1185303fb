"""Runs an engine in rounds on all islands, with a population whose spread narrows over time."""

import math
from typing import NamedTuple

import numpy as np

from optimizer.jobshop.arrays import Ints, Schedule
from optimizer.jobshop.engines import Engine, P
from optimizer.search.budget import Search
from optimizer.search.meter import Meter

# The first round is a descent, which also shows how many evaluations the budget holds.
PILOT_SHARE = 0.03
MOST_ROUNDS, SHORTEST_ROUND_SECONDS = 300, 0.03
RUNS_PER_MEMBER, MOST_MEMBERS = 10, 30


class Member(NamedTuple):
    cost: float
    schedule: Schedule
    machines: Ints  # by operation
    ranks: Ints  # by operation: how many are before it on its machine

    def distance(self, other: "Member") -> float:
        moved = self.machines != other.machines
        return float(np.where(moved, 2, np.abs(self.ranks - other.ranks)).sum())


class Evolution:
    def __init__(self, engine: Engine, search: Search, target: float) -> None:
        self.engine, self.search, self.target = engine, search, target
        self._rng = search.rng()

    def run(self, starts: list[Schedule], warmth: float = 1.0) -> list[Schedule]:
        """The last population, best first. `warmth` scales the heat of every run."""
        search = self.search
        founders = sorted(map(self._member, starts), key=lambda member: member.cost)
        search.note(founders[0].cost)
        if self._is_done(founders):
            return [member.schedule for member in founders]
        spent, began = search.spent, search.elapsed
        pilots = self._round([(founders[0], None)] * search.islands, 0.0, PILOT_SHARE)
        founders = sorted(pilots + founders, key=lambda member: member.cost)
        affordable = self._affordable(search.spent - spent, search.elapsed - began)
        rounds = self._rounds(affordable)
        warmth *= min(1.0, (affordable / self.engine.effort) ** P.get("wx", 0.5))
        size = int(
            np.clip(rounds * search.islands // P.get("rm", 10), search.islands + 1, MOST_MEMBERS)
        )
        founding = math.ceil(size / search.islands) if rounds > 2 else 1
        members, spread = founders[:1], 0.0
        for number in range(rounds):
            if self._is_done(members):
                break
            if number < founding:
                turns = range(number * search.islands, (number + 1) * search.islands)
                tasks = [(founders[turn % len(founders) if number else 0], None) for turn in turns]
                heat = warmth
            else:
                tasks = [self._parents(members) for _ in range(search.islands)]
                heat = warmth * P.get("ch", 0.4)
            members += self._round(tasks, heat, 1 / (rounds - number))
            if number < founding:
                spread = P.get("sp", 0.5) * float(
                    np.mean([members[-1].distance(m) for m in members])
                )
            members = _survivors(members, size, spread * (1 - (number + 1) / rounds))
        return [member.schedule for member in members]

    def _is_done(self, members: list[Member]) -> bool:
        return self.search.over or members[0].cost <= self.target

    def _affordable(self, evaluations: int, seconds: float) -> float:
        """How many more evaluations each island has, at the pace of the pilot."""
        search = self.search
        if search.evaluations is not None:
            return search.evaluations_left / search.islands
        return max(1, evaluations) / max(seconds, 1e-6) * search.seconds_left / search.islands

    def _rounds(self, affordable: float) -> int:
        most = min(MOST_ROUNDS, self.search.seconds_left / SHORTEST_ROUND_SECONDS)
        return max(1, int(min(most, affordable / self.engine.effort)))

    def _parents(self, members: list[Member]) -> tuple[Member, Member | None]:
        if len(members) < 2:
            return members[0], None
        one, other = sorted(self._rng.choice(len(members), 2, replace=False))
        return members[one], members[other]

    def _round(
        self, tasks: list[tuple[Member, Member | None]], heat: float, share: float
    ) -> list[Member]:
        def island(index: int, rng: np.random.Generator, meter: Meter) -> Member:
            parent, mate = tasks[index]
            start = parent.schedule
            if mate is not None:
                start = self.engine.cross(start, mate.schedule, rng)
            return self._member(self.engine.improve(start, heat, rng, meter))

        return self.search.run(island, share, target=self.target)

    def _member(self, schedule: Schedule) -> Member:
        model = self.engine.model
        schedule = model.in_time_order(schedule)
        machines = model.options.machine[schedule.option]
        by_machine = schedule.order[np.argsort(machines[schedule.order], kind="stable")]
        ranks = np.argsort(by_machine) - np.searchsorted(machines[by_machine], machines)
        return Member(model.cost(schedule, self.engine.luck), schedule, machines, ranks)


def _survivors(members: list[Member], size: int, apart: float) -> list[Member]:
    """The best that keep `apart` from each other, then the farthest of the rest. Best first."""
    rest = sorted(members, key=lambda member: member.cost, reverse=True)[::-1]  # newest first
    machines, ranks = np.array([m.machines for m in rest]), np.array([m.ranks for m in rest])
    nearest, chosen = np.full(len(rest), np.inf), []
    while len(chosen) < size and nearest.max() > 0:
        far_enough = np.flatnonzero(nearest > apart)
        index = int(far_enough[0] if len(far_enough) else nearest.argmax())
        chosen.append(index)
        gaps = np.where(machines != machines[index], 2, np.abs(ranks - ranks[index]))
        nearest = np.minimum(nearest, gaps.sum(axis=1))
    return [rest[index] for index in sorted(chosen)]
