import pytest

import twinloop
from tests.delivery.helpers import nominal_plan, order, plan_of, scenario_of


def test_each_rejected_order_says_what_blocked_it():
    def fixed(name, start, production, away, value=50):
        return order(name, production, 0, away, 0, (start + production,) * 3, value)

    rows = [
        fixed("kept", 10, 10, 30),  # the mixer from 10 to 20, the vehicle from 20 to 50
        fixed("mixers", 11, 2, 3),
        fixed("vehicles", 25, 2, 3),
        fixed("mixers and vehicles", 15, 2, 10),
        order("mixers or vehicles", 2, 0, 1, 0, (14, 14, 30)),
        fixed("left out", 60, 2, 3),
        fixed("no profit", 70, 2, 3, value=0),
        order("window", 5, 10, 0, 0, (0, 0, 14)),
    ]
    result = twinloop.validate(scenario_of(rows), plan_of(("kept", 10)), replications=0)
    rejected = result.rows("rejected")
    assert [row["blocked_by"] for row in rejected] == [row["order"] for row in rows[1:]]
    assert rejected[0]["rivals"] == "kept"


def test_one_more_vehicle_on_table_1():
    extra = {row["one_more"]: row for row in nominal_plan("garcia-5").rows("extra_capacity")}
    assert (extra["vehicle"]["earns"], extra["vehicle"]["proven"]) == (53 - 32, True)
    assert (extra["mixer"]["earns"], extra["mixer"]["proven"]) == (0, True)


def test_a_users_vehicle_names_are_kept_and_the_rest_filled_in():
    rows = [order(name, 5, 10, 5, 10, (15, 30, 60)) for name in "ABC"]
    given = plan_of(("A", 0), ("B", 5, "Red"), ("C", 25))
    result = twinloop.validate(scenario_of(rows, 1, 2), given, replications=2, workers=1)
    assert [row["vehicle"] for row in result.rows("plan")] == ["1", "Red", "1"]


@pytest.mark.slow
def test_the_run_folder_holds_the_tables_and_the_charts(tmp_path):
    result = twinloop.plan("concrete", tmp_path / "run", evaluations=20_000, workers=1)
    reopened = twinloop.open_run(tmp_path / "run")
    assert len(reopened.rows("plan")) + len(reopened.rows("rejected")) == 120
    for column, total in (
        ("profit", result.nominal["profit"]),
        ("expected_profit", result.twin["profit"]["mean"]),
    ):
        assert sum(row[column] for row in reopened.rows("plan")) == pytest.approx(total, rel=1e-3)
    report = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert all(title in report for title in ("Vehicles", "Rejected orders", "How lateness spreads"))
