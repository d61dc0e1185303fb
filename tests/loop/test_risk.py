"""Chances and percentiles must hold for a new day, however few days lie behind them."""

import numpy as np
import pytest

from scenarios.tables import Cell, result_table
from twinloop.risk import MIN_PLAIN_DAYS, Risk

SHAPES = {
    "normal": lambda rng, size: rng.normal(size=size),
    "uniform": lambda rng, size: rng.random(size),
    "exponential": lambda rng, size: rng.exponential(size=size),
    "lognormal": lambda rng, size: rng.lognormal(size=size),
    "breakdowns": lambda rng, size: (
        rng.normal(size=size) + (rng.random(size) < 0.25) * rng.exponential(60, size)
    ),
}


def held(shape, days, level):
    drawn = SHAPES[shape](np.random.default_rng(days), (10_000, days + 1))
    return np.mean(drawn[:, -1] <= Risk(days).percentiles(drawn[:, :-1], level))


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_a_p90_holds_on_about_nine_new_days_in_ten(shape):
    for days in range(3, 9):
        assert 0.82 < held(shape, days, 0.9) < 0.95, days
    for days in (9, 10, 14, 20, 60):
        assert held(shape, days, 0.9) == pytest.approx(0.9, abs=0.025), days


def test_the_lower_edge_and_the_median_hold_too():
    for days in (3, 6, 9, 30):
        assert held("normal", days, 0.1) == pytest.approx(0.09, abs=0.025)
    for days in (1, 2, 3, 30):
        assert held("normal", days, 0.5) == pytest.approx(0.5, abs=0.02)


def test_too_few_days_give_no_p90_unless_nothing_is_random():
    assert Risk(2).percentile([4, 6], 0.9) is None
    assert Risk(20).percentile([], 0.9) is None
    assert Risk(2).percentile([4, 6], 0.5) == 5
    assert Risk(1, is_random=False).percentile([4], 0.9) == 4
    assert Risk(3).percentiles([[0, 1, 9]], 0.1, floor=0) == [0]


def test_few_days_never_give_certainty():
    chances = [Risk(3).chance(np.arange(3) < seen) for seen in range(4)]
    assert chances == pytest.approx([1 / 11, 4 / 11, 7 / 11, 10 / 11], abs=1e-4)
    assert Risk(3).chance([True] * 3, settled=True) == 1
    assert Risk(1, is_random=False).chance([False]) == 0
    assert Risk(40).chance(np.arange(40) < 10) == 0.25


def test_the_count_of_days_comes_back_from_a_stored_chance():
    for days in range(1, MIN_PLAIN_DAYS + 2):
        risk = Risk(days)
        for seen in range(days + 1):
            assert risk.share(risk.chance(np.arange(days) < seen)) == pytest.approx(seen / days)
    assert Risk(3).how_often(7 / 11) == "on 2 of 3 simulated days"


def test_a_run_of_release_1_is_not_called_tempered():
    risk = Risk.of({"replications": 3})
    assert risk.how_often(1 / 3) == "on 1 of 3 simulated days"
    assert "read straight from 3 simulated days" in risk.explanation()


def test_only_tables_with_risks_say_what_they_rest_on():
    plain = result_table("t", {"end": Cell.TIME}, [{"end": 1}])
    risky = result_table("t", {"end_p90": Cell.TIME}, [{"end_p90": 1}])
    assert Risk(3).labelled(plain) is plain
    assert Risk(3).labelled(risky).rows[0]["risk_basis"] == "3 simulated days, tempered"
