import pytest

from scenarios.catching.generator import DAYS, generate_day
from scenarios.faults import InputError
from tests.catching.helpers import small, table


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"roads": table("from to minutes", ("F", "A", 30), ("F", "G", 9))}, (3, "farm")),
        ({"squads": {"Q2": {"min_modules": 80}}}, (3, "min_modules")),
        ({"squads": {"Q1": {"week_min": 80, "week_max": 70}}}, (2, "week_min")),
        ({"farms": {"B": {"own_squad": "Q9"}}}, (3, "own_squad")),
        ({"orders": {"OA": {"modules": 900_000}}}, (None, "modules")),
        ({"factories": {"F": {"opening_loads": 10**6}}}, (2, "opening_loads")),
        ({"settings": {"mtbf_minutes": 1e-9, "mttr_minutes": 10}}, (None, "mtbf_minutes")),
        ({"settings": {"mtbf_minutes": 100, "mttr_minutes": 1e11}}, (None, "mttr_minutes")),
    ],
)
def test_bad_input_is_refused_with_its_place(changes, place):
    with pytest.raises(InputError) as caught:
        small(**changes)
    assert [(f.row, f.column) for f in caught.value.faults if not f.warning] == [place]


def test_more_birds_than_the_squads_can_catch_is_a_warning():
    (warning,) = small(orders={"OA": {"modules": 128}}).warnings
    assert "cut the orders by 10" in str(warning)


@pytest.mark.parametrize("day", range(1, len(DAYS) + 1))
def test_a_generated_day_is_sound_and_repeatable(day):
    scenario = generate_day(day)
    assert scenario.warnings == ()
    assert sum(row["modules"] for row in scenario.rows("orders")) == 2 * DAYS[day - 1].modules
    assert scenario.rows("roads") == generate_day(day).rows("roads")
    assert scenario.rows("roads") != generate_day(day, seed=1).rows("roads")


def test_a_larger_day_has_more_regions():
    assert len(generate_day(5, size=3).rows("squads")) == 3 * len(generate_day(5).rows("squads"))
