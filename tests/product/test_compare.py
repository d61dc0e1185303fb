"""What `compare` and `what_if` claim of a difference, and a user's own plan in `compare`."""

import pytest
from scipy import stats

import twinloop
from tests.product.helpers import cli, rows_of
from twinloop.reports import report_of

pytestmark = pytest.mark.slow

RULES = {"methods": "edd,spt", "seed": 13, "evaluations": 10, "workers": 1}


@pytest.fixture(scope="module")
def rules():
    return twinloop.compare("press-line", trials=2, **RULES)


def test_two_rules_on_shared_days_get_the_paired_test(rules):
    days = rules.frame("replications").query("trial == 1")
    paired = stats.ttest_rel(*(own.objective for _, own in days.groupby("method"))).pvalue
    tests = rules.frame("tests").query("metric == 'objective'").set_index("simulator").p
    assert tests["twin"] == pytest.approx(paired)
    assert tests["coarse"] == 0
    assert paired > 0.05
    assert "cannot tell it from" in report_of(rules).answer


def test_a_comparison_of_release_1_is_not_called_significant(rules):
    summary = {key: value for key, value in rules.summary.items() if key != "noise"}
    report = report_of(twinloop.Result(rules.scenario, summary, rules.tables))
    assert "significant" not in report.answer
    assert "leave out the noise of the simulated days" in report.warnings[0]


def test_a_planners_own_plan_is_a_row(tmp_path):
    own = twinloop.plan("press-line", tmp_path / "own", method="spt", replications=0, evaluations=1)
    flags = ["--methods", "edd", "--trials", 2, "--evaluations", 10, "--workers", 1]
    plan = tmp_path / "own" / "plan.csv"
    done = cli("compare", "press-line", "--plan", plan, "--out", tmp_path / "c", *flags)
    assert (done.returncode, "your plan" in done.stdout) == (0, True), done.stderr
    nominal, _ = (r for r in rows_of(tmp_path / "c" / "trials.csv") if r["method"] == "your plan")
    assert float(nominal["tardiness"]) == pytest.approx(own.nominal["tardiness"])
    reopened = twinloop.open_run(tmp_path / "c")
    tests = reopened.frame("tests").query("simulator == 'twin' and metric == 'objective'")
    assert 0 < tests.p.item() < 1
    assert report_of(reopened).sections()


def test_an_own_plan_that_breaks_a_rule_is_refused():
    rows = twinloop.plan("press-line", method="edd", replications=0, evaluations=1).plan_rows()
    with pytest.raises(twinloop.InputError, match="breaks a rule"):
        twinloop.compare("press-line", plan=rows[1:], **RULES)


def test_a_what_if_holds_the_noise_of_its_searches():
    settings = {"variability": 0, "mtbf_minutes": 0}
    options = {"method": "annealing", "evaluations": 500, "workers": 1, "settings": settings}
    study = twinloop.what_if("depot", {"arrival_minutes": "+1"}, **options)
    gap = study.summary["cases"][1]["difference"]["average_inventory"]
    assert (study.summary["searches"], study.summary["replications"]) == (3, 1)
    assert gap["low"] < gap["mean"] < gap["high"]
