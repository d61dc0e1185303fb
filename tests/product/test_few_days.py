"""Every kind's chances and P90s when the twin had time for very few days."""

import pytest

import twinloop
from scenarios.registry import kind_names
from tests.product.test_every_kind import SMALLEST
from twinloop.reports import report_of

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("kind", kind_names())
def test_two_days_give_tempered_chances_and_no_p90(kind, tmp_path):
    options = {"evaluations": 50, "replications": 2, "workers": 1}
    twinloop.plan(SMALLEST[kind], tmp_path / "run", **options)
    run = twinloop.open_run(tmp_path / "run")
    assert run.summary["risk"] == {"days": 2, "chances": "tempered", "percentiles": "none"}
    cells = [cell for row in run.rows("plan") for cell in row.items()]
    chances = {value for name, value in cells if name.endswith("_chance")} - {None}
    assert chances and chances <= {0.125, 0.5, 0.875}
    assert {value for name, value in cells if name.endswith("_p90")} <= {None}
    assert {row["risk_basis"] for row in run.rows("plan")} == {"2 simulated days, tempered"}
    for row in run.rows("alternatives"):
        assert 0 < row["dry_chance"] < 1
        assert row["risk_basis"] == "1 simulated day, tempered"
    report = report_of(run)
    assert "tempered, because they rest on 2 simulated days" in report.method
    for row in report.figures.rows:
        assert row["Plan"].endswith(" of 2 days") == row["Metric"].startswith("Chance")
    assert any("only 2 simulated days" in warning for warning in report.warnings)


def test_the_agreement_chart_says_when_its_points_share_few_days():
    result = twinloop.plan("depot", evaluations=200, replications=3, workers=1)
    (section,) = (own for own in report_of(result).sections() if own.topic == "trust")
    assert "Plans share as few as 1 simulated day," in section.text
