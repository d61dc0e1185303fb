"""What `auto` asks of a local search, and what the three engines share."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.meter import Meter
from optimizer.jobshop.arrays import Ints, Schedule, ShopSamples
from optimizer.jobshop.model import ShopModel


class Engine(ABC):
    """A local search that minimises a schedule's mean cost over the days of `samples`."""

    def __init__(self, model: ShopModel, samples: ShopSamples) -> None:
        self.model, self.samples = model, samples

    @property
    @abstractmethod
    def effort(self) -> float:
        """The evaluations after which a new run gains more than a longer one."""

    @abstractmethod
    def improve(
        self, start: Schedule, heat: float, rng: np.random.Generator, meter: Meter
    ) -> Schedule:
        """`heat` goes from 0, for a plain descent, to 1, which all but forgets the start."""

    def splice(self, one: Schedule, other: Schedule) -> Schedule | None:
        """The best parts of two schedules, where an engine can tell them apart."""
        return None

    def cross(self, one: Schedule, other: Schedule, rng: np.random.Generator) -> Schedule:
        """A point on the path between two schedules. It keeps every order that they agree on."""
        share = rng.uniform(0.3, 0.7)
        places = share * np.argsort(one.order) + (1 - share) * np.argsort(other.order)
        order = np.argsort(places, kind="stable")
        return inherit(order, rng.random(len(order)) < share, one, other)


def inherit(order: Ints, from_one: NDArray[np.bool_], one: Schedule, other: Schedule) -> Schedule:
    """A child with this order, and each operation's other decisions from one of two parents."""
    decisions = zip(one[1:], other[1:], strict=True)
    option, hold, person = (np.where(from_one, *pair) for pair in decisions)
    return Schedule(order, option, hold, person)


def is_plain(model: ShopModel) -> bool:
    """Only machines, routes and changeovers, and nothing is priced but the objective."""
    shop, terms = model.shop, model.shop.terms
    extras = [len(shop.hours.stops), len(shop.copies), terms.setup_price, terms.change_price]
    extras += [not terms.is_basic, terms.has_shifts, shop.options.setup.any()]
    return not any(extras) and not model.is_pinned.any()


def typical_weight(model: ShopModel) -> float:
    """The mean price of a minute's tardiness, among the jobs that have one."""
    prices = model.operations.late_price
    return float(prices[prices > 0].mean()) if prices.any() else 1.0


def rings(order: Ints, anchors: Ints, count: int) -> tuple[Ints, Ints]:
    """Circular doubly linked lists, as the previous and the next of each of `count` nodes.

    The operations are the first nodes, and each other node is the anchor (sentinel) of a ring. The
    operations join the rings of their `anchors` in `order`.
    """
    own = np.arange(len(order), count)
    members, owners = np.concatenate([own, order]), np.concatenate([own, anchors[order]])
    ranks = np.argsort(owners, kind="stable")
    members, owners = members[ranks], owners[ranks]
    goes_on = np.append(owners[1:] == owners[:-1], False)
    following = np.empty(count, np.int64)
    following[members] = np.where(goes_on, np.roll(members, -1), owners)
    return np.argsort(following), following
