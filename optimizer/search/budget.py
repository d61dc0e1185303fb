"""Dividing a search's budget: time in reserve, and nested searches."""

from collections.abc import Iterator
from contextlib import contextmanager

from optimizer.search.context import Search, Step


def share_leaving(search: Search, seconds: float, at_least: float = 0.0) -> float:
    """The share of the remaining budget that leaves `seconds` for the work after it.

    It is never below `at_least`. Under a budget of evaluations it is 1, whatever the clock says.
    """
    return max(at_least, 1 - seconds / max(search.seconds_left, 1e-9))


@contextmanager
def side_search(search: Search, share: float, is_shown: bool = False) -> Iterator[Search]:
    """A nested search with a `share` of the remaining budget, which is charged to `search`.

    Its objective values go on the convergence curve only if `is_shown`.
    """
    counted = 0

    def pass_on(step: Step) -> None:
        nonlocal counted
        search.note(step.best if is_shown else search.best, step.evaluations - counted)
        counted = step.evaluations

    is_timed = search.evaluations is None
    side = Search(
        seconds=search.seconds_left * share if is_timed else None,
        evaluations=None if is_timed else int(search.evaluations_left * share),
        seed=int(search.rng().integers(2**62)),
        workers=search.workers,
        starts=search.starts,
        warm_start=search.warm_start,
        robust=search.robust,
        stop=search.stop,
        on_step=pass_on,
    )
    yield side
    side.note(side.best)
