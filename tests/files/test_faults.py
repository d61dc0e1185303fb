"""Each fault names its place and its mend, and all come at once."""

import random

import pytest

from scenarios.faults import InputError
from scenarios.files.reader import read_scenario
from tests.files.helpers import (
    ORDERS,
    PLANT,
    column,
    contents,
    errors,
    only_error,
    orders,
    place,
    plant,
    warned,
)

HEADER = "order,mode,product,quantity\n"
OWN_HEADERS = PLANT["orders.csv"].replace(HEADER, "Order no.,mode,product,Qty\n")


def test_all_faults_come_at_once(tmp_path):
    folder = plant(
        tmp_path,
        "variability = 0.2\nforklift = 3\n",
        orders=HEADER + "A,truck,P2,-4\nB,trcuk,P2,\n,truck,P2,many\n",
        docks="dock,mode\nD1,truck\nD1,rail\n",
        production="line,product,start,end,quantity\nL1,P2,60,30,5\n",
    )
    found = {place(fault): str(fault) for fault in errors(folder)}
    expected = {
        ("scenario.toml", 2, None): "Did you mean 'forklifts'?",
        ("orders.csv", 2, "quantity"): "negative",
        ("orders.csv", 3, "mode"): "Did you mean 'truck'?",
        ("orders.csv", 3, "quantity"): "empty",
        ("orders.csv", 4, "order"): "empty",
        ("orders.csv", 4, "quantity"): "not a number",
        ("docks.csv", 3, "dock"): "row 2",
        ("production.csv", 2, "end"): "less than start",
    }
    assert found.keys() == expected.keys()
    assert all(words in found[where] for where, words in expected.items())


@pytest.mark.parametrize(
    "text", ["nan", "inf", "1e999", "1e13", "1_000", "1.2.3", "(5)", "12 kg", "#DIV/0!", "5²", "."]
)
def test_what_is_no_quantity(tmp_path, text):
    fault = only_error(plant(tmp_path, orders=f"{HEADER}A,truck,P2,{text}\n"))
    assert place(fault) == ("orders.csv", 2, "quantity")


@pytest.mark.parametrize("copies", ["0", "1e-10", "1.5", "1e999"])
def test_what_is_no_count(copies):
    operations = [{"job": "J", "step": 1, "machine": "M", "duration": 5, "tool": "T"}]
    fault = only_error({"operations": operations, "tools": [{"tool": "T", "copies": copies}]})
    assert place(fault) == ("tools", 2, "copies")


def test_durations_may_have_units():
    typed = ["90", "1:30", "1,5 h", "90 min"]
    rows = [{"job": "J", "step": n, "machine": "M", "duration": t} for n, t in enumerate(typed)]
    assert column(read_scenario({"operations": rows}), "operations", "duration") == [90] * 4


def test_a_column_of_faults_is_cut_short(tmp_path):
    faults = errors(plant(tmp_path, orders=HEADER + "A,truck,P2,x\n" * 500))
    assert [fault.row for fault in faults] == [*range(2, 12), None]
    assert "490 more" in faults[-1].message


def test_a_missing_column_is_one_fault(tmp_path):
    fault = only_error(plant(tmp_path, docks="dock,mood\nD1,truck\n"))
    assert place(fault) == ("docks.csv", None, "mode")
    assert 'columns.docks.mode = "mood"' in fault.mend


def test_a_missing_table_points_at_the_likely_file(tmp_path):
    assert "berths.csv" in only_error(plant(tmp_path, docks=None, berths=PLANT["docks.csv"])).mend


def test_near_misses_that_would_be_ignored_are_pointed_out(tmp_path):
    text = "order,mode,product,quantity,Due out\nA,truck,P2,1,60\n"
    scenario = read_scenario(plant(tmp_path, orders=text, stocks="product,quantity\nP2,5\n"))
    assert warned(scenario, "If it means due")
    assert warned(scenario, "Did you mean 'stock'?")


@pytest.mark.parametrize("text", ["", HEADER])
def test_a_table_without_rows(tmp_path, text):
    assert "no rows" in only_error(plant(tmp_path, orders=text)).message


