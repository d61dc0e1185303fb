"""The construction heuristic, which plans as a planner would by hand. It gives the baseline."""

from collections.abc import Sequence

import numpy as np

from optimizer.catching.arrays import CatchingModel
from optimizer.catching.records import NOBODY, Rota
from optimizer.catching.rotas import (
    Stint,
    choose_fleet_rule,
    excess_and_cost,
    nearest_start,
    new_rota,
    stints_and_starts,
    work_for,
)

# The starts are improved in so many passes over the squads, by up to so many steps each.
# More of either gives a better baseline, later.
PASSES, REACH = 3, 4
# The minutes that a squad may be told to wait.
WAITS = range(5, 121, 5)
# The limit on tries times loads, which keeps a large day quick.
MAX_EFFORT = 40_000


class _RotaBuilder:
    """Hands out work to squads greedily. In a replan it starts from the rest of the old plan."""

    def __init__(self, model: CatchingModel) -> None:
        self.model, self.squads, self.orders = model, model.day.squads, model.day.orders
        self.stints: list[list[Stint]]
        self.stints, self.starts = stints_and_starts(model, model.situation.pending)
        # By squad, whether the old plan gives it a start; by order, the modules to hand out.
        self.timed = [bool(own) for own in self.stints]
        self.left = self.orders["modules"].tolist()
        for own in self.stints:
            for order, modules, _, _ in own:
                self.left[order] -= modules

    def load_of(self, squad: int) -> int:
        """The squad's modules so far."""
        return int(self.squads[squad]["caught"]) + sum(stint[1] for stint in self.stints[squad])

    def room(self, squad: int) -> int:
        """How many more modules the squad may catch."""
        own = self.squads[squad]
        return int(own["max_today"]) - self.load_of(squad) if own["first"] <= own["last"] else 0

    def give(self, squad: int, order: int, modules: int) -> None:
        """Add a stint. A squad that has no plan yet visits its farms by disease rank."""
        params, own = self.model.day.params[0], self.stints[squad]
        full = int(params["large" if self.orders[order]["needs_large"] else "small"])
        own.append((order, modules, full, 0))
        self.left[order] -= modules
        if not self.timed[squad] and not self.squads[squad]["caught"]:
            own.sort(key=lambda stint: tuple(self.orders[stint[0]][["rank", "farm"]].tolist()))

    def hand_out(self, orders: Sequence[int], squads: Sequence[int]) -> None:
        """Call in squads until they suffice, and fill each in turn to its share of the work."""
        work = sum(self.left[order] for order in orders)
        called: list[int] = []
        for squad in squads:
            if sum(map(self.room, called)) < work and self.room(squad) > 0:
                called.append(squad)
        min_visit = int(self.model.day.params[0]["min_visit"])
        for turn, squad in enumerate(called):
            room = self.room(squad)
            share = round(work * room / sum(map(self.room, called[turn:])))
            share = min(
                room, max(share, int(self.squads[squad]["min_today"]) - self.load_of(squad))
            )
            for order in orders:
                modules = min(self.left[order], share)
                rest = self.left[order] - modules
                if 0 < rest < min_visit:
                    modules += rest if modules + rest <= room else rest - min_visit
                if modules > 0 and (modules >= min_visit or modules == self.left[order]):
                    self.give(squad, order, modules)
                    work, share, room = work - modules, share - modules, room - modules

    def fill(self, orders: Sequence[int], squads: Sequence[int]) -> None:
        """Own squads first, then each factory's squads, then anyone. The rest overloads someone."""
        for order in orders:
            if self.left[order] and self.orders[order]["owner"] != NOBODY:
                self.give(int(self.orders[order]["owner"]), order, self.left[order])
        free = [squad for squad in squads if not self.squads[squad]["is_own"]]
        for factory in range(len(self.model.day.factories)):
            self.hand_out(
                [order for order in orders if self.orders[order]["factory"] == factory],
                [squad for squad in free if self.squads[squad]["home"] == factory],
            )
        self.hand_out(orders, free)
        for order in orders:
            if self.left[order]:
                self.give(max(squads, key=self.room), order, self.left[order])

    def time_in_relays(self, squads: Sequence[int]) -> None:
        """As many squads catch at once as feed the line, and each takes over from another."""
        day, catch = self.model.day, float(self.model.day.params[0]["catch"])
        # By factory and relay: when the relay's next load should arrive.
        relays = [
            [max(f["opens"], day.params[0]["now"]) - 10.0]
            * max(1, round(min(catch / f["pace"], 50)))
            for f in day.factories
        ]
        for squad in squads:
            if not self.stints[squad]:
                continue
            first, modules, full, _ = self.stints[squad][0]
            order, own = self.orders[first], self.squads[squad]
            wanted = relays[order["factory"]]
            relay = wanted.index(min(wanted))
            lead = (
                day.travel[own["place"], order["farm"]] + catch * min(modules, full) + order["haul"]
            )
            if not self.timed[squad]:
                self.starts[squad] = nearest_start(self.model, squad, wanted[relay] - lead)
            wanted[relay] += catch * sum(stint[1] for stint in self.stints[squad])

    def rota(self, orders: Sequence[int], squads: Sequence[int]) -> Rota:
        """Hand out and time all the work, taking orders and squads in the given sequence."""
        self.fill(orders, squads)
        self.time_in_relays(squads)
        return new_rota(self.model, self.stints, self.starts)


