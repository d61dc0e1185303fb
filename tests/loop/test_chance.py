import numpy as np
import pytest

from scenarios.settings import Settings
from twin.chance import Chance
from twin.parts.wear import Wear
from twin.world import World


def test_a_draw_depends_on_its_key_and_not_on_the_order_of_drawing():
    day = Chance(1, "validation", 2)
    first = day.uniform("A", "load")
    day.uniform("B", "load")
    assert day.uniform("A", "load") == first
    others = [Chance(0, "validation", 2), Chance(1, "selection", 2), Chance(1, "validation", 3)]
    draws = {day.uniform("A", "drive"), *(other.uniform("A", "load") for other in others), first}
    assert len(draws) == 5


def test_factors_have_mean_one_and_the_variability_asked_for():
    singly = [Chance().factor(n, "task", 0.4) for n in range(20_000)]
    for factors in (singly, Chance().factors("A", "task", 0.4, 20_000)):
        assert (np.mean(factors), np.std(factors)) == pytest.approx((1, 0.4), abs=0.015)


def test_wear_gives_the_availability_of_the_renewal_formula():
    wear = Wear(World(Settings(mtbf_minutes=90, mttr_minutes=10), Chance()), "M1")
    up, down = np.sum([wear.run(25) for _ in range(40_000)], axis=0)
    assert up / (up + down) == pytest.approx(0.9, abs=0.005)
