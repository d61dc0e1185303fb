"""Values that can be read but are most likely a slip. The job shop tests most of its own."""

import shutil
from pathlib import Path

import pytest

import twinloop
from scenarios.files.reader import read_scenario
from scenarios.plausibility import listed_names
from tests.allocation.helpers import build
from tests.catching.helpers import small, table
from tests.chain.helpers import by_hand
from tests.delivery.helpers import order, scenario_of
from tests.warehouse.helpers import warehouse

YEAR = 365 * 1440
ROADS = (("F", "A", 30), ("A", "B", 10), ("F", "G", 40))
ALE = ("A", "truck", "Ale", 10)


def depot(**changes):
    return warehouse(**{"orders": [ALE], "stock": [("Ale", 90)]} | changes)


def docks(*modes):
    return depot(
        orders=[ALE, ("B", "van", "Ale", 10)],
        docks=[(f"D{n}", mode) for n, mode in enumerate(("truck", "van", *modes))],
    )


def released(*times):
    return depot(orders=[(f"O{n}", *ALE[1:], time) for n, time in enumerate(times)])


def loads(*windows, site=None):
    rows = [order(f"L{n}", 5, 20, 30, 20, (a, a, b)) for n, (a, b) in enumerate(windows)]
    return scenario_of([row | {"site": site} for row in rows])


def network(lanes=None, capacity=None, **more):
    lanes = {"a V": (2, 30), "a W": (3, 20), "b V": (4, 40), "b W": (5, 10)} | (lanes or {})
    return build({"a": 5, "b": 5}, {"V": 20, "W": 20} | (capacity or {}), lanes, **more)


def chain(name, index, **cells):
    contents = by_hand()
    contents[name][index] |= cells
    return read_scenario(contents)


