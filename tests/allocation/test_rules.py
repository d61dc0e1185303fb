import pytest

from optimizer.allocation.coarse import AllocationCoarse
from scenarios.allocation.rules import check_plan
from tests.allocation.helpers import build, rows


def scenario(**settings):
    lanes = {"a V": (1, 10), "a W": (2, 5), "b V": (1, 20), "b W": (3, 8, 2), "c W": (4, 1)}
    demand, capacity = {"a": 6, "b": 5, "c": 1}, {"V": 10, "W": 8, "X": 9}
    return build(demand, capacity, lanes, {"V": 100, "X": 7}, **settings)


@pytest.mark.parametrize(
    ("plan", "settings", "rules"),
    [
        (["a V", "b W", "c W"], {}, []),
        (["a V 6", "a W 0", "b W 5", "c W"], {}, []),
        (["a V", "b V", "c W"], {}, ["capacity"]),
        (["a W", "b W", "c W"], {}, ["capacity"]),
        (["a V", "b W", "c W"], {"headroom": 0.5}, ["capacity"]),
        (["a V", "b W"], {}, ["unserved"]),
        (["a V", "b W", "c V"], {}, ["no_lane"]),
        (["a V", "b W", "c Q"], {}, ["unknown_warehouse"]),
        (["a V", "b W", "c W", "z W"], {}, ["unknown_customer"]),
        (["a V 5", "b W", "c W"], {}, ["demand"]),
        (["a V 7", "b W", "c W"], {}, ["demand"]),
        (["a V 5", "a W", "b V", "c W"], {}, ["one_warehouse"]),
        (["a V 5", "a W", "b V", "c W"], {"split": True}, []),
        (["a V 5.001", "a W", "b V", "c W"], {"split": True}, ["capacity"]),
    ],
)
def test_each_broken_rule_is_named(plan, settings, rules):
    assert [v.rule for v in check_plan(scenario(**settings), rows(*plan))] == rules


def test_an_overload_says_where_and_how_much():
    (violation,) = check_plan(scenario(), rows("a V", "b V", "c W"))
    assert violation.message == "V is given 11 and may take 10: 1 too much."


def test_nominal_metrics_by_hand():
    coarse = AllocationCoarse(scenario(split=True))
    plan = coarse.complete(rows("a V 5", "a W", "b V", "c W"))
    assert plan == rows("a V 5", "a W 1", "b V 5", "c W 1")
    assert coarse.nominal(plan) == pytest.approx(
        {"cost": 100 + 5 + 2 + 5 + 4, "time": 36, "fill_rate": 1, "lead_time": 156 / 12}
    )


def test_the_baseline_takes_the_cheapest_lane_with_room():
    assert AllocationCoarse(scenario()).baseline() == rows("a V 6", "b W 5", "c W 1")


def test_with_split_the_remainder_comes_from_another_warehouse():
    plan = AllocationCoarse(scenario(split=True)).baseline()
    sent = {row["customer"] + row["warehouse"]: row["quantity"] for row in plan}
    assert sent == pytest.approx({"aV": 6, "bV": 4, "bW": 1, "cW": 1})
