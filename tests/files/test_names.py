"""Names in another letter case, and the ways to write that there is none."""

import shutil

import pytest

from scenarios.files.reader import read_plan, read_scenario
from scenarios.files.writer import write_scenario
from tests.files.helpers import column, plant, said, shop

MIXED = "job,step,machine,duration,tool\nA,1,saw,5,-\nB,1,Saw,5,T1\nC,1,Saw,5,t1\n"


def test_a_name_in_another_case_is_the_known_one(tmp_path):
    tables = {"jobs": "job,due\na,9", "downtime": "resource,start,end\nSAW,0,5"}
    scenario = read_scenario(shop(tmp_path, operations=MIXED, tools="tool,copies\nt1,2", **tables))
    names = column(scenario, "operations", "machine", "tool")
    assert names == [("Saw", None), ("Saw", "t1"), ("Saw", "t1")]
    assert column(scenario, "jobs", "job") == ["A"]
    assert column(scenario, "downtime", "resource") == ["Saw"]
    assert "operations.csv, row 2, column machine: Read 'saw' as 'Saw'." in said(scenario, True)
    plan = read_plan([{"job": "b", "step": 1, "machine": "SAW"}], scenario)
    assert (plan.rows[0]["job"], plan.rows[0]["machine"]) == ("B", "Saw")


def test_a_reference_in_another_case(tmp_path):
    scenario = read_scenario(plant(tmp_path, orders="order,mode,product,quantity\nA,Truck,KÄSE,1"))
    assert column(scenario, "orders", "mode", "product") == [("truck", "Käse")]


def test_two_jobs_may_differ_only_in_case(tmp_path):
    scenario = read_scenario(
        shop(tmp_path, operations="job,step,machine,duration\nA,1,M,5\na,1,N,5")
    )
    assert column(scenario, "operations", "job") == ["A", "a"]
    assert "spell them alike" in said(scenario, note=False)[0]


@pytest.mark.parametrize("text", ["-", "--", "\u2013", "none", "None", "(blank)", "n.a.", "/"])
def test_the_ways_to_write_no_tool(tmp_path, text):
    shop(tmp_path, operations=f"job,step,machine,duration,tool\nA,1,M,5,{text}")
    assert column(read_scenario(tmp_path), "operations", "tool") == [None]
    (tmp_path / "tools.csv").write_text(f"tool,copies\n{text},1", encoding="utf-8")
    listed = read_scenario(tmp_path)
    assert column(listed, "operations", "tool") == [text]


def test_a_runs_scenario_keeps_its_names_wherever_it_goes(tmp_path):
    stored = tmp_path / "run" / "scenario"
    stored.mkdir(parents=True)
    shop(stored, operations=MIXED)
    (tmp_path / "run" / "summary.json").write_text("{}")
    write_scenario(read_scenario(stored), tmp_path / "copy")
    zipped = shutil.make_archive(str(tmp_path / "sent"), "zip", tmp_path, "run")
    for source in (stored, stored.parent, zipped, tmp_path / "copy"):
        names = column(read_scenario(source), "operations", "machine", "tool")
        assert names == [("saw", "-"), ("Saw", "T1"), ("Saw", "t1")]