# By the words of the warning: a scenario, and the table, row and column that it names.
WARNINGS = {
    "No order has the mode 'rail', so nothing is planned at D2 and D3": (
        lambda: docks("rail", "rail"),
        ("docks", 4, "mode"),
    ),
    "Did you mean 'truck'": (lambda: docks("trucks"), ("docks", 4, "mode")),
    "at D2. A dock serves one mode": (lambda: docks("truck, van"), ("docks", 4, "mode")),
    "'rail/van', so nothing is planned at D2. A dock": (
        lambda: docks("rail/van"),
        ("docks", 4, "mode"),
    ),
    "a mode of its own": (
        lambda: depot(
            orders=[ALE, ("B", "truck or van", "Ale", 1)],
            docks=[("D1", "truck"), ("D2", "truck or van")],
        ),
        ("docks", 3, "mode"),
    ),
    "not as D1 and D2": (lambda: depot(docks=[("D1, D2", "truck")]), ("docks", 2, "dock")),
    "not as L1 and L2": (
        lambda: depot(production=[("L1+L2", "Ale", 0, 9, 1)]),
        ("production", 2, "line"),
    ),
    "not as Ale and Stout": (
        lambda: depot(
            orders=[ALE, ("B", "truck", "Stout", 1)],
            stock=[("Ale", 90), ("Stout", 9), ("Ale; Stout", 9)],
        ),
        ("stock", 4, "product"),
    ),
    "'Ales', so what is made only goes into stock. Did you mean 'Ale'": (
        lambda: depot(production=[("L", "Ales", 0, 9, 1)]),
        ("production", 2, "product"),
    ),
    "'Gin' and 'Rum', so that stock": (
        lambda: depot(stock=[("Ale", 90), ("Gin", 1), ("Rum", 1)]),
        ("stock", 3, "product"),
    ),
    "pallet size is not used": (lambda: depot(products=[("Ales", 5)]), ("products", 2, "product")),
    "100,000,000,000 pallets": (lambda: depot(stock=[("Ale", 1e12)]), ("stock", 2, "quantity")),
    "no trip takes the aisle there. Did you mean 'Crossing'": (
        lambda: depot(
            products=[("Ale", 10, "Z")],
            layout=[("Z", "Crossing", 5), ("Crossing", "D1", 90), ("D1", "Crosing", 9)],
        ),
        ("layout", 4, "to"),
    ),
    "standard deviation 30 times the mean": (
        lambda: read_scenario(
            {
                "operations": [{"job": "A", "step": 1, "machine": "M", "duration": 5}],
                "distributions": [{"activity": "processing", "distribution": "gamma", "cv": 30}],
            }
        ),
        ("distributions", 2, "cv"),
    ),
    "before its release at 2026-03-02 08:00": (
        lambda: read_scenario(
            {
                "operations": [{"job": "A", "step": 1, "machine": "M", "duration": 5}],
                "jobs": [{"job": "A", "release": "2026-03-02 08:00", "due": "2026-03-01 08:00"}],
            }
        ),
        ("jobs", 2, "due"),
    ),
    "A is due before its release": (
        lambda: depot(orders=[(*ALE, 50), (*ALE, None, 40)]),
        ("orders", 3, "due"),
    ),
    "due before the plan starts": (
        lambda: depot(orders=[(*ALE, None, "2026-03-01 08:00")], start="2026-03-02 06:00"),
        ("orders", 2, "due"),
    ),
    "365 days after most of the other times. Check the date": (
        lambda: released("2026-03-02 08:00", "2027-03-02 09:00", "2026-03-02 09:00"),
        ("orders", 3, "release"),
    ),
    "365 days before": (
        lambda: released("2026-03-02 08:00", "2026-03-02 09:00", "2025-03-02 08:00"),
        ("orders", 4, "release"),
    ),
    "365 days after most of the other times. Check the time": (
        lambda: released(YEAR),
        ("orders", 2, "release"),
    ),
    "This is 365 days after": (
        lambda: loads((60, 90), (70, 90), (YEAR + 60, YEAR + 90)),
        ("orders", 4, "earliest"),
    ),
    "Orders L0 and L2 go to 'Slab'": (
        lambda: loads((60, 90), (300, 310), (119, 130), site="Slab"),
        ("orders", 2, "site"),
    ),
    "'Mill', so no trip takes the road": (
        lambda: small(roads=table("from to minutes", *ROADS, ("Mill", "B", 5))),
        ("roads", 5, "from"),
    ),
    "not as A and B": (
        lambda: small(roads=table("from to minutes", *ROADS, ("G", "A, B", 5))),
        ("roads", 5, "to"),
    ),
    "not as V3 and V4": (
        lambda: small(lorries={"V3": {"lorry": "V3/V4"}}),
        ("lorries", 4, "lorry"),
    ),
    "'nort' counts as a further side": (
        lambda: small(
            farms=table("farm side", ("A", "north"), ("B", "south"), ("C", "nort"), ("D", "north"))
        ),
        ("farms", 4, "side"),
    ),
    "OB is due before F opens": (lambda: small(orders={"OB": {"due": 100}}), ("orders", 3, "due")),
    "is 365 days after": (lambda: small(orders={"OB": {"due": YEAR + 400}}), ("orders", 3, "due")),
    "No lane starts at 'X'": (lambda: network(capacity={"X": 9}), ("warehouses", 4, "warehouse")),
    "750,000 is taken as it stands": (
        lambda: network({"b V": (750_000, 40)}),
        ("lanes", 4, "cost"),
    ),
    "99,999 is taken as it stands": (lambda: network({"b V": (4, 99_999)}), ("lanes", 4, "time")),
    "To keep the warehouse closed": (
        lambda: network(opening={"V": 10, "W": 1e12}),
        ("warehouses", 3, "opening_cost"),
    ),
    "not as Q2 and Q3": (
        lambda: chain("catching_squads", 1, squad="Q2 & Q3"),
        ("catching_squads", 3, "squad"),
    ),
}
SOUND = {
    "a full list of products": lambda: depot(products=[("Ale", 5), ("Ales", 5), ("Gin", 6)]),
    "a comma in a name": lambda: depot(
        orders=[ALE, ("B", "truck", "Ale, 330 ml", 1)], stock=[("Ale", 90), ("Ale, 330 ml", 5)]
    ),
    "a plan over months": lambda: released(*(f"2026-0{month}-02 08:00" for month in range(1, 9))),
    "a holiday far ahead": lambda: depot(downtime=[("D1", YEAR, YEAR + 1440)]),
    "loads that cannot meet": lambda: loads((60, 90), (120, 130), site="Slab"),
    "loads without a site": lambda: loads((60, 90), (60, 90)),
    "a driver's full name": lambda: small(drivers={"D1": {"driver": "Smith, Ann"}}),
    "unlimited capacity": lambda: network(capacity={"V": 1e12}),
    "one very cheap lane": lambda: network({"a V": (0.0001, 30)}),
    "a chain": lambda: read_scenario(by_hand()),
}
UNSIZED = {"units_per_pallet": None}
REFUSALS = {
    ("orders", "quantity"): lambda: depot(orders=[(*ALE[:3], 1e12)], **UNSIZED),
    ("stock", "quantity"): lambda: depot(stock=[("Ale", 1e12)], **UNSIZED),
    ("production", "quantity"): lambda: depot(production=[("L", "Ale", 0, 9, 1e12)], **UNSIZED),
    ("orders", "due"): lambda: small(orders={"OA": {"due": 1e12}}),
    ("factories", "modules_per_hour"): lambda: small(factories={"F": {"modules_per_hour": 1e12}}),
    ("customers", "demand"): lambda: build({"a": 1e12}, {"W": 1e12}, {"a W": 1}),
    ("lanes", "time"): lambda: network({"a V": (2, 1e12)}),
}


