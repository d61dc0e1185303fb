"""Faults in a chain's files, and the rules between its stages."""

import pytest

import twinloop
from scenarios.faults import InputError
from scenarios.files.reader import read_scenario
from tests.chain.helpers import KIND, by_hand, hand_plan, of_stage, part_of


def faults_of(contents):
    with pytest.raises(InputError) as error:
        read_scenario(contents)
    return [(f.file, f.row, f.column, f.message) for f in error.value.faults if not f.warning]


def without(*prefixes):
    return {name: table for name, table in by_hand().items() if not name.startswith(prefixes)}


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "words"),
    [
        ("feeds", 1, "modules", 21, "take 21 modules of B, which has 20"),
        ("feeds", 0, "order", "C", "not in catching_orders"),
        ("outputs", 1, "job", "JX", "not in jobshop_operations"),
        ("delivery_orders", 1, "order", "SX", "not in warehouse_orders"),
        ("warehouse_orders", 1, "mode", "rail", "not in warehouse_docks"),
        ("jobshop_operations", 1, "duration", 2e8, "past the limit"),
    ],
)
def test_a_fault_names_its_file_row_and_column(table, row, column, value, words):
    contents = by_hand()
    contents[table][row][column] = value
    file, number, header, message = faults_of(contents)[0]
    assert (file, number, header) == (table, row + 2, column)
    assert words in message


def test_a_stages_own_check_speaks_of_the_users_file_and_header(tmp_path):
    twinloop.example("brewery-chain", tmp_path / "chain")
    path = tmp_path / "chain" / "jobshop_operations.csv"
    lines = path.read_text().replace("duration", "Minutes").splitlines()
    cells = lines[3].split(",")
    lines[3] = ",".join([*cells[:3], "200000000", *cells[4:]])
    path.write_text("\n".join(lines))
    with pytest.raises(InputError, match=r"jobshop_operations\.csv, row 4, column Minutes"):
        read_scenario(tmp_path / "chain", {"columns.jobshop_operations.duration": "Minutes"})


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (without("jobshop"), "has no jobshop stage"),
        (without("feeds"), "must link catching to jobshop"),
        (without("outputs"), "must link jobshop to warehouse"),
        (without("warehouse_docks"), "The warehouse stage needs this table"),
        (without("catching", "jobshop", "warehouse", "delivery"), "no stage"),
        (by_hand(jobshop={"weights": {"speed": 1}}), "has no weight 'speed'"),
        (by_hand(warehouse={"forklifs": 3}), "no setting 'warehouse.forklifs'"),
        (by_hand(catching={"variability": 9}), "catching.variability cannot be"),
    ],
)
def test_a_chain_that_does_not_hang_together_is_refused(contents, words):
    assert any(words in message for *_, message in faults_of(contents))


def test_the_site_must_be_a_warehouse():
    with pytest.raises(InputError, match="Did you mean 'Northfield'"):
        part_of(("allocation", "delivery"), site="Nortfield")


def test_a_stage_takes_the_chains_randomness_unless_it_has_its_own():
    settings = read_scenario("poultry-chain", {"variability": 0.3, "mtbf_minutes": 99}).settings
    assert (settings.of("jobshop").variability, settings.of("jobshop").mtbf_minutes) == (0.3, 400)
    assert settings.of("catching").mtbf_minutes == 99
    assert settings.is_random
    assert not settings.deterministic().is_random


def test_only_the_stages_that_are_there_are_written(tmp_path):
    twinloop.example("brewery-chain", tmp_path / "chain")
    names = {path.name for path in (tmp_path / "chain").iterdir()}
    assert "jobshop_tools.csv" in names
    assert not any(name.startswith(("catching", "delivery")) for name in names)
    assert "[catching" not in (tmp_path / "chain" / "scenario.toml").read_text()


@pytest.mark.parametrize(
    ("stage", "item", "change", "rule"),
    [
        ("jobshop", "JB", {"start": 180}, "before_birds"),
        ("delivery", "SB", {"start": 200}, "before_loading"),
        ("delivery", "SB", {"item": "SX"}, "missing_order"),
        ("jobshop", "JA", {"resource": "X"}, "wrong_machine"),
        ("jobshop", "JA", {"step": None}, "missing_value"),
        ("catching", "a", {"stage": "farm"}, "unknown_stage"),
    ],
)
def test_a_broken_rule_is_named(stage, item, change, rule):
    plan = hand_plan()
    of_stage(plan, stage)[item] |= change
    result = twinloop.validate(by_hand(), plan, replications=0)
    assert rule in {violation.rule for violation in result.violations}


def test_a_late_delivery_is_priced_and_breaks_no_rule():
    plan = hand_plan()
    of_stage(plan, "delivery")["SB"]["start"] = 300
    result = twinloop.validate(by_hand(), plan, replications=0)
    assert result.feasible
    assert (result.nominal["on_time_in_full"], result.nominal["lateness"]) == (0.5, 80)


def test_the_docks_times_follow_a_new_call_in_order():
    plan = KIND.coarse(read_scenario(by_hand())).complete(hand_plan())
    for row in plan:
        if row["stage"] == "warehouse":
            row["position"] = 3 - row["position"]
        elif row["stage"] == "delivery":
            row["start"] = None
    result = twinloop.validate(by_hand(), plan, replications=0)
    # SB holds the dock until 214. SA then arrives for 15, takes two pallets from stock, and leaves.
    assert of_stage(result.rows("plan"), "warehouse")["SA"]["end"] == 214 + 15 + 2 * 4 + 3


def test_an_order_of_a_customer_who_is_served_elsewhere_has_no_place_here():
    scenario = part_of(("allocation", "delivery"))
    plan = KIND.coarse(scenario).baseline()
    next(row for row in plan if row["resource"] == "Northfield")["resource"] = "Eastport"
    assert {violation.rule for violation in KIND.check_plan(scenario, plan)} == {"served_elsewhere"}
