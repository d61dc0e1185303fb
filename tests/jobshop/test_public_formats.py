"""The public formats with workers and with assemblies, on small instances of our own."""

import pytest

import twinloop
from scenarios.faults import InputError
from tests.jobshop.test_input import operations, read

# Worker 1 is always the faster, and the best plan keeps them on machine 2 for 4 + 2 minutes.
WORKERS = "2 2 2\n2 1 1 2 1 3 2 4 2 1 1 2 9 2 1 1 2\n1 1 2 2 1 4 2 5\n"
# Operation 0 forks into 1 and 2, which join in 3. Operations 4 and 5 are another product.
ASSEMBLY = """# operations, arcs, machines
6 5 2
0 1
0 2
1 3
2 3
4 5
1 0 2
1 0 4
2 0 1 1 3
1 1 2
1 1 1
1 0 1
"""


def test_a_file_with_workers_gives_each_person_their_own_times(tmp_path):
    scenario = read(tmp_path, WORKERS)
    people = [row["operator"] for row in scenario.rows("operations")]
    assert list(zip(operations(scenario), people, strict=True)) == [
        (("J1", 1, "M1", 3), "W1"),
        (("J1", 1, "M1", 4), "W2"),
        (("J1", 2, "M1", 9), "W2"),
        (("J1", 2, "M2", 2), "W1"),
        (("J2", 1, "M2", 4), "W1"),
        (("J2", 1, "M2", 5), "W2"),
    ]
    assert not scenario.warnings


def test_an_assembly_file_becomes_chains_and_the_links_between_them(tmp_path):
    scenario = read(tmp_path, ASSEMBLY)
    assert {row["operation"]: (row["job"], row["step"]) for row in scenario.rows("operations")} == {
        **{"O0": ("J1.1", 1), "O1": ("J1.1", 2), "O3": ("J1.1", 3), "O2": ("J1.2", 1)},
        **{"O4": ("J2", 1), "O5": ("J2", 2)},
    }
    links = {(r["after_job"], r["after_step"], r["job"], r["step"]) for r in scenario.rows("links")}
    assert links == {("J1.1", 1, "J1.2", 1), ("J1.2", 1, "J1.1", 3)}
    assert not scenario.warnings


def test_an_assembly_file_with_as_many_numbers_as_a_location_problem_is_a_shop(tmp_path):
    scenario = read(tmp_path, "4 3 2\n0 3\n1 3\n2 3\n1 0 4\n2 0 5 1 5\n2 0 1 1 2\n1 1 3\n")
    assert scenario.kind == "jobshop"


@pytest.mark.slow
@pytest.mark.parametrize(("text", "makespan"), [(WORKERS, 6), (ASSEMBLY, 8)])
def test_the_plan_is_the_best_by_hand(tmp_path, text, makespan):
    result = twinloop.plan(read(tmp_path, text), evaluations=500, replications=0, workers=1)
    assert (result.feasible, result.nominal["makespan"]) == (True, makespan)


@pytest.mark.parametrize(
    ("text", "row", "words"),
    [
        (WORKERS.replace("1 4 2 5", "1 4 7 5"), 3, "not a route"),
        (WORKERS.replace("1 4 2 5", "1 4 2"), 3, "not a route"),
        (WORKERS.replace("1 4 2 5", "1 4 2 x"), 3, "not a route"),
        (WORKERS.replace("1 4 2 5", "1 4 2 -5"), 3, "not a route"),
        (WORKERS.replace("2 2 2\n", "3 2 2\n"), 1, "announces 3 jobs, but 2 follow"),
        ("1 5 3\n2 1 1 1 3 5 1 1 1 2 4\n", 1, "both as FJSPLIB and with workers"),
        (ASSEMBLY.replace("4 5\n", "4 6\n"), 7, "from 0 to 5"),
        (ASSEMBLY.replace("4 5\n", "4 4\n"), 7, "two different operations"),
        (ASSEMBLY.replace("0 2\n1 3", "3 0\n1 3"), 3, "circle: 0 to 1 to 3 to 0"),
        (ASSEMBLY.replace("1 0 4", "1 2 4"), 9, "from 0 to 1"),
        (ASSEMBLY.replace("1 0 4", "2 0 4"), 9, "as many pairs"),
        (ASSEMBLY.removesuffix("1 0 1\n"), 2, "but 10 lines follow"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(tmp_path, text, row, words):
    with pytest.raises(InputError) as raised:
        read(tmp_path, text)
    (fault,) = raised.value.faults
    assert (fault.file, fault.row) == ("instance.txt", row)
    assert words in fault.message
