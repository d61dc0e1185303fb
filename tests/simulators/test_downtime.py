"""Compiled lookups in planned stops, against a hand calculation."""

import math

import pytest

from optimizer.compiled.downtime import downtime_of, minutes_up, stretch
from optimizer.compiled.jit import compiled

# The first resource has no stops. Two of the second's overlap, and count as one from 10 to 25.
DOWNTIME = downtime_of([[], [(40, 50), (10, 20), (15, 25)]])


@compiled
def look_up(downtime, resource, time, slack):
    return stretch(downtime, resource, time, slack), minutes_up(downtime, resource, time, 45.0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("resource", "time", "slack", "expected", "minutes"),
    [
        (0, 12.0, 0.0, (12, math.inf), 33),
        (1, 0.0, 0.0, (0, 10), 25),
        (1, 9.5, 0.0, (9.5, 10), 15.5),
        (1, 9.5, 0.5, (25, 40), 15.5),
        (1, 10.0, 0.0, (25, 40), 15),
        (1, 25.0, 0.0, (25, 40), 15),
        (1, 44.0, 0.0, (50, math.inf), 0),
        (1, 60.0, 0.0, (60, math.inf), 0),
    ],
)
def test_the_next_stretch_and_the_minutes_up_until_45(resource, time, slack, expected, minutes):
    assert look_up(DOWNTIME, resource, time, slack) == (expected, minutes)
