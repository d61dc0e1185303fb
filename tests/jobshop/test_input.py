import pytest

import twinloop
from scenarios.faults import InputError
from scenarios.jobshop.foreign import read_foreign
from scenarios.jobshop.generator import generate
from tests.jobshop.helpers import contents, shop

JSPLIB = "# two jobs\n2 2\n0 3 1 2\n1 4 0 1\n"
FJSPLIB = "2 2 1.5\n2 2 1 3 2 5 1 2 2\n1 1 2 4\n"
WT_SDS = """Problem Instance: 1
Begin Problem Specification
Process Times:
5
7
Weights:
2
1
Duedates:
4
10
Setup Times:
-1\t0\t1
-1\t1\t3
0\t1\t2
1\t0\t4
End Problem Specification
"""


def operations(scenario):
    return [(r["job"], r["step"], r["machine"], r["duration"]) for r in scenario.rows("operations")]


def read(tmp_path, text):
    (tmp_path / "instance.txt").write_text(text)
    return twinloop.read(tmp_path / "instance.txt")


def test_a_jsplib_file_is_recognised(tmp_path):
    scenario = read(tmp_path, JSPLIB)
    assert scenario.settings.objective == "makespan"
    assert operations(scenario) == [
        ("J1", 1, "M0", 3),
        ("J1", 2, "M1", 2),
        ("J2", 1, "M1", 4),
        ("J2", 2, "M0", 1),
    ]


@pytest.mark.parametrize("text", [FJSPLIB, FJSPLIB.replace(" 1.5", "")])
def test_an_fjsplib_file_is_recognised_with_or_without_its_third_number(tmp_path, text):
    assert operations(read(tmp_path, text)) == [
        ("J1", 1, "M1", 3),
        ("J1", 1, "M2", 5),
        ("J1", 2, "M2", 2),
        ("J2", 1, "M2", 4),
    ]


def test_a_wt_sds_sequence_evaluates_as_by_hand(tmp_path):
    plan = [{"job": job, "step": 1, "machine": "M1"} for job in "10"]
    result = twinloop.validate(read(tmp_path, WT_SDS), plan, replications=0)
    # Job 1 ends at 3 + 7, on time. Job 0 ends at 10 + 4 + 5, which is 15 late at weight 2.
    assert result.nominal["tardiness"] == 30


@pytest.mark.parametrize(
    ("text", "row"),
    [(JSPLIB.replace("1 4 0 1", "1 4 7 1"), 4), (WT_SDS.replace("0\t1\t2", "0\t1"), 15)],
)
def test_a_spoilt_line_is_named(tmp_path, text, row):
    with pytest.raises(InputError) as raised:
        read(tmp_path, text)
    assert [fault.row for fault in raised.value.faults] == [row]


@pytest.mark.parametrize("text", ["", "job,step\nA,1\n", "2 3\n1 2 3\n4 5 6\n1 1 1\n2 2 2\n9 9\n"])
def test_other_text_is_left_to_other_readers(text):
    assert read_foreign("file.txt", text) is None


@pytest.mark.parametrize(
    ("more", "place", "warning"),
    [
        ({"jobs": [("A", 0, 1e9)]}, ("jobs", 2, "due"), False),
        ({"downtime": [("M9", 0, 5)]}, ("downtime", 2, "resource"), False),
        ({"tools": [("die", 0)]}, ("tools", 2, "copies"), False),
        ({"mtbf_minutes": 1e-6, "mttr_minutes": 1}, ("settings", None, "mtbf_minutes"), False),
        ({"jobs": [("A", 0, 5), ("B", 0, 5)]}, ("jobs", 3, "job"), True),
        ({"setups": [("red", "blue", 5)]}, ("setups", 2, "to"), True),
        ({"objective": "tardiness"}, ("jobs", None, "due"), True),
    ],
)
def test_a_fault_names_its_place(more, place, warning):
    (fault,) = twinloop.check(contents([("A", 1, "M", 10)], **more))
    assert ((fault.file, fault.row, fault.column), fault.warning) == (place, warning)


def test_the_generator_follows_its_seed_and_size():
    made = generate(jobs=7, stages=4, seed=3)
    assert made == generate(jobs=7, stages=4, seed=3) != generate(jobs=7, stages=4, seed=4)
    assert len({(row["job"], row["step"]) for row in made["operations"]}) == 28
    assert twinloop.check(made) == []


def test_a_mistyped_tool_is_pointed_out():
    scenario = shop([("A", 1, "M", 5, None, "Die 1")], tools=[("Die1", 3)])
    [warning] = scenario.warnings
    assert (warning.row, warning.column, warning.mend) == (2, "tool", "Did you mean 'Die1'?")


def test_dates_with_nothing_to_start_from_ask_for_a_start():
    scenario = shop([("A", 1, "M", 5)], jobs=[("A", None, "2027-03-10 12:00")])
    assert [warning.column for warning in scenario.warnings] == ["start"]


def test_a_second_copy_of_a_tool_lets_two_machines_run():
    scenario = shop([("A", 1, "M1", 5, None, "T"), ("B", 1, "M2", 5, None, "T")], tools=[("T", 1)])
    study = twinloop.what_if(scenario, {"tools:T": "+1"}, evaluations=100, workers=1)
    assert list(study.frame("replications")["makespan"]) == [10, 5]