def test_progress_counts_only_with_the_time_now(tmp_path):
    folder = plant(tmp_path, progress="order,position,dock,start\n007,1,D1,0\n")
    assert warned(read_scenario(folder), "now is not set")
    assert column(read_scenario(folder, {"now": 30}), "progress", "order") == ["007"]


def test_a_header_that_stands_twice(tmp_path):
    fault = only_error(plant(tmp_path, docks="dock,mode,Mode\nD1,truck,rail\n"))
    assert fault.column == "Mode"


@pytest.mark.parametrize(
    "settings",
    [
        '[columns]\norder = "Order no."\nquantity = "Qty"',
        '[columns.orders]\norder = "order no"\nquantity = "QTY"',
        '[columns]\n"Order no." = "order"\nQty = "quantity"',
    ],
)
def test_own_headers(tmp_path, settings):
    assert orders(read_scenario(plant(tmp_path, settings, orders=OWN_HEADERS))) == ORDERS


def test_faults_speak_of_the_users_header(tmp_path):
    folder = plant(tmp_path, orders=OWN_HEADERS.replace("2.5", "?"))
    mapping = {"columns.order": "Order no.", "columns.orders.quantity": "Qty"}
    assert place(only_error(folder, mapping)) == ("orders.csv", 3, "Qty")


def test_a_mapped_header_wins_over_a_namesake(tmp_path):
    folder = plant(tmp_path, orders="order,mode,product,quantity,open\nA,truck,P2,9,4\n")
    assert column(read_scenario(folder, {"columns.quantity": "open"}), "orders", "quantity") == [4]


def test_overrides_win_and_may_be_text(tmp_path):
    folder = plant(tmp_path, "forklifts = 3\n[weights]\nmakespan = 2\ntardiness = 4\n")
    given = {"forklifts": "5", "variability": "0,3", "weights.makespan": 7}
    settings = read_scenario(folder, given).settings
    assert (settings.forklifts, settings.variability) == (5, 0.3)
    assert (settings.weights["makespan"], settings.weights["tardiness"]) == (7, 4)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("forklifts", "2.5", "integer"),
        ("forklifts", True, "integer"),
        ("variability", "-1", "greater than or equal to 0"),
        ("variability", "nan", "finite"),
        ("mtbf_minutes", 1e300, "limit"),
        ("mtbf_minutes", "1,200", "decimal"),
        ("weights.makspan", 1, "Did you mean 'makespan'?"),
        ("weights", 1, "dictionary"),
        ("kind", "warehose", "Did you mean 'warehouse'?"),
        ("date_order", "ydm", "dmy"),
        ("start", "dawn", "not a time"),
        ("now", "07:00", "clock time"),
        ("columns.quantty", "Qty", "Did you mean 'quantity'?"),
        ("columns.ordrs.quantity", "Qty", "Did you mean 'orders'?"),
    ],
)
def test_a_bad_setting(key, value, words):
    fault = only_error(contents(), {key: value})
    assert fault.file == "--set"
    assert words in str(fault)


def test_broken_toml_names_its_line(tmp_path):
    fault = only_error(plant(tmp_path, "forklifts = 3\nkind = warehouse\n"))
    assert place(fault) == ("scenario.toml", 2, None)


def test_a_kinds_own_check_names_the_users_row(tmp_path):
    text = "Runs\nline,product,start,end,quantity\nL1,P2,0,60,5\n\nL1,Käse,30,90,2000\n"
    assert place(only_error(plant(tmp_path, production=text)))[:2] == ("production.csv", 5)


@pytest.mark.slow
def test_damaged_files_are_read_or_refused_but_never_crash(tmp_path):
    chance = random.Random(0)
    files = {name.removesuffix(".csv"): text.encode() for name, text in PLANT.items()}
    files["settings"] = b'start = "06:00"\nforklifts = 2\n[columns]\nquantity = "Qty"\n'
    pieces = [*(bytes([b]) for b in b"\0\xff\"',;:\n\r.-=[]%/ "), b"9" * 400, b"1/2/2026", b"e99"]
    refused = 0
    for _ in range(300):
        name = chance.choice(list(files))
        data = bytearray(files[name])
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(data))
            data[at : at + chance.randint(0, 3)] = chance.choice(pieces)
        try:
            read_scenario(plant(tmp_path, **(files | {name: bytes(data)})))
        except InputError:
            refused += 1
    assert 100 < refused < 300
