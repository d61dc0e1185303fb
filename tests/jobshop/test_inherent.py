"""Tardiness as a percentage above the inherent, which is how Bean and Norman report it."""

import pytest

import twinloop
from tests.jobshop.helpers import odd_shop, shop
from twinloop.kinds.jobshop import KIND
from twinloop.kinds.jobshop.lateness import inherent_tardiness


def as_listed(scenario):
    plan = [{**row} for row in scenario.rows("operations")]
    return twinloop.validate(scenario, plan, replications=0)


def test_the_findings_give_the_percentage_above_the_inherent():
    """A is 2 minutes late at best, and weighs 5. B waits for it, and is 5 late."""
    jobs = [("A", 0, 8, 5), ("B", 0, 15, 1), ("undated", 0, None, 1)]
    result = as_listed(shop([(job[0], 1, "M", 10) for job in jobs], jobs=jobs))
    assert inherent_tardiness(result.rows("job_results")) == 10
    assert "of 15 min is 50% above that inherent" in " ".join(KIND.findings(result))


@pytest.mark.parametrize("hopeless", [("A", 0, 10, 1), ("A", 0, 8, 0)])
def test_with_no_inherent_tardiness_there_is_no_percentage(hopeless):
    result = as_listed(shop([(job, 1, "M", 10) for job in "AB"], jobs=[hopeless, ("B", 0, 15, 1)]))
    assert result.nominal["tardiness"] == 5
    assert "above" not in " ".join(KIND.findings(result))


@pytest.mark.parametrize("seed", range(8))
def test_the_inherent_tardiness_never_exceeds_the_proven_bound(seed):
    scenario = odd_shop(seed, objective="tardiness")
    coarse = KIND.coarse(scenario)
    result = twinloop.validate(scenario, coarse.baseline(), replications=0)
    assert inherent_tardiness(result.rows("job_results")) <= coarse.bounds()["tardiness"] + 1e-6
