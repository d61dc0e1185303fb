"""What is written reads back the same, and nothing in it comes alive."""

import csv
import random
import tomllib
from datetime import datetime, timedelta

import openpyxl
import pytest

from scenarios.clock import Clock
from scenarios.faults import InputError
from scenarios.files.contents import contents_of, to_frame
from scenarios.files.reader import read_plan, read_scenario, read_stored, read_table
from scenarios.files.writer import write_csv, write_scenario, write_workbook
from scenarios.registry import examples, schema_of
from scenarios.tables import Cell, Table, result_table
from tests.files.helpers import column, contents, place, plant, runs

CONTAINERS = ["folder", "book.xlsx", "packed.zip"]
FORMULAS = ["=1+1", "+x", "@x", "-x", "-2+3", "'=quoted", '="007"', "{=A1}"]
PLAIN_IDS = ["007", "12.0", "-5", "1e3", "'t Hof", 'a,"b";c', "two\nlines", "_x0041_", "<r>b</r>"]
IDS = [*FORMULAS, *PLAIN_IDS, "https://example.org", "北 1", "TRUE", "Total"]
STARTS = [None, "22:00", "2026-03-02 22:00"]
DATED = Clock("date", datetime(2026, 3, 2, 22))
RESULT = result_table(
    "risk",
    {
        "id": Cell.TEXT,
        "at": Cell.TIME,
        "late": Cell.SHARE,
        "gap": Cell.NUMBER,
        "n": Cell.INTEGER,
        "ok": Cell.FLAG,
    },
    [
        {"id": "007", "at": 270, "late": 0.25, "gap": -0.1 - 0.2, "n": 3, "ok": True},
        {"id": "=1+1", "at": -1350.5, "ok": False},
    ],
)


def essence(scenario):
    return scenario.kind, scenario.tables, scenario.settings, scenario.clock, scenario.now


def odd_scenario(start):
    chance = random.Random(1)
    orders = [
        {"order": name, "mode": "truck", "product": "P2", "quantity": chance.random()}
        | {"due": chance.uniform(-2000, 2000), "customer": chance.choice([None, name])}
        for name in IDS
    ]
    previous = [{"order": name, "position": n + 1, "pinned": n == 2} for n, name in enumerate(IDS)]
    settings = {"start": start, "now": 12.3456789, "weights": {"makespan": 1 / 3}}
    return read_scenario(contents(orders=orders, previous=previous, settings=settings))


@pytest.mark.slow
@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("name", examples())
def test_every_example_reads_back(tmp_path, name, container):
    scenario = read_scenario(name)
    write_scenario(scenario, tmp_path / container)
    again = read_scenario(tmp_path / container)
    assert essence(again) == essence(scenario)
    assert len(again.warnings) == len(scenario.warnings)


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("start", STARTS)
def test_odd_ids_and_times_read_back(tmp_path, start, container):
    scenario = odd_scenario(start)
    assert column(scenario, "orders", "order") == IDS
    write_scenario(scenario, tmp_path / container)
    assert essence(read_scenario(tmp_path / container)) == essence(scenario)
    assert essence(read_scenario(contents_of(scenario))) == essence(scenario)


def test_a_stop_long_before_the_start_stays_on_its_day(tmp_path):
    stop = "resource,start,end\nL0,05:00,06:00\n"
    scenario = read_scenario(plant(tmp_path, production=runs(("14:00", "18:00")), downtime=stop))
    write_scenario(scenario, tmp_path / "again")
    assert column(read_scenario(tmp_path / "again"), "downtime", "start") == [-540]


def test_stored_settings_are_complete(tmp_path):
    write_scenario(read_scenario(contents()), tmp_path)
    stored = tomllib.loads((tmp_path / "scenario.toml").read_text("utf-8"))
    schema = schema_of("warehouse")
    assert stored.keys() == {"kind", *schema.settings.model_fields}
    assert stored["weights"] == schema.weights


def test_an_earlier_replan_leaves_nothing_behind(tmp_path):
    write_scenario(odd_scenario(None), tmp_path)
    write_scenario(read_scenario(contents()), tmp_path)
    assert read_scenario(tmp_path).rows("previous") == []


def test_csv_is_plain_but_for_formulas(tmp_path):
    table = result_table(
        "ids", {"id": Cell.TEXT, "n": Cell.NUMBER}, [{"id": i, "n": -1.5} for i in IDS]
    )
    write_csv(table, tmp_path / "ids.csv", Clock())
    with (tmp_path / "ids.csv").open(encoding="utf-8-sig", newline="") as stream:
        rows = dict(zip(IDS, csv.DictReader(stream), strict=True))
    assert all(rows[name] == {"id": name, "n": "-1.5"} for name in PLAIN_IDS)
    assert not any(rows[name]["id"].startswith(tuple("=+-@")) for name in FORMULAS)
    assert read_stored(tmp_path / "ids.csv", table.spec, Clock()) == table


