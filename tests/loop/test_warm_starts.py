"""What one search learns reaches the next through its result, and in no other way."""

import pytest

import twinloop
from optimizer.search.context import Search
from optimizer.search.method import Method
from optimizer.search.result import SearchResult, WarmStart
from twinloop.kinds import kind_of
from twinloop.loop.job import PlanningJob
from twinloop.loop.options import Options


def test_a_job_hands_on_the_latest_warm_start_until_its_scenario_changes():
    scenario, first, second = twinloop.read("garcia-5"), WarmStart(), WarmStart()
    results, received = iter([first, None, second, None]), []

    def search(_coarse, context):
        received.append(context.warm_start)
        return SearchResult([[]], warm_start=next(results))

    job, method = PlanningJob(scenario, Options(evaluations=10), None), Method(search, "")
    for _ in range(3):
        job.search(method, "", 1)
    job.change_scenario(scenario)
    job.search(method, "", 1)
    assert received == [None, first, first, None]


@pytest.mark.slow
@pytest.mark.parametrize("example", ["concrete", "poultry", "depot"])
def test_a_search_leaves_nothing_on_its_model_that_changes_the_next(example):
    scenario = twinloop.read(example)
    kind = kind_of(scenario.kind)
    coarse, auto = kind.coarse(scenario), kind.methods["auto"]
    first, again = (auto.search(coarse, Search(evaluations=600, robust=True)) for _ in range(2))
    assert first.warm_start is not None
    assert again.plans == first.plans
