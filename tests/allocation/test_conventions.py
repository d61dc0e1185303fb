"""Conventions of other people's tables: forbidden lanes, and OR-Library's format."""

import pytest

import twinloop
from scenarios.allocation.problem import problem_of
from scenarios.allocation.rules import check_plan
from scenarios.files.reader import read_scenario
from tests.allocation.helpers import build, rows

QUICK = {"evaluations": 500, "workers": 1}
DEMAND, CAPACITY = {"a": 30, "b": 30, "c": 10}, {"V": 60, "W": 60}
LANES = {"a V": (1, 9), "b V": (1, 9), "b W": (4, 5), "c V": (8, 7), "c W": (1, 8)}


def with_lane(cost, **settings):
    """The lane from W to a would be the fastest, and is the only way out when V is full."""
    return build(DEMAND, CAPACITY, LANES | {"a W": (cost, 1)}, **settings)


def test_a_forbidden_lane_plans_and_runs_as_a_missing_one():
    marked = twinloop.plan(with_lane(999_999), replications=20, **QUICK)
    missing = twinloop.plan(build(DEMAND, CAPACITY, LANES), replications=20, **QUICK)
    assert marked.twin == missing.twin
    assert marked.rows("front") == missing.rows("front")
    assert marked.summary["coarse"] == missing.summary["coarse"]
    (warning,) = marked.summary["warnings"]
    assert "row 7" in warning
    assert "W to a" in warning


@pytest.mark.parametrize(
    ("cost", "settings", "is_forbidden", "is_warned"),
    [
        (999, {}, True, True),
        (9999.99, {}, True, True),
        (1e6, {}, True, True),
        (1e12, {}, True, True),
        (99, {}, False, False),
        (1000, {}, False, False),
        (123_456, {}, False, True),
        (123_456, {"forbidden_cost": 1e5}, True, False),
        (999_999, {"forbidden_cost": 1e7}, False, False),
    ],
)
def test_which_costs_forbid_a_lane(cost, settings, is_forbidden, is_warned):
    scenario = with_lane(cost, **settings)
    broken = [v.rule for v in check_plan(scenario, rows("a W", "b V", "c W"))]
    assert broken == ["no_lane"] * is_forbidden
    assert len(scenario.warnings) == is_warned


def test_nines_among_costs_of_their_size_are_a_price():
    scenario = build({"a": 1}, CAPACITY, {"a V": 850, "a W": 999})
    assert (list(problem_of(scenario).lanes["a"]), scenario.warnings) == (["V", "W"], ())


def test_two_markers_both_forbid():
    scenario = build({"a": 1}, CAPACITY | {"X": 9}, {"a V": 0, "a W": 9999, "a X": 99_999})
    assert list(problem_of(scenario).lanes["a"]) == ["V"]


def test_a_customer_keeps_its_only_lane_with_a_warning():
    scenario = build({"a": 1, "b": 1}, {"V": 9}, {"a V": 2, "b V": 99_999})
    assert list(problem_of(scenario).lanes["b"]) == ["V"]
    assert "counts in full for V to b" in scenario.warnings[0].message


BY_CUSTOMER = ["8\n8. 24.", "6\n12. 30.", "4\n16. 4.", "1\n1. 1."]
BY_WAREHOUSE = ["8 6 4 1", "8. 12. 16. 1.", "24. 30. 4. 1."]


@pytest.mark.parametrize("gap", ["\n", " "], ids=["in its lines", "without line breaks"])
@pytest.mark.parametrize("records", [BY_CUSTOMER, BY_WAREHOUSE], ids=["Beasley", "Holmberg"])
def test_the_two_location_formats_are_told_apart(tmp_path, records, gap):
    text = "\n".join(["2 4", "10 5.", "10 7.", *records]).replace("\n", gap)
    (path := tmp_path / "instance.txt").write_text(text)
    scenario = read_scenario(path)
    problem = problem_of(scenario)
    assert list(problem.demand.values()) == [8, 6, 4, 1]
    assert problem.lanes["C2"] == {"W1": (2, 0, 6), "W2": (5, 0, 6)}
    assert (scenario.settings.split, scenario.warnings) == (records is BY_CUSTOMER, ())


def test_an_or_library_file_gives_its_optimum_with_shared_customers(tmp_path):
    """W1 takes C2 and half of C1, for 12 + 4. W2 takes the rest, for 12 + 4 + 1. Opening is 12."""
    (path := tmp_path / "instance.txt").write_text("\n".join(["2 4\n10 5.\n10 7.", *BY_CUSTOMER]))
    result = twinloop.plan(path, evaluations=20_000, replications=0, workers=1)
    assert result.nominal["cost"] == pytest.approx(45)


def test_a_folder_that_holds_only_such_a_file_is_read_as_it(tmp_path):
    (path := tmp_path / "instance.txt").write_text("\n".join(["2 4\n10 5.\n10 7.", *BY_CUSTOMER]))
    assert read_scenario(tmp_path).tables == read_scenario(path).tables