@pytest.mark.parametrize("clock", [Clock(), Clock("clock", datetime(2001, 1, 1, 22)), DATED])
def test_a_stored_table_is_exact(tmp_path, clock):
    write_csv(RESULT, tmp_path / "risk.csv", clock)
    assert read_stored(tmp_path / "risk.csv", RESULT.spec, clock) == RESULT


def test_a_stored_table_that_was_changed(tmp_path):
    (tmp_path / "risk.csv").write_text("id,gap\nA,much\n")
    with pytest.raises(InputError, match="has changed"):
        read_stored(tmp_path / "risk.csv", RESULT.spec, Clock())


def test_a_workbook_has_real_types_and_no_formula(tmp_path):
    ids = result_table("ids", {"id": Cell.TEXT}, [{"id": name} for name in [*FORMULAS, IDS[-4]]])
    write_workbook([RESULT, ids], tmp_path / "a.xlsx", DATED)
    risk, texts = openpyxl.load_workbook(tmp_path / "a.xlsx")
    first = [cell.value for cell in risk[2]]
    assert first == ["007", datetime(2026, 3, 3, 2, 30), 0.25, -0.1 - 0.2, 3, True]
    assert (risk["C2"].number_format, risk.freeze_panes) == ("0.0%", "A2")
    assert (risk.auto_filter.ref, risk.print_title_rows) == ("A1:F3", "$1:$1")
    assert {(cell.data_type, cell.hyperlink) for cell in texts["A"]} == {("s", None)}


def test_clock_times_in_a_workbook_count_past_midnight(tmp_path):
    write_workbook([RESULT], tmp_path / "a.xlsx", Clock("clock", datetime(2001, 1, 1, 22)))
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").active["B2"].value == timedelta(hours=26.5)


def test_sheet_names_are_made_valid_and_unique(tmp_path):
    names = ["a/b", "A:B", "x" * 40, "x" * 41, "'", "History"]
    write_workbook(
        [result_table(n, {"id": Cell.TEXT}, []) for n in names], tmp_path / "a.xlsx", DATED
    )
    expected = ["a b", "A B 2", "x" * 31, "x" * 29 + " 2", "sheet", "History 2"]
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames == expected


@pytest.mark.parametrize("start", STARTS)
def test_our_plan_reads_back_from_csv_workbook_and_frame(tmp_path, start):
    scenario = odd_scenario(start)
    rows = [
        {"order": name, "position": n + 1, "dock": "D1", "start": n * 100.5, "end": n * 100.5 + 90}
        for n, name in enumerate(reversed(IDS))
    ]
    plan = Table(schema_of("warehouse").plan, rows)
    write_csv(plan, tmp_path / "plan.csv", scenario.clock)
    write_workbook([RESULT, plan], tmp_path / "plan.xlsx", scenario.clock)
    for source in (tmp_path, tmp_path / "plan.xlsx", to_frame(plan, scenario.clock), rows):
        assert read_plan(source, scenario).rows == [row | {"pinned": False} for row in rows]


def test_a_users_plan_may_be_bare_and_use_the_scenarios_headers(tmp_path):
    own = [{"Auftrag": "12", "mode": "truck", "product": "P2", "quantity": 1}]
    scenario = read_scenario(contents(orders=own), {"columns.order": "Auftrag"})
    (tmp_path / "mine.csv").write_text("Monday\nAuftrag;Pinned\n12.0;x\n99.0;\n99.0;no\n")
    plan = read_plan(tmp_path / "mine.csv", scenario)
    read = [(row["order"], row["start"], row["pinned"]) for row in plan.rows]
    assert read == [("12", None, True), ("99", None, False), ("99", None, False)]


def test_progress_is_checked(tmp_path):
    scenario = read_scenario(contents(settings={"start": "22:00"}))
    spec, path = scenario.tables["progress"].spec, tmp_path / "done.csv"
    path.write_text("order,start,end\n007,23:30,00:15\n12,00:20,\n")
    assert [(r["start"], r["end"]) for r in read_table(path, spec, scenario).rows] == [
        (90, 135),
        (140, None),
    ]
    path.write_text("order,start,end\n007,23:30,23:00\n007,23:40,\n")
    with pytest.raises(InputError) as refusal:
        read_table(path, spec, scenario)
    assert list(map(place, refusal.value.faults)) == [
        ("done.csv", 2, "end"),
        ("done.csv", 3, "order"),
    ]


def test_a_frame_has_the_columns_types():
    frame = to_frame(RESULT, DATED)
    kinds = ["str", "datetime64[s]", "float64", "float64", "Int64", "bool"]
    assert list(map(str, frame.dtypes)) == kinds
    assert frame["at"][0] == datetime(2026, 3, 3, 2, 30)
    assert list(to_frame(Table(RESULT.spec), DATED).columns) == RESULT.spec.names
