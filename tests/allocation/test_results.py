import pytest

import twinloop
from scenarios.allocation.examples import atoum
from scenarios.allocation.rules import check_plan
from tests.allocation.helpers import build, figures, search
from twinloop.kinds.allocation import KIND

QUICK = {"evaluations": 20_000, "workers": 1}


@pytest.mark.parametrize("split", [False, True])
def test_every_plan_of_the_front_can_be_rebuilt_from_the_folder(tmp_path, split):
    scenario = atoum(300, split=True) if split else atoum()
    twinloop.plan(scenario, tmp_path / "run", replications=0, **QUICK)
    result, coarse = twinloop.open_run(tmp_path / "run"), search(scenario, evaluations=1)[0]
    assert len(result.rows("front")) >= 4
    for point in result.rows("front"):
        changes = [row for row in result.rows("front_plans") if row["plan"] == point["plan"]]
        changed = {row["customer"] for row in changes}
        plan = changes + [row for row in result.plan_rows() if row["customer"] not in changed]
        assert check_plan(scenario, plan) == []
        assert figures(coarse, [plan]) == [pytest.approx((point["cost"], point["time"]))]
        assert point["recommended"] == (not changes)


def test_the_twin_shows_which_warehouse_overflows():
    lanes = {"a Tight": (1, 10), "a Roomy": (2, 20), "b Roomy": (1, 10)}
    scenario = build({"a": 100, "b": 10}, {"Tight": 100, "Roomy": 900}, lanes)
    result = twinloop.plan(scenario, replications=60, **QUICK)
    tight, roomy = result.rows("utilisation")
    assert tight["overflow_chance"] == pytest.approx(0.48, abs=0.2)
    assert roomy["overflow_chance"] == 0
    assert result.rows("plan")[0]["passed_on_chance"] == tight["overflow_chance"]
    assert result.twin["fill_rate"]["mean"] == 1
    assert any("Tight" in sentence for sentence in KIND.findings(result))


def test_a_shortage_gives_the_closest_plan_and_says_what_is_missing():
    lanes = {"a V": 1, "b V": 1, "b W": 2, "c W": 1}
    result = twinloop.plan(
        build({"a": 6, "b": 5, "c": 6}, {"V": 10, "W": 8}, lanes), replications=0, **QUICK
    )
    assert not result.feasible
    assert KIND.findings(result) == ["The closest plan needs 1 more capacity: 1 at V."]


def test_names_stay_text_in_the_charts():
    scenario = build({"<i>a": 1}, {"<b>W": 2}, {"<i>a <b>W": (1, 1)})
    result = twinloop.plan(scenario, replications=0, **QUICK)
    for section in [*KIND.sections(result), KIND.preview(scenario)]:
        drawn = str(section.figure().to_dict())
        assert "&lt;b&gt;W" in drawn
        assert "<b>W" not in drawn
