"""HiGHS beside a program that uses it too, and when it fails."""

import math
import random
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from scipy import sparse

from optimizer.search import highs
from optimizer.search.highs import Answer, Program, solve
from scenarios.delivery.generator import concrete_day
from tests.delivery.helpers import nominal_plan

# Take one of two items, worth 1 and 2.
PICK_ONE = Program(np.array([-1.0, -2.0]), sparse.csr_array([[1.0, 1.0]]), 0, 1)


def use_highs_with_two_threads():
    own = highspy.Highs()
    own.silent()
    own.setOptionValue("threads", 2)
    assert own.maximize(own.addIntegral(ub=3)) == highspy.HighsStatus.kOk


def on_a_new_thread(work):
    """HiGHS keeps its number of threads for each calling thread, so other tests stay clear."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


def fractional_day():
    day, rng = concrete_day(14, 1, 2, seed=1, hours=3), random.Random(0)
    for row in day["orders"]:
        row |= {name: row[name] - rng.random() for name in ("production", "travel", "earliest")}
    return day


def test_a_caller_that_has_used_two_threads_gets_the_same_plan():
    def after_the_caller():
        use_highs_with_two_threads()
        return solve(PICK_ONE), nominal_plan(fractional_day(), 20_000)

    answer, result = on_a_new_thread(after_the_caller)
    assert (answer.value, answer.bound, answer.optimal) == (-2, -2, True)
    alone = on_a_new_thread(lambda: nominal_plan(fractional_day(), 20_000))
    assert (result.nominal, result.summary["bound"]) == (alone.nominal, alone.summary["bound"])


def test_the_caller_can_still_use_two_threads_afterwards():
    on_a_new_thread(lambda: (solve(PICK_ONE), use_highs_with_two_threads()))


@pytest.mark.parametrize("step", ["passModel", "run"])
def test_a_failure_proves_nothing(step, monkeypatch):
    monkeypatch.setattr(highspy.Highs, step, lambda *_: highspy.HighsStatus.kError)
    with pytest.warns(RuntimeWarning, match="HiGHS"):
        assert solve(PICK_ONE) == Answer(None, math.inf, -math.inf, False)


@pytest.mark.parametrize("status", ["kUnknown", "kSolveError", "kUnboundedOrInfeasible"])
def test_a_status_without_a_verdict_proves_nothing(status, monkeypatch):
    ending = getattr(highspy.HighsModelStatus, status)
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: ending)
    with pytest.warns(RuntimeWarning, match="HiGHS"):
        assert solve(PICK_ONE).bound == -math.inf


def test_an_interrupted_solve_keeps_a_true_bound():
    rng = np.random.default_rng(0)
    sizes = rng.uniform(1, 9, (5, 30))
    program = Program(-sizes.sum(0) - rng.random(30), sparse.csr_array(sizes), 0, 20)
    best = solve(program).value
    for limits in ({"should_stop": lambda: True}, {"seconds": 0}, {"mip_max_nodes": 0}):
        assert solve(program, **limits).bound <= best + 1e-6


def test_a_misspelt_option_is_an_error():
    with pytest.raises(ValueError, match="mip_most_nodes"):
        solve(PICK_ONE, mip_most_nodes=1)


@pytest.mark.parametrize("bound", [-math.inf, 0.0, math.inf])
def test_a_bound_that_a_known_plan_beats_is_no_proof(bound, monkeypatch):
    monkeypatch.setattr(highs, "_solve", lambda *_: Answer(None, math.inf, bound, False))
    result = nominal_plan(fractional_day(), 20_000)
    assert result.feasible
    assert not result.summary["optimal"]
    assert result.summary["bound"] > result.nominal["profit"]
