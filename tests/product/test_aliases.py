"""Names of release 1 that have a newer name beside them."""

import twinloop


def test_released_calm_is_the_deterministic_scenario():
    scenario = twinloop.example("regions")
    assert scenario.is_random
    assert not scenario.calm().is_random
    assert scenario.settings.calm() == scenario.deterministic().settings
