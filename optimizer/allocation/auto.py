"""The default method: exact where the budget allows, and elsewhere a search with bounds."""

from functools import partial

from optimizer.allocation.coarse import AllocationCoarse
from optimizer.allocation.exact import Walk, least_overload
from optimizer.allocation.front import LEAST_COST, LEAST_TIME, Point, tidy
from optimizer.allocation.hunt import Hunt, Turn
from optimizer.allocation.pursuit import Pursuit
from optimizer.allocation.sweep import Sweep
from optimizer.search.context import Search
from optimizer.search.result import SearchResult

# Up to so many lanes HiGHS first tries for a short front, which needs no search compiled.
TINY_LANES, TINY_FRONT = 100, 10


def auto(coarse: AllocationCoarse, search: Search) -> SearchResult:
    hunt = Hunt(coarse, search, coarse.first_come())
    return _trace_front(hunt) if coarse.timed else _least_cost(hunt)


def _least_cost(hunt: Hunt) -> SearchResult:
    cheapest = Pursuit(hunt, LEAST_COST)
    hunt.round(0.15, [cheapest.begin])
    if not _make_feasible(hunt, cheapest):
        return hunt.found()
    _close_in(hunt, cheapest, 1.0)
    return hunt.found({"cost": _bound(cheapest)}, cheapest.proven, is_exact=cheapest.proven)


def _trace_front(hunt: Hunt) -> SearchResult:
    walk = Walk(hunt.network)

    if hunt.network.exists.sum() <= TINY_LANES:
        hunt.round(0.5, [partial(walk.go_on, hunt.front, most_steps=TINY_FRONT)])
    if walk.complete and hunt.front.feasible:
        return _exact_front(hunt)

    cheapest, fastest = ends = [Pursuit(hunt, weights) for weights in (LEAST_COST, LEAST_TIME)]
    hunt.round(0.25, [end.begin for end in ends])
    if not _make_feasible(hunt, cheapest):
        return hunt.found()
    sweep = Sweep(hunt)
    hunt.round(0.3, [], sweep.one_pass)
    hunt.round(0.3, [end.prove for end in ends if not end.proven], sweep.one_pass)

    if hunt.network.opening.any() and not cheapest.proven:
        hunt.round(0.2, [cheapest.anneal], sweep.one_pass)
    if cheapest.proven and fastest.proven and len(hunt.front.points) == 1:
        return _exact_front(hunt)

    recommended = Pursuit(hunt, hunt.coarse.weights_for(hunt.front))
    hunt.round(0.1, [recommended.begin], sweep.one_pass)
    _close_in(hunt, recommended, 0.35)

    def walk_or_sweep(turn: Turn) -> list[Point]:
        return walk.go_on(hunt.front, turn) + ([] if walk.complete else sweep.go_on(turn))

    if cheapest.proven and fastest.proven:
        hunt.round(0.9, [walk_or_sweep], sweep.go_on)
    if walk.complete:
        return _exact_front(hunt)
    hunt.round(1.0, [], sweep.go_on)
    optimal = recommended.proven and recommended.aim.weights == hunt.coarse.weights_for(hunt.front)
    return hunt.found({"cost": _bound(cheapest), "time": _bound(fastest)}, optimal)


def _close_in(hunt: Hunt, pursuit: Pursuit, share: float) -> None:
    """Try for a proof, then mix the best plans; other islands anneal meanwhile."""
    if not pursuit.proven:
        hunt.round(0.65 * share, [pursuit.prove_or_anneal], pursuit.anneal)
    if not pursuit.proven and hunt.search.islands == 1:
        hunt.round(0.6 * share, [pursuit.anneal])
    if not pursuit.proven:
        pursuit.gather()
        hunt.round(1.0 if share == 1 else 0.35 * share, [pursuit.recombine], pursuit.anneal)


def _make_feasible(hunt: Hunt, pursuit: Pursuit) -> bool:
    """Whether there is a feasible plan. If none is known yet, most of the budget may go on it."""
    settled = False

    def exactly(turn: Turn) -> list[Point]:
        nonlocal settled
        points, settled = least_overload(hunt.network, hunt.front.points[0], turn)
        if settled:
            turn.end_round()
        return points

    if not hunt.front.feasible:
        hunt.round(0.4, [exactly], pursuit.anneal)
    for share in (0.25, 0.5, 1.0):
        if not (hunt.front.feasible or settled or (pursuit.aim.hopeless and share > 0.25)):
            hunt.round(share, [], pursuit.anneal)
    return hunt.front.feasible


def _exact_front(hunt: Hunt) -> SearchResult:
    points = hunt.front.points
    return hunt.found(
        {"cost": points[0].cost, "time": points[-1].time}, optimal=True, is_exact=True
    )


def _bound(pursuit: Pursuit) -> float:
    best = pursuit.best.score(pursuit.aim.weights)
    return best if pursuit.proven else tidy(pursuit.aim.bound)
