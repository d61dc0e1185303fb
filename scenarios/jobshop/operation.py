"""An operation: its key, the ways to do it, and what it hands to those that follow."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from scenarios.calendar import SLACK, Pause

# Job and step. Only where a step has parallel operations does the user's label come third.
Key = tuple[str, int] | tuple[str, int, str]
# Where work without a machine is said to be done.
OUTSIDE = "outside"


def label_of(key: Key) -> str:
    """What tells an operation from those that are parallel to it; empty if there are none."""
    return key[2] if len(key) == 3 else ""


def step_of(key: Key) -> str:
    """An operation within its job, as the twin's log writes it: `10`, or `10 Cut top`."""
    return f"{key[1]} {key[2]}" if len(key) == 3 else str(key[1])


def name_of(key: Key) -> str:
    """An operation as messages name it."""
    return f"{key[0]} step {key[1]}" + (f" ({key[2]})" if len(key) == 3 else "")


class Option(NamedTuple):
    """One way to do an operation. No machine and no family are empty strings."""

    machine: str
    duration: float  # working minutes for the job's whole quantity
    family: str = ""
    tools: tuple[str, ...] = ()  # all of them are held
    setup: float = 0.0  # on top of any changeover
    lag: float = 0.0  # after it, by the wall clock
    wait: float = 0.0  # the usual wait before it, by the wall clock
    pause: Pause = Pause.OFF_SHIFT
    # With transfer batches: the working minutes until the first is done; the pieces in the last.
    first_batch: float = 0.0
    last_batch: float = 0.0
    piece: float = 0.0  # working minutes for one piece; 0 if it cannot start on part of the lot
    instant: bool = False  # it takes no time, and so needs no machine, tool or person
    operation: str = ""  # the user's label
    people: tuple[str, ...] = ()  # one of them is held, if there are any
    operator: str = ""  # that one, once it has been chosen

    @property
    def holds_machine(self) -> bool:
        """Whether it takes a place on a machine."""
        return bool(self.machine) and not self.instant

    def by(self, person: str) -> "Option":
        """The same with its person chosen."""
        return Option._make((*self[:-1], person))

    def staffed(self) -> list["Option"]:
        """The option with each of its people, or as it is where there is nobody to choose."""
        return [self] if self.operator or not self.people else list(map(self.by, self.people))


class Handover(NamedTuple):
    """When a job's pieces come from the operations before, with their lags."""

    first: float  # the first transfer batch
    rest: float  # the last one, or else the whole lot
    pieces: float = 0.0  # in the last transfer batch; 0 when the lot moves as one

    def tail(self, option: Option) -> float:
        """The working minutes that must follow `rest`; 0 when the steps do not overlap."""
        return option.piece * self.pieces

    def ready(self, option: Option) -> float:
        """When the next step may start."""
        return self.first if self.tail(option) else self.rest

    def between(self, before: Key, after: Key) -> "Handover":
        """As it reaches `after`. Transfer batches move within a job, but never over a link."""
        if before[0] == after[0] and (self.pieces or self.first == self.rest):
            return self
        return Handover(self.rest, self.rest)


AT_HAND = Handover(-math.inf, -math.inf)


def joined(handovers: Iterable[Handover]) -> Handover:
    """What several operations hand over together: the latest batches, and the largest last one."""
    together = AT_HAND
    for handover in handovers:
        together = handover if together is AT_HAND else Handover(*map(max, together, handover))
    return together


def soonest(handovers: Iterable[Handover]) -> Handover:
    """A handover that is no later than any of these, for whichever step follows."""
    firsts, rests, pieces = zip(*handovers, strict=True)
    if min(pieces) == 0 < max(pieces):
        # The lot may move in batches or as one, so nothing is certain to follow the last batch.
        return Handover(min(firsts), min(rests), SLACK)
    return Handover(min(firsts), min(rests), min(pieces))
