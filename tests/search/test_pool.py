"""The candidate pool, and the time that a search reserves."""

import pytest

from optimizer.search.budget import share_leaving
from optimizer.search.context import Search
from optimizer.search.pool import CandidatePool, distinct, ranked


def test_the_first_of_equal_solutions_is_kept():
    assert distinct([[2], [1], [2]]) == [[2], [1]]
    assert distinct(["b", "A", "a", "B"], str.lower) == ["b", "A"]


def test_solutions_of_equal_rank_keep_their_order():
    assert ranked(["ccc", "b", "a", "b"], len) == ["b", "a", "ccc"]


def test_a_pool_evaluates_each_solution_once():
    evaluated = []

    def evaluate(word):
        evaluated.append(word)
        return word.upper()

    pool = CandidatePool(evaluate, len, known=[("ccc", "CCC")])
    assert [pool.add(word) for word in ("b", "ccc", "a", "b")] == ["B", "CCC", "A", "B"]
    assert evaluated == ["b", "a"]
    assert (pool.best, pool.candidates) == ("B", ["B", "A", "CCC"])


def test_time_is_reserved_only_under_a_time_limit():
    assert share_leaving(Search(seconds=1e6), 25e4) == pytest.approx(0.75, abs=1e-3)
    assert share_leaving(Search(seconds=1), 5, at_least=0.2) == 0.2
    assert share_leaving(Search(seconds=0), 5) == 0
    assert share_leaving(Search(evaluations=10), 5) == 1