def baseline_rota(model: CatchingModel) -> Rota:
    """Opening birds first, then by disease rank and as listed; squads by their earliest start."""
    day, builder = model.day, _RotaBuilder(model)
    orders = np.lexsort((day.orders["rank"], ~day.orders["can_open"])).tolist()
    rota = builder.rota(orders, np.argsort(day.squads["first"], kind="stable").tolist())
    if carrying_on := [s for s, is_timed in enumerate(builder.timed) if is_timed]:
        _delay_starts(model, rota, carrying_on)
    _improve_starts(
        model, rota, [s for s, own in enumerate(builder.stints) if own and not builder.timed[s]]
    )
    return rota


def _delay_starts(model: CatchingModel, rota: Rota, squads: list[int]) -> None:
    """Hold squads of the old plan back where that mends a rule, as until a lorry can be there."""
    work, starts = work_for(model, rota), rota.shifts["start"]
    lowest, _ = excess_and_cost(model, rota, work)
    tries = [
        (squad, nearest_start(model, squad, starts[squad] + minutes))
        for squad in squads
        if not model.day.squads[squad]["is_locked"]
        for minutes in WAITS
    ]
    for squad, start in tries[: MAX_EFFORT // max(1, work.score[0]["trips"])]:
        if lowest == 0:
            break
        before, starts[squad] = starts[squad], start
        excess, _ = excess_and_cost(model, rota, work)
        if excess < lowest:
            lowest = excess
        else:
            starts[squad] = before


def _improve_starts(model: CatchingModel, rota: Rota, squads: list[int]) -> None:
    """Move one squad's start at a time while that helps."""
    work, starts = work_for(model, rota), rota.shifts["start"]
    best = excess_and_cost(model, rota, work)
    offsets = [sign * steps for steps in range(1, REACH + 1) for sign in (-1, 1)]
    tries = [(squad, offset) for squad in squads for offset in offsets] * PASSES
    for squad, offset in tries[: MAX_EFFORT // max(1, work.score[0]["trips"])]:
        before = starts[squad]
        starts[squad] = nearest_start(
            model, squad, before + offset * model.day.squads[squad]["step"]
        )
        rank = excess_and_cost(model, rota, work)
        if rank < best:
            best = rank
        else:
            starts[squad] = before
    choose_fleet_rule(model, rota, work)


def random_rota(model: CatchingModel, rng: np.random.Generator) -> Rota:
    """The same construction, with the orders, the squads and the starts perturbed."""
    day, builder = model.day, _RotaBuilder(model)
    perturbed = day.squads["first"] + rng.uniform(0, 240, len(day.squads))
    orders = np.lexsort((rng.random(len(day.orders)), ~day.orders["can_open"])).tolist()
    rota = builder.rota(orders, np.argsort(perturbed).tolist())
    for squad, own in enumerate(day.squads):
        if not own["is_locked"]:
            start = rota.shifts["start"][squad] + own["step"] * rng.integers(-3, 4)
            rota.shifts["start"][squad] = nearest_start(model, squad, start)
    return rota
