"""Input checks, the generator and the examples."""

import pytest

from scenarios.faults import InputError
from scenarios.files.reader import read_scenario
from scenarios.warehouse.generator import generate, plant_tables
from scenarios.warehouse.problem import WarehouseProblem
from tests.warehouse.cases import truck
from tests.warehouse.helpers import warehouse

SOUND = {"orders": [truck("A", "X", 10), truck("B", "X", 10)], "stock": [("X", 20)]}
RUN = ("L", "X", 0, 60, 10)
ZONED = {"products": [("X", 10, "Z")]}

ERRORS = {
    "two modes": (
        {
            "orders": [truck("A", "X", 1), ("A", "rail", "X", 1)],
            "docks": [("D1", "truck"), ("R1", "rail")],
        },
        ("orders", 3, "mode"),
    ),
    "no dock for a mode": ({"orders": [("A", "rail", "X", 1)]}, ("orders", 2, "mode")),
    "overlapping runs": (
        {"production": [("L", "X", 50, 70, 10), RUN, ("M", "X", 0, 60, 10)]},
        ("production", 2, "start"),
    ),
    "zone off the layout": (ZONED | {"layout": [("D1", "J", 5)]}, ("products", 2, "zone")),
    "unreachable zone": (
        ZONED | {"layout": [("D1", "L", 5), ("Z", "J", 5)], "production": [RUN]},
        ("products", 2, "zone"),
    ),
    "unknown resource": ({"downtime": [("D7", 0, 5)]}, ("downtime", 2, "resource")),
    "line and dock of one name": (
        {"production": [("D1", "X", 0, 9, 1)], "downtime": [("D1", 0, 5)]},
        ("downtime", 2, "resource"),
    ),
    "too many pallets": (
        {"orders": [truck("A", "X", 1), truck("B", "X", 1e9)]},
        ("orders", 3, "quantity"),
    ),
    "too far ahead": ({"orders": [truck("A", "X", 1, 2e6)]}, ("orders", 2, "release")),
    "endless breakdowns": (
        {"production": [RUN], "mtbf_minutes": 1e-6, "mttr_minutes": 1e-6},
        ("settings", None, "mtbf_minutes"),
    ),
    "unknown order started": (
        {"now": 5, "progress": [("Q", None, "D1", 0)]},
        ("progress", 2, "order"),
    ),
    "two orders still at one dock": (
        {"now": 5, "progress": [("A", None, "D1", 0), ("B", None, "D1", 1)]},
        ("progress", 3, "dock"),
    ),
}
WARNINGS = {
    "ship 15 short": {"stock": [("X", 5)]},
    "due before its release": {"orders": [truck("A", "X", 1, 50, 40)]},
    "the latest time counts": {"orders": [truck("A", "X", 1, 5), truck("A", "X", 1, 9)]},
    "D1 is not on the layout": ZONED | {"layout": [("Z", "J", 5), ("J", "K", 5), ("K", "Z", 5)]},
    "100 to a pallet is assumed": {
        "orders": [truck("A", "X", 4000)],
        "stock": [("X", 4000)],
        "units_per_pallet": None,
    },
}


@pytest.mark.parametrize("name", ERRORS)
def test_an_error_names_its_place(name):
    given, place = ERRORS[name]
    with pytest.raises(InputError) as refusal:
        warehouse(**SOUND | given)
    assert [(f.file, f.row, f.column) for f in refusal.value.faults if not f.warning] == [place]


@pytest.mark.parametrize("words", WARNINGS)
def test_a_warning_does_not_stop_the_work(words):
    (warning,) = warehouse(**SOUND | WARNINGS[words]).warnings
    assert words in warning.message


def test_a_dock_off_the_layout_lies_at_the_mean_distance():
    docks = [(name, "truck") for name in ("D1", "D2", "D3")]
    scenario = warehouse(**SOUND | ZONED, docks=docks, layout=[("Z", "D1", 60), ("Z", "D2", 180)])
    assert WarehouseProblem(scenario).stock_lift == [[5, 7, 6]]


@pytest.mark.parametrize("orders", [1, 2, 7, 60, 300])
def test_the_generator_makes_sound_plants_of_any_size(orders):
    scenario = generate(orders, seed=orders)
    assert scenario.warnings == ()
    assert len(WarehouseProblem(scenario).orders) == orders


def test_the_seed_decides_the_plant():
    assert plant_tables(20, seed=1) == plant_tables(20, seed=1) != plant_tables(20, seed=2)


def test_the_brewery_has_the_papers_size_a_layout_and_dates():
    scenario = read_scenario("brewery")
    problem = WarehouseProblem(scenario)
    assert (len(problem.orders), len(problem.docks), scenario.clock.form) == (525, 58, "date")
    assert "tardiness" in problem.metrics
    assert len(set(problem.stock_lift[0])) > 10
    assert scenario.warnings == ()
