import itertools

import pytest

from scenarios.allocation.foreign import read_foreign
from scenarios.allocation.generator import generate
from scenarios.allocation.problem import problem_of
from scenarios.allocation.shortage import shortages
from scenarios.faults import InputError
from scenarios.files.reader import read_scenario
from tests.allocation.helpers import build, odd_scenario


def refusal(*arguments, **settings):
    with pytest.raises(InputError) as caught:
        build(*arguments, **settings)
    (fault,) = caught.value.faults
    return fault


def test_a_customer_without_a_lane_is_named_with_its_row():
    fault = refusal({"a": 1, "b": 1}, {"W": 5}, {"a W": 1})
    assert (fault.row, fault.column) == (3, "customer")
    assert "b has no lane" in fault.message


def test_lanes_have_times_throughout_or_not_at_all():
    fault = refusal({"a": 1, "b": 1}, {"W": 5}, {"a W": (1, 4), "b W": 1})
    assert (fault.row, fault.column) == (3, "time")


def test_a_weight_must_be_above_zero():
    fault = refusal({"a": 1}, {"W": 5}, {"a W": 1}, weights={"cost": 0, "time": 0})
    assert "both 0" in fault.message


def test_usage_without_demand_cannot_be_split():
    assert refusal({"a": 0}, {"W": 5}, {"a W": (1, 1, 3)}, split=True).column == "usage"


def test_breakdowns_that_would_stall_the_twin_are_refused():
    fault = refusal({"a": 1}, {"W": 5}, {"a W": (1, 60)}, mtbf_minutes=1e-9, mttr_minutes=10)
    assert fault.column == "mtbf_minutes"


def test_too_many_warehouses_are_refused():
    capacity = {f"W{j}": 1 for j in range(2001)}
    assert "the limit is 2,000" in refusal({"a": 1}, capacity, {"a W0": 1}).message


def test_each_short_region_is_named_with_its_amount():
    lanes = {"a N": 1, "b N": 1, "c S": 1, "c T": 1, "d T": 1, "e N": 1, "e Big": 1}
    demand = {"a": 6, "b": 7, "c": 8, "d": 3.5, "e": 50}
    scenario = build(demand, {"N": 10, "S": 5, "T": 5, "Big": 900}, lanes, split=True)
    assert shortages(problem_of(scenario)) == [
        (["a", "b"], ["N"], 13, 10),
        (["c", "d"], ["S", "T"], 11.5, 10),
    ]
    assert "short by 3 at N" in str(scenario.warnings[0])


def test_a_customer_that_fits_nowhere_is_told_to_split():
    (warning,) = build({"a": 8}, {"V": 5, "W": 6}, {"a V": 1, "a W": 1}).warnings
    assert "even W is short by 2" in warning.message
    assert "split" in warning.mend


@pytest.mark.parametrize("seed", range(40))
def test_the_shortage_is_that_of_the_worst_set_of_warehouses(seed):
    problem = problem_of(odd_scenario(seed, headroom=0.3))
    worst = max(
        sum(
            min(lane.usage for lane in lanes.values())
            for lanes in problem.lanes.values()
            if set(lanes) <= set(names)
        )
        - sum(problem.warehouses[name].limit for name in names)
        for size in range(len(problem.warehouses) + 1)
        for names in itertools.combinations(problem.warehouses, size)
    )
    assert sum(s.need - s.capacity for s in shortages(problem)) == pytest.approx(worst, abs=1e-6)


def test_a_generalised_assignment_file_is_read(tmp_path):
    (path := tmp_path / "tiny.txt").write_text("2 3\n1 2 3\n4 5 6\n7 8 9\n10 11 12\n20 30\n")
    problem = problem_of(read_scenario(path))
    assert problem.lanes["C3"] == {"W1": (3, 0, 9), "W2": (6, 0, 12)}
    assert problem.warehouses["W2"].capacity == 30


def test_a_facility_location_file_is_read_with_costs_per_unit(tmp_path):
    text = "2 3\n10 100\n20 200\n2. 4. 0.\n6 8 5\n10 20 7\n\0\0"
    (path := tmp_path / "tiny.txt").write_text(text)
    problem = problem_of(read_scenario(path))
    assert problem.lanes["C2"] == {"W1": (2, 0, 4), "W2": (5, 0, 4)}
    assert problem.lanes["C3"]["W2"] == (7, 0, 0)
    assert problem.warehouses["W2"].opening_cost == 200


@pytest.mark.parametrize(
    "text",
    [
        "3 3\n0 1 1 2 2 3\n0 4 2 5 1 6\n1 7 2 8 0 9\n",  # a job shop with a location's count
        "2 2\n1 2\n3 4\n5 6\n7 8\n9 9\n",  # either format
        "2 3\n1 2 3\n",
        "customer,demand\n",
        "",
    ],
)
def test_a_doubtful_file_is_left_alone(text):
    assert read_foreign("file.txt", text) is None


def test_the_generator_keeps_its_promises():
    scenario = generate(60, 5, seed=3, utilisation=0.5, rise=0.1, lanes_each=3)
    problem = problem_of(scenario)
    capacity = [warehouse.capacity for warehouse in problem.warehouses.values()]
    assert [b / a for a, b in itertools.pairwise(capacity)] == pytest.approx([1.1] * 4, rel=0.01)
    assert sum(problem.demand.values()) / sum(capacity) == pytest.approx(0.5, rel=0.01)
    assert {len(lanes) for lanes in problem.lanes.values()} == {3}