@pytest.mark.parametrize("words", WARNINGS)
def test_a_likely_slip_gets_one_warning_with_its_place(words):
    make, place = WARNINGS[words]
    (warning,) = make().warnings
    assert words in str(warning)
    assert (warning.file, warning.row, warning.column) == place


@pytest.mark.parametrize("name", SOUND)
def test_ordinary_data_gets_none(name):
    assert SOUND[name]().warnings == ()


@pytest.mark.parametrize("name", twinloop.example())
def test_the_examples_get_none(name):
    assert [fault for fault in twinloop.example(name).warnings if not fault.note] == []


@pytest.mark.parametrize("place", REFUSALS, ids=".".join)
def test_an_absurd_size_is_refused(place):
    with pytest.raises(twinloop.InputError) as refusal:
        REFUSALS[place]()
    errors = [(f.file, f.column, f.row) for f in refusal.value.faults if not f.warning]
    assert errors == [(*place, 2)]


def test_a_huge_quantity_with_its_pallet_size_is_accepted():
    huge = {"orders": [(*ALE[:3], 2e9)], "stock": [("Ale", 2e9)], "products": [("Ale", 1e8)]}
    assert depot(**huge, **UNSIZED).warnings == ()


def test_a_stored_run_opens_with_a_size_that_is_now_refused(tmp_path):
    stored = Path(__file__).parents[1] / "stored_runs" / "1" / "warehouse"
    run = shutil.copytree(stored, tmp_path / "run")
    with (run / "scenario" / "stock.csv").open("a") as stock:
        stock.write("Unsized,1e12\n")
    assert twinloop.open_run(run).scenario.rows("stock")[-1]["quantity"] == 1e12
    with pytest.raises(twinloop.InputError, match="without a pallet size"):
        twinloop.read(run)


@pytest.mark.parametrize("text", ["Lager 6/330", "12/34", "R&D", "Hall 2, Bay 3", "D1,", "1,5"])
def test_a_name_with_a_mark_in_it_is_no_list(text):
    assert listed_names(text, {"D1"}) == []


@pytest.mark.parametrize("late", [1, 2], ids=["one order", "the whole stage"])
def test_a_chain_names_each_row_of_another_year_once(late):
    contents = by_hand(start="2026-03-02 00:00")
    for row in contents["delivery_orders"][:late]:
        row |= {column: row[column] + YEAR for column in ("earliest", "ideal", "latest")}
    places = [(warning.file, warning.row) for warning in read_scenario(contents).warnings]
    assert places == [("delivery_orders", 2), ("delivery_orders", 3)][:late]
