"""Text files as people save them."""

import pytest

from scenarios.files.reader import read_scenario
from tests.files.helpers import ORDERS, PLANT, column, only_error, orders, place, plant, warned

CLEAN = PLANT["orders.csv"]
HEADER = "order,mode,product,quantity\n"
GERMAN = "order;mode;product;quantity\n007;truck;Käse;1.250\n12;truck;P2;2,5\n"

SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "split accent": CLEAN.replace("ä", "a\u0308"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": GERMAN,
    "spaces between thousands": GERMAN.replace("1.250", "1\xa0250"),
    "commas between thousands": CLEAN.replace("1250", '"1,250"'),
    "declared delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "header case": CLEAN.replace(HEADER, " Order ,MODE,Product,Quantity \n"),
    "title": "Orders, week 10\nExported:,2026-03-02,by,office,at,06:00\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n12", "\n,,,\n  \n12") + ",,,\n\n",
    "header on each page": CLEAN.replace("\n12", f"\n{HEADER}12"),
    "total": CLEAN + "Total,,,1252.5\n",
    "units": CLEAN.replace(HEADER, HEADER + ",,,(pcs)\n"),
    "spaces": CLEAN.replace(",", " , "),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "extra column": CLEAN.replace("\n", ",note\n"),
    "kept zeros": CLEAN.replace("007", '="007"'),
    "exponent": CLEAN.replace("1250", "1.25E+03"),
    "full-width digits": CLEAN.replace("2.5", "\uff12\uff0e\uff15"),
    "invisible characters": CLEAN.replace("P2", "\u200bP2\0"),
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("way", SAME)
def test_an_ordinary_file_reads_as_the_clean_one(tmp_path, way):
    assert orders(read_scenario(plant(tmp_path, orders=SAME[way]))) == ORDERS


def test_rows_are_numbered_as_a_spreadsheet_shows_them(tmp_path):
    text = 'Title\n\nOrder,Mode,Product,Quantity\n"two\nlines",truck,P2,1\n\nB,truck,P2,x\n'
    assert place(only_error(plant(tmp_path, orders=text))) == ("orders.csv", 6, "Quantity")


@pytest.mark.parametrize(
    ("number", "point", "comma"), [("1.250", 1.25, 1250), ("1,250", 1250, 1.25)]
)
def test_a_number_with_two_readings_needs_the_setting(tmp_path, number, point, comma):
    folder = plant(tmp_path, orders=f"order;mode;product;quantity\nA;truck;Käse;{number}\n")
    fault = only_error(folder)
    assert place(fault) == ("orders.csv", 2, "quantity")
    assert "decimal" in fault.mend
    for mark, expected in ((".", point), (",", comma)):
        assert column(read_scenario(folder, {"decimal": mark}), "orders", "quantity") == [expected]


def test_another_file_of_the_same_make_settles_the_decimal_mark(tmp_path):
    lone = "order;mode;product;quantity\nA;truck;Käse;1.250\n"
    folder = plant(tmp_path, orders=lone, stock="product;quantity\nP2;0,5\n")
    assert column(read_scenario(folder), "orders", "quantity") == [1250]


def test_three_decimals_between_commas_are_decimals(tmp_path):
    scenario = read_scenario(plant(tmp_path, orders=HEADER + "A,truck,Käse,113.644\n"))
    assert column(scenario, "orders", "quantity") == [113.644]


def test_a_guess_at_thousands_is_reported(tmp_path):
    scenario = read_scenario(plant(tmp_path, orders=HEADER + 'A,truck,Käse,"1,250"\n'))
    assert column(scenario, "orders", "quantity") == [1250]
    assert warned(scenario, "thousands separator")


def test_a_padded_fraction_among_whole_numbers_is_thousands(tmp_path):
    scenario = read_scenario(plant(tmp_path, orders=GERMAN.replace("2,5", "30")))
    assert column(scenario, "orders", "quantity") == [1250, 30]
    assert warned(scenario, "thousands separator")


def test_a_row_of_units_that_says_hours_is_applied(tmp_path):
    text = PLANT["production.csv"].replace("\n", "\n,,h,h,\n", 1)
    scenario = read_scenario(plant(tmp_path, production=text))
    assert [row["end"] for row in scenario.rows("production")] == [90 * 60, 160 * 60]


def test_an_unquoted_decimal_comma_is_not_cut_off(tmp_path):
    fault = only_error(plant(tmp_path, orders=CLEAN.replace("2.5", "2,5")))
    assert (fault.row, "5 cells" in fault.message) == (3, True)


def test_an_open_quote_does_not_swallow_rows(tmp_path):
    text = 'order,mode,product,quantity,customer\nA,truck,P2,1,"Jo\nB,truck,P2,1,Al\n'
    assert place(only_error(plant(tmp_path, orders=text))) == ("orders.csv", 2, None)


def test_a_guessed_code_page_is_reported_and_can_be_set(tmp_path):
    folder = plant(tmp_path, docks="dock,mode\nBrama Północ,truck\n".encode("cp1250"))
    assert warned(read_scenario(folder), "encoding =")
    scenario = read_scenario(folder, {"encoding": "cp1250"})
    assert column(scenario, "docks", "dock") == ["Brama Północ"]
    assert not warned(scenario, "encoding")
    assert "cp9" in only_error(folder, {"encoding": "cp9"}).message


def test_cyrillic_is_recognised(tmp_path):
    names = ["Северные ворота", "Южная погрузочная площадка"]
    text = "dock,mode\n" + "".join(f"{name},truck\n" for name in names)
    scenario = read_scenario(plant(tmp_path, docks=text.encode("cp1251")))
    assert column(scenario, "docks", "dock") == names


def test_one_stray_byte_does_not_spoil_the_rest(tmp_path):
    data = "dock,mode\nSüd,truck\nC".encode() + b"\xf4te,truck\n"
    assert column(read_scenario(plant(tmp_path, docks=data)), "docks", "dock") == ["Süd", "Côte"]


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        (["12.0", "13.0"], ["12", "13"]),
        (["12.0", "12.1", "12.10"], ["12.0", "12.1", "12.10"]),
        (["12", "12.0", "012", "1e3", "NA"], ["12", "12.0", "012", "1e3", "NA"]),
    ],
)
def test_ids_stay_as_typed_unless_an_export_made_floats_of_them(tmp_path, typed, read):
    docks = "dock,mode\n" + "".join(f"{name},truck\n" for name in typed)
    assert column(read_scenario(plant(tmp_path, docks=docks)), "docks", "dock") == read


def test_a_float_id_meets_its_whole_form_in_another_table(tmp_path):
    folder = plant(
        tmp_path,
        orders=HEADER + "A,truck,12.0,5\nB,truck,P2,5\n",
        products="product,units_per_pallet\n12,5\nKäse,100\nP2,10\n",
        stock="product,quantity\n12,5\n",
    )
    assert column(read_scenario(folder), "orders", "product") == ["12", "P2"]


def test_ids_that_differ_only_in_leading_zeros_are_pointed_out(tmp_path):
    assert warned(read_scenario(plant(tmp_path, stock="product,quantity\n0P2,5\n")), "spell them")


@pytest.mark.parametrize(
    "text",
    [
        "forklifts = 3".encode("utf-16"),
        b"\xef\xbb\xbfforklifts = 3\r\n",
        'Forklifts = "3"',
        "forklifts\xa0= 3\nkind = \u201cWarehouse\u201d",
    ],
)
def test_untidy_settings(tmp_path, text):
    assert read_scenario(plant(tmp_path, text)).settings.forklifts == 3
