import numpy as np
import pandas as pd
import pytest
from scipy import stats

import twinloop
from scenarios.registry import kind_names
from tests.product.helpers import summary_of
from tests.product.test_every_kind import SMALLEST
from twinloop.kinds import kind_of
from twinloop.loop.agreement import Pair
from twinloop.reports import report_of
from twinloop.studies.correlation import pick_loss


@pytest.mark.slow
def test_correlate_writes_figures_that_follow_from_its_pairs(tmp_path):
    twinloop.correlate(
        "depot", tmp_path / "c", evaluations=12_000, plans=5, replications=4, workers=1
    )
    pairs, summary = pd.read_csv(tmp_path / "c" / "pairs.csv"), summary_of(tmp_path / "c")
    assert list(pairs.columns[:5]) == ["pool", "plan", "metric", "coarse", "twin"]
    for pool, count in (("good", 5), ("random", 7)):
        own = pairs[(pairs.pool == pool) & (pairs.metric == "objective")]
        found = summary["correlation"][pool]["objective"]
        assert found["n"] == len(own) == count
        assert found["spearman"] == pytest.approx(stats.spearmanr(own.coarse, own.twin).statistic)
        assert found["bias"] == pytest.approx((own.coarse - own.twin).mean(), abs=1e-5)
        searched = summary["search_model"][pool]["objective"]["spearman"]
        assert searched == pytest.approx(stats.spearmanr(own.search, own.twin).statistic)
    # The search's own model is another than the prediction, and still close to the twin.
    stay = pairs[pairs.metric == "mean_time_at_dock"]
    assert not np.allclose(stay.search, stay.coarse)
    assert stay.search.mean() == pytest.approx(stay.twin.mean(), rel=0.05)
    assert summary["costs"]["prediction_seconds"] > 0 < summary["costs"]["evaluation_seconds"]
    means = pairs[pairs.metric == "objective"].groupby("pool").twin.mean()
    assert means["good"] < means["random"]
    assert len(report_of(twinloop.open_run(tmp_path / "c")).sections()) == 4


@pytest.mark.parametrize("kind", kind_names())
def test_a_search_for_the_twin_names_a_simulator_that_is_near_the_prediction(kind):
    scenario, record = twinloop.read(SMALLEST[kind]), kind_of(kind)
    method, coarse = record.methods["auto"], record.coarse(scenario)
    assert (method.simulator is not None) == (method.nominal_share < 1)
    if method.simulator:
        plan, lead = coarse.baseline(), record.metrics(scenario)[0].name
        found = method.simulator(coarse).evaluate(plan)
        assert found[lead] == pytest.approx(coarse.expected(plan)[lead], rel=0.15)
        assert found != coarse.nominal(plan)


def test_the_twins_pick_is_scored_on_runs_that_did_not_pick_it():
    def pair(coarse, runs):
        return Pair({"coarse": {"objective": coarse}}, [{"objective": run} for run in runs])

    loss = pick_loss({"good": [pair(0, [5, 5]), pair(1, [0, 8]), pair(2, [9, 2])]})["objective"]
    assert (loss["coarse_pick"], loss["twin_pick"]) == (5, 8.5)


@pytest.mark.slow
def test_compare_gives_the_papers_tables_and_tells_search_from_sampling(tmp_path):
    options = {"methods": "random,swap,auto", "trials": 3, "evaluations": 3000, "replications": 2}
    result = twinloop.compare("depot", tmp_path / "c", workers=1, **options)
    trials = result.frame("trials").query("simulator == 'twin' and method == 'swap'")
    table = result.frame("twin").set_index(["metric", "statistic"])["swap"]
    assert table["makespan", "mean"] == pytest.approx(trials.makespan.mean())
    assert table["makespan", "sd"] == pytest.approx(trials.makespan.std())
    tests = result.frame("tests").query("simulator == 'coarse' and metric == 'objective'")
    assert (tests.p_corrected >= tests.p).all()
    assert tests.query("first == 'random' and second == 'swap'").difference.item() > 0
    curve = result.frame("convergence").query("method == 'swap'").objective
    assert (np.diff(curve) <= 0).all()
    assert not report_of(twinloop.open_run(tmp_path / "c")).answer.startswith("random")
