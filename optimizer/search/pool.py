"""The distinct solutions that a search has seen, best first.

Of two solutions that rank equally the earlier stays ahead, so that a seed gives one order.
"""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, Generic, TypeVar

from optimizer.compiled.jit import work_clock

Solution = TypeVar("Solution")
Candidate = TypeVar("Candidate")


def distinct(
    solutions: Iterable[Solution], identity: Callable[[Solution], Hashable] | None = None
) -> list[Solution]:
    """The first of each set of equal solutions. `identity` gives a key to compare them by."""
    if identity is not None:
        by_key: dict[Hashable, Solution] = {}
        for solution in solutions:
            by_key.setdefault(identity(solution), solution)
        return list(by_key.values())
    kept: list[Solution] = []
    for solution in solutions:
        if solution not in kept:
            kept.append(solution)
    return kept


def ranked(
    solutions: Iterable[Solution],
    rank: Callable[[Solution], Any],
    identity: Callable[[Solution], Hashable] | None = None,
) -> list[Solution]:
    """The distinct solutions, lowest `rank` first."""
    return sorted(distinct(solutions, identity), key=rank)


class CandidatePool(Generic[Solution, Candidate]):
    """For solutions that are slow to evaluate. Each is evaluated once, into a candidate.

    `known` holds solutions with their candidates from an earlier search.
    """

    def __init__(
        self,
        evaluate: Callable[[Solution], Candidate],
        rank: Callable[[Candidate], Any],
        known: Iterable[tuple[Solution, Candidate]] = (),
    ) -> None:
        self._evaluate, self._rank = evaluate, rank
        self._entries = list(known)
        # How long the latest evaluation took, from which a search knows what time to reserve.
        self.evaluation_seconds = 0.0

    @property
    def candidates(self) -> list[Candidate]:
        """All of them, lowest rank first."""
        return sorted((candidate for _, candidate in self._entries), key=self._rank)

    @property
    def best(self) -> Candidate:
        """The candidate of the lowest rank."""
        return min((candidate for _, candidate in self._entries), key=self._rank)

    def add(self, solution: Solution) -> Candidate:
        """The solution's candidate, which is evaluated only if the solution is new."""
        for known, candidate in self._entries:
            if known == solution:
                return candidate
        began = work_clock()
        candidate = self._evaluate(solution)
        self.evaluation_seconds = work_clock() - began
        self._entries.append((solution, candidate))
        return candidate
